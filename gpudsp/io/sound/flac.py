"""Hides the length in a FLAC's header, at which libsndfile would stop."""

from .mp3 import after_tags
from .parts import Content, Part, Survey

_LENGTH_PLACE = 21  # the low four bits of this byte, and the next four bytes


def survey(content: Content) -> Survey | None:
    start = after_tags(content, 0)
    if content[start : start + 4] != b"fLaC":
        return None
    place = start + _LENGTH_PLACE
    field = int.from_bytes(content[place : place + 5], "big")
    claimed = field % (1 << 36)
    unknown = (field - claimed).to_bytes(5, "big")
    return Survey([Part(start, patch_place=place, patch=unknown)], claimed_length=claimed)
