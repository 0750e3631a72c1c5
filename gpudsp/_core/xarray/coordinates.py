"""The axes of a result, and their coordinates."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..arrays.kinds import Array

_UNEVEN = 0.01  # Samples whose places are off by more than this share of a step have no one rate.


class Axis(NamedTuple):
    name: Hashable
    values: Array = None  # It has no coordinate without them.
    source: int | None = None  # It is this axis of the source, with all its coordinates.


class Line:
    """One axis of a DataArray. Its coordinate may hold numbers, dates or durations."""

    def __init__(self, x: Any, axis: int) -> None:
        self.name, self.number = x.dims[axis], axis % x.ndim
        self._values = x[self.name].values if self.name in x.coords else np.empty(0)
        self._step = 0.0  # Dates and durations count in nanoseconds.
        if len(self._values) > 1 and self._values.dtype.kind in "iufmM":
            offsets = (
                self._values - self._values[0]
                if self._is_in_time
                else self._values.astype(float) - self._values[0]
            )
            self._offsets = offsets / np.timedelta64(1, "ns") if self._is_in_time else offsets
            self._step = float(self._offsets[-1]) / (len(offsets) - 1)

    @property
    def _is_in_time(self) -> bool:
        return self._values.dtype.kind in "mM"

    @property
    def kept(self) -> Axis:
        return Axis(self.name, source=self.number)

    @property
    def spacing(self) -> float | None:
        """The step from one sample to the next, in seconds for dates.

        It is None if it is unknown or uneven.
        """
        if not self._step:
            return None
        rounding = np.spacing(abs(self._values).max()) if self._values.dtype.kind == "f" else 0
        errors = self._offsets - self._step * np.arange(len(self._offsets))
        if not abs(errors).max() <= _UNEVEN * abs(self._step) + 2 * rounding:
            return None
        return self._step / 1e9 if self._is_in_time else self._step

    def at(self, first: float, step: float, count: int, otherwise: Array = None) -> Axis:
        """Return the axis of `count` places, which count in this one's samples and may lie beyond them."""
        if not self._step:
            return Axis(self.name, otherwise)
        places = first + step * np.arange(count)
        inside = places.clip(0, len(self._offsets) - 1)
        offsets = (
            np.interp(inside, np.arange(len(self._offsets)), self._offsets) + (places - inside) * self._step
        )
        return Axis(
            self.name, self._values[0] + (offsets.round().astype("m8[ns]") if self._is_in_time else offsets)
        )

    def frequencies(self, n_fft: int, bins: int, name: str = "frequency") -> Axis:
        """Fewer bins than `n_fft` are those of real signals."""
        spacing = self.spacing
        return Axis(name, spacing and (np.fft.fftfreq if bins == n_fft else np.fft.rfftfreq)(n_fft, spacing))

    def samples(self, n_fft: int, count: int) -> Axis:
        """Return the axis of which this one holds the frequencies. It begins at zero."""
        name = str(self.name).partition("_")[2] or "time"
        is_known = len(self._values) > 1 and self._values[0] == 0 and self._values[1] != 0
        return Axis(name, np.arange(count) / (n_fft * abs(self._values[1])) if is_known else None)
