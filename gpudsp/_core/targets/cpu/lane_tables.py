"""The tables of the CPU's lane FFT, most of which kernels/cpu/tables/lane_tables.cpp makes."""

from typing import NamedTuple

import numpy as np

from ...cache import cached
from ...engine.alignment import aligned_copy
from ...maths import twiddles
from ...maths.factors import ceil_div, generator_powers
from ...maths.transform_kinds import Kind, complex_points
from ...maths.twiddles import Table
from ..structs import INT64, POINTER, Struct
from .extension import Extension
from .jobs import Field, packed
from .radices import row_radices, stage_length, subsequence_radices

CONVOLUTION = Struct(
    "Convolution",
    n=INT64,
    points=INT64,
    size=INT64,
    inner=POINTER,
    chirp=POINTER,
    response=POINTER,
    partners=POINTER,
)


def as_points(extension: Extension, values: Table, swapped: bool = False) -> Table:
    """Consecutive complex numbers as the kernels' Points. Zeros fill the last."""
    lanes = extension.lanes
    vectors = np.zeros((ceil_div(values.size, lanes), lanes), extension.precision.complex)
    vectors.ravel()[: values.size] = values.ravel()
    if swapped:
        vectors = vectors.take(extension.module.SWAPPED_LANES, axis=1)
    parts = vectors.view(extension.precision.real).reshape(-1, lanes, 2).swapaxes(1, 2)
    return np.asarray(aligned_copy(parts, parts.dtype))


class Places(NamedTuple):
    """The offsets in Reals into a workspace that LaneFft has under the same names."""

    input: Table
    output: Table
    source_places: Table
    target_places: Table


class LaneTables(NamedTuple):
    fft: Field  # This is a pointer to the struct.
    samples_per_point: int  # It is 2 if a real row is packed.
    workspace_bytes: int
    packed_places: tuple[bytes, ...]

    @property
    def nbytes(self) -> int:
        return self.fft.nbytes

    @property
    def places(self) -> Places:
        return Places(*(np.frombuffer(each, np.uint32) for each in self.packed_places))


@cached
def lane_tables(extension: Extension, kind: Kind, n: int, sine: bool = False) -> LaneTables:
    points = complex_points(kind, n)
    length = stage_length(points)
    if length == points:
        return _mixed_radix(extension, kind, n, sine)
    convolution = (_bluestein if length > points else _rader)(extension, kind, n, length)
    return _around(extension, kind, n, sine, convolution)


def _mixed_radix(
    extension: Extension, kind: Kind, n: int, sine: bool = False, is_subsequence: bool = False
) -> LaneTables:
    points = complex_points(kind, n)
    radices = (subsequence_radices if is_subsequence else row_radices)(points)
    fft, workspace_bytes, *places = extension.module.mixed_radix_tables(
        kind, n, sine, radices, is_subsequence
    )
    return LaneTables(Field(*fft), n // points, workspace_bytes, tuple(places))


class _Convolution(NamedTuple):
    """How a length with a large prime factor is transformed. The fields are those of LaneFft."""

    inner: LaneTables
    input: Table
    output: Table
    response: Table
    chirp: Table | None = None
    partners: Table | None = None


def _size(extension: Extension, inner: LaneTables) -> int:
    """Return how many Reals the inner transform's workspace has."""
    return inner.workspace_bytes // extension.precision.real.itemsize


def _around(extension: Extension, kind: Kind, n: int, sine: bool, convolution: _Convolution) -> LaneTables:
    """The workspace holds two of the inner transform's, a point set aside, and a spare one."""
    points, point, dtype = complex_points(kind, n), 2 * extension.lanes, extension.precision.complex
    spare = 2 * _size(extension, convolution.inner) + point
    struct = packed(
        CONVOLUTION,
        n=n,
        points=points,
        size=spare + point,
        inner=convolution.inner.fft,
        chirp=None if convolution.chirp is None else convolution.chirp.astype(dtype),
        response=convolution.response.astype(dtype),
        partners=convolution.partners,
    )
    ends = (
        np.append(each, spare).astype(np.uint32).tobytes() for each in (convolution.input, convolution.output)
    )
    (address, kept, nbytes), workspace_bytes, *places = extension.module.convolution_tables(
        kind, sine, struct.value, *ends
    )
    return LaneTables(
        Field(address, (kept, struct.kept), nbytes + struct.nbytes),
        n // points,
        workspace_bytes,
        tuple(places),
    )


def _bluestein(extension: Extension, kind: Kind, n: int, length: int) -> _Convolution:
    points, inner = (
        complex_points(kind, n),
        _mixed_radix(extension, Kind.COMPLEX, length, is_subsequence=True),
    )
    places, chirp = _size(extension, inner) + 2 * extension.lanes * np.arange(points), twiddles.chirp(points)
    return _Convolution(inner, places, places, twiddles.chirp_response(chirp, points, points, length), chirp)


def _rader(extension: Extension, kind: Kind, n: int, length: int) -> _Convolution:
    """Plan Rader's convolution. For j = g^p and k = g^-q, the root of j k depends only on q - p."""
    points, is_real = length + 1, kind == Kind.REAL_TO_HALF and n == length + 1
    inner = _mixed_radix(extension, Kind.REAL_TO_HALF if is_real else Kind.COMPLEX, length)
    places, size = inner.places, _size(extension, inner)
    if is_real:
        inputs, outputs = (
            places.source_places,
            _mixed_radix(extension, Kind.HALF_TO_REAL, length).places.target_places,
        )
    else:
        inputs, outputs = places.input[:length], places.output[:length]
    powers, backwards = generator_powers(points), -np.arange(length)
    inverses = powers[backwards]
    # Point 0 and bin 0 are set aside, and the other results lie backwards in the second workspace.
    inputs = np.append(2 * size, inputs[powers.argsort()])
    results = np.append(2 * size, size + outputs[backwards][inverses.argsort()])
    roots = twiddles.roots(inverses, points)
    if not is_real:
        return _Convolution(inner, inputs, results, np.fft.fft(roots, norm="forward"))
    response = np.fft.rfft(roots.real + roots.imag, norm="forward")
    return _Convolution(inner, inputs, places.input, response, partners=results.astype(np.uint32))
