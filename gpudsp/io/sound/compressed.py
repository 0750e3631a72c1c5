"""Finds the parts of an Ogg, MP3 or FLAC file that libsndfile would stop short of."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from .parts import Content, Part, Survey, describe

_OGG_LINK = re.compile(rb"OggS\0\x02.{22}(?:\x01vorbis|OpusHead)", re.DOTALL)
# An MP3's frames begin alike, and other bytes hardly repeat such a beginning three times in a row.
_TAG_OR_FRAMES = re.compile(
    rb"ID3[\2-\4]\0.(?P<tag_size>[\0-\x7f]{4})"
    rb"|(?P<sync>\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd])(?>.{20,1728}?(?P=sync)){3}",
    re.DOTALL,
)
_MP3_HEADER = re.compile(rb".{13,38}(?:Xing|Info)\0\0\0(?:[\3\7\x0b\x0f]....(?P<size>....))?", re.DOTALL)
_FLAC_LENGTH_PLACE = 21  # The length is the low four bits of this byte, and the next four bytes.


def _joined_mp3s(path: Path, content: Content) -> Iterator[Part]:
    place = 0
    while found := _TAG_OR_FRAMES.search(content, place):
        if found["tag_size"]:
            place = found.end() + sum(byte << 7 * i for i, byte in enumerate(found["tag_size"][::-1]))
            continue
        header = _MP3_HEADER.match(content, found.start())
        yield (part := Part(found.start(), hides_size=not header))
        if header:
            place = part.start + (int.from_bytes(header["size"] or b"") or len(content))
        else:
            place = max(found.end(), describe(path, part).furthest_byte)


def _samples_in_the_last_page(content: Content) -> int:
    """Each page's header counts the samples up to its end."""
    last = content.rfind(b"OggS\0", 0)
    pages = last, max(0, content.rfind(b"OggS\0", 0, last))
    later, earlier = (int.from_bytes(content[page + 6 : page + 14], "little") for page in pages)
    return abs(later - earlier)


def survey(path: Path, content: Content) -> Survey:
    format = "OGG" if content[:4] == b"OggS" else describe(path, Part()).format
    if format == "FLAC":  # It is shown a length of zero, which means "unknown".
        start = content.find(b"fLaC")
        place = start + _FLAC_LENGTH_PLACE
        others, claimed = divmod(int.from_bytes(content[place : place + 5]), 1 << 36)
        part = Part(start, patch_place=place, patch=(others << 36).to_bytes(5))
        return Survey([part], claimed_length=claimed)
    starts = [link.start() for link in _OGG_LINK.finditer(content)] if format == "OGG" else []
    links = [Part(start, stop) for start, stop in itertools.pairwise([*starts, len(content)])]
    links = links if len(links) > 1 else []
    parts = list(_joined_mp3s(path, content) if format == "MP3" else links) or [Part()]
    return Survey(parts, last_page=_samples_in_the_last_page(content) + 1 if format == "OGG" else 0)
