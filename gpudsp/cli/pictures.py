"""The pictures that commands save."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..io.atomic import replacing
from ..plot.axes import printable
from ..plot.levels import Grid, Style, draw_levels

_MOST_COLUMNS = 4096
_MOST_VALUES = 1 << 22

_drawing = threading.Lock()  # Only one thread at a time may use matplotlib.


@contextmanager
def panels(path: Path, count: int, title: str) -> Iterator[Any]:
    """Axes, one above the other, that are saved when the block ends."""
    from matplotlib.figure import Figure

    with _drawing:
        figure = Figure((10, 1 + 3 * count), layout="constrained")
        figure.suptitle(printable(title), parse_math=False)
        yield figure.subplots(count, squeeze=False)[:, 0]
        with replacing(path) as (draft,):
            figure.savefig(draft, dpi=120)


def _loudest(levels: Any, width: int) -> Any:
    return (
        np.maximum.reduceat(levels, np.arange(0, levels.shape[-1], width), axis=-1) if levels.size else levels
    )


def _pooled(blocks: Iterable[Any]) -> tuple[Any, int]:
    """Columns that each keep the loudest of some frames, and of how many, so that no click is lost."""
    columns = waiting = None
    width = 1
    for block in blocks:
        if columns is None or waiting is None:
            columns = waiting = block[..., :0]
        waiting = np.concatenate([waiting, block], axis=-1)
        whole = waiting.shape[-1] // width * width
        columns, waiting = (
            np.concatenate([columns, _loudest(waiting[..., :whole], width)], axis=-1),
            waiting[..., whole:],
        )
        while columns.shape[-1] > _MOST_COLUMNS or (columns.size > _MOST_VALUES and columns.shape[-1] > 64):
            if columns.shape[-1] % 2:  # The odd one out stands in again for its frames.
                columns, waiting = (
                    columns[..., :-1],
                    np.concatenate([columns[..., -1:].repeat(width, axis=-1), waiting], axis=-1),
                )
            columns, width = _loudest(columns, 2), 2 * width
    return np.concatenate([columns, _loudest(waiting, width)], axis=-1), width


def save_spectrogram(
    path: Path, blocks: Iterable[Any], grid: Grid, style: Style, title: str, names: Sequence[str] = ()
) -> None:
    """Draw and save blocks of power (channels, bins, frames)."""
    levels, width = _pooled(blocks)
    grid = grid._replace(first_time=grid.time_step * (width - 1) / 2, time_step=grid.time_step * width)
    with panels(path, len(levels), title) as axes:
        draw_levels(axes, levels, grid, style, names)
