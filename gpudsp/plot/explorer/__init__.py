"""An instrument for Jupyter: a waveform and a spectrogram to pan, zoom, select and hear."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._core import arguments
from ..._core.arrays.kinds import ArrayLike
from ..axes import channels_of
from .tracks import InMemory, track_of_file


def explore(
    x: ArrayLike | str | os.PathLike[str],
    *,
    sr: float | None = None,
    names: Sequence[str] | None = None,
    centre_frequency: float | None = None,
    iq: bool = False,
    window: str = "hann",
    n_fft: int = 512,
    hop_length: int | None = None,
    channel: int | str = 0,
    scale: str = "linear",
    db_range: tuple[float, float] | None = None,
    **reading: Any,
) -> Any:
    """A spectrogram to pan, zoom, select and play. It computes only what is in view.

    Parameters
    ----------
    x : array_like, shape (samples,) or (channels, samples), or a path
        A file is read as it is needed, so it may be larger than memory.
    sr : float, optional
        Samples per second. A file that states its rate needs none.
    names : sequence of str, optional
        Of the channels. Default: the file's.
    centre_frequency : float, optional
        Hertz about which a complex signal is shown. Default: the file's, or 0.
    iq : bool
        Read a file's two channels as one complex one.
    window : {"hann", "hamming", "blackman", "blackmanharris", "bartlett", "boxcar"}
    n_fft, hop_length : int
        In samples: a power of two from 32 to 32,768, and all of it, a half, a quarter, an eighth or a 16th.
    channel : int or str
        By number, from 0, or by name.
    scale : {"linear", "log", "mel"}
    db_range : (float, float), optional
        The decibels that the colours cover. By default they follow the channel's loudest level.
    **reading
        How to read the file, as for `gpudsp.load`: `format`, `time_unit`, `columns`, `variable` and so on.

    Returns
    -------
    ipywidgets.VBox
        Leave it as the last expression of a cell. Its first child holds the controls, and it keeps the
        backend that is in use now. Its `view` and `selection` are ``(start, stop, low, high)``, in seconds
        and hertz, and can be set. ``selected()`` gives the selection's samples.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> explorer = plot.explore(np.sin(1e-5 * np.arange(99999) ** 2), sr=16000)
    >>> explorer.selection = (1, 1.5, 0, 4000)  # as a drag of the mouse would
    >>> explorer.selection.high, explorer.selected().shape
    (4000.0, (8000,))
    """
    try:
        from .widgets import Explorer, Settings
    except ModuleNotFoundError as error:
        raise ImportError(f"plot.explore needs {error.name}; install gpudsp's notebook extra") from None
    sr, iq = None if sr is None else arguments.positive("sr", sr), arguments.flag("iq", iq)
    if isinstance(x, str | os.PathLike):
        track = track_of_file(Path(x), sr, iq, reading)
    elif reading or iq:
        raise TypeError(f"{', '.join(reading) or 'iq'} can apply only to a file, and x is an array")
    elif sr is None:
        raise TypeError("sr must be given for an array")
    else:
        track = InMemory(channels_of(x), sr)
    if names is not None:
        track.rename(names)
    if centre_frequency is not None:
        track.centre_frequency = arguments.real("centre_frequency", centre_frequency)
    return Explorer(track, Settings(window, n_fft, hop_length, channel, scale, db_range))
