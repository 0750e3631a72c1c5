"""The rows of convolution, resampling and recursive filters."""

from functools import partial
from typing import Any

import cupy
import numpy as np
import scipy.signal
import torch
import torchaudio

import gpudsp
from gpudsp import nn, signal

from .work import On, Shape, Work, by_numpy_backend, by_scipy, by_torch, constant, in_cupyx, module, noise

_SIGNALS, _QUICK = (16, 1 << 20), (2, 700)
_ON_TENSORS = (On.TENSORS, On.GRADIENT)
_CHUNKS = 8  # of a stream


def _fir(count: int, label: str = "", shape: Shape = _SIGNALS, **fields: Any) -> Work:
    values = noise((1, count), start=2_000_000)
    taps, flipped = constant(values), constant(values[None, :, ::-1].copy())

    def by_fft(x: Any) -> Any:
        return torchaudio.functional.fftconvolve(x, taps(x))

    peers = {"cupyx": lambda x: in_cupyx("signal.oaconvolve")(x, taps(x), axes=1), "torchaudio": by_fft}
    if count < 100:
        peers["torch"] = lambda x: torch.conv1d(x[:, None], flipped(x), padding=count - 1)[:, 0]
    return Work(
        f"FIR of {count} taps{label}",
        gpudsp.FIR(values[0]).apply,
        by_torch(by_fft),
        peers,
        shape,
        _QUICK,
        **fields,
    )


def _streamed(x: Any) -> Any:
    stream = _STREAMED.stream()
    return cupy.concatenate([stream.process(chunk) for chunk in cupy.split(x, _CHUNKS, axis=-1)], axis=-1)


def _resampling(sr: int) -> list[Work]:
    shape, theirs = (64, 10 * sr), module(partial(torchaudio.transforms.Resample, sr, 16_000))
    ours, quick = partial(gpudsp.resample, sr=sr, target_sr=16_000), (2, sr // 100)
    return [
        Work(
            f"resample {sr} to 16000",
            ours,
            by_numpy_backend(ours),
            {"torchaudio": theirs},
            shape,
            quick,
            peers_differ=True,
        ),
        Work(
            f"nn.Resample {sr} to 16000",
            module(partial(nn.Resample, sr, 16_000)),
            by_torch(theirs),
            {"torchaudio": theirs},
            shape,
            quick,
            _ON_TENSORS,
            tolerance=1e-4,
        ),
    ]


def _recursive(name: str, label: str, coefficients: list[np.ndarray], shape: Shape, **fields: Any) -> Work:
    """Each library gets the coefficients in single precision, and where it reads them."""
    rounded = [each.astype(np.float32) for each in coefficients]
    on_the_card = list(map(constant, rounded))
    peers = {"cupyx": lambda x: in_cupyx(f"signal.{name}")(*(each(x) for each in on_the_card), x)}
    if name == "lfilter":
        b, a = on_the_card
        peers["torchaudio"] = lambda x: torchaudio.functional.lfilter(x, a(x), b(x), clamp=False)
    reference = by_scipy(partial(getattr(scipy.signal, name), *(each.astype(float) for each in rounded)))
    return Work(
        f"{name} {label}", partial(getattr(signal, name), *rounded), reference, peers, shape, _QUICK, **fields
    )


_STREAMED = gpudsp.FIR(noise((513,)))
_SECTIONS = [scipy.signal.butter(8, 0.2, output="sos")]
_channels = partial(signal.channelize_poly, h=scipy.signal.firwin(512, 1 / 64).astype(np.float32), n_chans=64)

WORK = [
    _fir(15),
    _fir(64),
    _fir(513, on=(On.ARRAYS, *_ON_TENSORS)),
    _fir(513, " on one second", (1, 16_000), on=(On.ARRAYS, On.TENSORS)),
    _fir(48_000),
    Work(
        "fftconvolve of two signals",
        partial(signal.fftconvolve, axes=1),
        by_torch(torchaudio.functional.fftconvolve),
        {
            "cupyx": partial(in_cupyx("signal.fftconvolve"), axes=1),
            "torchaudio": torchaudio.functional.fftconvolve,
        },
        (64, 160_000),
        _QUICK,
        (On.ARRAYS, On.GRADIENT),
        make_inputs=lambda x: [x, x[::-1, : x.shape[1] // 10].copy()],
    ),
    Work(
        f"FIR stream, {_CHUNKS} chunks of 256",
        _streamed,
        by_scipy(partial(scipy.signal.lfilter, _STREAMED.taps, 1)),
        {},
        (2, _CHUNKS * 256),
        (2, _CHUNKS * 16),
    ),
    *_resampling(44_100),
    *_resampling(48_000),
    Work(
        "resample_poly 2/3",
        partial(signal.resample_poly, up=2, down=3, axis=-1),
        by_scipy(partial(scipy.signal.resample_poly, up=2, down=3, axis=-1)),
        {"cupyx": partial(in_cupyx("signal.resample_poly"), up=2, down=3, axis=-1)},
        _SIGNALS,
        _QUICK,
    ),
    Work(
        "channelize_poly 64",
        _channels,
        by_numpy_backend(_channels),
        {},
        (1 << 24,),
        (1024,),
        dtype=np.complex64,
    ),
    _recursive("sosfilt", "of order 8", _SECTIONS, _SIGNALS, on=(On.ARRAYS, On.TENSORS)),
    _recursive("sosfilt", "of order 8, on many short rows", _SECTIONS, (1 << 15, 512)),
    _recursive("sosfiltfilt", "of order 8", _SECTIONS, _SIGNALS),
    _recursive("lfilter", "of order 2", [*scipy.signal.butter(2, 0.2)], (64, 16_000)),
    _recursive("lfilter", "of a comb of order 40", [*scipy.signal.iircomb(50, 30, fs=2000)], (1, 1 << 16)),
]
