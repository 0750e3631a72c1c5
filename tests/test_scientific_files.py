"""MATLAB's files, SigMF's captures and archives, and deep TIFFs."""

import json
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import gpudsp

from .helpers import installed, noise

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
    with pytest.warns(UserWarning, match=words):
        assert gpudsp.load(path)[0].shape == (1, 20)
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


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "zlib", "lzw"])
def test_a_tiff_has_the_values_that_were_stored(tmp_path, dtype, byteorder, compression):
    tifffile, path = installed("tifffile"), tmp_path / "a.tif"
    limits = np.iinfo(dtype) if dtype[0] in "iu" else np.finfo("f2")
    pixels = np.linspace(float(limits.min), float(limits.max), 6 * 7 * 5).astype(dtype).reshape(6, 7, 5)
    for stored, expected, options in [
        (pixels[..., 0], pixels[..., 0], {}),
        (pixels[..., :3], pixels[..., :3], {"photometric": "rgb"}),
        (
            np.moveaxis(pixels[..., :3], 2, 0),
            pixels[..., :3],
            {"photometric": "rgb", "planarconfig": "separate"},
        ),
        (pixels, pixels, {"photometric": "minisblack", "planarconfig": "contig"}),
    ]:
        tifffile.imwrite(path, stored, byteorder=byteorder, compression=compression, **options)
        np.testing.assert_array_equal(gpudsp.load_image(path), expected)


@pytest.mark.parametrize("dtype", ["u2", "f8"])
def test_a_stack_of_tiffs(tmp_path, dtype):
    stack = np.arange(5 * 6 * 7, dtype=dtype).reshape(5, 6, 7)
    installed("tifffile").imwrite(path := tmp_path / "a.tif", stack)
    np.testing.assert_array_equal(gpudsp.load_image(path, all_frames=True), stack, strict=True)
    with pytest.warns(UserWarning, match="5 frames"):
        np.testing.assert_array_equal(gpudsp.load_image(path), stack[0])
    with pytest.raises(ValueError, match="limit of 100"):
        gpudsp.load_image(path, all_frames=True, max_pixels=100)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    installed("tifffile").imwrite(tmp_path / "a.tif", np.ones((5, 5, 3), "u2"))
    save_mat_73(tmp_path / "a.mat", {"x": np.ones(5)})
    for module in ("tifffile", "h5py"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match="tiff extra"):
        gpudsp.load_image(tmp_path / "a.tif")
    with pytest.raises(ValueError, match="mat extra"):
        gpudsp.load(tmp_path / "a.mat")
