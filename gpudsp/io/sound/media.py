"""M4A, AAC, WebM, a video's sound, and whatever else libsndfile cannot read, through PyAV."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.callers import warn_user
from ..opened import Opened, Samples, choose, from_pcm

# Playlists are left out, since they would have FFmpeg open other files and addresses.
_CONTAINERS = "mov,matroska,aac,ogg,mp3,asf,avi,mpegts,mpeg,flv,caf,amr,ac3,eac3,wv,ape,flac"
_STATE_THEIR_LENGTH = ("mov", "matroska")
_SLACK_SECONDS = 0.25  # This allows for an encoder's delay and padding.


@contextmanager
def _sound(path: Path, track: int | None) -> Iterator[Any]:
    import av

    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
    try:
        with av.open(f"file:{path.resolve()}", container_options=options) as file:
            # A phone's video may also have a track of spatial sound, for which there is no decoder.
            tracks = [stream for stream in file.streams.audio if stream.codec_context]
            yield choose("track", track, dict(enumerate(tracks)))
    except av.FFmpegError as error:
        raise ValueError(f"is damaged, or is not audio that can be read ({error.strerror})") from None


def _samples(frame: Any) -> Samples:
    values = frame.to_ndarray()
    return from_pcm(values if frame.format.is_planar else values.reshape(frame.samples, -1).T)


def _stated_seconds(stream: Any) -> float | None:
    container = stream.container
    if not container.format.name.startswith(_STATE_THEIR_LENGTH):
        return None
    if stream.duration:
        return float(stream.duration * stream.time_base)
    return container.duration / 1e6 if container.duration and len(container.streams) == 1 else None


def _pieces(path: Path, track: int | None) -> Iterator[tuple[int, Samples]]:
    """Yield each frame's rate and samples."""
    with _sound(path, track) as stream:
        for frame in stream.container.decode(stream):
            yield frame.sample_rate, _samples(frame)


def open_media(path: Path, reason: str, track: int | None = None) -> Opened:
    """`reason` says why libsndfile will not do."""
    try:
        import av  # noqa: F401
    except ImportError:
        raise ValueError(f"{reason}; gpudsp's media extra reads M4A, AAC, WebM and video") from None
    with _sound(path, track) as stream:
        seconds = _stated_seconds(stream)
    sr, first = next(_pieces(path, track), (0, np.empty((0, 0))))
    length = round(seconds * sr) if seconds else sum(samples.shape[1] for _, samples in _pieces(path, track))

    def blocks(size: int) -> Iterator[Samples]:
        waiting: list[Samples] = []
        read = given = 0
        for rate, samples in itertools.chain(_pieces(path, track), [(sr, first[:, :0])]):
            if (rate, len(samples)) != (sr, len(first)):
                raise ValueError(f"changes to {len(samples)} channel(s) at {rate} Hz after sample {read}")
            waiting.append(samples)
            read += samples.shape[1]
            if read > given and (read - given >= size or not samples.size):
                joined = np.concatenate(waiting, axis=1, dtype=first.dtype)
                yield from (joined[:, start : start + size] for start in range(0, read - given, size))
                waiting, given = [], read
        if read < length - _SLACK_SECONDS * sr:
            warn_user(f"{path} is cut short: it claims {length} samples, and holds {read}")

    return Opened(sr, len(first), length, first.dtype, blocks)
