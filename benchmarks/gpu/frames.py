"""The rows of short-time work: spectrograms, speech features, estimates, the modules and the effects."""

from functools import partial
from typing import Any

import numpy as np
import scipy.signal
import torch
import torchaudio
from torchaudio import transforms

import gpudsp
from gpudsp import effects, features, nn, signal

from .work import (
    Function,
    On,
    Shape,
    Work,
    by_numpy_backend,
    by_scipy,
    by_torch,
    constant,
    in_cupyx,
    module,
    noise,
)

CLIPS, QUICK = (64, 160_000), (2, 1500)
FOR_TRAINING = (16, 16_384)
EVERY_WAY = (On.ARRAYS, On.TENSORS, On.GRADIENT)
_ON_TENSORS = (On.TENSORS, On.GRADIENT)
_SPEECH = {"n_fft": 400, "hop_length": 160, "n_mels": 80}
_RESOLUTIONS = ((1024, 120, 600), (2048, 240, 1200), (512, 50, 240))


def hann(length: int) -> Function:
    return constant(scipy.signal.get_window("hann", length))


def torch_stft(n_fft: int, hop: int, win_length: int | None = None, pad_mode: str = "constant") -> Function:
    length = win_length or n_fft
    window = hann(length)
    return lambda x: torch.stft(x, n_fft, hop, length, window(x), pad_mode=pad_mode, return_complex=True)


def _power(label: str, n_fft: int, hop: int, shape: Shape, quick_shape: Shape = QUICK, **fields: Any) -> Work:
    stft, window, cupyx_stft = torch_stft(n_fft, hop), hann(n_fft), in_cupyx("signal.stft")

    def in_torch(x: Any) -> Any:
        return stft(x).abs().square()

    def in_cupy(x: Any) -> Any:
        spectra = cupyx_stft(x, window=window(x), nperseg=n_fft, noverlap=n_fft - hop, padded=False)[2]
        return abs(spectra * (n_fft / 2)) ** 2

    peers = {
        "cupyx": in_cupy,
        "torch": in_torch,
        "torchaudio": module(partial(transforms.Spectrogram, n_fft, hop_length=hop, pad_mode="constant")),
    }
    ours = partial(gpudsp.spectrogram, n_fft=n_fft, hop_length=hop)
    return Work(
        f"power spectrogram {n_fft}/{hop}{label}",
        ours,
        by_torch(in_torch),
        peers,
        shape,
        quick_shape,
        **fields,
    )


def _like_torchaudio(name: str, label: str, shape: Shape, options: dict[str, Any], **fields: Any) -> Work:
    ours, theirs = (module(partial(getattr(library, name), **options)) for library in (nn, transforms))
    fields = {"on": _ON_TENSORS, "quick_shape": QUICK, "tolerance": 1e-4} | fields
    return Work(f"nn.{name} {label}", ours, by_torch(theirs), {"torchaudio": theirs}, shape, **fields)


def _frame_major(spectra: np.ndarray) -> list[np.ndarray]:
    """As `stft` leaves them. The first and last bins of a real frame are real."""
    spectra[..., [0, -1]] = spectra[..., [0, -1]].real
    return [spectra.swapaxes(-1, -2)]


_mel = module(partial(transforms.MelSpectrogram, **_SPEECH, norm="slaney", mel_scale="slaney"))
_inverse = module(partial(transforms.InverseSpectrogram, 1024, hop_length=256))


def _log_mel(x: Any) -> Any:
    return 10 * _mel(x).clamp(min=1e-10).log10()


def _whisper(x: Any) -> Any:
    levels = _mel(torch.nn.functional.pad(x, (0, 480_000 - x.shape[-1])))[..., :-1].clamp(min=1e-10).log10()
    return (torch.maximum(levels, levels.amax((-2, -1), keepdim=True) - 8) + 4) / 4


def _with_lengths(x: np.ndarray) -> list[np.ndarray]:
    return [x, np.linspace(x.shape[-1], x.shape[-1] // 2, len(x)).astype(np.int64)]


def _kaldi(x: Any, lengths: Any) -> Any:
    clips = (x[None, row, :length] for row, length in enumerate(lengths.tolist()))
    each = [torchaudio.compliance.kaldi.fbank(clip, num_mel_bins=80) for clip in clips]
    return torch.nn.utils.rnn.pad_sequence(each, batch_first=True)


_loss_spectra = [torch_stft(*resolution, pad_mode="reflect") for resolution in _RESOLUTIONS]


def _loss(x: Any, y: Any) -> Any:
    total = 0
    for stft in _loss_spectra:
        first, second = (
            torch.view_as_real(stft(each)).square().sum(-1).clamp(min=1e-8).sqrt() for each in (x, y)
        )
        total += (first - second).norm() / second.norm() + (first.log() - second.log()).abs().mean()
    return total / len(_loss_spectra)


def with_a_second(x: np.ndarray) -> list[np.ndarray]:
    return [x, noise(x.shape, start=1_000_000)]


def _estimate(name: str, label: str, shape: Shape, quick_shape: Shape, nperseg: int, **fields: Any) -> Work:
    def sized(function: Function) -> Function:
        """Tiny signals get short segments."""
        return lambda *signals: function(*signals, nperseg=nperseg if signals[0].shape == shape else 256)[-1]

    ours, reference, peer = map(
        sized, (getattr(signal, name), getattr(scipy.signal, name), in_cupyx(f"signal.{name}"))
    )
    return Work(
        f"{name} {nperseg}{label}", ours, by_scipy(reference), {"cupyx": peer}, shape, quick_shape, **fields
    )


def effect(name: str, function: Function, shape: Shape, quick_shape: Shape, **fields: Any) -> Work:
    """Effects magnify rounding, since they divide by magnitudes and add up phases."""
    fields = {"peers": {}, "tolerance": 1e-2} | fields
    return Work(name, function, by_numpy_backend(function), shape=shape, quick_shape=quick_shape, **fields)


_stft, _complex_stft = torch_stft(1024, 256), partial(gpudsp.stft, n_fft=1024, hop_length=256)
_SPECTRA = {"quick_shape": (2, 6, 513), "dtype": np.complex64, "make_inputs": _frame_major}

WORK = [
    _power("", 1024, 256, CLIPS, on=(*EVERY_WAY, On.HOST)),
    _power(" of one second", 1024, 256, (1, 16_000), on=EVERY_WAY),
    _power(" for training", 1024, 256, FOR_TRAINING, on=(On.GRADIENT,)),
    _power("", 400, 160, CLIPS),
    _power("", 4096, 1024, CLIPS, (1, 4096)),
    _power("", 10_000, 2500, CLIPS, (1, 10_000)),
    Work("stft 1024/256", _complex_stft, by_torch(_stft), {"torch": _stft}, CLIPS, QUICK, EVERY_WAY),
    Work(
        "istft 1024/256",
        partial(gpudsp.istft, hop_length=256),
        by_torch(_inverse),
        {"torchaudio": _inverse},
        (64, 626, 513),
        on=EVERY_WAY,
        **_SPECTRA,
    ),
    Work(
        "log-mel 400/160",
        partial(gpudsp.melspectrogram, sr=16_000, db=True, pad_mode="reflect", **_SPEECH),
        by_torch(_log_mel),
        {"torchaudio": _log_mel},
        CLIPS,
        QUICK,
        EVERY_WAY,
    ),
    _like_torchaudio("Spectrogram", "1024/256", CLIPS, {"n_fft": 1024, "hop_length": 256}),
    _like_torchaudio("MelSpectrogram", "400/160", CLIPS, _SPEECH),
    _like_torchaudio("MelSpectrogram", "400/160 of one second", (1, 16_000), _SPEECH),
    _like_torchaudio("MFCC", "400/160", CLIPS, {"melkwargs": _SPEECH}, on=(On.TENSORS,)),
    _like_torchaudio(
        "InverseSpectrogram", "1024/256", (64, 626, 513), {"n_fft": 1024, "hop_length": 256}, **_SPECTRA
    ),
    Work(
        "whisper",
        features.whisper,
        by_torch(_whisper),
        {"torch": _whisper},
        (32, 480_000),
        (1, 1500),
        EVERY_WAY[:2],
    ),
    Work(
        "fbank of ragged clips",
        lambda x, lengths: features.fbank(x, lengths=lengths, num_mel_bins=80),
        by_torch(_kaldi),
        {"torchaudio": _kaldi},
        (16, 160_000),
        QUICK,
        EVERY_WAY,
        make_inputs=_with_lengths,
        gradient_tolerance=1e-2,  # a logarithm's slope magnifies the rounding of a narrow band near zero
    ),
    Work(
        "multi-resolution loss",
        module(nn.MultiResolutionSTFTLoss),
        by_torch(_loss),
        {"torch": _loss},
        FOR_TRAINING,
        (1, 1100),
        _ON_TENSORS,
        make_inputs=with_a_second,
        gradient_tolerance=5e-2,  # a logarithm's slope magnifies the rounding of bins near zero
    ),
    _estimate("welch", "", CLIPS, QUICK, 1024, on=(On.ARRAYS, On.TENSORS, On.HOST)),
    _estimate("welch", " of one long signal", (1 << 24,), (1500,), 256),
    _estimate("welch", "", (16, 1 << 20), QUICK, 32_768),
    _estimate("csd", "", CLIPS, QUICK, 1024, make_inputs=with_a_second),
    _estimate("spectrogram", " of SciPy's", CLIPS, QUICK, 256),
    effect("denoise", partial(effects.denoise, sr=16_000), (4, 480_000), (1, 3000)),
    effect("time_stretch", partial(effects.time_stretch, rate=1.25, n_fft=1024), (4, 160_000), (1, 3000)),
    effect(
        "griffin_lim, 4 rounds",
        partial(effects.griffin_lim, n_iter=4, hop_length=256),
        (4, 513, 626),
        (1, 513, 6),
        peers={
            "torchaudio": module(
                partial(transforms.GriffinLim, 1024, 4, hop_length=256, power=1, rand_init=False)
            )
        },
        make_inputs=lambda x: [abs(x)],
        peers_differ=True,
    ),
]
