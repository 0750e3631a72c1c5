"""How spectra are put together into a signal."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import DType
from ..engine.keys import checked_value
from ..engine.layout import BatchAxis, Sizes, View
from ..engine.program import Builder
from ..frames.windows import SourceWindow
from ..maths.factors import ceil_div
from ..maths.precision import Precision
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from ..targets.structs import INT64, Struct

NEGLIGIBLE = 1e-10  # A sum of windows this far below its peak is a gap.

OVERLAP_ADD = Struct(
    "OverlapAdd",
    signals=INT64,
    frames=INT64,
    hop=INT64,
    overlap=INT64,
    start=INT64,
    length=INT64,
    signal_stride=INT64,
    frame_stride=INT64,
    bin_stride=INT64,
)
_set_sizes = OVERLAP_ADD.setter("signals", "signal_stride", "frames", "length")


def resize_overlap_add(packed: bytes, sizes: Sizes) -> bytes:
    return _set_sizes(packed, sizes.items, sizes.stride, sizes.length, sizes.outputs)


def natural_length(frames: int, n_fft: int, hop: int, pad: int) -> int:
    """Return how many samples the frames cover, without the `pad` at each end."""
    return (frames - 1) * hop + n_fft - 2 * pad


def overlap_sum(window: Table, hop: int) -> Table:
    """Return one hop of the sum of all shifts of `window` by `hop`."""
    padded = np.concatenate([window, np.zeros(-len(window) % hop, window.dtype)])
    return np.asarray(padded.reshape(-1, hop).sum(axis=0))


def gaps(product: Table, hop: int) -> list[range]:
    """Return the samples of each hop that the shifted windows do not reach."""
    if hop > len(product) + 1:  # The last gap runs on to the hop's end, however far away that is.
        *earlier, last = gaps(product, len(product) + 1)
        return [*earlier, range(last.start, hop)]
    total = abs(overlap_sum(product, hop))
    edges = np.flatnonzero(np.diff(total <= NEGLIGIBLE * total.max(), prepend=False, append=False))
    return [range(*pair) for pair in edges.reshape(-1, 2).tolist()]


def refuse_gaps(product: Table, hop: int) -> None:
    if missed := gaps(product, hop):
        named = ", ".join(f"{gap[0]} to {gap[-1]}" if gap[-1] > gap[0] else str(gap[0]) for gap in missed[:4])
        raise ValueError(
            f"windows of {len(product)} samples at hop_length={hop} leave gaps, which cannot be recovered: "
            f"samples {named}{', ...' * (len(missed) > 4)} of every {hop}; use a smaller hop_length or "
            "another window"
        )


@checked_value
class Istft(NamedTuple):
    """Overlap-add of windowed inverse transforms, divided by that of the two windows' product."""

    n_fft: int
    hop: int
    window_bytes: bytes  # This is the synthesis window, in double.
    product_bytes: bytes  # This is that window times the analysis window.
    precision: Precision
    is_complex: bool
    # If it is given, a sample whose windows add up to no more is left undivided.
    least_sum: float | None = None
    source_window: SourceWindow | None = None  # It stands for both windows, in place of their bytes.

    @property
    def overlap(self) -> int:
        """How many frames reach into one hop."""
        return ceil_div(self.n_fft, self.hop)

    @property
    def kind(self) -> Kind:
        return Kind.COMPLEX if self.is_complex else Kind.HALF_TO_REAL

    @property
    def target_dtype(self) -> DType:
        return self.precision.complex if self.is_complex else self.precision.real

    @property
    def least_share(self) -> float:
        """The share of the windows' peak under which a sample is lost in the transform's rounding."""
        return float(np.finfo(self.precision.real).eps) ** 2

    def under(self, window: Table) -> "Istft":
        """Return the plan with these values for its `source_window`."""
        assert self.source_window is not None
        start, length = self.source_window
        values = np.pad(window.astype(float), (start, self.n_fft - start - length))
        return self._replace(
            window_bytes=values.tobytes(), product_bytes=(values**2).tobytes(), source_window=None
        )

    def scaled_window(self) -> Table:
        return np.frombuffer(self.window_bytes) / self.n_fft

    def gains(self, frames: int) -> Table:
        """Return a row for each hop that the frames reach, then one of zeros. See `OverlapAdd::gain_row`."""
        product = np.frombuffer(self.product_bytes)
        hops = np.pad(product, (0, -self.n_fft % self.hop)).reshape(-1, self.hop)
        total = np.zeros((frames + self.overlap, self.hop))
        for frame in range(frames):
            total[frame : frame + self.overlap] += hops
        if self.least_sum is not None:
            gains = np.divide(1, total, out=np.ones_like(total), where=total > self.least_sum)
            gains[-1] = 0
            return gains
        recoverable = abs(total) > self.least_share * abs(product).max()
        return np.divide(1, total, out=np.zeros_like(total), where=recoverable)

    def gain_rows(self, wanted: range, frames: int) -> Table:
        hops, tabled = np.arange(wanted.start, wanted.stop), min(frames, self.overlap)
        return np.where(
            hops < frames, np.minimum(hops, tabled - 1), np.minimum(hops - frames, self.overlap - 1) + tabled
        )

    def packed(self, batch: BatchAxis, spectra: View, start: int, length: int) -> bytes:
        """Pack the job for spectra (..., frames, bins), and the `length` samples from `start` on."""
        return OVERLAP_ADD.pack(
            signals=batch.size,
            frames=spectra.shape[-2],
            hop=self.hop,
            overlap=self.overlap,
            start=start,
            length=length,
            signal_stride=batch.source,
            frame_stride=spectra.strides[-2],
            bin_stride=spectra.strides[-1],
        )


class IstftKernel(Protocol):
    def __call__(
        self,
        builder: Builder,
        batch: BatchAxis,
        spectra: View,
        signals: View,
        start: int,
        window: View | None = None,
        /,
    ) -> None:
        """Add the launches from spectra (frames, bins) to contiguous signals that begin at sample `start`.

        The `window` is given if it is one of the call's arrays.
        """


class IstftOfSpectra(NamedTuple):
    """An inverse STFT, and what its kernel must know of the spectra's layout."""

    inverse: Istft
    has_contiguous_bins: bool

    @property
    def kernel_type(self) -> type[IstftKernel]:
        return IstftKernel


class WindowGainsKernel(Protocol):
    def __call__(self, builder: Builder, window: View, gains: View, /) -> None:
        """Add the launch that fills `gains` from the `window`."""


class WindowGains(NamedTuple):
    """The table of `Istft.gains`, for a window that is one of the call's arrays."""

    inverse: Istft

    @property
    def kernel_type(self) -> type[WindowGainsKernel]:
        return WindowGainsKernel
