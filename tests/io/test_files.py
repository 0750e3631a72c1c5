import json
import struct
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.io.wavfile
import soundfile
from PIL import Image

import gpudsp

from ..helpers import error, installed, noise

BROKEN = {
    "no-data": "'data' chunk",
    "incomplete-chunk": "Incomplete chunk",
    "early-eof": "cut short",
    "inconsistent": "inconsistent",
}


def test_every_valid_wav_loads_and_every_broken_one_is_named(data):
    loaded = 0
    for path in (data / "wav-formats").glob("*.wav"):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if cause := next((words for ending, words in BROKEN.items() if path.stem.endswith(ending)), None):
                with pytest.raises((ValueError, UserWarning), match=cause):
                    gpudsp.load(path)
                continue
            samples, sr = gpudsp.load(path)
        loaded += 1
        assert -1 <= samples.min() < samples.max() < 1
        if "ulaw" not in path.name:
            with warnings.catch_warnings(action="ignore"):
                rate, stored = scipy.io.wavfile.read(path)
            scale = 1 if stored.dtype.kind == "f" else 2.0 ** (8 * stored.itemsize - 1)
            assert sr == rate
            np.testing.assert_allclose(
                samples, np.atleast_2d(stored.T) / scale - (stored.dtype.kind == "u"), atol=1e-15
            )
    assert loaded == 18


@pytest.mark.parametrize(("suffix", "tolerance"), [("wav", 1e-3), ("flac", 1e-3), ("ogg", 0.1), ("mp3", 0.1)])
def test_audio_formats(tmp_path, suffix, tolerance):
    tones = 0.5 * np.sin(np.outer([0.1, 0.2], np.arange(20000)))
    soundfile.write(path := tmp_path / f"é x.{suffix}", tones.T, 32000)
    samples, sr = gpudsp.load(str(path))
    assert (samples.dtype, sr) == (np.float32, 32000)
    assert error(samples, tones) < tolerance
    with pytest.raises(ValueError, match=r"32000 Hz.*contradicts"):
        gpudsp.load(path, assume_sr=16000)


def test_a_lying_header_causes_no_huge_allocation(tmp_path):
    fields = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 64000, 8, 64)
    (tmp_path / "wide.wav").write_bytes(
        b"RIFF" + struct.pack("<I", 2**32 - 8) + fields + b"data" + struct.pack("<I", 2**32 - 48) + bytes(80)
    )
    soundfile.write(tmp_path / "long.flac", np.zeros(99), 8000)
    flac = bytearray((tmp_path / "long.flac").read_bytes())
    flac[21:26] = bytes([flac[21] | 7, 255, 255, 255, 255])
    (tmp_path / "long.flac").write_bytes(flac)
    with (tmp_path / "long.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": (10**12,)}
        )
    tracemalloc.start()
    for name in ("wide.wav", "long.flac", "long.npy"):
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises((ValueError, UserWarning), match=r"claims|prematurely"),
        ):
            gpudsp.load(tmp_path / name, assume_sr=8000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_npy(tmp_path):
    x = noise((2, 50))
    np.save(path := tmp_path / "x.npy", x)
    samples, sr = gpudsp.load(path, assume_sr=0.5)
    assert (type(samples), sr) == (np.memmap, 0.5)
    np.testing.assert_array_equal(samples, x)
    np.save(path := tmp_path / "tall.npy", x.T)
    np.testing.assert_array_equal(gpudsp.load(path, assume_sr=1, time_axis=0)[0], x)
    with pytest.raises(ValueError, match="time_axis"):
        gpudsp.load(path, assume_sr=1)
    with pytest.raises(ValueError, match="assume_sr"):
        gpudsp.load(path, time_axis=0)
    np.save(path, np.array([{}]), allow_pickle=True)
    with pytest.raises(ValueError, match="pickled"):
        gpudsp.load(path, assume_sr=1)


def test_an_npy_whose_header_is_damaged(tmp_path):
    np.save(path := tmp_path / "x.npy", np.ones(3))
    path.write_bytes(path.read_bytes().replace(b"}", b"("))
    with pytest.raises(ValueError, match=r"not a \.npy"):
        gpudsp.load(path, assume_sr=1)


def test_settings_of_format_1_give_the_rate(tmp_path):
    np.save(tmp_path / "x.npy", noise((1, 9)))
    settings = {"format": 1, "gpudsp": "0.1.0", "command": "filter", "sr": 116.5, "axes": ["channel", "time"]}
    (tmp_path / "x.json").write_text(json.dumps(settings))
    assert gpudsp.load(tmp_path / "x.npy")[1] == 116.5
    (tmp_path / "x.json").write_text(json.dumps(settings | {"format": 2}))
    with pytest.raises(ValueError, match="later gpudsp"):
        gpudsp.load(tmp_path / "x.npy")


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("cf32", np.float32([-1, 0.5, 0, 0.25])),
        ("ci16", np.int16([-32768, 16384, 0, 8192])),
        ("cu8", np.uint8([0, 192, 128, 160])),
    ],
)
def test_raw_iq(tmp_path, name, stored):
    (path := tmp_path / f"x.{name}").write_bytes(stored.tobytes())
    np.testing.assert_array_equal(
        gpudsp.load(path, assume_sr=2e6)[0], np.complex64([[-1 + 0.5j, 0.25j]]), strict=True
    )
    (path := tmp_path / "x.bin").write_bytes(stored.tobytes() + b"1")
    with pytest.warns(UserWarning, match="1 bytes"):
        assert gpudsp.load(path, assume_sr=2e6, format=name)[0].shape == (1, 2)


@pytest.mark.parametrize("suffix", ["meta", "data"])
def test_sigmf(data, suffix):
    installed("sigmf")
    samples, sr = gpudsp.load(data / "sigmf" / f"sigmf_logo.sigmf-{suffix}")
    assert sr == 48000
    np.testing.assert_array_equal(
        samples, np.fromfile(data / "sigmf" / "sigmf_logo.sigmf-data", "<i2").reshape(-1, 2).T / 32768
    )


def test_the_pulse_table_needs_its_unit(data):
    path = data / "sensor" / "pulse.csv"
    with pytest.raises(ValueError, match="time_unit"):
        gpudsp.load(path)
    samples, sr = gpudsp.load(path, time_unit="ms")
    assert (samples.shape, samples[0, 0], round(sr, 2)) == ((1, 15000), 515, 116.99)
    np.testing.assert_array_equal(gpudsp.load(path, assume_sr=117)[0], samples)


PLAIN = "time (ms),left,right\n0,1.5,-2\n2.5,2.25,3e-1\n5,0,4\n"


def table(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    samples, sr = gpudsp.load(tmp_path / "t.csv", **options)
    return samples.tolist(), sr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", "\t").replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        "Messung März, Prüfstand 2\n\n" + PLAIN.replace("\n", "\n,,\n\n"),
        "sep=;\n" + PLAIN.replace(",", "; ").replace("\n", ";\r"),
        '"t_µs","left","right"\n"0","1,5","-2"\n"2500","2,25","0,3"\n"5000","0","4"',
        "Rate,400\nTime,left,right\nms,V,V\n" + PLAIN.split("\n", 1)[1] + "# end",
        "# time[s] left right\n0   1.5 -2\n.0025 2.25 .3\n.005 0 4",
        ",left,stamp,right\n0,1.5,2024-01-01T23:59:59.9975Z,-2\n1,2.25,2024-01-02T00:00:00Z,.3\n2,0,2024-01-02T00:00:00.0025Z,4",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    assert table(tmp_path, text, encoding) == ([[1.5, 2.25, 0], [-2, 0.3, 4]], pytest.approx(400, rel=1e-4))


def test_tables_without_times(tmp_path):
    assert table(tmp_path, "volts\n1,5\n2,25", assume_sr=9) == ([[1.5, 2.25]], 9)
    assert (
        table(tmp_path, "a,b\n1,5\n2,25", assume_sr=9)
        == table(tmp_path, "1,5\n2,25", assume_sr=9, delimiter=",")
        == ([[1, 2], [5, 25]], 9)
    )
    assert table(tmp_path, "x,T,note\n0,20,ok\n2,21,hot", time_column="x", time_unit="s") == (
        [[20, 21]],
        0.5,
    )


def test_rounded_times_are_not_uneven(tmp_path):
    assert (
        table(tmp_path, "time_ms,x\n" + "\n".join(f"{round(i * 1000 / 300)},0" for i in range(901)))[1] == 300
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "7.5,1,1\n12.5,1,1", "row 6.*a gap"),
        (PLAIN + "7.5,1,1\n10.8,1,1", "row 6.*uneven"),
        (PLAIN + "5,1,1", "row 5.*does not increase"),
        (PLAIN + "\n7.5,,1", "row 6, column 'left'.*empty"),
        (PLAIN.replace("\n0,", "\n0x,"), 'row 2.*"0x"'),
        ("x\nNaN\n1\n2", 'row 2.*"NaN"'),
        ("x\n1\n#N/A\n2", 'row 3.*"#N/A"'),
        (PLAIN + "7.5,1", "row 5, column 'right'.*empty"),
        (PLAIN.replace("1.5", "n/a"), 'row 2.*"n/a"'),
        ("time_s;x\n0;1.234,5\n1;2", "row 2"),
        ("time_s;x\n0;1,234\n1;2,500", "decimals or thousands"),
        ("1,5\n2,25", "one number or two"),
        ("x,y\n0,1\n1,2", "assume_sr"),
        ("words only", "no rows"),
        ("", "empty"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, text, words):
    with pytest.raises(ValueError, match=rf"t\.csv: .*{words}"):
        table(tmp_path, text)


def test_images(tmp_path):
    deep = np.arange(0, 60000, 1000, np.uint16).reshape(6, 10)
    for suffix in ("png", "tif"):
        Image.fromarray(deep).save(path := tmp_path / f"deep.{suffix}")
        np.testing.assert_array_equal(gpudsp.load_image(path), deep, strict=True)
    with pytest.raises(ValueError, match="limit of 59"):
        gpudsp.load_image(path, max_pixels=59)
    Image.new("RGB", (3, 2), (255, 0, 0)).convert("P").save(path := tmp_path / "palette.png")
    assert gpudsp.load_image(path)[1, 2].tolist() == [255, 0, 0]
    path.write_text("not a picture")
    with pytest.raises(ValueError, match="not an image"):
        gpudsp.load_image(path)
