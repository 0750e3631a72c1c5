"""Whisper's input features."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike, is_tensor, library_of, shape_of
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Example, Request, entry
from .._core.engine.time_axis import LAST, refuse_time_first, viewable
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


def _is_a_list_of_clips(x: ArrayLike) -> bool:
    return isinstance(x, list | tuple) and len(x) > 0 and len(shape_of(x[0])) > 0


def _batch_of(clips: Sequence[ArrayLike], longest: int | None) -> tuple[ArrayLike, Array]:
    """Return the clips as rows of one array of the first's kind, and their lengths."""
    arrays = [viewable(clip, "a clip") for clip in clips]
    for place, array in enumerate(arrays):
        if array.ndim == 0 or array.shape[:-1] != arrays[0].shape[:-1]:
            raise ValueError(
                "clips may differ only in their last axis, "
                f"got {tuple(arrays[0].shape)} first and {tuple(array.shape)} at {place}"
            )
    arrays = [array[..., :longest] for array in arrays]
    lengths = np.array([array.shape[-1] for array in arrays])
    xp, row = library_of(arrays[0]), max(1, int(lengths.max()))
    silence = xp.zeros((*arrays[0].shape[:-1], row), dtype=arrays[0].dtype, **_beside(arrays[0]))
    return xp.stack(
        [xp.concatenate([each, silence[..., each.shape[-1] :]], axis=-1) for each in arrays]
    ), lengths


def _beside(x: ArrayLike) -> dict[str, Any]:
    """Return the options that put a new array where `x` lies."""
    return {"device": x.device} if is_tensor(x) else {}


def _attention_mask(levels: ArrayLike, lengths: ArrayLike) -> ArrayLike:
    """Return 1 for each frame that is centred on one of its clip's own samples, and 0 for the others."""
    batch, frames = tuple(levels.shape[:-2]), levels.shape[-1]
    xp, beside = library_of(levels), _beside(levels)
    ends = xp.asarray(lengths, **beside)
    ends = ends.reshape(*ends.shape, *[1] * (len(batch) + 1 - ends.ndim))
    return xp.zeros((*batch, frames), dtype=xp.int32, **beside) + (xp.arange(frames, **beside) * _HOP < ends)


@overload
def whisper(
    x: ArrayT | Sequence[ArrayT] | Numbers,
    *,
    n_mels: int = 80,
    truncate: bool = False,
    return_attention_mask: Literal[False] = False,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT: ...
@overload
def whisper(
    x: ArrayT | Sequence[ArrayT] | Numbers,
    *,
    n_mels: int = 80,
    truncate: bool = False,
    return_attention_mask: Literal[True],
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> tuple[ArrayT, ArrayT]: ...
@preparable
def whisper(
    x: ArrayLike,
    *,
    n_mels: int = 80,
    truncate: bool = False,
    return_attention_mask: bool = False,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> Any:
    """The log-mel features that Whisper takes. The silence that fills a short clip is never transformed.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        At 16 kHz, from -1 to 1. A clip of under 30 seconds is continued with zeros. A list may hold clips of
        different lengths.
    n_mels : int
        128 for large-v3, and 80 for the models before it.
    truncate : bool
        Cut longer clips to the 30 seconds that the model takes at a time.
    return_attention_mask : bool
        Also return which frames are the clips' own, as the feature extractor of `transformers` does.
    lengths : array_like of int, optional
        The samples in each clip, as for `gpudsp.stft`. Later ones count as zeros.
    axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    features : array, shape (..., n_mels, frames)
        In C's order. There are 3,000 frames, or one for every 160 samples of a longer clip.
    attention_mask : array of int32, shape (..., frames)
        Only with `return_attention_mask`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.whisper(np.ones((2, 16000), np.float32)).shape
    (2, 80, 3000)
    >>> _, mask = features.whisper([np.ones(16000), np.ones(4000)], return_attention_mask=True)
    >>> mask.sum(axis=1)
    array([100,  25])
    """
    if lengths is None and axis is LAST and _is_a_list_of_clips(x):
        x, lengths = _batch_of(x, _RATE * _SECONDS if arguments.flag("truncate", truncate) else None)
        refuse_time_first(tuple(x.shape), _WIDTH, "give each clip as (samples,), or as (channels, samples)")
    if lengths is None and axis is LAST:
        levels: Any = _WHISPER.by_default(x, n_mels, truncate, out=out)
    else:
        levels = _WHISPER.in_general(x, (n_mels, truncate), axis, lengths, 0.0, out)
    if return_attention_mask is False or not arguments.flag("return_attention_mask", return_attention_mask):
        return levels
    if type(x) is Example:
        raise TypeError("prepare needs return_attention_mask=False, since a prepared call has one result")
    return levels, _attention_mask(levels, shape_of(x)[axis] if lengths is None else lengths)
