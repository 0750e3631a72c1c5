"""The differentiable transforms and filters, with PyTorch's own composition of each."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import gpudsp
from gpudsp import FIR, STFT, fft, image, signal

from ..helpers import installed, noise

torch = installed("torch")
functional = torch.nn.functional


class Case(NamedTuple):
    name: str
    function: Callable
    reference: Callable
    shapes: tuple  # one for each source; with a last item of `complex` if it is
    is_linear: bool = True

    def inputs(self, dtype=np.float64):
        arrays = (
            noise(shape[:-1], np.result_type(dtype, np.complex64), seed)
            if shape[-1] is complex
            else noise(shape, dtype, seed)
            for seed, shape in enumerate(self.shapes)
        )
        return tuple(torch.from_numpy(array).requires_grad_() for array in arrays)


def matrix_of(function, shape):
    """Any linear function of real NumPy arrays, as a product that PyTorch differentiates."""
    size = int(np.prod(shape))
    columns = np.stack([function(unit.reshape(shape)) for unit in np.eye(size)], axis=-1)

    def product(x):
        matrix = torch.from_numpy(columns)
        dtype = torch.promote_types(matrix.dtype, x.dtype)
        return matrix.to(dtype) @ x.reshape(-1).to(dtype)

    return product


def by_scipy(module, name, shape, **options):
    """The matrix is made only when it is used."""
    return lambda x: matrix_of(partial(getattr(installed(module), name), **options), shape)(x)


def padded(x, before, after, mode, axis=-1):
    length = x.shape[axis]
    matrix = np.stack([np.pad(unit, (before, after), mode) for unit in np.eye(length)])
    return (x.movedim(axis, -1) @ torch.from_numpy(matrix).to(x.dtype)).movedim(-1, axis)


def hann(n):
    return torch.hann_window(n, dtype=torch.float64)


def torch_stft(x, n_fft, hop_length, pad_mode="constant", center=True, win_length=None):
    x = padded(x, n_fft // 2 * center, n_fft // 2 * center, pad_mode)
    window = hann(win_length or n_fft)
    spectra = torch.stft(
        x.reshape(-1, x.shape[-1]), n_fft, hop_length, len(window), window, center=False, return_complex=True
    )
    return spectra.reshape(*x.shape[:-1], *spectra.shape[1:])


def slaney_bank(sr, n_fft, n_mels):
    """librosa's default filters, for a rate of 2 kHz or more. A bare GPU machine has no librosa."""
    mels = np.linspace(0, 15 + 27 * np.log(sr / 2000) / np.log(6.4), n_mels + 2)
    corners = np.where(mels < 15, mels * 1000 / 15, 1000 * 6.4 ** ((mels - 15) / 27))
    triangles = np.lib.stride_tricks.sliding_window_view(corners, 3)
    hertz = np.fft.rfftfreq(n_fft, 1 / sr)
    return np.array([np.interp(hertz, each, [0, 2 / (each[2] - each[0]), 0]) for each in triangles])


def torch_levels(x, power=2, db=False, n_mels=None, sr=None, **framing):
    levels = torch_stft(x, **framing).abs() ** power
    if n_mels:
        bank = slaney_bank(sr, framing["n_fft"], n_mels)
        levels = torch.from_numpy(bank) @ levels
    return 10 * levels.clamp(min=1e-10).log10() if db else levels


def torch_mfcc(x, n_mfcc, top_db, **options):
    decibels = torch_levels(x, db=True, **options)
    if top_db is not None:
        decibels = torch.maximum(decibels, decibels.amax((-2, -1), keepdim=True) - top_db)
    basis = installed("scipy.fft").dct(np.eye(options["n_mels"]), norm="ortho", axis=0)[:n_mfcc]
    return torch.from_numpy(basis) @ decibels


def torch_welch(x, nperseg, nfft=None, noverlap=None, detrend="constant", return_onesided=True, axis=-1):
    frames = x.movedim(axis, -1).unfold(
        -1, nperseg, nperseg - (nperseg // 2 if noverlap is None else noverlap)
    )
    if detrend:
        projection = installed("scipy.signal").detrend(np.eye(nperseg), type=detrend)
        frames = frames @ torch.from_numpy(projection).to(x.dtype)
    n, window = nfft or nperseg, hann(nperseg)
    density = (torch.fft.fft(frames * window, n).abs() ** 2).mean(-2) / (window @ window)
    if return_onesided and not x.is_complex():
        density = density[..., : n // 2 + 1] * torch.tensor([1 + (0 < 2 * k < n) for k in range(n // 2 + 1)])
    return density.movedim(-1, axis)


def torch_convolve(a, b, mode="full", axes=None, correlates=False):
    axes = range(a.ndim) if axes is None else axes
    b = b.flip(tuple(axes)).conj() if correlates else b
    sizes = [a.shape[axis] + b.shape[axis] - 1 for axis in axes]
    full = torch.fft.ifftn(
        torch.fft.fftn(a, sizes, tuple(axes)) * torch.fft.fftn(b, sizes, tuple(axes)), dim=tuple(axes)
    )
    for axis, size in zip(axes, sizes, strict=True):
        kept = {"full": size, "same": a.shape[axis], "valid": abs(a.shape[axis] - b.shape[axis]) + 1}[mode]
        full = full.narrow(axis, (size - kept) // 2, kept)
    return full if a.is_complex() or b.is_complex() else full.real


def torch_image_convolve(x, kernel, boundary="reflect", mode="same", cval=0.0, channel_axis=None):
    x = x if channel_axis is None else x.movedim(channel_axis, 0)
    pad_mode = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge"}.get(boundary, boundary)
    for axis, taps in zip((-2, -1), kernel.shape, strict=True):
        margins = {"same": ((taps - 1) // 2, taps // 2), "full": (taps - 1, taps - 1), "valid": (0, 0)}[mode]
        x = padded(x - cval, *margins, pad_mode, axis) + cval
    result = torch_convolve(x, kernel[(None,) * (x.ndim - 2)], "valid", (-2, -1))
    return result if channel_axis is None else result.movedim(0, channel_axis)


def case(name, function, reference, *shapes, is_linear=True, **options):
    label = " ".join([name, *(f"{key}={value}" for key, value in options.items())])
    label += " complex" * any(shape[-1] is complex for shape in shapes)
    return Case(label, partial(function, **options), partial(reference, **options), shapes, is_linear)


def _torch_fft(name):
    def run(x, **options):
        return getattr(torch.fft, name)(
            x, **{"dim" if key in ("axis", "axes") else key: value for key, value in options.items()}
        )

    return run


def _transforms():
    real, both = (3, 6), (3, 6, complex)
    for name, shape, options in [
        ("fft", both, {}),
        ("fft", real, {"n": 8, "norm": "ortho"}),
        ("ifft", both, {"n": 2, "axis": 0, "norm": "forward"}),
        ("rfft", real, {}),
        ("rfft", real, {"n": 5, "norm": "ortho"}),
        ("irfft", both, {}),
        ("irfft", both, {"n": 5}),
        ("hfft", both, {"n": 8, "norm": "forward"}),
        ("ihfft", real, {}),
        ("fft2", both, {"s": (4, 5)}),
        ("ifftn", real, {}),
        ("rfft2", real, {"norm": "ortho"}),
        ("irfftn", both, {"s": (2, 8)}),
        ("hfft2", both, {}),
        ("ihfftn", real, {}),
        ("fftshift", (3, 5), {}),
        ("ifftshift", (3, 5, complex), {"axes": 1}),
    ]:
        yield case(name, getattr(fft, name), _torch_fft(name), shape, **options)
    cosines = [
        (name, {"type": kind, "norm": norm})
        for name in ("dct", "dst")
        for kind in (1, 2, 3, 4)
        for norm in (None, "ortho")
    ]
    for name, options in [
        *cosines,
        ("idct", {"n": 8}),
        ("idst", {"n": 2, "axis": 0}),
        ("dctn", {}),
        ("idstn", {"type": 1}),
    ]:
        yield Case(
            f"{name} {options}",
            partial(getattr(fft, name), **options),
            by_scipy("scipy.fft", name, real, **options),
            (real,),
        )
    for options in ({}, {"N": 9}, {"N": 2, "axis": 0}):
        yield Case(
            f"hilbert {options}",
            partial(signal.hilbert, **options),
            by_scipy("scipy.signal", "hilbert", real, **options),
            (real,),
        )


def _torch_istft(spectra, hop_length, length=None, n_fft=16):
    return torch.istft(
        spectra,
        n_fft,
        hop_length,
        window=hann(n_fft),
        length=length,
        return_complex=spectra.shape[-2] == n_fft,
    )


def _short_time():
    x, framing = (2, 30), {"n_fft": 16, "hop_length": 4}
    for pad_mode in ("constant", "reflect", "symmetric", "edge", "wrap", "linear_ramp"):
        yield case("stft", gpudsp.stft, torch_stft, x, pad_mode=pad_mode, **framing)
        yield case("short stft", gpudsp.stft, torch_stft, (2, 3), pad_mode=pad_mode, **framing)
        yield case("stft", gpudsp.stft, torch_stft, (6, complex), pad_mode=pad_mode, **framing)
    yield case("stft", gpudsp.stft, torch_stft, x, n_fft=9, hop_length=11, center=False)
    yield Case("STFT.forward", STFT(16, 4).forward, partial(torch_stft, **framing), (x,))
    yield case("istft", gpudsp.istft, _torch_istft, (2, 9, 6, complex), hop_length=4)
    yield case("istft", gpudsp.istft, _torch_istft, (9, 2, complex), hop_length=3, length=7)
    yield case("istft", gpudsp.istft, _torch_istft, (16, 5, complex), hop_length=4, n_fft=16)
    for options in ({}, {"power": 1}, {"db": True}, {"power": 0.6}, {"win_length": 11, "hop_length": 3}):
        options = framing | {"pad_mode": "reflect"} | options
        yield case("spectrogram", gpudsp.spectrogram, torch_levels, x, is_linear=False, **options)
        yield case(
            "melspectrogram",
            gpudsp.melspectrogram,
            torch_levels,
            x,
            is_linear=False,
            sr=8000,
            n_mels=4,
            **options,
        )
    yield case("spectrogram", gpudsp.spectrogram, torch_levels, (20, complex), is_linear=False, **framing)
    for top_db in (None, 6):
        yield case(
            "mfcc",
            gpudsp.mfcc,
            torch_mfcc,
            x,
            is_linear=False,
            sr=8000,
            n_mels=4,
            n_mfcc=3,
            top_db=top_db,
            **framing,
        )

    def welch(x, **options):
        return signal.welch(x, **options)[1]

    for shape, options in [
        (x, {}),
        (x, {"detrend": False, "nfft": 16, "noverlap": 7}),
        ((30, 2), {"detrend": "linear", "return_onesided": False, "axis": 0}),
        ((30, complex), {"return_onesided": False}),
    ]:
        yield case("welch", welch, torch_welch, shape, is_linear=False, nperseg=10, **options)
    yield case("welch", welch, torch_welch, (150,), is_linear=False, nperseg=50, nfft=128, detrend="linear")


def _convolutions():
    for mode in ("full", "same", "valid"):
        for taps in (noise((4,), float), noise((3, 1, 40), complex)):

            def reference(x, taps=taps, mode=mode):
                h = torch.from_numpy(taps)
                return torch_convolve(x[(None,) * (h.ndim - 2)], h[(None,) * (2 - h.ndim)], mode, (-1,))

            yield Case(f"FIR {mode} {taps.shape}", partial(FIR(taps).apply, mode=mode), reference, ((2, 9),))
        yield case("convolve", signal.convolve, torch_convolve, (12,), (4,), mode=mode)
        yield case("convolve, short first", signal.convolve, torch_convolve, (3, complex), (10,), mode=mode)
        yield case(
            "correlate",
            signal.correlate,
            partial(torch_convolve, correlates=True),
            (5, 6),
            (2, 3, complex),
            mode=mode,
        )
        yield case("fftconvolve", signal.fftconvolve, torch_convolve, (2, 40), (1, 35), mode=mode, axes=(1,))
        yield case("convolve2d", signal.convolve2d, torch_convolve, (5, 6), (2, 3), mode=mode)
    yield case(
        "correlate2d",
        signal.correlate2d,
        partial(torch_convolve, correlates=True),
        (2, 3),
        (5, 6, complex),
        mode="valid",
    )
    yield Case(
        "FIR with learned taps",
        lambda x, taps: FIR(taps).apply(x, "same"),
        lambda x, taps: torch_convolve(x.expand(2, 9), taps, "same", (-1,)),
        ((9,), (2, 4)),
    )


def _images():
    for boundary in ("reflect", "mirror", "nearest", "wrap", "constant"):
        yield case(
            "image.convolve", image.convolve, torch_image_convolve, (2, 3, 6), (5, 2), boundary=boundary
        )
    yield case(
        "image.convolve",
        image.convolve,
        torch_image_convolve,
        (4, 5, 3),
        (2, 3),
        mode="full",
        channel_axis=-1,
    )
    yield case("image.convolve", image.convolve, torch_image_convolve, (4, 5, complex), (2, 3), mode="valid")
    yield case(
        "image.convolve",
        image.convolve,
        torch_image_convolve,
        (4, 5),
        (3, 3),
        is_linear=False,
        boundary="constant",
        cval=2.0,
    )
    kernel, plane = noise((11, 10), float), (5, 6)
    yield Case(
        "image.convolve, fixed",
        partial(image.convolve, kernel=kernel),
        partial(torch_image_convolve, kernel=torch.from_numpy(kernel)),
        (plane,),
    )
    filters = [
        partial(image.lowpass, cutoff=0.2, boundary=each)
        for each in ("reflect", "mirror", "nearest", "wrap", "constant")
    ]
    filters += [
        partial(image.wiener, psf=noise((2, 3), float), balance=0.1),
        partial(image.notch, frequencies=(0.2, 0.1), radius=0.1),
    ]
    filters += [
        partial(image.shift, shift=(1.3, -2.6), boundary=each)
        for each in ("reflect", "mirror", "nearest", "constant")
    ]
    for each in filters:
        # These have no counterpart. Other tests hold their values, whose matrix is the reference.
        name = f"image.{each.func.__name__} {each.keywords.get('boundary', '')}"
        yield Case(name, each, lambda x, each=each: matrix_of(partial(_on_numpy, each), plane)(x), (plane,))
    volume = (3, 4, 5)
    for each in (
        partial(image.convolve, kernel=noise((2, 3, 2), float)),
        partial(image.wiener, psf=noise((2, 3, 2), float), balance=0.1, boundary="mirror"),
    ):
        name = f"image.{each.func.__name__} of a volume"
        yield Case(name, each, lambda x, each=each: matrix_of(partial(_on_numpy, each), volume)(x), (volume,))


def _on_numpy(function, x):
    with gpudsp.use_backend("numpy"):
        return function(x)


def _linear(name, function, shape):
    """Other tests hold its values, whose matrix is the reference."""
    sizes = shape[:-1] if shape[-1] is complex else shape
    return Case(name, function, lambda x: matrix_of(partial(_on_numpy, function), sizes)(x), (shape,))


def _rates_and_recursions():
    design = installed("scipy.signal")
    sos, (b, a), taps = design.butter(4, 0.3, output="sos"), design.butter(2, 0.3), noise(9, complex)
    pair = signal.ShortTimeFFT(np.hamming(8) * 1j ** np.linspace(0, 1, 8), 3, 1, fft_mode="centered")
    functions = {
        "resample": (partial(gpudsp.resample, sr=3, target_sr=2, quality="fast"), (2, 11)),
        "resample at awkward rates": (partial(gpudsp.resample, sr=16000, target_sr=44101, axis=0), (5, 2)),
        "upfirdn": (partial(signal.upfirdn, taps, up=3, down=2, mode="antireflect"), (2, 3, complex)),
        "resample_poly smooth": (partial(signal.resample_poly, up=2, down=3, padtype="smooth"), (9,)),
        "resample_poly mean": (partial(signal.resample_poly, up=2, down=1, padtype="mean"), (9,)),
        "decimate": (partial(signal.decimate, q=2, n=2), (14,)),
        "channelize_poly": (partial(signal.channelize_poly, h=taps, n_chans=4), (14,)),
        "lfilter": (partial(signal.lfilter, b * 1j, a, axis=0), (9, 2)),
        "sosfilt": (partial(signal.sosfilt, sos), (2, 9, complex)),
        "sosfiltfilt": (partial(signal.sosfiltfilt, sos, padlen=4), (9,)),
        "filtfilt gust": (partial(signal.filtfilt, b, a, method="gust", irlen=6), (14,)),
        "signal.stft": (
            lambda x: signal.stft(x, nperseg=8, boundary="odd", return_onesided=False, axis=0)[2],
            (13, 2),
        ),
        "signal.istft": (
            lambda x: signal.istft(x, nperseg=6, nfft=8, input_onesided=False)[1],
            (8, 3, complex),
        ),
        "ShortTimeFFT.stft": (partial(pair.stft, p0=2, padding="even"), (14,)),
        "ShortTimeFFT.istft": (pair.istft, (8, 6, complex)),
        "stft with lengths": (
            partial(gpudsp.stft, n_fft=8, pad=(2, 5), preemphasis=0.9, lengths=[13, 7]),
            (2, 13),
        ),
    }
    for name, (function, shape) in functions.items():
        yield _linear(name, function, shape)

    def from_a_state(x):
        y, state = signal.sosfilt(sos, x, zi=np.ones((2, 2)))
        return torch.cat([y, state.flatten()])

    def with_its_final_state(x):
        y, state = design.sosfilt(sos, x, zi=np.ones((2, 2)))
        return np.append(y, state)

    offset = with_its_final_state(np.zeros(7))
    product = matrix_of(lambda x: with_its_final_state(x) - offset, (7,))
    yield Case("sosfilt zi", from_a_state, lambda x: product(x) + torch.from_numpy(offset), ((7,),), False)


BASICS = [*_transforms(), *_short_time(), *_convolutions(), *_images(), *_rates_and_recursions()]
