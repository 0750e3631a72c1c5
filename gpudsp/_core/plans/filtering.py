"""Where a convolution reads and writes, and the filters that it takes."""

from typing import Any, NamedTuple

import numpy as np

from .factors import ceil_div
from .line import packed_line
from .precision import DType, Precision
from .structs import element_strides, pack
from .transform import Kind
from .twiddles import Table


class Extent(NamedTuple):
    """Along one axis: output i is the sum over j < taps of h[j] x[first + i - j]."""

    taps: int
    first: int
    pad_mode: str = "constant"
    least_pad: int = 0

    def origin(self, output: int) -> int:
        """The earliest sample that an output needs."""
        return self.first + output - (self.taps - 1)

    def pad(self, length: int, outputs: int) -> int:
        """How far the border must reach."""
        return max(self.least_pad, -self.origin(0), self.first + outputs - length)


POINTWISE = Extent(1, 0)


def packed_filtering(extents: tuple[Extent, Extent], source: Any, filters: Any, target: Any) -> bytes:
    """The Filtering struct of kernels/common/filtering.h, for arrays (outer, inner, y, x)."""
    strides = (
        element_strides(source),
        [0, 0] if filters is None else element_strides(filters),
        element_strides(target),
    )
    fields: list[int | bytes] = [*target.shape[:2], *(each[axis] for axis in (0, 1) for each in strides)]
    for axis, extent in enumerate(extents, 2):
        length, outputs = source.shape[axis], target.shape[axis]
        line = packed_line(length, strides[0][axis], extent.pad_mode, extent.pad(length, outputs))
        fields += [line, extent.taps, extent.first, outputs, strides[2][axis]]
    return pack(*fields)


class HostTaps(NamedTuple):
    """A filter's taps on the host, as a value that can key a cache. Its spectra are computed in double."""

    raw: bytes
    shape: tuple[int, ...]
    dtype: DType

    @classmethod
    def of(cls, taps: Table) -> "HostTaps":
        return cls(taps.tobytes(), taps.shape, taps.dtype)

    def values(self) -> Table:
        return np.frombuffer(self.raw, self.dtype).reshape(self.shape)

    def spectra(self, n: int, partition: int, two_sided: bool) -> Table:
        """Shape (..., partitions, bins): the `n`-point DFT of each `partition` taps."""
        values = self.values().astype(np.result_type(self.dtype, float))
        parts = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -self.shape[-1] % partition)])
        return (np.fft.fft if two_sided else np.fft.rfft)(parts.reshape(*self.shape[:-1], -1, partition), n)


class BlockFilter(NamedTuple):
    """Circular convolutions of `n` samples, `step` apart, less their first ``extent.taps - 1`` results."""

    n: int
    step: int
    extent: Extent
    precision: Precision
    sample_dtype: DType
    across_columns: bool = False  # neighbouring signals are neighbours in memory

    @property
    def is_complex(self) -> bool:
        return self.sample_dtype.kind == "c"

    @property
    def kind(self) -> Kind:
        return Kind.COMPLEX if self.is_complex else Kind.REAL_TO_HALF

    def blocks(self, outputs: int) -> int:
        return ceil_div(outputs, self.step)

    def packed(self, signals: Any, spectra: Any, target: Any) -> tuple[bytes, bytes]:
        """The Filtering and Blocks structs, for arrays (outer, inner, samples or bins)."""
        filtering = packed_filtering(
            (POINTWISE, self.extent), signals[:, :, None], spectra, target[:, :, None]
        )
        return filtering, pack(self.step, self.blocks(target.shape[2]), element_strides(spectra)[2])


class PlaneFilter(NamedTuple):
    """A 2D convolution of real images."""

    extents: tuple[Extent, Extent]
    precision: Precision
    sample_dtype: DType
