"""Gradients against PyTorch's own compositions, and against finite differences."""

import weakref

import numpy as np
import pytest

import gpudsp
from gpudsp import FIR, fft, image, signal

from ..helpers import assert_close, installed, no_collector, noise
from .cases import CASES, every_case
from .differentiable import slaney_bank, torch, torch_levels


def leaf(shape, dtype=np.float32):
    return torch.from_numpy(noise(shape, dtype)).requires_grad_()


def value_and_gradients(function, inputs):
    result = function(*inputs)
    weights = torch.from_numpy(noise(result.shape, complex if result.is_complex() else float, seed=9))
    gradients = torch.autograd.grad(result, inputs, weights.to(result.dtype))
    return [each.detach().resolve_conj().numpy() for each in (result, *gradients)]


def assert_same(function, reference, inputs, tolerance):
    wide = tuple(x.detach().to(torch.promote_types(x.dtype, torch.float64)).requires_grad_() for x in inputs)
    for actual, expected in zip(
        value_and_gradients(function, inputs), value_and_gradients(reference, wide), strict=True
    ):
        assert_close(actual, expected, tolerance)


def test_the_references_filters_are_librosas():
    expected = installed("librosa").filters.mel(sr=16000, n_fft=400, n_mels=40, dtype=float)
    assert_close(slaney_bank(16000, 400, 40), expected)


@pytest.mark.slow_on_the_simulator
@every_case
def test_values_and_gradients_are_pytorchs(backend, case):
    assert_same(case.function, case.reference, case.inputs(), 1e-11)


@every_case
def test_single_precision(native, case):
    assert_same(case.function, case.reference, case.inputs(np.float32), 1e-5)


@pytest.mark.slow
@every_case
def test_gradcheck(backend, case):
    assert torch.autograd.gradcheck(case.function, case.inputs(), fast_mode=backend.startswith("cuda"))


@pytest.mark.parametrize("case", [case for case in CASES if case.is_linear], ids=lambda case: case.name)
def test_second_derivatives_of_linear_functions(native, case):
    assert torch.autograd.gradgradcheck(case.function, case.inputs(), fast_mode=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((3, 3000), {"n_fft": 1024, "hop_length": 256, "pad_mode": "reflect"}),
        ((2, 2000), {"n_fft": 800, "hop_length": 201, "power": 1}),
        ((2, 3001), {"n_fft": 400, "hop_length": 161, "power": 1}),
        ((5, 2000), {"n_fft": 400, "hop_length": 160, "n_mels": 40, "sr": 16000, "db": True}),
        ((2, 2500), {"n_fft": 2048, "hop_length": 512, "n_mels": 64, "sr": 16000, "pad_mode": "wrap"}),
        ((2, 900), {"n_fft": 122, "hop_length": 122, "center": False}),
        ((1, 2900), {"n_fft": 37, "hop_length": 2, "pad_mode": "edge"}),
    ],
)
def test_frames_of_real_sizes(backend, shape, options):
    function = gpudsp.melspectrogram if "sr" in options else gpudsp.spectrogram
    assert_same(lambda x: function(x, **options), lambda x: torch_levels(x, **options), (leaf(shape),), 5e-6)


@pytest.mark.parametrize("n_fft", [256, 400, 1024])
@pytest.mark.parametrize("reduce", [torch.sum, lambda y: (y.contiguous() * torch.arange(y.shape[-1])).sum()])
def test_a_gradient_in_any_layout(native, n_fft, reduce):
    options = {"n_fft": n_fft, "hop_length": 100, "db": True}
    assert_same(
        lambda x: reduce(gpudsp.spectrogram(x, **options)),
        lambda x: reduce(torch_levels(x, **options)),
        (leaf((2, 1500), float),),
        1e-9,
    )


def test_threads_do_not_change_a_gradient(native):
    x, gradients = leaf((1, 200_000)), []
    for workers in (1, 2):
        with fft.set_workers(workers):
            gradients.append(
                torch.autograd.grad(gpudsp.spectrogram(x, n_fft=256, pad_mode="wrap").sum(), x)[0]
            )
    assert torch.equal(*gradients)


@pytest.mark.parametrize("options", [{"power": 1}, {"power": 0.3}, {"db": True}])
@pytest.mark.parametrize("bands", [{}, {"sr": 8000, "n_mels": 4}])
def test_silence_has_a_gradient_of_zero(backend, options, bands):
    x = torch.zeros(2, 30, dtype=torch.float64, requires_grad=True)
    function = gpudsp.melspectrogram if bands else gpudsp.spectrogram
    function(x, n_fft=16, hop_length=4, **options, **bands).sum().backward()
    assert not x.grad.any()


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_half_precision_under_autocast(native, dtype):
    x = leaf(300).detach().to(dtype).requires_grad_()
    with torch.autocast("cpu", dtype=dtype):
        result = gpudsp.spectrogram(x, n_fft=64)
    single = x.detach().float().requires_grad_()
    expected = gpudsp.spectrogram(single, n_fft=64)
    (result.sum() + expected.sum()).backward()
    assert torch.equal(result, expected)
    assert torch.equal(x.grad, single.grad.to(dtype))


def test_a_gradient_penalty(backend):
    def penalty(function):
        x = leaf(100, float)
        (gradient,) = torch.autograd.grad(function(x).sum(), x, create_graph=True)
        return torch.autograd.grad(gradient.square().sum(), x)[0]

    framing = {"n_fft": 16, "hop_length": 4}
    expected = penalty(lambda x: torch_levels(x, **framing))
    assert_close(penalty(lambda x: gpudsp.stft(x, **framing).abs() ** 2), expected)
    assert_close(penalty(lambda x: gpudsp.spectrogram(x, **framing)), expected)
    with pytest.raises(NotImplementedError, match="pcen has no second derivative"):
        penalty(lambda x: gpudsp.features.pcen(x * x, sr=8000))


def test_dual_tensors(native):
    x, tangent, forward_ad = leaf(8).detach(), torch.arange(8.0), torch.autograd.forward_ad
    with forward_ad.dual_level():
        assert_close(
            forward_ad.unpack_dual(fft.dct(forward_ad.make_dual(x, tangent))).tangent,
            installed("scipy.fft").dct(tangent.numpy()),
        )
        with pytest.raises(TypeError, match="h requires gradients"):
            signal.upfirdn(forward_ad.make_dual(x, tangent), x)
        with pytest.raises(NotImplementedError, match="pcen has no forward"):
            gpudsp.features.pcen(forward_ad.make_dual(x * x, tangent), sr=8000)


def test_an_input_that_changed_in_place(native):
    x = leaf(100) * 1
    spectrogram, spectra = gpudsp.spectrogram(x, n_fft=16), gpudsp.stft(x, n_fft=16)
    x += 1
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        spectrogram.sum().backward()
    spectra.mul_(2).abs().sum().backward()  # a linear function saves nothing, and its result may change


def test_only_the_signal_is_saved(native):
    x, saved = leaf((4, 1000)), []
    with torch.autograd.graph.saved_tensors_hooks(
        lambda tensor: saved.append(tensor) or tensor, lambda tensor: tensor
    ):
        gpudsp.melspectrogram(x, sr=8000, n_fft=64, n_mels=8, db=True)
    assert [tensor.data_ptr() for tensor in saved] == [x.data_ptr()]


def test_the_backward_pass_runs_on_the_backend_of_the_forward_one(sim):
    x = leaf(100)
    result = gpudsp.spectrogram(x, n_fft=16, pad_mode="reflect").sum()
    with gpudsp.use_backend("numpy"), gpudsp.trace() as record:
        result.backward()
    assert [launch.kernel for launch in record.launches] == ["backward", "fold"]


def test_an_array_beside_a_learned_filter(native):
    x, taps = noise(20, float), leaf(3, float)
    signal.convolve(x, taps).sum().backward()
    assert_close(taps.grad, np.full(3, x.sum()))


def test_an_empty_batch(native):
    x = leaf((0, 50))
    gpudsp.spectrogram(x, n_fft=16).sum().backward()
    assert x.grad.shape == x.shape


@pytest.mark.parametrize(
    ("function", "argument", "call"),
    [
        ("filtfilt", "b", lambda x: signal.filtfilt(x[:2], [1], x)),
        ("resample_poly", "x", lambda x: signal.resample_poly(x, 2, 1, padtype="median")),
        ("czt", "x", signal.czt),
        ("time_stretch", "x", lambda x: gpudsp.effects.time_stretch(x, rate=2)),
        ("welch", "x", lambda x: signal.welch(x, nperseg=8, average="median")),
        ("chroma_stft", "x", lambda x: gpudsp.features.chroma_stft(x, sr=8000, n_fft=16)),
        ("pcen", "S", lambda x: gpudsp.features.pcen(x.reshape(4, 4) ** 2, sr=1, max_size=2)),
        ("csd", "y", lambda x: signal.csd(x.detach(), x, nperseg=8)),
        ("stft", "window", lambda x: gpudsp.stft(np.ones(16), n_fft=16, window=x)),
        ("welch", "window", lambda x: signal.welch(x, window=x)),
        ("filter_spectrum", "response", lambda x: image.filter_spectrum(np.ones((4, 4)), x.reshape(4, 4))),
        ("Stream.process", "chunk", lambda x: FIR([1, 2]).stream().process(x)),
        ("FIR.stream", "taps", lambda x: FIR(x).stream()),
    ],
)
def test_a_gradient_that_is_lacking_is_refused_by_name(function, argument, call):
    with pytest.raises(
        TypeError, match=f"{argument} requires gradients, but this call of {function} has none"
    ):
        call(leaf(16))
    with torch.no_grad():
        call(leaf(16))


def test_out_is_refused_with_gradients():
    with pytest.raises(TypeError, match="out must be None"):
        fft.dct(leaf(4), out=torch.empty(4))


@pytest.mark.filterwarnings("ignore:nperseg")
@pytest.mark.parametrize("function", [fft.rfft, gpudsp.spectrogram, lambda x: signal.welch(x)[1]])
def test_a_call_keeps_neither_its_result_nor_its_callers_variables(native, function):
    def step(x):
        activation = torch.empty(10)
        return weakref.ref(activation), weakref.ref(function(x))

    step(leaf(100))  # which imports what it needs
    gpudsp.clear_cache()
    with no_collector():
        for _ in range(2):
            assert [each() for each in step(leaf(100))] == [None, None]


@pytest.mark.parametrize("prepares", [False, True])
def test_autograd_sees_that_out_was_overwritten(native, prepares):
    x = leaf((2, 16)).detach()
    dct = gpudsp.prepare(fft.dct, x) if prepares else fft.dct
    out = dct(x)
    loss = (leaf((2, 16)) * out).sum()
    dct(2 * x, out=out)
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        loss.backward()


@pytest.mark.parametrize("mode", ["onesided", "centered"])
def test_the_gradient_of_scipys_inverse_under_complex_phase_factors(backend, mode):
    """SciPy's own inverse gives the matrix, a column for each part of each bin."""
    options = {"win": np.hamming(10), "hop": 3, "fs": 1, "mfft": 13, "phase_shift": 2, "fft_mode": mode}
    ours, theirs = signal.ShortTimeFFT(**options), installed("scipy.signal").ShortTimeFFT(**options)
    spectra = leaf((ours.f_pts, 7), complex)
    result = ours.istft(spectra)
    weights = noise(result.shape, result.detach().numpy().dtype, seed=1)
    units = np.eye(spectra.numel()).reshape(-1, *spectra.shape)
    real, imaginary = (
        np.array([np.vdot(weights, theirs.istft(part * unit)).real for unit in units]) for part in (1, 1j)
    )
    (gradient,) = torch.autograd.grad(result, spectra, torch.from_numpy(weights))
    assert_close(gradient.resolve_conj().numpy().ravel(), real + 1j * imaginary)


@pytest.mark.parametrize(
    "options",
    [
        {"n_bins": 30},
        {"n_bins": 72, "bins_per_octave": 36, "fmin": 900},
        {"tuning": None},
        {"pad_mode": "reflect", "hop_length": 96},
    ],
    ids=str,
)
def test_the_constant_q_gradient_is_the_adjoint_at_real_sizes(cpu, options):
    x = leaf((2, 3001), float)
    values = gpudsp.cqt(x, sr=22050, **options)
    weights = torch.from_numpy(noise(values.shape, complex, seed=1))
    product = (values * weights.conj()).real.sum()
    assert_close((torch.autograd.grad(product, x)[0] * x).sum().item(), product.item(), 1e-10)


def test_decibels_under_the_loudest_have_a_gradient(native):
    assert torch.autograd.gradcheck(
        lambda x: gpudsp.features.power_to_db(x.exp(), ref=np.max, top_db=6), leaf((2, 3, 4), float)
    )
