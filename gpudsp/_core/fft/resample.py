"""Band-limited resampling of real signals along the last axis."""

from ..arrays.kinds import Array
from ..engine.program import Runner
from .transform import irfft, rfft


def resample_real(runner: Runner, x: Array, num: int, weights: Array = None) -> Array:
    n = x.shape[-1]
    spectrum = rfft(runner, x)
    if weights is not None:
        spectrum *= weights
    kept = min(n, num)
    if kept % 2 == 0 and num != n:  # The bin at the shorter length's Nyquist frequency stands for both signs.
        spectrum[..., kept // 2] *= 2 if num < n else 0.5
    return irfft(runner, spectrum, num, scale=1 / n)
