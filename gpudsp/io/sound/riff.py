"""Finds where the samples of a WAV or an AIFF really end."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from .parts import Content, Part, Survey

Order = Literal["little", "big"]

_ORDERS: dict[bytes, Order] = {b"RIFF": "little", b"RF64": "little", b"RIFX": "big", b"FORM": "big"}
_KINDS = (b"WAVE", b"AIFF", b"AIFC")
# What programs that write to a pipe put for a size that they cannot know.
_UNKNOWN_SIZES = {0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000, 0x7F000008, (1 << 64) - 1}
_PLAIN_WAV_CODES = (1, 3, 6, 7, 0xFFFE)  # integers, floats, A-law, mu-law, and extensible
_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_TAGS = (b"LIST", b"ID3", b"id3 ", b"TAG", b"APET")  # no samples, even if cut short or not a chunk
_MOST_PADDING = 4096  # bytes of zeros, up to the end of a disk's sector
_SSND_FIELDS = 8


class _Chunk(NamedTuple):
    name: bytes
    start: int  # of its content
    size: int

    @property
    def stop(self) -> int:
        return self.start + self.size


def _chunk_at(content: Content, place: int, order: Order) -> _Chunk:
    return _Chunk(
        content[place : place + 4], place + 8, int.from_bytes(content[place + 4 : place + 8], order)
    )


def _chunks(content: Content, order: Order) -> Iterator[_Chunk]:
    place = 12
    while place + 8 <= len(content):
        yield (chunk := _chunk_at(content, place, order))
        place = chunk.stop + chunk.size % 2


def _ends_samples(content: Content, place: int, order: Order) -> bool:
    """Whether what follows is another chunk, a tag, padding or nothing."""
    rest = content[place : place + _MOST_PADDING + 1]
    if len(rest) < 2 or rest.startswith(_TAGS) or (len(rest) <= _MOST_PADDING and not rest.strip(b"\0")):
        return True
    chunk = _chunk_at(content, place, order)
    return bool(_NAME.fullmatch(chunk.name)) and chunk.stop <= len(content) + 1


def survey(content: Content) -> Survey | None:
    order = _ORDERS.get(content[:4])
    if order is None or content[8:12] not in _KINDS:
        return None
    found: dict[bytes, _Chunk] = {}
    for chunk in _chunks(content, order):
        found[chunk.name] = chunk
        if chunk.name in (b"data", b"SSND"):
            break
    data = found.get(b"data") or found.get(b"SSND")
    if data is None:
        return None
    if wide := found.get(b"ds64"):
        data = data._replace(size=int.from_bytes(content[wide.start + 8 : wide.start + 16], order))
    held, is_unknown = len(content) - data.start, data.size in _UNKNOWN_SIZES
    if data.size >= held:
        problem = f"is cut short: its header claims {data.size} bytes of samples, and it holds {held}"
        return Survey([Part()], "" if is_unknown or data.size == held else problem)
    if any(_ends_samples(content, place, order) for place in (data.stop, data.stop + data.size % 2)):
        return Survey([Part()])
    problem = f"holds {held} bytes of samples, where its header claims {data.size}; all are read"
    return Survey([_to_the_end(content, data, found.get(b"fmt "), order)], "" if is_unknown else problem)


def _to_the_end(content: Content, data: _Chunk, fields: _Chunk | None, order: Order) -> Part:
    """Plain samples are read bare, since no header could state more than 4 GB of them."""
    if fields and int.from_bytes(content[fields.start : fields.start + 2], order) not in _PLAIN_WAV_CODES:
        size = min(len(content) - data.start, 0xFFFFFFFE)
        return Part(patch_place=data.start - 4, patch=size.to_bytes(4, order))
    start = data.start
    if data.name == b"SSND":
        start += _SSND_FIELDS + int.from_bytes(content[start : start + 4], order)
    return Part(min(start, len(content)), is_raw=True, byte_order=order.upper())
