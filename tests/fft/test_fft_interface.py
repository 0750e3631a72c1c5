"""gpudsp.fft as a drop-in for scipy.fft."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

import gpudsp
from gpudsp import fft

from ..helpers import assert_close, installed, noise, wider

NORMS = [None, "ortho", "forward"]


def agree(name, x, *args, **options):
    original = x.copy()
    result = getattr(fft, name)(x, *args, **options)
    assert result.dtype == getattr(scipy.fft, name)(x, *args, **options).dtype
    assert_close(result, getattr(scipy.fft, name)(wider(x), *args, **options))
    np.testing.assert_array_equal(x, original)


@pytest.mark.parametrize("name", sorted(set(fft.__all__) - {"next_fast_len", "prev_fast_len"}))
def test_signature_starts_as_scipys(name):
    theirs, ours = (
        list(inspect.signature(getattr(module, name)).parameters.values()) for module in (scipy.fft, fft)
    )
    assert [(p.name, p.default) for p in ours[: len(theirs)]] == [(p.name, p.default) for p in theirs]


@pytest.mark.parametrize("name", ["fft", "ifft", "rfft", "irfft", "hfft", "ihfft"])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis_cut_or_padded(backend, name, axis):
    x = noise((5, 12, 19), np.float32 if name in ("rfft", "ihfft") else np.complex64)
    for norm in NORMS:
        agree(name, x, 12, axis, norm)


@pytest.mark.parametrize("name", ["fft", "ifft", "irfft", "dct"])
def test_real_or_complex_input(backend, name):
    agree(name, noise((3, 12)), n=12)
    agree(name, noise((3, 12), np.complex64), n=12)


@pytest.mark.parametrize(
    "name",
    [f"{family}{axes}" for family in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft") for axes in "2n"],
)
def test_many_axes(backend, name):
    x = noise(
        (12, 12, 7 if name[:-1] in ("irfft", "hfft") else 12),
        np.float32 if name[:-1] in ("rfft", "ihfft") else np.complex64,
    )
    agree(name, x)
    agree(name, x[:5, :, :3], s=(12, 12), axes=(2, 0), norm="ortho")
    agree(name, x, s=(-1, 12), axes=(0, 1), norm="forward")


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_long_strided_and_padded_rows(backend, name, axis):
    x = noise((2, 20000, 3), np.float32 if name == "rfft" else np.complex64)
    agree(name, x if axis else x[0], 32768, axis)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("n", [2, 5, 100])
@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_cosine_and_sine_transforms(backend, kind, n):
    x = noise((3, n), np.float64)
    for name in ("dct", "idct", "dst", "idst"):
        for norm in NORMS:
            for orthogonalize in (None, norm != "ortho"):
                agree(name, x, kind, norm=norm, orthogonalize=orthogonalize)


@pytest.mark.parametrize("name", ["dctn", "idctn", "dstn", "idstn"])
def test_cosine_transforms_with_s_and_axes(backend, name):
    agree(name, noise((9, 2, 14)), s=(12, 12), axes=(2, 0), norm="ortho")


@pytest.mark.parametrize("n", [17, 34, 4099, 20000])
@pytest.mark.parametrize("name", ["dct", "idst"])
def test_awkward_and_long_cosine_transforms(backend, name, n):
    agree(name, noise((2, n)))


# Even subsequences, with a ragged last vector, and lengths that go by four-step: even, odd and prime.
@pytest.mark.parametrize("n", [128, 144, 1040, 2050, 3125, 4099])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", [2, 3, 4])
@pytest.mark.parametrize("name", ["dct", "dst"])
def test_cosine_transforms_one_row_at_a_time(cpu, name, kind, dtype, n):
    x = noise((17, n), dtype)
    for norm in NORMS:
        agree(name, x[0], kind, norm=norm)
    agree(name, x[::2], kind, orthogonalize=True)
    agree(name, x[:2, :-9], kind, n)
    agree(name, x[:1, ::-1], kind)
    agree(name, x[::-9], kind)
    for rows in (x[0], x):
        expected = getattr(scipy.fft, name)(wider(rows), kind)
        assert_close(getattr(fft, name)(rows, kind, out=rows), expected)


# Odd, prime, twice a prime, and one more or less than one.
@pytest.mark.parametrize("n", [45, 413, 996, 997, 998, 1106])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["dct", "dst"])
def test_cosine_transforms_of_a_few_awkward_rows(cpu, name, kind, dtype, n):
    x = noise((2, n), dtype)
    for norm in NORMS:
        agree(name, x[0], kind, norm=norm)
    agree(name, x, kind, orthogonalize=True)
    agree(name, x[:, :-9], kind, n)
    agree(name, noise(n + 9, dtype), kind, n)
    expected = getattr(scipy.fft, name)(wider(x), kind)
    assert_close(getattr(fft, name)(x, kind, out=x), expected)


@pytest.mark.parametrize("n", [2, 12, 45, 34, 1021, 4099, 6561, 32768, 2 * 4099])
def test_irfft_ignores_the_imaginary_parts_that_cannot_be(backend, n):
    clean = np.ones((2, n // 2 + 1), np.complex64)
    dirty = clean.copy()
    dirty.imag[:, [0, -1] if n % 2 == 0 else 0] = 1e20
    np.testing.assert_array_equal(fft.irfft(dirty, n), fft.irfft(clean, n))
    if n % 2:
        dirty.imag[:, -1] = 100
        assert_close(fft.irfft(dirty, n), scipy.fft.irfft(wider(dirty), n))


def test_inverse_real_2d_twice(backend):
    x = noise((12, 7), np.complex64)
    original = x.copy()
    first = fft.irfft2(x, overwrite_x=True)
    kept = first.copy()
    fft.irfft2(2 * x)
    np.testing.assert_array_equal(x, original)
    np.testing.assert_array_equal(first, kept)


@pytest.mark.parametrize(
    ("dtype", "expected"),
    [
        (bool, np.complex128),
        (np.int16, np.complex128),
        (np.float16, np.complex64),
        (">f4", np.complex64),
        (">c16", np.complex128),
    ],
)
def test_dtypes(backend, dtype, expected):
    result = fft.fft(np.array([1, 0, 1, 1], dtype))
    assert result.dtype == expected
    assert_close(result, [3, 1j, 1, -1j])


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda m: m.fft(np.ones((3, 0))), ValueError, "0 points"),
        (lambda m: m.fft([1], 0), ValueError, "n asks"),
        (lambda m: m.fft([1], 2.5), TypeError, "2.5"),
        (lambda m: m.fft([1], axis=1), IndexError, "axis 1"),
        (lambda m: m.fft(3.0), IndexError, "axis"),
        (lambda m: m.fft([1], norm="o"), ValueError, "'ortho'"),
        (lambda m: m.fft([1], workers=0), ValueError, "workers"),
        (lambda m: m.fft([1], plan=1), NotImplementedError, "plan"),
        (lambda m: m.rfft([1j]), TypeError, "real"),
        (lambda m: m.irfft([1]), ValueError, "0 points"),
        (lambda m: m.fftn([[1]], axes=(0, 0)), ValueError, "repeat"),
        (lambda m: m.fftn([[1]], axes=(2,)), ValueError, "axes"),
        (lambda m: m.fftn([[1]], s=(1,), axes=(0, 1)), ValueError, "same length"),
        (lambda m: m.fftn([1], s=(1, 1)), ValueError, "only 1"),
        (lambda m: m.fftn([1], s=(1.5,)), ValueError, "integer"),
        (lambda m: m.rfftn([1], axes=()), ValueError, "at least one"),
        (lambda m: m.dct([1], type=5), ValueError, "type"),
        (lambda m: m.next_fast_len(-1), ValueError, "target"),
    ],
)
def test_errors_are_of_scipys_types(call, kind, words):
    with pytest.raises(kind):
        call(scipy.fft)
    with pytest.raises(kind, match=words):
        call(fft)


def test_helpers():
    for n in (1, 6, 7):
        np.testing.assert_array_equal(fft.fftfreq(n, 0.1), scipy.fft.fftfreq(n, 0.1))
        np.testing.assert_array_equal(fft.rfftfreq(n, 0.1), scipy.fft.rfftfreq(n, 0.1))
    x = np.arange(30).reshape(5, 6)
    for axes in (None, 0, (-1, 0)):
        np.testing.assert_array_equal(fft.fftshift(x, axes), scipy.fft.fftshift(x, axes))
        np.testing.assert_array_equal(fft.ifftshift(x, axes), scipy.fft.ifftshift(x, axes))
    for n in (*range(300), 1021, 10**9 + 7):
        for real in (False, True):
            assert fft.next_fast_len(n, real) == scipy.fft.next_fast_len(n, real)
            assert fft.prev_fast_len(n, real) == scipy.fft.prev_fast_len(n, real)


@pytest.mark.skipif(np.finfo(np.longdouble).bits == 64, reason="long double is double here")
def test_long_double_is_refused_and_handed_back_to_scipy():
    x = np.ones(4, np.longdouble)
    with pytest.raises(TypeError, match="long double"):
        fft.fft(x)
    with scipy.fft.set_backend(fft), gpudsp.trace() as record:
        assert scipy.fft.fft(x).dtype == np.clongdouble
    assert record.backends == []


def test_librosa_runs_on_it_unchanged(backend):
    librosa = installed("librosa")

    x = noise(2000)
    with scipy.fft.set_backend(fft), gpudsp.trace() as record:
        result = librosa.stft(x, n_fft=64)
    assert set(record.backends) == {backend}
    assert_close(result, librosa.stft(x, n_fft=64))


def run_scipys_tests(backend, tmp_path):
    # The workers that some of the tests spawn need the backend too.
    (tmp_path / "sitecustomize.py").write_text("import on_gpudsp")
    (tmp_path / "on_gpudsp.py").write_text(
        "import scipy.fft, gpudsp\n"
        "scipy.fft.set_global_backend(gpudsp.fft, only=False)\n"
        "scipy.fft.register_backend('scipy')\n"
        "tracing = gpudsp.trace()\n"
        "record = tracing.__enter__()\n"
        "def pytest_terminal_summary(terminalreporter):\n"
        "    terminalreporter.write_line(f'calls to gpudsp: {len(record.backends)}')\n"
    )
    files = [
        Path(scipy.fft.__file__).parent / "tests" / f"test_{name}.py"
        for name in ("basic", "real_transforms", "multithreading")
    ]
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "on_gpudsp",
        "-p",
        "no:cacheprovider",
        "-c",
        os.devnull,
        "--rootdir",
        tmp_path,
        *files,
    ]
    result = subprocess.run(
        command,
        cwd=tmp_path,
        env=os.environ
        | {"GPUDSP_BACKEND": backend, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-3000:]
    assert int(result.stdout.split("calls to gpudsp: ")[1].split()[0]) > 5000


@pytest.mark.slow
def test_scipys_own_tests(cpu, tmp_path):
    run_scipys_tests(cpu, tmp_path)
