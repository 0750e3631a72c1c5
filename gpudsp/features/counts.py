"""How many of a ragged batch's frames belong to each item."""

from typing import Any

import numpy as np

from .._core.arrays.host import host_array
from .._core.arrays.kinds import ArrayLike, is_jax, is_on_device, is_tensor
from ..spectral.options import framing_of


def frame_counts(
    lengths: ArrayLike,
    *,
    n_fft: int,
    hop_length: int,
    center: bool = True,
    pad: int | tuple[int, int] | None = None,
) -> Any:
    """The frames that signals of these lengths have, in `gpudsp.stft` and the spectrograms.

    Parameters
    ----------
    lengths : array_like of int
        In samples. An array on a device stays there.
    n_fft, hop_length, center, pad
        As for `gpudsp.stft`. For `fbank`, give its frame and shift in samples and ``center=False``.

    Returns
    -------
    integer array
        Like `lengths`. A signal that fills no frame has none.

    Examples
    --------
    >>> from gpudsp import features
    >>> features.frame_counts([16000, 8000, 100], n_fft=400, hop_length=160, center=False)
    array([98, 48,  0])
    """
    framing = framing_of(n_fft, hop_length, center, "constant", pad)
    if is_tensor(lengths):
        if lengths.is_floating_point():
            raise TypeError(f"lengths must be integers, got dtype {lengths.dtype}")
        return framing.frame_counts(lengths.long())
    values = lengths if is_on_device(lengths) or is_jax(lengths) else host_array(lengths, "lengths")
    if values.dtype.kind not in "iu" and values.size:
        raise TypeError(f"lengths must be integers, got dtype {values.dtype}")
    if isinstance(values, np.ndarray) and (values < 0).any():
        raise ValueError(f"lengths must be at least 0, got {values.min()}")
    return framing.frame_counts(values.astype(int))
