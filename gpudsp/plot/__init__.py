"""Labelled plots of host or device arrays. Each draws on `ax` or a new figure, and returns the axes."""

from .explorer import explore
from .flow_graph import butterflies
from .frequency import image_spectrum, psd, response, spectrum, window
from .levels import spectrogram
from .scales import cqt, scalogram

__all__ = [
    "butterflies",
    "cqt",
    "explore",
    "image_spectrum",
    "psd",
    "response",
    "scalogram",
    "spectrogram",
    "spectrum",
    "window",
]
