"""MATLAB's files, and SigMF's captures and archives."""

import json
import struct
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import gpudsp

from ..helpers import installed, noise

pytestmark = pytest.mark.filterwarnings("error")


def save_mat_73(path, variables):
    h5py = installed("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            for field, values in value.items() if isinstance(value, dict) else [("", value)]:
                stored = np.ascontiguousarray(np.atleast_2d(values).T)
                if stored.dtype.kind == "c":
                    stored = stored.view([("real", "f8"), ("imag", "f8")])
                dataset = file.create_dataset(f"{name}/{field}".rstrip("/"), data=stored)
                dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("save", [scipy.io.savemat, save_mat_73])
def test_matlab(tmp_path, save):
    path, x, z = tmp_path / "a.mat", noise((50, 2), float), noise(30, complex)
    save(path, {"x": x, "gain": 2.0})
    np.testing.assert_array_equal(gpudsp.load(path, assume_sr=9)[0], x.T, strict=True)
    assert gpudsp.load(path, assume_sr=9, time_axis=1)[0].shape == (50, 2)
    save(path, {"x": x, "run": {"z": z, "Fs": 250.0}})
    with pytest.raises(ValueError, match=r"(?=.*'x')(?=.*'run\.z').*--variable"):
        gpudsp.load(path)
    samples, sr = gpudsp.load(path, variable="run.z")
    assert (samples.tolist(), sr) == ([z.tolist()], 250)
    with pytest.raises(ValueError, match="assume_sr"):
        gpudsp.load(path, variable="x")
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match=r"not a \.mat"):
        gpudsp.load(path)


@pytest.mark.parametrize("name", ["testdouble_4.2c_SOL2", "testdouble_7.4_GLNX86", "testhdf5_7.4_GLNX86"])
def test_files_that_matlab_itself_wrote(name):
    installed("h5py")
    path = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data" / f"{name}.mat"
    np.testing.assert_allclose(gpudsp.load(path, assume_sr=1)[0], [np.arange(9) * np.pi / 4])


def save_sigmf(folder, content, captures=({},), name="a", **fields):
    def core(values):
        return {f"core:{key}": value for key, value in values.items()}

    fields = {"datatype": "cf32_le", "sample_rate": 1000, "version": "1.2.0"} | fields
    meta = {"global": core(fields), "captures": [core({"sample_start": 0} | each) for each in captures]}
    (folder / fields.get("dataset", f"{name}.sigmf-data")).write_bytes(content)
    (path := folder / f"{name}.sigmf-meta").write_text(json.dumps(meta | {"annotations": []}))
    return path


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "ci16_le", "ci16_be", "cu8", "ci8", "ru16_le", "ri32_le", "rf64_be"]
)
def test_sigmf_agrees_with_its_own_package(tmp_path, datatype):
    floats = noise(32, ">f8" if "64" in datatype else "<f4").tobytes()
    path = save_sigmf(tmp_path, floats, datatype=datatype)
    expected = installed("sigmf").fromfile(str(path), skip_checksum=True).read_samples()
    np.testing.assert_allclose(gpudsp.load(path)[0][0], expected, atol=2e-7)


def test_sigmf_keeps_double_precision(tmp_path):
    x = noise((9, 2), complex)
    path = save_sigmf(tmp_path, x.tobytes(), datatype="cf64_le", num_channels=2)
    np.testing.assert_array_equal(gpudsp.load(path)[0], x.T, strict=True)


def test_sigmf_headers_and_trailers_are_not_samples(tmp_path):
    x = noise(20, np.complex64)
    content = b"header" + x[:7].tobytes() + b"hdr" + x[7:].tobytes() + b"end"
    captures = [{"header_bytes": 6}, {"sample_start": 7, "header_bytes": 3}]
    path = save_sigmf(tmp_path, content, captures, dataset="raw.bin", trailing_bytes=3)
    np.testing.assert_array_equal(gpudsp.load(path)[0][0], x)
    (tmp_path / "raw.bin").write_bytes(content[:-5])
    with pytest.warns(UserWarning, match="cut short"):
        gpudsp.load(path)


@pytest.mark.parametrize(
    ("later", "words"), [({"frequency": 4e8}, "frequencies"), ({"global_index": 99}, "gaps")]
)
def test_sigmf_captures_that_do_not_belong_together(tmp_path, later, words):
    x = noise(20, np.complex64)
    path = save_sigmf(tmp_path, x.tobytes(), [{"frequency": 1e8}, {"sample_start": 7} | later])
    with pytest.raises(ValueError, match=f"{words}.*--capture"):
        gpudsp.load(path)
    np.testing.assert_array_equal(gpudsp.load(path, capture=1)[0][0], x[7:])


@pytest.mark.parametrize("compression", ["", "gz"])
def test_a_sigmf_archive_of_two(tmp_path, compression):
    with tarfile.open(
        path := tmp_path / f"two.sigmf.{compression}".rstrip("."), f"w:{compression}"
    ) as archive:
        for value, name in enumerate(["r1", "r2"]):
            meta = save_sigmf(tmp_path, np.complex64([value] * 3).tobytes(), name=name)
            for file in (meta, meta.with_suffix(".sigmf-data")):
                archive.add(file, f"{name}/{file.name}")
    with pytest.raises(ValueError, match=r"'r1', 'r2'.*--recording"):
        gpudsp.load(path)
    assert gpudsp.load(path, recording="r2")[0].tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    "fields", [{"datatype": "cf16"}, {"num_channels": 0}, {"sample_rate": "fast"}, {"dataset": "../a.bin"}]
)
def test_bad_sigmf_metadata_is_named(tmp_path, fields):
    (tmp_path / "in").mkdir()
    with pytest.raises(ValueError, match=next(iter(fields))):
        gpudsp.load(save_sigmf(tmp_path / "in", bytes(80), **fields))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    save_mat_73(tmp_path / "a.mat", {"x": np.ones(5)})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="mat extra"):
        gpudsp.load(tmp_path / "a.mat")


def test_a_matlab_object_is_no_signal(tmp_path):
    """It is stored as three names, and a column of numbers that tell MATLAB where its values are."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    scipy.io.savemat(path := tmp_path / "a.mat", {"x": np.uint32([[0xDD000000], [2], [1], [1], [1], [1]])})
    header, numbers = path.read_bytes()[:128], path.read_bytes()[128:]
    names = b"".join(element(1, name) for name in (b"table", b"MCOS", b"table"))
    path.write_bytes(header + element(14, element(6, struct.pack("<II", 17, 0)) + names + numbers))
    with pytest.raises(ValueError, match="holds no variable with samples"):
        gpudsp.load(path, assume_sr=1)
