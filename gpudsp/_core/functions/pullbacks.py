"""The plans that give the gradients of a frame function's signals and inputs.

Each evaluates the function again, and so nothing but its sources is kept for the backward pass.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays.kinds import Shape
from .derivatives import gradients, of_leaf
from .graph import Draft, Node, Op, Term
from .plan import Axes, Ending, FrameFunction, Input, has_frames, has_values, steady_window


class BackwardPass:
    """The gradients of a plan's nodes. That of its result is one more signal, or one more input."""

    def __init__(self, plan: FrameFunction, inputs: tuple[Input, ...], result_axes: Axes) -> None:
        analysis, graph = plan.analysis, plan.graph
        self._draft, self._graph, self.inputs = Draft(graph.nodes), graph, inputs
        self._plan = plan._replace(
            analysis=analysis._replace(sample_dtype=analysis.precision.like(analysis.sample_dtype))
        )
        if plan.synthesis:
            window = steady_window(plan.synthesis) / analysis.n_fft
            self._plan = self._plan._replace(windows=(*plan.windows, window.tobytes()), reads_gradient=True)
            parts = [self._draft.add(Op.BIN, analysis.bins, (), (len(plan.windows), part)) for part in (0, 1)]
            of_results = self._with_inner_bins_times(2, parts)
        else:
            self.inputs += (Input("the gradient", result_axes, graph.is_complex),)
            of_results = [
                self._draft.add(Op.INPUT, graph.size, (), (len(inputs), part, 0))
                for part in range(len(graph.results))
            ]
        self._found = gradients(self._draft, graph, of_results)

    def _with_inner_bins_times(self, weight: float, parts: list[Term]) -> list[Term]:
        """The inverse transform of a real frame counts twice the bins that have a mirror image."""
        if self._plan.analysis.is_complex:
            return parts
        weights = self._draft.add(Op.IS_REAL_BIN, self._plan.analysis.bins).choose(1, weight)
        return [part * weights for part in parts]

    def of_signal(self, signal: int) -> FrameFunction:
        bins, n_fft = self._plan.analysis.bins, self._plan.analysis.n_fft
        parts = [of_leaf(self._draft, self._found, Node(Op.BIN, bins, (), (signal, part))) for part in (0, 1)]
        return self._plan._replace(
            graph=self._draft.finished(self._with_inner_bins_times(1 / 2, parts), bins),
            ending=Ending.ADJOINT,
            ending_window=(np.frombuffer(self._plan.windows[signal]) * n_fft).tobytes(),
        )

    def of_input(self, number: int, shape: Shape) -> FrameFunction:
        axes, count = self.inputs[number].axes, 1 + self.inputs[number].is_complex
        size = shape[-1 - has_frames(axes)] if has_values(axes) else 1
        leaves = [Node(Op.INPUT, size, (), (number, part, 0)) for part in range(count)]
        plan = self.storing([of_leaf(self._draft, self._found, leaf) for leaf in leaves], size)
        return plan if has_frames(axes) and shape[-1] > 1 else plan._replace(ending=Ending.SUM)

    def of_matrix(self, number: int) -> Iterator[tuple[FrameFunction, FrameFunction, complex]]:
        """Yield the two vectors of each frame whose outer product, times a unit, adds to the gradient."""
        for product, (op, size, operands, detail) in enumerate(self._graph.nodes):
            if op == Op.PRODUCT and detail[0] == number and product in self._found:
                _, part, is_transposed = detail
                operand = Term(self._draft, operands[0])
                rows = self.storing([operand], operand.size)
                columns = self.storing([self._found[product]], size)
                yield *((columns, rows) if is_transposed else (rows, columns)), 1j if part else 1

    def storing(self, parts: Sequence[Term], size: int = 1) -> FrameFunction:
        graph = self._draft.finished(parts or [self._draft.literal(0)], size)
        return self._plan._replace(graph=graph, ending=Ending.STORE, ending_window=b"")
