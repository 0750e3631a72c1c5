"""Draws the README's chart from the manual's table of results."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .pages import Rows

_LIBRARIES = {
    "scipy": "SciPy",
    "oaconvolve": "SciPy",
    "opencv": "OpenCV",
    "pyfftw": "FFTW",
    "torch": "PyTorch",
}


def save_chart(path: Path, results: Rows) -> None:
    rows = sorted(results.items(), key=lambda row: -float(row[1]["Ratio"]))
    ratios = [float(cells["Ratio"]) for _, cells in rows]
    peers = [cells["Fastest peer, ms"].partition(",")[0] for _, cells in rows]
    labels = [
        f"{ratio:.1f} times as fast as {_LIBRARIES.get(peer, peer)}"
        for ratio, peer in zip(ratios, peers, strict=True)
    ]
    figure = Figure((8, 0.9 + 0.33 * len(rows)), layout="constrained")
    ax = figure.subplots()
    ax.bar_label(ax.barh([name for name, _ in rows], ratios, color="#2a6fb0"), labels, padding=4)
    ax.set_title("gpudsp beside the usual library for each job, on one CPU core", loc="left", fontsize=11)
    ax.set(xlabel="The other library's time, divided by gpudsp's", ylim=(len(rows) - 0.4, -0.6))
    ax.margins(x=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gpudsp"}):
        figure.savefig(path, metadata={"Date": None})
