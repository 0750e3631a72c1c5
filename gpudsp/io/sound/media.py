"""M4A, AAC, WebM, a video's sound, and whatever else libsndfile cannot read whole, through PyAV."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..recording import Recording, Samples, from_pcm

# No playlists, which would have FFmpeg open other files and addresses.
_CONTAINERS = "mov,matroska,aac,ogg,mp3,asf,avi,mpegts,mpeg,flv,caf,amr,ac3,eac3,wv,ape,flac"
_STATE_THEIR_LENGTH = ("mov", "matroska")
_SLACK_SECONDS = 0.25  # an encoder's delay and padding


@contextmanager
def _first_sound(path: Path) -> Iterator[Any]:
    import av

    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
    try:
        with av.open(
            f"file:{path.resolve()}", container_options=options, metadata_errors="ignore"
        ) as container:
            if not container.streams.audio:
                raise ValueError("has no sound track")
            yield container.streams.audio[0]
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


def _pieces(path: Path) -> Iterator[tuple[int, Samples]]:
    """Each frame's rate and samples."""
    with _first_sound(path) as stream:
        for frame in stream.container.decode(stream):
            yield frame.sample_rate, _samples(frame)


def open_media(path: Path, reason: str) -> Recording:
    """`reason` says why libsndfile will not do."""
    try:
        import av  # noqa: F401
    except ImportError:
        raise ValueError(
            f"{reason}; gpudsp's media extra reads M4A, AAC, WebM, video and joined MP3s"
        ) from None
    with _first_sound(path) as stream:
        seconds, track_count = _stated_seconds(stream), len(stream.container.streams.audio)
    sr, first = next(_pieces(path), (0, np.empty((0, 0))))
    if track_count > 1:
        warnings.warn(f"{path} has {track_count} sound tracks, of which the first is read", stacklevel=6)
    length = round(seconds * sr) if seconds else sum(samples.shape[1] for _, samples in _pieces(path))

    def blocks(size: int) -> Iterator[Samples]:
        waiting: list[Samples] = []
        read = given = 0
        for rate, samples in itertools.chain(_pieces(path), [(sr, first[:, :0])]):
            if (rate, len(samples)) != (sr, len(first)):
                raise ValueError(f"changes to {len(samples)} channel(s) at {rate} Hz after sample {read}")
            waiting.append(samples)
            read += samples.shape[1]
            if read > given and (read - given >= size or not samples.size):
                joined = np.concatenate(waiting, axis=1, dtype=first.dtype)
                yield from (joined[:, start : start + size] for start in range(0, read - given, size))
                waiting, given = [], read
        if read < length - _SLACK_SECONDS * sr:
            warnings.warn(f"{path} is cut short: it claims {length} samples, and holds {read}", stacklevel=2)

    return Recording(sr, len(first), length, first.dtype, blocks)
