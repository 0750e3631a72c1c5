"""Writes results a block at a time, along their last axis. A file appears whole or not at all."""

import json
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .atomic import replacing
from .binary import SIDECAR_FORMAT, read_sidecar
from .recording import Samples

_HEADER_BYTES = 192  # room for any shape, so that the header can be written last
_WAV_BYTES = (1 << 32) - (1 << 20)  # a larger file needs the RF64 header


def _npy_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    magic = np.lib.format.magic(1, 0)
    text = (
        repr({"descr": dtype.str, "fortran_order": True, "shape": shape}).ljust(
            _HEADER_BYTES - len(magic) - 3
        )
        + "\n"
    )
    return magic + len(text).to_bytes(2, "little") + text.encode("ascii")


def write_npy(path: Path, blocks: Iterable[Samples], settings: Mapping[str, Any]) -> None:
    """In Fortran order, where the last axis can grow, with `settings` in a .json beside it."""
    sidecar = path.with_suffix(".json")
    if sidecar.exists() and read_sidecar(path) is None:
        raise ValueError(f"{sidecar} would be overwritten, and is not gpudsp's; choose another -o")
    with replacing(sidecar) as settings_draft, replacing(path) as draft, draft.open("wb") as file:
        file.seek(_HEADER_BYTES)
        length = 0
        for block in blocks:
            file.write(np.ascontiguousarray(block.T).data)
            length += block.shape[-1]
        file.seek(0)
        file.write(_npy_header((*block.shape[:-1], length), block.dtype))
        settings_draft.write_text(
            json.dumps({"format": SIDECAR_FORMAT, "gpudsp": __version__, **settings}, indent=2) + "\n"
        )


def write_sound(path: Path, blocks: Iterable[Samples], sr: float, channels: int, length: int) -> None:
    """WAV is floating point, so nothing clips; FLAC has 24 bits. `length` is an upper bound."""
    import soundfile

    if sr != int(sr):
        raise ValueError(
            f"{path.suffix} needs a whole number of samples per second, got {sr}; write .npy instead"
        )
    is_wav = path.suffix.lower() == ".wav"
    container = ("RF64" if 4 * channels * length > _WAV_BYTES else "WAV") if is_wav else "FLAC"
    try:
        with (
            replacing(path) as draft,
            soundfile.SoundFile(
                draft, "w", int(sr), channels, "FLOAT" if is_wav else "PCM_24", format=container
            ) as file,
        ):
            clipped = 0
            for block in blocks:
                if block.dtype.kind == "c":
                    raise ValueError(f"{path.suffix} cannot hold complex samples; write .npy instead")
                clipped += 0 if is_wav else int(np.count_nonzero(abs(block) > 1))
                file.write(block.T)
    except soundfile.LibsndfileError as error:
        raise ValueError(f"{path} cannot be written: {error.error_string}") from None
    if clipped:
        warnings.warn(f"{clipped} samples were clipped in {path}; .wav would keep them", stacklevel=2)
