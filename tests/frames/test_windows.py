import numpy as np
import pytest
import scipy.signal

from gpudsp import windows

NAMES = [
    "boxcar",
    "bartlett",
    "hann",
    "hamming",
    "blackman",
    "blackmanharris",
    "lanczos",
    "flattop",
    ("kaiser", 8),
    ("tukey", 0.3),
    ("general_cosine", [0.6, 0.4]),
    5.0,
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n", [1, 2, 32, 33])
def test_equal_to_scipys(name, n):
    for periodic in (True, False):
        window = windows.get(name, n, periodic=periodic)
        np.testing.assert_allclose(window, scipy.signal.get_window(name, n, periodic), atol=1e-15)
        window[:] = np.nan  # the caller's to change
    assert np.isfinite(windows.get(name, n)).all()


@pytest.mark.parametrize(
    ("name", "sidelobe", "width"),
    [
        ("boxcar", -13.3, 4),
        ("bartlett", -26.5, 8),
        ("hann", -31.5, 8),
        ("hamming", -42.7, 8),
        ("blackman", -58.1, 12),
    ],
)
def test_textbook_sidelobes_and_widths(name, sidelobe, width):
    measured = windows.properties(windows.get(name, 257, periodic=False))
    assert measured.peak_sidelobe == pytest.approx(sidelobe, abs=0.06)
    assert 2 * measured.main_lobe_width == pytest.approx(width, rel=0.02)  # in units of pi / M


@pytest.mark.parametrize(
    ("name", "bandwidth", "loss", "lobe"),
    [("boxcar", 1, 3.92, 2), ("hann", 1.5, 1.42, 4), ("flattop", 3.77, 0.01, 10)],
)
def test_noise_bandwidth_and_scalloping(name, bandwidth, loss, lobe):
    measured = windows.properties(name, 256)
    assert (measured.noise_bandwidth, measured.scalloping_loss, measured.main_lobe_width) == pytest.approx(
        (bandwidth, loss, lobe), abs=0.02
    )


@pytest.mark.parametrize("name", NAMES[:5])
@pytest.mark.parametrize("hop", [12, 16, 24, 31, 48])
def test_overlap_add_conditions(name, hop):
    assert windows.is_cola(name, hop, 48) == scipy.signal.check_COLA(name, 48, 48 - hop)
    assert windows.is_nola(windows.get(name, 48), hop) == scipy.signal.check_NOLA(name, 48, 48 - hop)


def test_the_least_squares_window_is_scipys_dual():
    window = windows.get("blackman", 50)
    np.testing.assert_allclose(
        windows.synthesis_window(window, 13), scipy.signal.ShortTimeFFT(window, 13, 1).dual_win, atol=1e-14
    )


@pytest.mark.parametrize(
    ("hop", "method", "words"),
    [(32, "sqrt", "COLA"), (16, "quotient", "sample 0"), (64, "least-squares", "gaps")],
)
def test_impossible_synthesis_windows(hop, method, words):
    with pytest.raises(ValueError, match=words):
        windows.synthesis_window("hann", hop, 64, method=method)
