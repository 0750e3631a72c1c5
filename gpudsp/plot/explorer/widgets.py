"""The explorer's controls, and its exchange with the canvas in the browser."""

import base64
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import ipywidgets
import numpy as np
import traitlets

from ..._core import arguments
from ..._core.arguments import Option
from ..._core.engine.dispatch import backend_setting, use_backend
from ...io.opened import Samples
from ..levels import level_colours
from .analysis import ROWS, Analysis, Region, checked_region, scale_named, whole_region
from .picture import Picture
from .selection import mean_power, samples_in, sound_of
from .still import still_of
from .tracks import Track

_WINDOWS = ("hann", "hamming", "blackman", "blackmanharris", "bartlett", "boxcar")
_LENGTHS, _SCALES = [1 << bits for bits in range(5, 16)], ("linear", "log", "mel")
_HOPS = {f"1/{parts} of a frame": parts for parts in (16, 8, 4, 2, 1)}
_FIRST_SECONDS, _STEP_SECONDS = 0.15, 0.03  # The browser gets a picture after so much work.
_DEPTH, _DEEPEST, _HEADROOM = 80, 160, 20  # These are decibels, from the peak.
_STEPS_IN_A_DECIBEL, _NO_LEVEL = 50, -32768
_UNDER_AN_OFFSET = 120  # Further down than so many decibels lies only the offset's rounding.
_HERE = Path(__file__).parent


class Canvas(anywidget.AnyWidget):  # type: ignore[misc]
    """The browser sets the first three, and Python the others."""

    _esm = "".join((_HERE / name).read_text("utf-8") for name in ("axes.js", "drawing.js", "canvas.js"))
    _css = (_HERE / "canvas.css").read_text("utf-8")

    view = traitlets.List(traitlets.Float()).tag(sync=True)
    selection = traitlets.List(traitlets.Float()).tag(sync=True)  # It is empty if there is none.
    columns = traitlets.Int(800, min=1, max=4096).tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)
    colours = traitlets.Bytes().tag(sync=True)
    span = traitlets.List(traitlets.Float()).tag(sync=True)  # The colours cover these decibels.
    picture = traitlets.Dict().tag(sync=True)


def _packed(levels: Samples) -> bytes:
    """Half the size of floats, which counts when the kernel is far away."""
    steps = np.rint(levels * _STEPS_IN_A_DECIBEL).clip(_NO_LEVEL + 1, -_NO_LEVEL - 1)
    return np.where(levels < np.inf, steps, _NO_LEVEL).astype("<i2").tobytes()


class Settings(NamedTuple):
    """What the controls begin with, as the user gave it."""

    window: Option
    n_fft: Option
    hop_length: Option
    channel: Option
    scale: Option
    db_range: Option


def _channel_number(channel: Option, names: Sequence[str]) -> int:
    if isinstance(channel, str):
        return list(names).index(arguments.choice("channel", channel, names))
    return arguments.choice("channel", arguments.integer("channel", channel), range(len(names)))


def _decibel_range(given: Option) -> tuple[int, int]:
    if np.shape(given) != (2,) or not arguments.real("db_range", given[0]) < arguments.real(
        "db_range", given[1]
    ):
        raise ValueError(f"db_range must be (low, high), got {given!r}")
    return math.floor(given[0]), math.ceil(given[1])


class Explorer(ipywidgets.VBox):  # type: ignore[misc]
    def __init__(self, track: Track, given: Settings) -> None:
        self._track, self._backend, self._serial = track, backend_setting(), 0
        self._mean_power: Samples | None = None
        n_fft = arguments.choice("n_fft", given.n_fft, _LENGTHS)
        hops = [n_fft // parts for parts in _HOPS.values()]
        hop = (
            n_fft // 4 if given.hop_length is None else arguments.choice("hop_length", given.hop_length, hops)
        )
        self._window = ipywidgets.Dropdown(
            description="Window", options=_WINDOWS, value=arguments.choice("window", given.window, _WINDOWS)
        )
        self._length = ipywidgets.SelectionSlider(
            description="Length", options=_LENGTHS, value=n_fft, continuous_update=False
        )
        self._hop = ipywidgets.Dropdown(description="Hop", options=_HOPS, value=n_fft // hop)
        self._channel = ipywidgets.Dropdown(
            description="Channel",
            options=[(name, index) for index, name in enumerate(track.names)],
            value=_channel_number(given.channel, track.names),
        )
        self._scale = ipywidgets.Dropdown(
            description="Scale", options=_SCALES, value=arguments.choice("scale", given.scale, _SCALES)
        )
        self._range = ipywidgets.IntRangeSlider(description="Range (dB)", min=-_DEEPEST, max=_HEADROOM)
        self._range.add_class("gpudsp-range")
        choices = [self._window, self._length, self._hop, self._channel, self._scale]
        controls = ipywidgets.HBox([*choices, self._range], layout={"flex_flow": "row wrap"})

        track.load(time.perf_counter() + _FIRST_SECONDS)
        colours = level_colours()(np.arange(256), bytes=True).tobytes()
        self._canvas = Canvas(view=list(whole_region(track)), title=track.title, colours=colours)
        super().__init__([controls, self._canvas])
        self._range.observe(self._recolour, "value")
        self._automatic_range = self._range.value
        if given.db_range is not None:
            self._automatic_range = None
            self._set_range(*_decibel_range(given.db_range))
        self._redraw(seconds=_FIRST_SECONDS)

        for control in choices:
            control.observe(self._reanalyse, "value")
        self._canvas.observe(self._redraw, ["view", "columns"])
        self._canvas.observe(self._reselect, "selection")
        self._canvas.on_msg(self._answer)

    @property
    def view(self) -> Region:
        """The region that is shown, as (start, stop, low, high) in seconds and hertz."""
        return Region(*self._canvas.view)

    @view.setter
    def view(self, region: tuple[float, ...]) -> None:
        self._canvas.view = list(checked_region("view", region, whole_region(self._track)))

    @property
    def selection(self) -> Region | None:
        """The region that is selected, in the form of `view`, or None."""
        return Region(*self._canvas.selection) if self._canvas.selection else None

    @selection.setter
    def selection(self, region: tuple[float, ...] | None) -> None:
        whole = whole_region(self._track)
        self._canvas.selection = [] if region is None else list(checked_region("selection", region, whole))

    def selected(self) -> Samples:
        """Return the chosen channel's samples during the selection, with all their frequencies."""
        if self.selection is None:
            raise ValueError("nothing is selected; drag across the spectrogram first")
        self._track.load(math.inf)
        return samples_in(self._analysis(), self.selection)

    def _analysis(self) -> Analysis:
        n_fft = self._length.value
        return Analysis(self._track, self._channel.value, self._window.value, n_fft, n_fft // self._hop.value)

    def _peak(self) -> int:
        """Return the loudest level, but for that of a trace's offset, which would leave the rest black."""
        levels = np.where(np.isfinite(self._levels), self._levels, -np.inf)
        if levels.max() == -np.inf:
            return 0
        others = levels[:, self._picture.rows_clear_of_the_offset()]
        peak = max(others.max(), levels.max() - _UNDER_AN_OFFSET) if others.size else levels.max()
        return math.ceil(float(peak))

    def _widen_the_slider(self, low: int, high: int) -> None:
        self._range.min, self._range.max = min(self._range.min, low), max(self._range.max, high)

    def _set_range(self, low: int, high: int) -> None:
        self._widen_the_slider(low, high)
        self._range.value = low, high
        self._recolour()

    def _follow_the_peak(self) -> None:
        """The range does so until a channel's first picture is finished, or the user has moved it."""
        peak, follows = self._peak(), self._range.value == self._automatic_range
        self._widen_the_slider(peak - _DEEPEST, peak + _HEADROOM)
        if follows:
            self._set_range(peak - _DEPTH, peak)
            self._automatic_range = None if self._is_finished() else self._range.value

    def _is_finished(self) -> bool:
        return self._picture.progress == 1 and not self._track.is_loading

    def _recolour(self, _: object = None) -> None:
        low, high = self._range.value
        self._canvas.span = [low, max(high, low + 1)]

    def _reanalyse(self, change: Any) -> None:
        if change.owner is self._channel:
            self._automatic_range = self._range.value
        self._mean_power = None
        self._redraw()

    def _reselect(self, _: object) -> None:
        self._mean_power = None
        self._show()

    def _redraw(self, _: object = None, seconds: float = _STEP_SECONDS) -> None:
        deadline, scale = time.perf_counter() + seconds, scale_named(self._scale.value, self._track)
        self._picture = Picture(self._analysis(), self.view, scale, self._canvas.columns)
        self._refine(deadline)

    def _refine(self, deadline: float) -> None:
        with use_backend(self._backend):
            self._picture.refine(deadline)
        self._levels = self._picture.levels()
        self._follow_the_peak()
        self._show()

    def _go_on(self) -> None:
        """The browser asks for each step, so that a zoom never waits for more than one."""
        deadline = time.perf_counter() + _STEP_SECONDS
        if not self._track.is_loading:
            self._refine(deadline)
            return
        shows_all = self.view == whole_region(self._track)
        self._track.load(deadline)
        self._mean_power = None
        if shows_all:  # A header may have been wrong about the length.
            self.view = whole_region(self._track)
        self._redraw(seconds=_STEP_SECONDS / 3)

    def _answer(self, _: object, message: dict[str, Any], buffers: object) -> None:
        if message.get("after") == self._serial:
            self._go_on()
        if "play" in message:
            with use_backend(self._backend):
                sound = sound_of(self._analysis(), self.selection or self.view)
            reply = {"play": message["play"], "sr": sound.sr, "start": sound.start}
            self._canvas.send(reply, [sound.samples.tobytes()])

    def _spectrum(self) -> bytes:
        if self.selection is None:
            return b""
        analysis, scale = self._analysis(), scale_named(self._scale.value, self._track)
        if self._mean_power is None:
            with use_backend(self._backend):
                self._mean_power = mean_power(analysis, self.selection)
        return _packed(
            analysis.decibels(analysis.on_rows(self._mean_power, scale.edges(self._picture.region)))
        )

    def _remark(self) -> str:
        if self._track.is_loading:
            return "Decoding the file"
        if self._track.problem:
            return self._track.problem
        if not (self._levels < np.inf).all():
            return "Grey frames hold NaN or infinity"
        if self._picture.progress < 1:
            return f"{self._picture.progress:.0%} of the frames so far"
        return "" if np.isfinite(self._levels).any() else "Silence"

    def _show(self) -> None:
        picture, track, waveform = self._picture, self._track, self._picture.waveform()
        analysis = picture.analysis
        self._serial += 1
        self._canvas.picture = {
            "serial": self._serial,
            "isFinished": self._is_finished(),
            "remark": self._remark(),
            "whole": whole_region(track),
            "finest": [2 * analysis.hop / track.sr, 2 * track.sr / analysis.n_fft],
            "frameSeconds": analysis.n_fft / track.sr,
            "scale": scale_named(self._scale.value, track)._asdict(),
            "region": picture.region,
            "rows": ROWS,
            "levels": _packed(self._levels),
            "spectrum": self._spectrum(),
            "waveformTimes": [waveform.start, waveform.stop],
            "waveform": np.column_stack([waveform.lows, waveform.highs]).astype("<f8").tobytes(),
        }

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        png = still_of(self._picture, scale_named(self._scale.value, self._track), self._canvas.span)
        live = super()._repr_mimebundle_(**options) or {}
        return {**live, "text/plain": repr(self), "image/png": base64.b64encode(png).decode()}

    def __repr__(self) -> str:
        return f"Explorer(view={self.view}, selection={self.selection})"
