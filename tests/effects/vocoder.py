"""A phase vocoder in the textbook's form, with angles. librosa's treats the last frames so from 1.0 on."""

import numpy as np

from ..helpers import on_demand

librosa = on_demand("librosa")


def stretched(x, rate, linked=False, **options):
    spectra = librosa.stft(x, **options)
    last, times = spectra.shape[-1] - 1, np.arange(0, spectra.shape[-1], rate)
    before = times.astype(int)
    after, left = np.minimum(before + 1, last), np.minimum(before, last - 1)
    levels = abs(spectra[..., left]) + (times - left) * np.diff(abs(spectra))[..., left]

    def turn(later):
        products = spectra[..., later] * spectra[..., before].conj()
        return np.angle(products.sum(axis=-3, keepdims=True) if linked else products)

    # Linked channels keep each frame's own phases, and all turn together by what a hop has beyond a step.
    steps = turn(after) - (turn(np.r_[before[1:], last]) if linked else 0)
    phases = (
        np.angle(spectra[..., before] if linked else spectra[..., :1]) + np.cumsum(steps, axis=-1) - steps
    )
    return librosa.istft(levels * np.exp(1j * phases), length=round(x.shape[-1] / rate), **options)
