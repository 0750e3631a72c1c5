"""Plans kernels/cpu/frames/row_stft.cpp, which transforms one long frame at a time."""

from ...engine.alignment import aligned_copy
from ...fft.cpu.rows import LONGEST_BYTES
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extension
from ...targets.cpu.jobs import Field, Job, template
from ...targets.cpu.row_fft import ROW_FFT, has_subsequences, row_fft
from ...targets.structs import INT64, NUMBER, POINTER, Struct, packed_number
from ..levels import LOGARITHM, Output
from ..plan import FRAMING, Stft

ROW_STFT = Struct(
    "RowStft",
    framing=FRAMING,
    sample_type=INT64,
    fft=ROW_FFT,
    window=POINTER,
    output=INT64,
    exponent=NUMBER,
    log=LOGARITHM,
    factors=POINTER,
)


_SHORTEST_FRAME_BYTES = 1 << 10  # Shorter frames are faster side by side in the lanes.


def suits_single_frames(extension: Extension, n: int) -> bool:
    """Return whether real frames of `n` samples are best transformed one at a time."""
    nbytes = n * extension.precision.real.itemsize
    return (
        has_subsequences(Kind.REAL_TO_HALF, n, extension.lanes)
        and _SHORTEST_FRAME_BYTES <= nbytes <= LONGEST_BYTES
    )


def frame_fft(extension: Extension, plan: Stft) -> Field | None:
    """Return the RowFft for frames that are best taken one at a time."""
    n = plan.n_fft
    if plan.is_complex or plan.mel or plan.detrend or plan.framing.width < n or plan.framing.frame_emphasis:
        return None
    if not suits_single_frames(extension, n):
        return None
    return row_fft(extension, plan.kind, n, plan.output == Output.SPECTRUM)


def row_stft(extension: Extension, plan: Stft) -> Job | None:
    fft = frame_fft(extension, plan)
    if fft is None:
        return None
    struct = template(
        ROW_STFT,
        sample_type=extension.sample_type(plan.sample_dtype),
        fft=fft,
        window=aligned_copy(plan.window, plan.precision.real),
        output=plan.bin_output,
        exponent=packed_number(plan.exponent or 1),
        log=plan.packed_log(),
        factors=plan.factors and plan.factors.values().astype(plan.target_dtype),
    )
    return Job(extension.for_frames("row_stft", plan.framing.is_ragged), struct)
