"""Frame functions on whole arrays, by plain indexing and the FFT of NumPy or PyTorch, in double."""

import numpy as np
from scipy.signal import get_window

import gpudsp


class Reference:
    """It takes the options of `gpudsp.STFT`, and keeps such an object as its `pair`."""

    def __init__(self, n_fft, hop, center=True, pad_mode="constant", window="hann", synthesis=None, m=np):
        self.pair = gpudsp.STFT(
            n_fft, hop, center=center, pad_mode=pad_mode, window=window, synthesis_window=synthesis
        )
        self.n_fft, self.hop, self.pad, self.mode, self.m = n_fft, hop, n_fft // 2 * center, pad_mode, m
        self.window, self.synthesis = get_window(window, n_fft), get_window(synthesis or window, n_fft)

    def frames(self, length):
        return 1 + (length + 2 * self.pad - self.n_fft) // self.hop

    def _places(self, length):
        return self.hop * np.arange(self.frames(length))[:, None] + np.arange(self.n_fft)

    def _wide(self, x):
        return x.astype(np.result_type(x, float)) if self.m is np else x

    def spectra(self, x):
        """Return (..., frames, bins)."""
        length, asarray = x.shape[-1], self.m.asarray
        index = np.pad(
            np.arange(length), self.pad, {"constant": "edge", "linear_ramp": "edge"}.get(self.mode, self.mode)
        )
        places = self._places(length)
        weights = np.pad(np.ones(length), self.pad, self.mode)[places] * self.window
        frames = self._wide(x)[..., asarray(index[places])] * asarray(weights)
        return self.m.fft.fft(frames) if "complex" in str(x.dtype) else self.m.fft.rfft(frames)

    def _results(self, function, signals, inputs):
        marked = type(gpudsp.per_frame(0))
        inputs = {
            name: each.array.swapaxes(-1, -2) if type(each) is marked else each
            for name, each in inputs.items()
        }
        with np.errstate(all="ignore"):
            return function(*map(self.spectra, signals), **inputs)

    def map(self, function, *signals, **inputs):
        values = self._results(function, signals, inputs)
        return values.swapaxes(-1, -2) if values.ndim > max(x.ndim for x in signals) else values

    def mean(self, function, *signals, **inputs):
        return self.map(function, *signals, **inputs).mean(-1)

    def filter(self, function, *signals, **inputs):
        spectra, length = self._results(function, signals, inputs) + 0j, signals[0].shape[-1]
        is_complex = spectra.shape[-1] == self.n_fft > 2
        frames = self.m.fft.ifft(spectra) if is_complex else self.m.fft.irfft(spectra, self.n_fft)
        frames = frames * self.m.asarray(self.synthesis)
        total = self.m.zeros((*frames.shape[:-2], length + 2 * self.pad), dtype=frames.dtype)
        sums = np.zeros(total.shape[-1])
        for frame, places in enumerate(self._places(length)):
            total[..., places[0] : places[-1] + 1] += frames[..., frame, :]
            sums[places] += self.window * self.synthesis
        gains = np.divide(1, sums, out=np.zeros_like(sums), where=sums > 1e-20)
        return (total * self.m.asarray(gains))[..., self.pad : self.pad + length]
