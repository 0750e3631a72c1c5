"""Counts the frames of an MP3. libsndfile stops at the count in the first, or at an estimate."""

import functools
import re
from typing import NamedTuple

from .parts import Content, Part, Survey

_RATES = (44100, 48000, 32000)
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # by the code of the version: MPEG 1, 2 and 2.5
_KILOBITS = {  # by the layer, and whether it is MPEG 1
    (3, True): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (2, True): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (3, False): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (2, False): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_COUNT = re.compile(rb"(?:Xing|Info)\0\0\0[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", re.DOTALL)
_MOST_TRIMMED = 4096  # samples of an encoder's delay and padding, which the decoder drops


class _Frame(NamedTuple):
    size: int  # bytes
    samples: int
    sr: int


def after_tags(content: Content, place: int) -> int:
    while content[place : place + 3] == b"ID3":
        size = functools.reduce(lambda total, byte: total << 7 | byte, content[place + 6 : place + 10], 0)
        place += 10 + size
    return place


@functools.lru_cache(maxsize=256)
def _frame(header: bytes) -> _Frame | None:
    """From its first three bytes."""
    if len(header) < 3 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer not in (2, 3) or bit_rate in (0, 15) or rate == 3:
        return None
    sr, samples = _RATES[rate] // _RATE_DIVISORS[version], 1152 if version == 3 or layer == 2 else 576
    bits_per_second = 1000 * _KILOBITS[layer, version == 3][bit_rate - 1]
    return _Frame(samples * bits_per_second // (8 * sr) + padding, samples, sr)


def _next_run(content: Content, place: int) -> int:
    """Where three frames follow each other, which other bytes hardly do by chance. -1 if nowhere."""
    while (place := content.find(b"\xff", place)) >= 0:
        following = place
        for _ in range(3):
            frame = _frame(content[following : following + 3])
            if frame is None:
                break
            following += frame.size
        else:
            return place
        place += 1
    return place


def survey(content: Content) -> Survey | None:
    start = after_tags(content, 0)
    if start == 0 and not _frame(content[:3]):
        return None
    place = _next_run(content, start)
    if place < 0:
        return None
    count = _COUNT.search(content[place : place + 64])
    frames = samples = largest = 0
    while 0 <= place < len(content):
        frame = _frame(content[place : place + 3])
        if frame is None:
            place = _next_run(content, max(place + 1, after_tags(content, place)))
            continue
        place += frame.size
        if place <= len(content):
            frames, samples, largest = frames + 1, samples + frame.samples, max(largest, frame.size)
    if count is None:  # shown a longer file, libsndfile estimates enough
        return Survey([Part(stop=len(content) + frames * largest, length=samples)])
    claimed = int.from_bytes(count[1], "big")
    problem = f"is cut short: its header claims {claimed} frames, and it holds {frames}" * (frames < claimed)
    return Survey([Part()], problem, least_length=samples - _MOST_TRIMMED)
