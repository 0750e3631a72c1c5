"""Whisper's input features."""

from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.operations.features import NearThePeak
from .._core.plans.levels import DECIBELS, Logarithm, Output
from .._core.plans.mel import GivenBank
from .._core.run.prepared import preparable
from .._core.run.route import Request, any_shape, entry
from ..spectral.lengths import with_lengths
from ..spectral.mel import mel_bank
from ..spectral.options import Level, settings

_RATE, _SECONDS, _WIDTH, _HOP = 16_000, 30, 400, 160
_UNIT, _DEPTH, _SILENCE = 40, 80, -100  # in decibels
_GAIN = 10 ** (_UNIT / 10)  # in the filters, it adds Whisper's one to every level


@entry("x")
def _whisper(x: Array, n_mels: Option) -> Request:
    # A hop less at the end drops the last frame.
    options = settings(_WIDTH, _HOP, pad_mode="reflect", pad=(_WIDTH // 2, _WIDTH // 2 - _HOP))
    framing = options.framing._replace(fixed_length=_RATE * _SECONDS, fill=_SILENCE / _UNIT + 1)
    filters = GivenBank(frozen(_GAIN * mel_bank(_RATE, _WIDTH, n_mels).weights()), _WIDTH)
    log = Logarithm(DECIBELS.scale / _UNIT, _GAIN * DECIBELS.floor)
    plan = options._replace(framing=framing).forward_plan(x.dtype, Level(Output.POWER, mel=filters, log=log))
    return Request(NearThePeak(plan, _DEPTH / _UNIT), any_shape)


@preparable
def whisper(
    x: ArrayT | Numbers, *, n_mels: int = 80, lengths: ArrayLike = None, out: ArrayLike = None
) -> ArrayT:
    """The log-mel features that Whisper takes. The silence that fills a short clip is never transformed.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        At 16 kHz, from -1 to 1. Each clip is cut to 30 seconds, or continued with zeros.
    n_mels : int
        128 for large-v3, and 80 for the models before it.
    lengths : array_like of int, optional
        The samples in each clip, as for `gpudsp.stft`. Later ones count as zeros.
    out : array, optional
        Receives the result.

    Returns
    -------
    array, shape (..., n_mels, 3000)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.whisper(np.ones((2, 16000), np.float32)).shape
    (2, 80, 3000)
    """
    if lengths is None:
        return _whisper(x, n_mels, out=out)
    return with_lengths(_whisper, x, lengths, (n_mels,), out)
