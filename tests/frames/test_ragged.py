"""`lengths`, and the other options of a front end: `pad`, `preemphasis`, `log`, `floor` and `filters`."""

from functools import partial

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import features
from gpudsp._core.axes.line import PAD_MODES

from ..helpers import assert_close, installed, noise

LENGTHS = [700, 0, 1, 23, 333, 699]
FRAMES = {"n_fft": 64, "hop_length": 20}
BANK = abs(noise((5, 33), float)) * (noise((5, 33), seed=1) > 0)

FUNCTIONS = {
    "stft": partial(gpudsp.stft, **FRAMES, pad_mode="reflect"),
    "uncentred": partial(gpudsp.spectrogram, **FRAMES, center=False, log="ln"),
    "by rows": partial(gpudsp.spectrogram, n_fft=256, pad_mode="symmetric", pad=(40, 230), preemphasis=0.9),
    "mel": partial(gpudsp.melspectrogram, **FRAMES, filters=BANK, power=1, log="log10", pad_mode="wrap"),
    "odd": partial(
        gpudsp.spectrogram, n_fft=15, power=0.5, pad_mode="linear_ramp", pad=(9, 4), preemphasis=1
    ),
    "mfcc": partial(gpudsp.mfcc, **FRAMES, sr=8000, n_mels=8, top_db=12, pad_mode="edge"),
    "fbank": lambda x, **given: features.fbank(
        x,
        frame_length=4,
        frame_shift=2,
        num_mel_bins=5,
        snip_edges=False,
        subtract_mean=True,
        dither=0.1,
        **given,
    ).swapaxes(-1, -2),
}
every_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))


def padded_with_nan(dtype=float):
    return np.where(np.arange(700) < np.array(LENGTHS)[:, None], noise((6, 700), dtype), np.nan).astype(dtype)


def alone(function, clip):
    """None if it has no frames."""
    try:
        return function(clip)
    except ValueError as error:
        if "sample" not in str(error):
            raise
        return None


@every_function
def test_each_item_is_what_it_is_alone(backend, function):
    x = padded_with_nan()
    for row, clip, length in zip(function(x, lengths=LENGTHS), x, LENGTHS, strict=True):
        with gpudsp.use_backend("numpy"):
            expected = alone(function, clip[:length])
        frames = 0 if expected is None else expected.shape[-1]
        if frames:
            np.testing.assert_allclose(row[:, :frames], expected, rtol=1e-7, atol=1e-8)
        assert not row[:, frames:].any()


@every_function
def test_and_so_is_its_gradient(backend, function):
    torch = installed("torch")
    x = torch.from_numpy(padded_with_nan()).requires_grad_()
    result = function(x, lengths=torch.tensor(LENGTHS))
    weights = torch.from_numpy(noise(result.shape, result.detach().numpy().dtype, seed=2))
    (gradient,) = torch.autograd.grad(result, x, weights)
    for row, length in enumerate(LENGTHS):
        clip = x[row, :length].detach().requires_grad_()
        with gpudsp.use_backend("numpy"):
            own = alone(function, clip)
        has_frames = own is not None and own.numel() > 0
        # The logarithm of one sample's spectrum is of bins that only rounding fills.
        if has_frames and length > 1:
            expected = torch.autograd.grad(own, clip, weights[row, :, : own.shape[-1]])[0]
            assert_close(gradient[row, :length].numpy(), expected.numpy(), 1e-8)
        assert not gradient[row, length * has_frames :].any()


@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.int16])
def test_frames_of_a_real_size(backend, dtype):
    x, lengths = (900 * noise((3, 2, 4000), np.result_type(dtype, "f"))).astype(dtype), [4000, 1777, 450]
    options = {"n_fft": 400, "hop_length": 160, "pad_mode": "reflect"}
    result = gpudsp.spectrogram(x, lengths=lengths, preemphasis=0.97, **options)
    counts = features.frame_counts(lengths, n_fft=400, hop_length=160)
    for item, clip, length, frames in zip(result, x, lengths, counts, strict=True):
        emphasised = scipy.signal.lfilter([1, -0.97], [1], clip[:, :length])
        with gpudsp.use_backend("numpy"):
            assert_close(item[..., :frames], gpudsp.spectrogram(emphasised, **options), 2e-6)
        assert not item[..., frames:].any()


def test_the_work_follows_the_real_samples_in_one_launch(sim):
    from gpudsp.sim import cupy

    x, spent = cupy.asarray(noise((4, 40_000))), []
    for length in (40_000, 4000):
        with gpudsp.trace() as record:
            features.fbank(x, lengths=cupy.asarray(np.full(4, length))).get()
        (launch,) = record.launches
        spent.append(launch.warp_instructions)
    assert spent[1] < spent[0] / 3  # so small a batch has a block for each frame, which must still start


def test_dask_staging_out_and_prepare(backend, memory_limit):
    x, function = padded_with_nan(), FUNCTIONS["stft"]
    expected = function(x, lengths=LENGTHS)
    lazy = function(installed("dask.array").from_array(x, (4, 300)), lengths=LENGTHS)
    assert_close(lazy.compute(scheduler="synchronous"), expected)
    assert_close(gpudsp.prepare(function, x, lengths=LENGTHS)(x), expected)
    memory_limit(50_000)
    assert_close(function(x, lengths=LENGTHS, out=np.empty(expected.shape, complex)), expected)


@pytest.mark.parametrize("mode", PAD_MODES)
@pytest.mark.parametrize("pad", [(0, 70), (150, 3), 22])
def test_pad_comes_after_the_preemphasis(backend, pad, mode):
    x = noise((2, 100), float)
    padded = np.pad(scipy.signal.lfilter([1, -0.5], [1], x), [(0, 0), np.broadcast_to(pad, 2)], mode)
    expected = installed("librosa").stft(padded, **FRAMES, center=False)
    assert_close(gpudsp.stft(x, **FRAMES, pad=pad, pad_mode=mode, preemphasis=0.5), expected)


@pytest.mark.parametrize(("power", "floor"), [(2, None), (1, 2.0), (1, 1e-30), (0.3, 1.0)])
@pytest.mark.parametrize("filters", [None, BANK], ids=["bins", "bands"])
def test_logarithms(backend, filters, power, floor):
    x = noise(400) * (np.arange(400) < 250)
    levels = abs(installed("librosa").stft(x.astype(float), **FRAMES)) ** power
    expected = np.log(np.maximum(levels if filters is None else filters @ levels, floor or 1e-10))
    function = gpudsp.spectrogram if filters is None else partial(gpudsp.melspectrogram, filters=filters)
    assert_close(function(x, **FRAMES, power=power, log="ln", floor=floor), expected, 1e-5)
    assert_close(function(x, **FRAMES, power=power, log="log10", floor=floor), expected / np.log(10), 1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("lengths", {"lengths": [100, 101]}),
        ("lengths", {"lengths": [-1, 5]}),
        ("lengths", {"lengths": [5, 5, 5]}),
        ("lengths", {"lengths": [0.5, 1.0]}),
        ("pad", {"pad": -1}),
        ("pad", {"pad": (1, 2, 3)}),
        ("preemphasis", {"preemphasis": np.nan}),
        ("log", {"log": "log2"}),
        ("log", {"log": "ln", "db": True}),
        ("floor", {"floor": 1e-5}),
        ("floor", {"log": "ln", "floor": 0}),
        ("filters", {"filters": BANK.T}),
        ("sr", {"filters": None}),
    ],
)
def test_errors_name_the_argument(name, options):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must"):
        gpudsp.melspectrogram(np.ones((2, 100)), **FRAMES, **{"filters": BANK} | options)
