"""Models of waveforms (batch, samples) and their lengths, for every route out of Python."""

import numpy as np

import gpudsp
from gpudsp import FIR, STFT, features, fft, signal

from ..helpers import installed, noise

torch, nn = installed("torch"), installed("gpudsp.nn")

FRAMING = {"n_fft": 64, "hop_length": 24}
BANDS = {"sr": 8000, "n_mels": 10, **FRAMING}
PAIR = STFT(64, 16, pad_mode="reflect")
DESCRIPTORS = ["centroid", "rolloff", "flatness", "rms"]
SMALL_LOSS = {"fft_sizes": [64, 32], "hop_sizes": [12, 7], "win_lengths": [40, 23]}


class Calls(torch.nn.Module):
    """A model whose forward pass is ``function(self, x, lengths)``."""

    def __init__(self, function, **parts):
        super().__init__()
        self.function = function
        for name, part in parts.items():
            setattr(self, name, part)

    def forward(self, x, lengths):
        result = self.function(self, x, lengths)
        return torch.view_as_real(result) if result.is_complex() else result


class Denoiser(torch.nn.Module):
    def __init__(self, **framing):
        super().__init__()
        self.analysis = nn.Spectrogram(power=None, **framing)
        self.gains = torch.nn.Conv1d(*[framing["n_fft"] // 2 + 1] * 2, 1)
        self.synthesis = nn.InverseSpectrogram(**framing)

    def forward(self, x: torch.Tensor, lengths: torch.Tensor):
        spectra = self.analysis(x)
        return self.synthesis(spectra * self.gains(spectra.abs()).sigmoid(), x.shape[-1])


class RaggedRoundTrip(torch.nn.Module):
    def __init__(self):
        super().__init__()
        options = FRAMING | {"pad": 5, "normalized": True, "win_length": 51}
        self.analysis, self.synthesis = (
            nn.Spectrogram(power=None, **options),
            nn.InverseSpectrogram(**options),
        )

    def forward(self, x: torch.Tensor, lengths: torch.Tensor):
        return self.synthesis(self.analysis(x, lengths=lengths) * 0.5, x.shape[-1], lengths=lengths)


class Whole(torch.nn.Module):
    def __init__(self, *steps):
        super().__init__()
        self.steps = torch.nn.Sequential(*steps)

    def forward(self, x: torch.Tensor, lengths: torch.Tensor):
        return self.steps(x)


class Ragged(torch.nn.Module):
    def __init__(self, module):
        super().__init__()
        self.module = module

    def forward(self, x: torch.Tensor, lengths: torch.Tensor):
        return self.module(x, lengths=lengths)


class Loss(torch.nn.Module):
    def __init__(self, **options):
        super().__init__()
        self.loss = nn.MultiResolutionSTFTLoss(**SMALL_LOSS, **options)

    def forward(self, x: torch.Tensor, lengths: torch.Tensor):
        return self.loss(x, x.flip(-1))


def _mel(**options):
    return nn.MelSpectrogram(8000, n_mels=10, **FRAMING | options)


def _mfcc():
    return nn.MFCC(8000, 5, melkwargs={"n_mels": 10, **FRAMING})


OF_MODULES = {
    "denoiser": lambda: Denoiser(**FRAMING),
    "denoiser of an odd frame": lambda: Denoiser(n_fft=45, win_length=30, hop_length=7),
    "ragged round trip": RaggedRoundTrip,
    "speech front end": lambda: Whole(nn.Resample(44100, 16000), _mel(), nn.AmplitudeToDB(top_db=20)),
    "two sides": lambda: Whole(nn.Spectrogram(**FRAMING, power=1, onesided=False, pad_mode="circular")),
    "bands of magnitudes": lambda: Whole(
        nn.Spectrogram(64, center=False, power=0.6), nn.MelScale(6, n_stft=33)
    ),
    "ragged mel": lambda: Ragged(_mel(pad_mode="replicate", normalized="frame_length")),
    "mfcc": lambda: Whole(_mfcc()),
    "ragged mfcc": lambda: Ragged(_mfcc()),
    "ragged resampling": lambda: Ragged(nn.Resample(2, 3)),
    "awkward rates": lambda: Whole(nn.Resample(16000, 8001)),
    "griffin-lim": lambda: Whole(nn.Spectrogram(32), nn.GriffinLim(32, 2, rand_init=False)),
    "loss": lambda: Loss(w_lin_mag=0.5),
    "weighted mel loss": lambda: Loss(
        scale="mel", n_bins=5, sample_rate=8000, perceptual_weighting=True, mag_distance="L2"
    ),
}


def _masked(model, x, lengths):
    mask = gpudsp.spectrogram(x, n_fft=64, hop_length=16).tanh()
    return PAIR.filter(lambda X, g, floor: X * np.maximum(g, floor), x, g=gpudsp.per_frame(mask), floor=0.6)


def _through_long_frames(model, x, lengths):
    options = {"n_fft": 8192, "hop_length": 2048}
    return gpudsp.istft(gpudsp.stft(x, **options) * 0.5, length=x.shape[-1], **options)


def _with_a_window(model, x, lengths):
    return gpudsp.istft(gpudsp.stft(x, **FRAMING, window=model.window), hop_length=24, window=model.window**2)


OF_FUNCTIONS = {
    "stft": lambda _, x, n: gpudsp.stft(x, **FRAMING, pad=(3, 40), pad_mode="linear_ramp", preemphasis=0.9),
    "complex stft": lambda _, x, n: gpudsp.stft(
        torch.complex(x, x.flip(-1)), **FRAMING, pad_mode="symmetric"
    ),
    "long frames": _through_long_frames,
    "a learned window": _with_a_window,
    "log-mel": lambda _, x, n: gpudsp.melspectrogram(
        x, **BANDS, db=True, lengths=n, fill=-3, pad_mode="reflect"
    ),
    "cepstrum": lambda _, x, n: gpudsp.mfcc(x, **BANDS, n_mfcc=4, top_db=15, lifter=3, lengths=n),
    "fbank": lambda _, x, n: features.fbank(
        x, use_energy=True, subtract_mean=True, snip_edges=False, lengths=n
    ),
    "whisper": lambda _, x, n: features.whisper(x, lengths=n),
    "descriptors": lambda _, x, n: features.descriptors(x, DESCRIPTORS, sr=8000, **FRAMING) / 1000,
    "resample": lambda _, x, n: gpudsp.resample(x, sr=3, target_sr=2, edges="reflect", lengths=n),
    "steep resampling": lambda _, x, n: gpudsp.resample(x, sr=48000, target_sr=100, quality="fast"),
    "fir": lambda _, x, n: FIR(noise(9)).apply(x, "same", edges="reflect"),
    "a mask in a frame function": _masked,
    "a frame function": lambda _, x, n: PAIR.map(
        lambda X: np.log1p(abs(X)[..., 1::2] / abs(X).max(-1, keepdims=True)), x
    ),
    "a mean of frames": lambda _, x, n: PAIR.mean(lambda X, Y: X * Y.conj(), x, x.flip(-1), lengths=n),
    "welch": lambda _, x, n: features.power_to_db(signal.welch(x, nperseg=32, detrend="linear")[1]),
    "fft": lambda _, x, n: fft.irfft(fft.fft(x, 50, norm="ortho"), 30),
}
MODELS = [*OF_MODULES, *OF_FUNCTIONS]


def model_named(name):
    torch.manual_seed(0)
    if name in OF_MODULES:
        return OF_MODULES[name]().eval()
    return Calls(OF_FUNCTIONS[name], window=torch.nn.Parameter(torch.hamming_window(64))).eval()


def inputs(batch, length):
    lengths = torch.tensor([length, length // 2 + 1, length - 30, 420, 0][:batch])
    return torch.from_numpy(noise((batch, length), seed=length)), lengths


EXAMPLE, OTHER = inputs(2, 1000), inputs(4, 1733)
