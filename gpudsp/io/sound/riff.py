"""Finds where the samples of a file of chunks really end: WAV, AIFF, W64 or CAF."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from .parts import Content, Part, Survey


class _Container(NamedTuple):
    order: Literal["little", "big"]
    first_chunk: int = 12
    name_bytes: int = 4
    size_bytes: int = 4
    counted_header: int = 0  # A chunk's size includes so many bytes of its own header.
    alignment: int = 2


_CONTAINERS = {
    **dict.fromkeys([b"RIFF", b"RF64"], _Container("little")),
    **dict.fromkeys([b"RIFX", b"FORM"], _Container("big")),
    b"riff": _Container("little", 40, name_bytes=16, size_bytes=8, counted_header=24, alignment=8),
    b"caff": _Container("big", 8, size_bytes=8, alignment=1),
}
# Programs that write to a pipe put these for a size that they cannot know.
_UNKNOWN_SIZES = {0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000, 0x7F000008, 2**63 - 1, 2**64 - 1}
_PLAIN_WAV_CODES = (1, 3, 6, 7, 0xFFFE)  # These mean integers, floats, A-law, mu-law, and extensible.
_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
# These hold no samples, even if they are cut short or are no chunk.
_TAGS = (b"LIST", b"ID3", b"id3 ", b"TAG", b"APET")
_MOST_PADDING = 4096  # So many bytes of zeros may fill a disk's last sector.
_SSND_FIELDS = 8


class _Chunk(NamedTuple):
    name: bytes
    start: int  # Its content begins there.
    size: int

    @property
    def stop(self) -> int:
        return self.start + self.size


def _chunk_at(content: Content, place: int, kind: _Container) -> _Chunk:
    start = place + kind.name_bytes + kind.size_bytes
    size = int.from_bytes(content[start - kind.size_bytes : start], kind.order)
    return _Chunk(content[place : place + 4], start, max(0, size - kind.counted_header))


def _chunks(content: Content, kind: _Container) -> Iterator[_Chunk]:
    place = kind.first_chunk
    while (chunk := _chunk_at(content, place, kind)).start <= len(content):
        yield chunk
        place = chunk.stop + -chunk.size % kind.alignment


def _ends_samples(content: Content, place: int, kind: _Container) -> bool:
    """Return whether what follows is another chunk, a tag, padding or nothing."""
    rest = content[place : place + _MOST_PADDING + 1]
    if len(rest) < 2 or rest.startswith(_TAGS) or (len(rest) <= _MOST_PADDING and not rest.strip(b"\0")):
        return True
    chunk = _chunk_at(content, place, kind)
    return bool(_NAME.fullmatch(chunk.name)) and chunk.stop <= len(content) + 1


def survey(content: Content) -> Survey | None:
    kind = _CONTAINERS.get(content[:4])
    found: dict[bytes, _Chunk] = {}
    for chunk in _chunks(content, kind) if kind else ():
        found[chunk.name] = chunk
        if chunk.name in (b"data", b"SSND"):
            break
    data = found.get(b"data") or found.get(b"SSND")
    if kind is None or data is None:
        return None
    if wide := found.get(b"ds64"):
        data = data._replace(size=int.from_bytes(content[wide.start + 8 : wide.start + 16], kind.order))
    held = len(content) - data.start
    ends = data.stop, data.stop + -data.size % kind.alignment
    if data.size <= held and any(_ends_samples(content, place, kind) for place in ends):
        return Survey([Part()])
    is_cut = data.size > held
    claim = f"its header claims {data.size} bytes of samples, and it holds {held}"
    problem = f"is cut short: {claim}" if is_cut else f"was not closed: {claim}; all are read"
    is_unknown = not _UNKNOWN_SIZES.isdisjoint([data.size, data.size + kind.counted_header])
    part = Part() if is_cut and kind.size_bytes == 4 else _to_the_end(content, data, found.get(b"fmt "), kind)
    return Survey([part], "" if is_unknown else problem)


def _to_the_end(content: Content, data: _Chunk, fields: _Chunk | None, kind: _Container) -> Part:
    """Plain samples are read bare if a header could not state more than 4 GB of them."""
    code = int.from_bytes(content[fields.start : fields.start + 2], kind.order) if fields else 1
    if kind.size_bytes == 8 or code not in _PLAIN_WAV_CODES:
        size = min(len(content) - data.start + kind.counted_header, 256**kind.size_bytes - 2)
        patch = size.to_bytes(kind.size_bytes, kind.order)
        return Part(patch_place=data.start - len(patch), patch=patch)
    start = data.start
    if data.name == b"SSND":
        start += _SSND_FIELDS + int.from_bytes(content[start : start + 4], kind.order)
    return Part(min(start, len(content)), is_raw=True, byte_order=kind.order.upper())
