"""What both targets share of resampling by overlap-save."""

import numpy as np

from ..maths.twiddles import Table
from .plan import Evaluate, Lowpass, Polyphase

_LEAST_BETA = 12  # Blocks drop the filter's stop band, which must then be as small as the rounding.
_FILTERS_IN_A_SIGNAL = 3  # On a GPU a signal shorter than so many filters would leave a block mostly empty.


def lowpass_for_blocks(plan: Polyphase) -> Lowpass | None:
    """Return the plan's filter, if it leaves nothing above the lower Nyquist frequency."""
    lowpass = plan.filter
    if not isinstance(lowpass, Lowpass):
        return None
    return lowpass if lowpass.beta >= _LEAST_BETA and lowpass.lobe > max(plan.up, plan.down) else None


def fills_a_block(plan: Polyphase, samples: int) -> bool:
    return samples >= _FILTERS_IN_A_SIGNAL * plan.taps


def block_response(
    plan: Polyphase,
    lowpass: Lowpass,
    samples: int,
    bins: Table,
    lead: float = 0,
    dense: int = 2,
    evaluate: Evaluate = Lowpass.at,
) -> Table:
    """Return the response with the inverse's scale. A block's first point lies `lead` samples before tick 0.

    The filter is taken at `dense` points in a sample, so that its own images are far from the `bins`.
    """
    values = evaluate(lowpass, np.arange(dense * plan.taps) * (plan.up / dense))
    turns = (bins * (plan.taps - 1) % samples - bins * lead) / samples
    # The taps are real, so a negative frequency has the conjugate of the positive one's response.
    half, places = np.fft.rfft(values, dense * samples), np.abs(bins)
    spectrum = half.take(places, mode="clip") * (places < len(half))
    spectrum.imag *= np.sign(bins)
    return np.asarray(spectrum * np.exp(2j * np.pi * turns) * (2 / dense / samples))
