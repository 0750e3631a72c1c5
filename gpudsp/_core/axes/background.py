"""An operation on what a signal has beyond one level, which is then put back."""

from dataclasses import dataclass

from ..arrays.kinds import Array
from ..engine.program import Runner
from .along import AlongAxis

BACKGROUNDS = ("mean", "median", "minimum", "maximum")


@dataclass(frozen=True)
class OverBackground(AlongAxis):
    inner: AlongAxis
    background: str

    @property
    def is_linear(self) -> bool:
        return self.background == "mean"

    def outputs(self, length: int) -> int:
        return self.inner.outputs(length)

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        if self.background == "median":
            level = runner.xp.median(x, axis=-1, keepdims=True)
        else:
            level = {"mean": x.mean, "minimum": x.min, "maximum": x.max}[self.background](
                axis=-1, keepdims=True
            )
        self.inner.compute(runner, x - level, out)
        out += level

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        result = self.inner.transposed(runner, gradient, length)
        return result + (gradient.sum(axis=-1, keepdims=True) - result.sum(axis=-1, keepdims=True)) / length
