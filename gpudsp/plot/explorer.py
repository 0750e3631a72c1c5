"""A spectrogram with live controls, for Jupyter."""

import io
from typing import Any

from .._core.arrays.kinds import ArrayLike
from .._core.dispatch import backend_setting, use_backend
from .axes import one_signal
from .levels import spectrogram

_WINDOWS = ("hann", "hamming", "blackman", "blackmanharris", "bartlett", "boxcar")
_HOPS = {f"1/{parts} of a frame": parts for parts in (16, 8, 4, 2, 1)}


def explore(x: ArrayLike, *, sr: float) -> Any:
    """A spectrogram that redraws as you change its window, frame length and hop.

    Parameters
    ----------
    x : array_like, shape (samples,) or (1, samples)
    sr : float
        Samples per second.

    Returns
    -------
    ipywidgets.VBox
        Leave it as the last expression of a cell. It keeps the backend that is in use now.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> explorer = plot.explore(np.sin(1e-5 * np.arange(99999) ** 2), sr=16000)
    >>> [control.description for control in explorer.children[0].children]
    ['Window', 'Length', 'Hop']
    """
    try:
        import ipywidgets
    except ImportError:
        raise ImportError("plot.explore needs ipywidgets; install gpudsp's notebook extra") from None
    from matplotlib.figure import Figure

    data, backend = one_signal(x), backend_setting()
    window = ipywidgets.Dropdown(description="Window", options=_WINDOWS)
    length = ipywidgets.SelectionSlider(
        description="Length", options=[1 << bits for bits in range(5, 14)], value=512, continuous_update=False
    )
    hop = ipywidgets.Dropdown(description="Hop", options=_HOPS, value=4)
    picture = ipywidgets.Image(format="png", layout={"max_width": "900px"})

    def redraw(_: object = None) -> None:
        figure, n_fft, png = Figure((9, 4), layout="constrained"), length.value, io.BytesIO()
        with use_backend(backend):
            ax = spectrogram(
                data,
                sr=sr,
                n_fft=n_fft,
                hop_length=n_fft // hop.value,
                window=window.value,
                ax=figure.subplots(),
            )
        ax.set_title(
            f"{window.value}: frames of {1e3 * n_fft / sr:.3g} ms, bins of {sr / n_fft:.3g} Hz, hop "
            f"{n_fft // hop.value}"
        )
        figure.savefig(png, dpi=100)
        picture.value = png.getvalue()

    for control in (window, length, hop):
        control.observe(redraw, "value")
    redraw()
    return ipywidgets.VBox([ipywidgets.HBox([window, length, hop]), picture])
