"""The wavelets, the constant-Q transform, the estimates and the features of music, with their references."""

import functools

import numpy as np
import scipy.signal

import gpudsp
from gpudsp import features, signal

from ..helpers import installed
from .differentiable import by_scipy, case, hann, matrix_of, torch

WAVELETS = {"sr": 10, "frequencies": [2.0, 3.5], "n_cycles": 3}
OCTAVES = {"sr": 100, "fmin": 5, "n_bins": 5, "bins_per_octave": 3, "hop_length": 4}


def levels_of(linear):
    return lambda x, power=None, **options: (
        linear(x, **options) if power is None else linear(x, **options).abs() ** power
    )


def mne_wavelets(x, sr, frequencies, n_cycles, step=1):
    transform = installed("mne.time_frequency").tfr_array_morlet
    return matrix_of(
        lambda unit: transform(unit[None, None], sr, frequencies, n_cycles, decim=step, verbose="error")[
            0, 0
        ],
        x.shape,
    )(x)


def own_matrix(function):
    """Its values are held against the peer's elsewhere, less exactly than an adjoint can be."""
    on_numpy = gpudsp.use_backend("numpy")(function)

    def product(x, **options):
        return matrix_of(functools.partial(on_numpy, **options), x.shape)(x)

    return product


def torch_icwt(values, **options):
    restore = gpudsp.use_backend("numpy")(functools.partial(gpudsp.icwt, **options))
    of_real, of_imaginary = (
        matrix_of(lambda unit, z=z: restore(z * unit), values.shape) for z in (1 + 0j, 1j)
    )
    return of_real(values.real) + of_imaginary(values.imag)


def segment_spectra(x, windows):
    frames = x.unfold(-1, windows.shape[-1], windows.shape[-1] // 2)
    return torch.fft.fft((frames - frames.mean(-1, keepdim=True))[..., None, :] * windows)


def one_sided(values):
    n = values.shape[-1]
    return values[..., : n // 2 + 1] * torch.tensor([1 + (0 < 2 * k < n) for k in range(n // 2 + 1)])


def torch_multitaper(x, nw, nperseg, average="mean"):
    tapers, shares = (
        torch.tensor(each[:3].copy())
        for each in scipy.signal.windows.dpss(nperseg, nw, 4, sym=False, return_ratios=True)
    )
    powers = one_sided((segment_spectra(x, tapers).abs() ** 2 * shares[:, None]).sum(-2) / shares.sum())
    return powers.mean(-2) if average else powers.transpose(-1, -2)


def hann_spectra(x, nperseg):
    return segment_spectra(x, hann(nperseg)[None] / hann(nperseg).norm())[..., 0, :]


def torch_pairs(x, nperseg, return_onesided=True):
    spectra = hann_spectra(x, nperseg)
    cross = (spectra[..., None, :, :].conj() * spectra[..., None, :, :, :]).mean(-2)
    return one_sided(cross) if return_onesided else cross


def torch_coherences(x, nperseg):
    cross = torch_pairs(x, nperseg)
    powers = cross.diagonal(dim1=-3, dim2=-2).real.transpose(-1, -2)
    return cross.abs() ** 2 / powers[..., None, :] / powers[..., None, :, :]


def torch_pcen(S, ref=None, *, sr, b, power=0.5):
    smoothed, state = [], 1
    for frame in (S if ref is None else ref).unbind(-1):
        smoothed.append(state := b * frame + (1 - b) * state)
    divided = S / (1e-6 + torch.stack(smoothed, -1)) ** 0.98
    return (divided + 2) ** power - 2**power if power else divided.log1p()


def torch_decibels(S, ref, top_db):
    levels = 10 * S.log10()
    loudest = levels.amax((-2, -1), keepdim=True)
    return levels.maximum(loudest - top_db) - (loudest if callable(ref) else 10 * np.log10(ref))


def of_powers(function):
    return lambda *sources, **options: function(*(np.e**each for each in sources), **options)


def without_frequencies(function):
    return lambda x, **options: function(x, **options)[1]


def pcen(S, ref=None, **options):
    return features.pcen(S, ref=ref, **options)


def _cases():
    nonlinear = functools.partial(case, is_linear=False)
    yield case("cwt", gpudsp.cwt, levels_of(mne_wavelets), (30,), step=2, **WAVELETS)
    yield nonlinear("cwt", gpudsp.cwt, levels_of(mne_wavelets), (30,), power=1, **WAVELETS)
    yield case("icwt", gpudsp.icwt, torch_icwt, (2, 24, complex), **WAVELETS)
    yield case("cqt", gpudsp.cqt, own_matrix(gpudsp.cqt), (21,), **OCTAVES)
    yield nonlinear("vqt", gpudsp.vqt, levels_of(own_matrix(gpudsp.vqt)), (21,), power=2, gamma=1, **OCTAVES)
    for average in ("mean", None):
        yield nonlinear(
            "multitaper",
            without_frequencies(signal.multitaper),
            torch_multitaper,
            (2, 33),
            nw=2,
            nperseg=16,
            average=average,
        )
    yield nonlinear(
        "welch",
        without_frequencies(signal.welch),
        lambda x, nperseg, average: one_sided(hann_spectra(x, nperseg).abs() ** 2).amax(-2),
        (2, 33),
        nperseg=16,
        average="max",
    )
    yield nonlinear(
        "csd_matrix",
        without_frequencies(signal.csd_matrix),
        torch_pairs,
        (3, 33),
        nperseg=16,
        return_onesided=False,
    )
    yield nonlinear(
        "coherence_matrix",
        without_frequencies(signal.coherence_matrix),
        torch_coherences,
        (2, 3, 33),
        nperseg=16,
    )
    yield nonlinear("pcen", of_powers(pcen), of_powers(torch_pcen), (2, 40), sr=1, b=0.2)
    yield nonlinear("pcen of one band", of_powers(pcen), of_powers(torch_pcen), (9,), sr=1, b=0.2)
    yield nonlinear("pcen", of_powers(pcen), of_powers(torch_pcen), (2, 9), (2, 9), sr=1, b=0.2, power=0)
    yield nonlinear(
        "power_to_db",
        of_powers(features.power_to_db),
        of_powers(torch_decibels),
        (2, 3, 5),
        ref=3.0,
        top_db=6,
    )
    yield case(
        "delta",
        lambda x: features.delta(x, width=5),
        by_scipy("librosa.feature", "delta", (2, 9), width=5),
        (2, 9),
    )


ANALYSES = list(_cases())
