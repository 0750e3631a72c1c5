"""Opens what earlier releases stored, by rewriting it in the present format.

Format 1 pickled the private state of `STFT` and `FIR`. Format 2 pickled modules with their private options,
and its exported graphs named private functions. Nothing here depends on today's private classes.
"""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from .stored import ARGUMENTS_KEY, FORMAT_KEY, State, check_format


class _Fields(tuple[Any, ...]):
    """Stands in for a named tuple that is gone."""

    def __new__(cls, *fields: object) -> Self:
        return super().__new__(cls, fields)


_GONE_PACKAGE = "gpudsp.plans"
_GONE_TUPLES = {
    "gpudsp.plans.framing": "Framing",
    "gpudsp.plans.filtering": "HostTaps",
    "gpudsp.spectral.options": "Settings",
    "gpudsp.nn.resample": "_Filter",
    "gpudsp.nn.loss": "_Recipe",
}


def add_old_names() -> None:
    """Put each stand-in where old pickles look for it, in the modules that are loaded or gone.

    A pickle names its public class first, so the module of that class calls this in time.
    """
    for module in (_GONE_PACKAGE, *_GONE_TUPLES):
        if module.startswith(_GONE_PACKAGE):
            sys.modules.setdefault(module, ModuleType(module))
    for module, name in _GONE_TUPLES.items():
        if module in sys.modules:
            setattr(sys.modules[module], name, _Fields)


def _array(raw: bytes, shape: tuple[int, ...], dtype: Any) -> Any:
    return np.frombuffer(raw, dtype).reshape(shape)


def _stft(state: State) -> None:
    if "_options" in state:
        (n_fft, hop_length, pad, pad_mode), window, synthesis_window = state.pop("_options")
        framing = {"n_fft": n_fft, "hop_length": hop_length, "center": pad > 0, "pad_mode": pad_mode}
        state[ARGUMENTS_KEY] = framing | {"window": window, "synthesis_window": synthesis_window}


def _fir(state: State) -> None:
    if "_taps" in state:
        options = {"method": state.pop("_method"), "block_size": state.pop("_block_size")}
        state[ARGUMENTS_KEY] = {"taps": _array(*state.pop("_taps")), **options}


def _resample_module(state: State) -> None:
    taps, _, _ = state.pop("_filter")
    state.update(taps=_array(*taps), dtype=state.pop("_dtype"))


def _loss_module(state: State) -> None:
    weights, eps, is_squared, reduction, scale_invariance = state.pop("_recipe")
    state.update(zip(("w_sc", "w_log_mag", "w_lin_mag", "w_phs"), weights, strict=True))
    state.update(eps=eps, reduction=reduction, scale_invariance=scale_invariance)
    state["mag_distance"] = "L2" if is_squared else "L1"


_STATE_UPGRADES: dict[str, Callable[[State], None]] = {
    "STFT": _stft,
    "FIR": _fir,
    "nn.Resample": _resample_module,
    "nn.MultiResolutionSTFTLoss": _loss_module,
}


def upgraded_state(public_name: str, stored: State) -> State:
    """Return a pickled object's attributes as this release would have stored them, without the format."""
    state = dict(stored)
    if FORMAT_KEY in state:
        check_format(state.pop(FORMAT_KEY))
    elif upgrade := _STATE_UPGRADES.get(public_name):
        upgrade(state)
    return state


_DFT_NAMES = {
    "<Kind.COMPLEX: 0>": ("fft", "ifft"),
    "<Kind.REAL_TO_HALF: 2>": ("rfft", "ihfft"),
    "<Kind.HALF_TO_REAL: 3>": ("hfft", "irfft"),
}
_COSINE_NAMES = {"False": ("dct", "idct"), "True": ("dst", "idst")}

# These are the functions that graphs of format 2 name, without "gpudsp.", and the names of those calls now.
_CALL_NAMES = {
    f"fft.run:{function}{suffix}({variant}, {is_inverse})": f"fft.{pair[is_inverse]}{ending}"
    for function, names in (("_dft", _DFT_NAMES), ("_cosine", _COSINE_NAMES))
    for variant, pair in names.items()
    for is_inverse in (False, True)
    for suffix, ending in (("", ""), ("_nd", "n"))
} | {
    "features.kaldi:_fbank": "features.fbank",
    "features.log_mel:_whisper": "features.whisper",
    "fft.helpers:_check_shift": "fft.fftshift",
    "image.convolution:_with_fixed_kernels": "image.convolve",
    "image.convolution:_with_kernel_as_data": "image.convolve with a tensor",
    "image.spectral:_disc": "image.lowpass",
    "image.spectral:_filter_spectrum": "image.filter_spectrum",
    "image.spectral:_notch": "image.notch",
    "image.spectral:_ring": "image.bandpass",
    "image.spectral:_wiener": "image.wiener",
    "nn.entries:distances": "nn.MultiResolutionSTFTLoss distances",
    "nn.entries:forward": "nn.Spectrogram",
    "nn.entries:inverse": "nn.InverseSpectrogram",
    "nn.resample:_resample": "nn.Resample",
    "signal.bandlimited:_analytic": "signal.hilbert",
    "signal.decimation:_decimate": "signal.decimate",
    "signal.density:_cross": "signal.csd",
    "signal.density:_periodogram": "signal.periodogram",
    "signal.density:_welch": "signal.welch",
    "signal.fir:_apply": "FIR.apply",
    "signal.fir:with_taps_as_data": "FIR.apply with a tensor",
    "signal.linear:in_floating_point": "signal.fftconvolve",
    "signal.linear:over_all_axes": "signal.convolve",
    "signal.linear:with_a_border": "signal.convolve2d",
    "signal.polyphase:_channelize": "signal.channelize_poly",
    "signal.polyphase:_resample_poly": "signal.resample_poly",
    "signal.polyphase:_upfirdn": "signal.upfirdn",
    "signal.rates:_resample": "resample",
    "signal.recursive:_filtfilt": "signal.filtfilt",
    "signal.recursive:_from_rest": "signal.lfilter",
    "signal.recursive:_from_states": "signal.lfilter with states",
    "signal.recursive:_sosfiltfilt": "signal.sosfiltfilt",
    "signal.short_time:_istft": "signal.istft",
    "signal.short_time:_stft": "signal.stft",
    "signal.sliding:_forward": "signal.ShortTimeFFT.stft",
    "signal.sliding:_inverse": "signal.ShortTimeFFT.istft",
    "signal.time_frequency:_spectrogram": "signal.spectrogram",
    "spectral.forward:_spectrogram": "spectrogram",
    "spectral.forward:_stft": "stft",
    "spectral.forward:analyse": "STFT.forward",
    "spectral.inverse:_istft": "istft",
    "spectral.inverse:synthesise": "STFT.inverse",
    "spectral.mel:_melspectrogram": "melspectrogram",
    "spectral.mel:_mfcc": "mfcc",
}
_WITH_LENGTHS = "gpudsp.spectral.lengths:_ragged"

# These calls have gained a last option, which gets the value that keeps their results.
_ADDED_OPTIONS = {
    "features.whisper": True,
    "FIR.apply": "zeros",
    "FIR.apply with a tensor": "zeros",
    "resample": "zeros",
}
# These results now lie in C's order, and an old graph may take views that count on the order that they had.
_FRAME_MAJOR_CALLS = ("melspectrogram", "mfcc", "features.whisper")

# Format 2 gives a named tuple's fields in order. These are its present name, and those of its first fields.
_OPTION_TYPES = {
    "gpudsp._core.arrays.frozen.FrozenArray": ("values", "raw shape dtype"),
    "gpudsp._core.plans.framing.Framing": ("framing", "width hop pad pad_mode"),
    "gpudsp.spectral.options.Settings": ("short-time settings", "framing window synthesis_window"),
    "gpudsp.signal.fir._Filter": ("FIR filter", "taps method block_size"),
    "gpudsp.signal.sliding._Slices": ("slices", "window hop n_fft mode roll inner_gain"),
    "gpudsp.nn.resample._Filter": ("resampling filter", "taps up down"),
}


class StoredCall(NamedTuple):
    name: str
    options: list[Any]  # They are still in JSON's terms.
    is_frame_major: bool = False  # The graph expects the result's last two axes to be swapped in memory.


def _upgraded_option(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if value[0] != "ours":
        return list(map(_upgraded_option, value))
    _, module, kind, *fields = value
    if f"{module}.{kind}" not in _OPTION_TYPES:
        raise ValueError(f"the graph holds an option of the unknown kind {kind!r}")
    name, field_names = _OPTION_TYPES[f"{module}.{kind}"]
    return ["record", name, dict(zip(field_names.split(), map(_upgraded_option, fields), strict=False))]


def upgraded_call(stored: Any) -> StoredCall:
    """Return the call that a graph's node holds, given its text as `json.loads` reads it."""
    if isinstance(stored, dict):
        check_format(stored["format"])
        return StoredCall(stored["call"], stored["options"])
    function, (_, *options) = stored
    has_lengths = function == _WITH_LENGTHS
    if has_lengths:
        function, *options = options
    name = _CALL_NAMES.get(function.removeprefix("gpudsp."), function)
    is_frame_major = name in _FRAME_MAJOR_CALLS or (name == "nn.Spectrogram" and options[0] is not None)
    if name == "STFT.forward":
        options.pop()  # This option always asked for the complex spectra.
    if name in _ADDED_OPTIONS:
        options.append(_ADDED_OPTIONS[name])
    if has_lengths:
        fill = 0.0
        name, options = f"{name} with lengths", [*options, fill]
    return StoredCall(name, list(map(_upgraded_option, options)), is_frame_major)
