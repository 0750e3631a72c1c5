"""The README's chart."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .timing import Timing


def save_chart(path: Path, timings: dict[str, Timing]) -> None:
    figure = Figure((7.5, 0.9 + 0.36 * len(timings)), layout="constrained")
    ax = figure.subplots()
    bars = ax.barh(list(timings), [timing.ratio for timing in timings.values()], color="#2a6fb0")
    ax.bar_label(
        bars, [f"{timing.ratio:.1f}x ({timing.fastest_peer})" for timing in timings.values()], padding=4
    )
    ax.axvline(1, color="0.3", linewidth=1)
    ax.set(xlabel="Speed relative to the fastest peer, on one CPU thread", ylim=(len(timings) - 0.4, -0.6))
    ax.margins(x=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gpudsp"}):
        figure.savefig(path, metadata={"Date": None})
