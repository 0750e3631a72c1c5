"""Samples of what exported graphs hold, with the results that the release which wrote them gave.

For a new function with gradients, add a call here, and run ``python -m tests.stored.stored_graphs``.
That only adds samples. One that is stored must never change, since users' programs hold the same text.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np

import gpudsp
from gpudsp import features, fft, image, signal

from ..helpers import installed, noise

torch, nn = installed("torch"), installed("gpudsp.nn")

SAMPLES = Path(__file__).with_name("stored_graphs.jsonl")


def operator_calls(function, *inputs):
    """Return the arguments of each ``gpudsp::apply`` in the function's graph."""
    from torch.fx.experimental.proxy_tensor import make_fx

    calls = []

    class Recorder(torch.fx.Interpreter):
        def call_function(self, target, arguments, options):
            if target is torch.ops.gpudsp.apply.default:
                calls.append(arguments)
            return super().call_function(target, arguments, options)

    traced = make_fx(lambda each: function(*each), tracing_mode="fake", _allow_non_fake_inputs=True)(inputs)
    Recorder(traced).run(inputs)
    return calls


def _positive_noise(shape, dtype, seed=0):
    """It serves as a signal, a window or a filter bank."""
    values = noise(shape, dtype, seed)
    return torch.from_numpy(values if values.dtype.kind == "c" else abs(values) + 0.5)


def _tensors(descriptions):
    return [
        torch.tensor(each["values"])
        if "values" in each
        else _positive_noise(each["shape"], each["dtype"], seed)
        for seed, each in enumerate(descriptions)
    ]


def replayed(sample):
    """Run a sample, and return its result's shape, its axes' order in memory, and a sum of its values."""
    tensors, options = _tensors(sample["tensors"]), _tensors(sample["options"])
    result = torch.ops.gpudsp.apply(tensors, options, [], sample["recipe"], 0, -1).numpy()
    total = np.sum(result * noise(result.shape, float, seed=9))
    long_axes = [axis for axis, size in enumerate(result.shape) if size > 1]
    order = sorted(long_axes, key=lambda axis: -result.strides[axis])
    return {"shape": list(result.shape), "order": order, "sum": [float(total.real), float(total.imag)]}


def _described(tensor):
    values = tensor.numpy()
    if values.dtype.kind == "i":
        return {"values": values.tolist()}
    return {"shape": list(values.shape), "dtype": values.dtype.name}


def _short_time_calls():
    x, long, lengths = (
        _positive_noise((2, 24), float),
        _positive_noise((2, 600), float),
        torch.tensor([24, 17]),
    )
    spectra, pair = _positive_noise((2, 5, 13), complex), gpudsp.STFT(8, 2)
    bands = {"sr": 8000, "n_fft": 8, "n_mels": 2}
    modules = [
        nn.Spectrogram(8),
        nn.MelSpectrogram(8000, 8, n_mels=2),
        nn.Resample(3, 2, lowpass_filter_width=1),
    ]
    for function, signals in [
        (partial(gpudsp.stft, n_fft=8, window=("kaiser", 3.0)), x),
        (partial(gpudsp.spectrogram, n_fft=8, window=np.hamming(8), db=True), x),
        (partial(gpudsp.melspectrogram, **bands), x),
        (partial(gpudsp.mfcc, n_mfcc=2, **bands), x),
        (partial(gpudsp.istft, hop_length=2, length=24), spectra),
        (partial(gpudsp.resample, sr=3, target_sr=2), x),
        (partial(features.fbank, num_mel_bins=4), long),
        (features.whisper, long),
        (pair.forward, x),
        (partial(pair.inverse, length=24), spectra),
        (partial(nn.InverseSpectrogram(8, hop_length=2), length=24), spectra),
        *[(module, x) for module in modules],
    ]:
        yield function, signals
        its_lengths = lengths * (signals.shape[-1] // 24 or 1)
        yield lambda x, lengths, function=function: function(x, lengths=lengths), signals, its_lengths
    yield nn.MultiResolutionSTFTLoss([8], [2], [6], scale="mel", n_bins=2, sample_rate=8000), x, x + 1


def _calls_of_modules_on_a_gpu():
    """There a module's window and filters are arrays of the call."""
    from gpudsp.nn import device_entries as entries

    x, spectra, lengths = _positive_noise((2, 24), float), _positive_noise((2, 5, 13), complex), [24, 17]
    window, fb, framing = _positive_noise(8, float), _positive_noise((5, 2), float), (8, 2, True, "reflect")
    for its_lengths in (None, torch.tensor(lengths)):
        yield partial(entries.FORWARD.with_lengths, lengths=its_lengths, rest=(window, 2.0, *framing)), x
        rest = (window, fb, 2.0, *framing)
        yield partial(entries.FORWARD_TO_BANDS.with_lengths, lengths=its_lengths, rest=rest), x
    yield lambda *arrays: entries.inverse(*arrays, 24, 0, *framing), spectra, window
    ragged = spectra, torch.tensor(lengths), window
    yield lambda *arrays: entries.inverse_with_lengths(*arrays, 24, 0, *framing), *ragged
    yield lambda *arrays: entries.distances(*arrays, 1e-8, False, 8, 2), x, x, window
    yield lambda *arrays: entries.distances_of_bands(*arrays, 1e-8, False, 8, 2), x, x, window, fb


def _other_calls():
    x, plane, taps = _positive_noise((2, 24), float), _positive_noise((6, 8), float), [1.0, 2.0, 0.5]
    spectra, kernel = _positive_noise((5, 6), complex), _positive_noise((2, 3), float)
    slices, sos = signal.ShortTimeFFT(np.hamming(8), 4, 1), [[1, 0.5, 0, 1, -0.5, 0.1]]
    dfts = [f"{way}{kind}fft{axes}" for way in ("", "i") for kind in ("", "r", "h") for axes in ("", "n")]
    cosines = [f"{way}{kind}{axes}" for way in ("", "i") for kind in ("dct", "dst") for axes in ("", "n")]
    for name in [*dfts, *cosines, "fftshift"]:
        yield getattr(fft, name), plane
    for function in [
        signal.hilbert,
        gpudsp.FIR(taps).apply,
        partial(signal.decimate, q=2, n=2),
        partial(signal.welch, nperseg=8),
        signal.periodogram,
        partial(signal.spectrogram, nperseg=8),
        partial(signal.stft, nperseg=8),
        partial(signal.channelize_poly, h=taps, n_chans=2),
        partial(signal.resample_poly, up=2, down=3, axis=-1),
        partial(signal.upfirdn, taps, up=2),
        partial(signal.lfilter, taps, [1, 0.5]),
        partial(signal.filtfilt, taps, [1, 0.5]),
        partial(signal.sosfiltfilt, sos),
        slices.stft,
    ]:
        yield function, x
    yield lambda x, zi: signal.sosfilt(sos, x, zi=zi), x, _positive_noise((1, 2, 2), float)
    yield partial(signal.csd, nperseg=8), x, x
    yield lambda x, taps: gpudsp.FIR(taps).apply(x), x, kernel
    yield from [(signal.istft, spectra), (slices.istft, spectra)]
    for function in (signal.convolve, signal.fftconvolve, signal.convolve2d, image.convolve):
        yield function, plane, kernel
    for function in [
        partial(image.convolve, kernel=kernel.numpy()),
        partial(image.lowpass, cutoff=0.2),
        partial(image.shift, shift=torch.tensor([0.5, 1.0], dtype=torch.float64)),
        partial(image.bandpass, low=0.1, high=0.3),
        partial(image.notch, frequencies=(0.2, 0.1), radius=0.1),
        partial(image.wiener, psf=kernel.numpy(), balance=0.1),
        partial(image.filter_spectrum, response=plane.numpy(), boundary="wrap"),
    ]:
        yield function, plane


def _analyses():
    x, values = _positive_noise((2, 24), float), _positive_noise((2, 24), complex)
    wavelets, octaves = (
        {"sr": 10, "frequencies": [2.0, 3.5], "n_cycles": 3},
        {"sr": 100, "fmin": 5, "hop_length": 4},
    )
    of_signals = [
        partial(gpudsp.cqt, n_bins=5, bins_per_octave=3, **octaves),
        partial(gpudsp.vqt, n_bins=5, bins_per_octave=3, gamma=1, **octaves),
        partial(features.chroma_cqt, n_octaves=2, tuning=0, **octaves),
        partial(features.chroma_stft, sr=4000, n_fft=8, hop_length=2),
        partial(features.onset_strength, sr=8000, n_fft=8, hop_length=2, n_mels=2),
    ]
    for function in of_signals:
        yield from [(function, x), (partial(function, axis=-1), x)]
    for function in [
        partial(gpudsp.cwt, power=2, step=2, **wavelets),
        partial(signal.multitaper, nw=2),
        partial(signal.csd_matrix, nperseg=8),
        partial(signal.coherence_matrix, nperseg=8),
        partial(signal.welch, nperseg=8, average="max"),
        partial(features.pcen, sr=8000),
        partial(features.power_to_db, ref=np.max),
        features.delta,
    ]:
        yield function, x
    yield lambda x, ref: features.pcen(x, sr=8000, ref=ref), x, x
    yield lambda x, zi: features.pcen(x, sr=8000, zi=zi), x, _positive_noise((2, 1), float)
    yield from [(partial(gpudsp.icwt, **wavelets), values), (partial(gpudsp.icqt, **octaves), values)]


def _with_every_node(X, Y, gain, mask, matrix):
    a, b = torch.tanh(abs(X) * gain), torch.sin(Y.real) - torch.cos(torch.angle(Y)) / 3
    c = torch.where((a < b) | (a <= mask) | (a == 0), torch.exp(-a), torch.log1p(a) + torch.log(a + 1) ** 0.3)
    c = torch.maximum(c, torch.minimum(a, abs(b))) @ matrix
    return torch.stack([c.sum(-1), c.amax(-1), a[..., 1::2].amin(-1)], -1)


def _frame_function_calls():
    x, pair, lengths = _positive_noise((2, 24), float), gpudsp.STFT(8, 2), torch.tensor([24, 17])
    gain, mask, matrix = (_positive_noise(shape, float) for shape in [(5,), (5, 13), (5, 3)])

    def of_everything(method, x, y, gain, mask, matrix):
        return method(_with_every_node, x, y, gain=gain, mask=gpudsp.per_frame(mask), matrix=matrix)

    for method in (pair.map, pair.mean):
        yield partial(of_everything, method), x, x + 1, gain, mask, matrix
    yield partial(pair.filter, lambda X: X * 0.5), x
    yield lambda x, lengths: pair.filter(lambda X: X / (1 + abs(X)), x, lengths=lengths), x, lengths
    for names in (["centroid", "rolloff"], ["bandwidth", "flatness", "rms"]):
        yield partial(features.descriptors, names=names, sr=8, n_fft=8, hop_length=2), x


def samples_of(function, *inputs):
    for tensors, options, _, recipe, *_ in operator_calls(function, *inputs):
        sample = {
            "recipe": recipe,
            "tensors": list(map(_described, tensors)),
            "options": list(map(_described, options)),
        }
        yield sample | {"result": replayed(sample)}


def stored_samples():
    return [json.loads(line) for line in SAMPLES.read_text(encoding="utf-8").splitlines()]


if __name__ == "__main__":
    known = {sample["recipe"] for sample in stored_samples()}
    with SAMPLES.open("a", encoding="utf-8") as file:
        for call in [
            *_short_time_calls(),
            *_calls_of_modules_on_a_gpu(),
            *_other_calls(),
            *_frame_function_calls(),
            *_analyses(),
        ]:
            for sample in samples_of(*call):
                if sample["recipe"] not in known:
                    known.add(sample["recipe"])
                    print(json.dumps(sample), file=file)
