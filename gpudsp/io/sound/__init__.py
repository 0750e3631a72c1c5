"""Sound, read to the end of its data whatever its header claims.

libsndfile decodes, but it trusts a header. So each kind of file is first walked through, to find its parts.
"""

import io
import itertools
import mmap
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..recording import Recording, Samples, from_array, from_pcm
from . import flac, mp3, ogg, riff
from .media import open_media
from .parts import Description, Part, Survey, decoded, describe

_UNKNOWN_LENGTH = 1 << 62
_BLOCK = 1 << 16


def _warn(path: Path, problem: str) -> None:
    warnings.warn(f"{path} {problem}", stacklevel=6)


def _survey(path: Path) -> Survey:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        surveys = (kind.survey(content) for kind in (riff, ogg, flac, mp3))
        return next(filter(None, surveys), Survey([Part()]))


def open_sound(path: Path) -> Recording:
    import soundfile

    survey = _survey(path)
    try:
        described = [describe(path, part) for part in survey.parts]
    except soundfile.LibsndfileError as error:
        return _open_otherwise(path, error.error_string.rstrip("."))
    first = described[0]
    if any((each.sr, each.channels) != (first.sr, first.channels) for each in described):
        kinds = sorted({f"{each.channels} channel(s) at {each.sr} Hz" for each in described})
        raise ValueError(f"is a chain of recordings that differ: {' and '.join(kinds)}")
    length = sum(each.length for each in described)
    if length < survey.least_length:
        return open_media(path, f"holds more than the {length} samples that libsndfile would read")
    if problem := survey.problem or _inconsistency(first):
        _warn(path, problem)

    def blocks(size: int) -> Iterator[Samples]:
        return itertools.chain.from_iterable(decoded(path, part, size, first.dtype) for part in survey.parts)

    if length >= _UNKNOWN_LENGTH:
        length = survey.claimed_length or sum(block.shape[1] for block in blocks(_BLOCK))

    def checked_blocks(size: int) -> Iterator[Samples]:
        read = 0
        for block in blocks(size):
            read += block.shape[1]
            yield block
        if read < length and not survey.problem:
            _warn(path, f"is cut short: its header claims {length} samples, and it holds {read}")
        elif read > length:
            _warn(path, f"holds {read} samples, where its header claims {length}; all are read")

    def blocks_from(start: int, size: int) -> Iterator[Samples]:
        return decoded(path, survey.parts[0], size, first.dtype, start)

    # A file with a problem is read from its start, since its length cannot be trusted.
    can_seek = len(described) == 1 and first.seeks_exactly and not problem
    return Recording(
        first.sr,
        first.channels,
        length,
        first.dtype,
        checked_blocks,
        blocks_from=blocks_from if can_seek else None,
    )


def _inconsistency(description: Description) -> str:
    rates = re.search(r"Bytes/sec\s*: (\d+) \(should be (\d+)\)", description.log)
    if rates:
        return (
            f"has an inconsistent header: {rates[1]} bytes per second, where its other fields give {rates[2]}"
        )
    sizes = re.search(r"^\s*(?:data|Data Size) *: (\d+) \(should be (\d+)\)", description.log, re.MULTILINE)
    if sizes and description.format in ("AU", "CAF", "W64") and int(sizes[1]) > int(sizes[2]):
        return f"is cut short: its header claims {sizes[1]} bytes of samples, and it holds {sizes[2]}"
    return ""


def _open_otherwise(path: Path, refusal: str) -> Recording:
    """Other containers, and WAV's integers of more than 32 bits, which SciPy reads."""
    from scipy.io import wavfile

    with path.open("rb") as file:
        start = file.read(12)
    if start[:4] not in (b"RIFF", b"RIFX", b"RF64") or start[8:] == b"AVI ":
        return open_media(path, f"is not audio that libsndfile can read ({refusal})")
    try:
        # From memory, a read gets what there is; from a file, SciPy would allocate what the header claims.
        sr, values = wavfile.read(io.BytesIO(path.read_bytes()))
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"is a damaged or unsupported WAV file: {refusal} ({error})") from None
    return from_array(sr, from_pcm(np.atleast_2d(values.T)))
