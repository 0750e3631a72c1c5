"""`Recording`, `save`, files in memory, and the formats of named arrays and of EEG."""

import gzip
import io
import pickle

import numpy as np
import pytest

import gpudsp

from ..helpers import assert_close, installed, noise, on_demand

soundfile, scipy = installed("soundfile"), installed("scipy.signal")
h5py, edfio = on_demand("h5py"), on_demand("edfio")

X = 0.2 * noise((2, 5000))


@pytest.mark.parametrize("suffix", ["wav", "flac", "npy", "csv"])
def test_what_is_saved_reads_back_in_any_parts(tmp_path, suffix):
    gpudsp.save(path := tmp_path / f"x.{suffix}", X, sr=250)
    with gpudsp.Recording(path) as recording:
        assert (recording.sr, recording.channels, recording.n_samples, recording.duration) == (
            250,
            2,
            5000,
            20,
        )
        for part in (slice(0, None), slice(4321, 9999), slice(-7, -2), slice(9, 3)):
            np.testing.assert_allclose(recording.read(part.start, part.stop), X[:, part], atol=2e-7)
        blocks, lazy = list(recording.blocks(2000, overlap=500)), recording.to_dask(1200)
    assert [block.shape[1] for block in blocks] == [2000, 2000, 2000]
    assert_close(blocks[2], X[:, 3000:], 1e-6)
    assert_close(pickle.loads(pickle.dumps(lazy)).compute(), X, 1e-6)
    with pytest.raises(ValueError, match="has been closed"):
        recording.read()


@pytest.mark.parametrize(
    ("suffix", "subtype"), [("ogg", "VORBIS"), ("ogg", "OPUS"), ("mp3", "MPEG_LAYER_III")]
)
def test_a_seek_in_lossy_sound_gives_the_samples_of_the_whole(tmp_path, monkeypatch, suffix, subtype):
    path, length = tmp_path / f"x.{suffix}", 1_200_000
    with soundfile.SoundFile(path, "w", 16000, 1, subtype) as file:
        for block in np.split(0.3 * np.sin(np.arange(length) ** 1.5 / 1000), 100):
            file.write(block)
    whole, decoded, read = soundfile.read(path, dtype="float32")[0], [], soundfile.SoundFile.read
    monkeypatch.setattr(
        soundfile.SoundFile,
        "read",
        lambda *given, **more: decoded.append(block := read(*given, **more)) or block,
    )
    recording = gpudsp.Recording(path)
    assert_close(recording.read(150_001, 151_000)[0], whole[150_001:151_000], 1e-4)
    assert sum(map(len, decoded)) < 50_000
    for start in (5, 77_777, length - 40_000, length - 300):
        assert_close(recording.read(start, start + 999)[0], whole[start : start + 999], 1e-4)


def test_a_recording_that_cannot_seek_is_counted(data):
    installed("av")
    whole, recording = gpudsp.load(data / "audio/memo.m4a")[0], gpudsp.Recording(data / "audio/memo.m4a")
    assert recording.n_samples == whole.shape[1]
    np.testing.assert_array_equal(recording.read(-5000), whole[:, -5000:])


@pytest.mark.parametrize("target_sr", [160, 441, 0.2])
def test_conversions_hold_for_any_part(tmp_path, target_sr):
    x = noise((2, 300_000))
    gpudsp.save(tmp_path / "x.wav", x, sr=250)
    expected = gpudsp.resample(x[:, 500:-250].mean(0, keepdims=True), sr=250, target_sr=target_sr)
    recording = gpudsp.Recording(tmp_path / "x.wav", mono=True, offset=2, duration=1197, target_sr=target_sr)
    assert_close(recording.to_dask(recording.n_samples // 5).compute(), expected, 1e-5)


def test_an_offset_beyond_the_end_is_refused_at_once():
    with pytest.raises(ValueError, match="ends before the offset of 4 s"):
        gpudsp.Recording(bytes(8), format="cu8", assume_sr=1, offset=4)


def test_tuning_keeps_its_phase_and_the_centre_frequency(tmp_path):
    tone = np.exp(2j * np.pi * 0.123 * np.arange(50_000)).astype(np.complex64)
    tone.tofile(tmp_path / "x.cf32")
    recording = gpudsp.Recording(tmp_path / "x.cf32", assume_sr=1000, tune=123, target_sr=100)
    assert recording.centre_frequency == 123
    assert_close(recording.read(3000, 3100), np.ones((1, 100)), 1e-5)
    with pytest.raises(ValueError, match="holds -500 to 500 Hz, and not 600 Hz"):
        gpudsp.load(tmp_path / "x.cf32", assume_sr=1000, tune=600)


def test_bytes_and_open_files(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(folder := tmp_path / "temporary"))
    folder.mkdir()
    gpudsp.save(file := io.BytesIO(), X, sr=250, format="wav")
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(file.getvalue()), dtype="float32")[0], X.T)
    (tmp_path / "x.wav").write_bytes(file.getvalue())
    (tmp_path / "x.gz").write_bytes(gzip.compress(file.getvalue()))
    (later := io.BytesIO(b"junk" + file.getvalue())).seek(4)
    with open(tmp_path / "x.wav", "rb") as plain, gzip.open(tmp_path / "x.gz") as packed:
        for source in (file.getvalue(), later, plain, packed):
            np.testing.assert_array_equal(gpudsp.load(source)[0], X)
        assert not plain.closed
    lazy = gpudsp.Recording(file.getvalue()).to_dask(999)
    np.testing.assert_array_equal(lazy.compute(scheduler="sync"), X)
    del lazy
    installed("gc").collect()
    assert not list(folder.iterdir())
    with pytest.raises(ValueError, match="the file in memory: is empty"):
        gpudsp.load(b"")
    with pytest.raises(TypeError, match='opened with "rb"'):
        gpudsp.load(io.StringIO("1,2"))


def test_save_takes_pcm_and_dask(tmp_path):
    gpudsp.save(tmp_path / "x.wav", np.array([16384, -32768], np.int16), sr=8)
    assert soundfile.read(tmp_path / "x.wav")[0].tolist() == [0.5, -1]
    gpudsp.save(tmp_path / "x.npy", installed("dask.array").from_array(X * 1j, (1, 700)), sr=8)
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), X * 1j)


@pytest.mark.parametrize(
    ("name", "x", "message"),
    [
        ("x.flac", 9 * X, r"x\.flac: the result reaches"),
        ("x.flac", X.T, r"pass x\.T"),
        ("x.flac", X * 1j, "cannot hold complex"),
        ("x.flac", X[:, :0], "and some samples"),
        ("x.mp4", X, "path must end in"),
    ],
)
def test_a_failed_save_loses_nothing(tmp_path, name, x, message):
    (tmp_path / name).write_text("older")
    with pytest.raises(ValueError, match=message):
        gpudsp.save(tmp_path / name, x, sr=8000)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


def test_npz(tmp_path):
    np.savez_compressed(
        path := tmp_path / "x.npz", eeg=X.T, marks=np.arange(9), fs=250, notes=np.array([{}, 1])
    )
    samples, sr = gpudsp.load(path, variable="eeg")
    assert (samples.tolist(), sr) == (X.tolist(), 250)
    with pytest.raises(ValueError, match="holds the variables 'eeg', 'marks'; choose"):
        gpudsp.load(path)


def test_hdf5(tmp_path):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file.attrs["sample_rate"] = 100
        file.create_dataset("run/tall", data=X.T.astype(">f4"), compression="gzip").attrs["Fs"] = 250.0
        file["run/wide"], file["line"], file["title"] = X, X[0], "text"
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/x")
    for variable, expected, sr in (("/run/tall", X, 250), ("run/wide", X, 100), ("line", X[:1], 100)):
        recording = gpudsp.Recording(path, variable=variable)
        assert (recording.read(9, 99).tolist(), recording.sr) == (expected[:, 9:99].tolist(), sr)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf(tmp_path, kind):
    make, path = getattr(edfio, f"{kind}Signal"), tmp_path / f"x.{kind.lower()}"
    signals = [
        make(100.0 * row.astype(float), 250, label=label) for row, label in zip(X, ["Fz", "Cz"], strict=True)
    ]
    getattr(edfio, kind)([*signals, make(np.arange(20.0), 1, label="SpO2")]).write(path)
    with pytest.raises(ValueError, match="'Cz' at 250 Hz, 'SpO2' at 1 Hz; choose some with columns"):
        gpudsp.load(path)
    recording = gpudsp.Recording(path, columns=["Cz", 0])
    assert (recording.sr, recording.n_samples, recording.channel_names) == (250, 5000, ("Cz", "Fz"))
    assert_close(recording.read(333, 4999), 100 * X[::-1, 333:4999], 1e-4)


@pytest.mark.parametrize("suffix", ["edf", "h5", "npz"])
def test_a_damaged_file_is_named(tmp_path, suffix):
    (path := tmp_path / f"bad.{suffix}").write_bytes(b"nothing of the kind" * 99)
    with pytest.raises(ValueError, match=rf"bad\.{suffix}: is not an? \S+ file that can be read"):
        gpudsp.Recording(path)
