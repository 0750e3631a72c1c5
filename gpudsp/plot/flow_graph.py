"""The signal flow graph of a radix-2 FFT."""

import numpy as np

from .._core import arguments
from .._core.fft.radix2_plan import ALGORITHMS, bit_reversal, stage_spans
from .axes import Axes, axes_or_new

_LARGEST = 64
_WING = 0.62  # The crossing takes this share of a stage's width. The rest carries the twiddle.


def butterflies(n: int = 8, *, algorithm: str = "dit", ax: Axes = None) -> Axes:
    """Draw the butterflies of `gpudsp.sequences.radix2_fft`. Orange edges are subtracted.

    Parameters
    ----------
    n : int
        A power of two from 2 to 64.
    algorithm : {"dit", "dif", "stockham"}
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from gpudsp import plot
    >>> plot.butterflies(8).texts[-2].get_text()
    '$x[7]$'
    """
    algorithm = arguments.choice("algorithm", algorithm, ALGORITHMS)
    if not 2 <= arguments.power_of_two("n", n) <= _LARGEST:
        raise ValueError(f"n must be from 2 to {_LARGEST}, got {n}")
    ax, spans, twiddles_last = axes_or_new(ax), stage_spans(n, algorithm), algorithm == "dif"
    for stage, span in enumerate(spans):
        left = stage if twiddles_last else stage + 1 - _WING
        rail = stage + _WING if twiddles_last else stage
        ax.hlines(range(n), rail, rail + 1 - _WING, color="0.3", linewidth=1)
        for j in range(n // 2):
            top = 2 * (j - j % span) + j % span
            sources = (j, j + n // 2) if algorithm == "stockham" else (top, top + span)
            for source, target in ((source, target) for source in sources for target in (top, top + span)):
                is_negated = source == sources[1] and target != top
                ax.plot(
                    [left, left + _WING],
                    [source, target],
                    ".-",
                    color="C1" if is_negated else "0.3",
                    linewidth=1,
                )
            twiddle = f"$W_{{{n}}}^{{{j % span * n // (2 * span)}}}$"
            ax.text(
                rail + (1 - _WING) / 2,
                top + span if twiddles_last else sources[1],
                twiddle,
                ha="center",
                va="bottom",
                color="C0",
            )
    inputs, outputs = (bit_reversal(n) if algorithm == name else np.arange(n) for name in ("dit", "dif"))
    for row in range(n):
        ax.text(-0.05, row, f"$x[{inputs[row]}]$", ha="right", va="center")
        ax.text(len(spans) + 0.05, row, f"$X[{outputs[row]}]$", ha="left", va="center")
    ax.set(xlim=(-0.35, len(spans) + 0.35), ylim=(n - 0.5, -0.5))
    ax.set_axis_off()
    return ax
