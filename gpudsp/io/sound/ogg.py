"""Finds the links of an Ogg file: whole streams, one after another, of which libsndfile reads the first."""

import itertools
import struct

from .parts import Content, Part, Survey

_CAPTURE = b"OggS"
_PAGE = struct.Struct("<4sxB8xII4xB")  # the capture pattern, flags, stream, page number, count of segments
_BEGINS, _ENDS = 2, 4


def survey(content: Content) -> Survey | None:
    if content[:4] != _CAPTURE:
        return None
    starts, problem = [0], ""
    next_pages: dict[int, int] = {}  # of the streams that have not ended
    place, was_beginning = 0, True
    while 0 <= place <= len(content) - _PAGE.size:
        _, flags, stream, page, segments = _PAGE.unpack_from(content, place)
        table = place + _PAGE.size
        stop = table + segments + sum(content[table : table + segments])
        if stop > len(content):
            break
        if flags & _BEGINS and not was_beginning:
            problem = problem or "has a link that is cut short" * bool(next_pages)
            starts.append(place)
            next_pages.clear()
        # A recording of a broadcast starts in the middle, so the pages after the headers may jump.
        if next_pages.get(stream, page) not in (page, 1, 2, 3):
            problem = problem or f"is damaged: pages are missing before byte {place}"
        next_pages[stream] = page + 1
        if flags & _ENDS:
            del next_pages[stream]
        place, was_beginning = content.find(_CAPTURE, stop), bool(flags & _BEGINS)
    if next_pages:
        problem = problem or "is cut short: its last page is missing"
    links = [Part(start, stop) for start, stop in itertools.pairwise([*starts, len(content)])]
    return Survey(links if len(links) > 1 else [Part()], problem)
