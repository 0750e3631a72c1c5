"""Launches kernels/cpu/functions/frame_function.cpp."""

import numpy as np

from ...cache import cached
from ...engine.alignment import aligned_copy
from ...engine.layout import View
from ...engine.program import Builder
from ...fft.cpu.rows import subsequence_inverse
from ...frames.cpu.single_frames import suits_single_frames
from ...frames.cpu.stft import LONGEST_FRAME
from ...frames.plan import FRAMING
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Field, Job, Value, in_memory, joined, packed, template
from ...targets.cpu.lane_tables import lane_tables
from ...targets.cpu.row_fft import ROW_FFT, row_fft
from ...targets.structs import INT64, POINTER, Repeated, Struct, pack_array
from ..plan import ENVELOPE, PLACES, FrameFunction, FunctionKernel, Sources, packed_places, window_products
from .instructions import Instructions, instructions

SIGNAL = Struct(
    "Signal", framing=FRAMING, window=POINTER, is_read=INT64, is_gradient=INT64, re=INT64, im=INT64
)
CODE = Struct(
    "Code",
    instructions=POINTER,
    steady=INT64,
    count=INT64,
    reals=INT64,
    result_size=INT64,
    result_parts=INT64,
    results=Repeated(INT64, 2),
)
FRAME_FUNCTION = Struct(
    "FrameFunction",
    framing=FRAMING,
    is_ragged=INT64,
    signal_count=INT64,
    signals=Repeated(SIGNAL, 3),
    sample_type=INT64,
    width=INT64,
    rows=ROW_FFT,
    forward=POINTER,
    inverse=POINTER,
    code=CODE,
    numbers=POINTER,
    input_count=INT64,
    inputs=POINTER,
    ending=INT64,
    result=PLACES,
    ending_window=POINTER,
    envelope=ENVELOPE,
    products=POINTER,
)


def _packed_code(plan: FrameFunction, code: Instructions) -> Field:
    return packed(
        CODE,
        instructions=in_memory(Field(b"".join(code.packed))),
        steady=code.steady,
        count=len(code.packed),
        reals=code.reals,
        result_size=plan.graph.size,
        result_parts=len(code.results),
        results=pack_array(INT64, code.results),
    )


def _transforms(extension: Extension, plan: FrameFunction, is_single: bool) -> dict[str, Value]:
    """Return the job's fields for the transforms, which take frames singly or in the lanes."""
    analysis, n, real = plan.analysis, plan.analysis.n_fft, plan.analysis.precision.real
    fields: dict[str, Value] = {"inverse": None, "ending_window": None}
    if is_single:
        fields |= {"rows": row_fft(extension, analysis.kind, n, False), "forward": None}
    else:
        fields["rows"] = packed(ROW_FFT, subsequences=None, twiddles=None)
        fields["forward"] = lane_tables(extension, analysis.kind, n).fft
    if plan.makes_signals:
        inverse = (
            subsequence_inverse(extension, n) if is_single else lane_tables(extension, Kind.HALF_TO_REAL, n)
        )
        # The transform of a packed row comes out halved.
        window = np.frombuffer(plan.ending_window) * (inverse.samples_per_point / n)
        fields |= {"inverse": inverse.fft, "ending_window": aligned_copy(window, real)}
    return fields


@cached
def function_kernel(extensions: Extensions, plan: FrameFunction) -> FunctionKernel | None:
    analysis, extension = plan.analysis, extensions.widest(plan.analysis.precision)
    is_single = not analysis.is_complex and suits_single_frames(extension, analysis.n_fft)
    if analysis.is_complex and (plan.makes_signals or plan.reads_gradient):
        return None
    # The interpreter takes a vector of one bin for a lone value, which must fill all the lanes.
    if analysis.bins == 1 or (not is_single and analysis.n_fft > LONGEST_FRAME):
        return None
    real, count = analysis.precision.real, len(plan.windows)
    code = instructions(plan.graph, plan.layouts, count, analysis.bins, extension.lanes)
    signals = [
        {
            "window": aligned_copy(np.repeat(np.frombuffer(window), 1 + analysis.is_complex), real),
            "is_read": plan.graph.reads_signal(number),
            "is_gradient": plan.is_gradient(number),
            "re": code.spectra[2 * number],
            "im": code.spectra[2 * number + 1],
        }
        for number, window in enumerate(plan.windows)
    ]
    fields = _transforms(extension, plan, is_single) | {
        "is_ragged": analysis.framing.is_ragged,
        "signal_count": count,
        "sample_type": extension.sample_type(analysis.sample_dtype),
        "width": analysis.n_fft,
        "code": _packed_code(plan, code),
        "input_count": len(plan.layouts),
        "ending": plan.ending,
        "envelope": plan.packed_envelope(),
        "products": window_products(plan.synthesis, extension.lanes).astype(real) if plan.synthesis else None,
    }

    def bind(builder: Builder, sources: Sources, numbers: tuple[float, ...], out: View) -> None:
        first = sources.signals[0]
        described = [
            packed(
                SIGNAL, framing=plan.framing_of(number).packed(x, x.shape[0], x.strides[0]), **signals[number]
            )
            for number, x in enumerate(sources.signals)
        ]
        struct = template(
            FRAME_FUNCTION,
            framing=plan.result_framing.packed(first, *first.shape),
            signals=joined(described),
            numbers=np.array(numbers, float),
            inputs=in_memory(Field(b"".join(map(packed_places, sources.inputs)))),
            result=packed_places(out.with_axis(-1) if plan.makes_signals else out),
            **fields,
        )
        views = (*sources.signals, *[sources.lengths] * analysis.framing.is_ragged, *sources.inputs, out)
        Job(extension.module.frame_function, struct).launch(builder, tuple(view.buffer for view in views))

    return bind
