"""Whisper's input features."""

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.engine.time_axis import LAST
from .._core.features.speech import NearThePeak
from .._core.frames.levels import DECIBELS, Logarithm, Output
from .._core.frames.mel import GivenBank
from ..spectral.lengths import ShortTimeEntries
from ..spectral.mel import mel_bank
from ..spectral.options import Level, settings

_RATE, _SECONDS, _WIDTH, _HOP = 16_000, 30, 400, 160
_UNIT, _DEPTH, _SILENCE = 40, 80, -100  # These are decibels.
_GAIN = 10 ** (_UNIT / 10)  # In the filters, it adds Whisper's one to every level.


@entry("x", call_name="features.whisper")
def _whisper(x: Array, n_mels: Option, truncate: Option) -> Request:
    """Programs that were exported in format 2 give no `truncate`."""
    is_cut, longest = arguments.flag("truncate", truncate), _RATE * _SECONDS
    length = arguments.larger_size(x.shape[-1], longest) if x.ndim and not is_cut else longest
    # A hop less at the end drops the last frame.
    options = settings(_WIDTH, _HOP, pad_mode="reflect", pad=(_WIDTH // 2, _WIDTH // 2 - _HOP))
    framing = options.framing._replace(fixed_length=length, fill=_SILENCE / _UNIT + 1)
    filters = GivenBank(frozen(_GAIN * mel_bank(_RATE, _WIDTH, n_mels).weights()), _WIDTH)
    log = Logarithm(DECIBELS.scale / _UNIT, _GAIN * DECIBELS.floor)
    plan = options._replace(framing=framing).forward_plan(x.dtype, Level(Output.POWER, mel=filters, log=log))
    return Request(
        NearThePeak(plan, _DEPTH / _UNIT), lambda shape: is_cut or max([*shape[-1:], longest]) == length
    )


_WHISPER = ShortTimeEntries(_whisper)


@preparable
def whisper(
    x: ArrayT | Numbers,
    *,
    n_mels: int = 80,
    truncate: bool = False,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The log-mel features that Whisper takes. The silence that fills a short clip is never transformed.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        At 16 kHz, from -1 to 1. A clip of under 30 seconds is continued with zeros.
    n_mels : int
        128 for large-v3, and 80 for the models before it.
    truncate : bool
        Cut longer clips to the 30 seconds that the model takes at a time.
    lengths : array_like of int, optional
        The samples in each clip, as for `gpudsp.stft`. Later ones count as zeros.
    axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., n_mels, frames)
        In C's order. There are 3,000 frames, or one for every 160 samples of a longer clip.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.whisper(np.ones((2, 16000), np.float32)).shape
    (2, 80, 3000)
    """
    if lengths is None and axis is LAST:
        return _WHISPER.by_default(x, n_mels, truncate, out=out)
    return _WHISPER.in_general(x, (n_mels, truncate), axis, lengths, 0.0, out)
