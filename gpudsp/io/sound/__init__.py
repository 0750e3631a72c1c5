"""Sound, read to the end of its data whatever its header claims.

libsndfile decodes, but it trusts a header. So each kind of file is first walked through, to find its parts.
"""

import io
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from ..._core.callers import warn_user
from ..opened import Opened, Samples, from_array, from_pcm
from . import compressed, riff
from .media import open_media
from .parts import Description, decoded, describe

_UNKNOWN_LENGTH = 1 << 62
_BLOCK = 1 << 16
_MP3_CYCLE = 4608  # The decoder's order of sums, and so its rounding, repeats after so many samples.


def open_sound(path: Path, track: int | None = None) -> Opened:
    if track is not None:
        return open_media(path, "has tracks that libsndfile cannot choose from", track)
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            survey = riff.survey(content) or compressed.survey(path, content)
        described = [describe(path, part) for part in survey.parts]
    except soundfile.LibsndfileError as error:
        return _open_otherwise(path, error.error_string.rstrip("."))
    if len(kinds := {f"{each.channels} channel(s) at {each.sr} Hz" for each in described}) > 1:
        raise ValueError(f"is a chain of recordings that differ: {' and '.join(sorted(kinds))}")
    first, length = described[0], sum(each.length for each in described)
    if problem := survey.problem or next(filter(None, map(_logged_problem, described)), ""):
        warn_user(f"{path} {problem}")

    def all_parts(size: int, start: int = 0) -> Iterator[Samples]:
        # libsndfile misses a place in an Ogg's last page, so a seek stays clear of that.
        begin = max(0, min(start - (first.lead_in or 0), length - survey.last_page))
        if first.format == "MP3":
            begin -= begin % _MP3_CYCLE
        for part in survey.parts:
            yield from decoded(path, part, size, first.dtype, start, begin)

    if length >= _UNKNOWN_LENGTH:
        length = survey.claimed_length or sum(block.shape[1] for block in all_parts(_BLOCK))

    def blocks(size: int, start: int = 0) -> Iterator[Samples]:
        read = start
        for block in all_parts(size, start):
            read += block.shape[1]
            yield block
        if read < length and not problem:
            warn_user(f"{path} is cut short: its header claims {length} samples, and it holds {read}")
        elif read > max(start, length):
            warn_user(f"{path} holds {read} samples, where its header claims {length}; all are read")

    # A file with a problem is read from its start, since its length cannot be trusted.
    can_seek = len(described) == 1 and first.lead_in is not None and not problem
    recording = Opened(
        first.sr, first.channels, length, first.dtype, blocks, can_seek, seeks_slowly=bool(first.lead_in)
    )
    # With 24 bits in four bytes, the lowest byte should be the unused one. ALSA leaves the highest unused.
    has_spare_byte = first.dtype == np.float64 and re.search(r"Bit Width *: 24\b", first.log)
    if has_spare_byte and any((block * 2**23 % 1).any() for block in blocks(_BLOCK)):
        return recording.mapped(lambda block: (block * 256 + 1) % 2 - 1)
    return recording


def _logged_problem(description: Description) -> str:
    log = description.log
    if rates := re.search(r"Bytes/sec\s*: (\d+) \(should be (\d+)\)", log):
        return f"has an inconsistent header: {rates[1]} bytes per second, instead of {rates[2]}"
    sizes = re.search(r"Data Size *: (\d+) \(should be (\d+)\)", log)
    if sizes and int(sizes[1]) > int(sizes[2]):
        return f"is cut short: its header claims {sizes[1]} bytes of samples, and it holds {sizes[2]}"
    return "is cut short: its last page is missing" if "lacks an end-of-stream bit" in log else ""


def _open_otherwise(path: Path, refusal: str) -> Opened:
    """Other containers, and WAV's integers of more than 32 bits, which SciPy reads."""
    from scipy.io import wavfile

    with path.open("rb") as file:
        start = file.read(12)
    if start[:4] not in (b"RIFF", b"RIFX", b"RF64") or start[8:] == b"AVI ":
        return open_media(path, f"is not audio that libsndfile can read ({refusal})")
    try:
        # From memory, a read gets what there is; from a file, SciPy would allocate what the header claims.
        sr, values = wavfile.read(io.BytesIO(path.read_bytes()))
    except Exception as error:  # A damaged header fails in many ways.
        raise ValueError(f"is a damaged or unsupported WAV file: {refusal} ({error})") from None
    return from_array(sr, from_pcm(np.atleast_2d(values.T)))
