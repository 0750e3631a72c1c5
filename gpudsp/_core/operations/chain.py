"""Transforms along several axes, one after another, in as few arrays as will do."""

from collections.abc import Sequence

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.precision import DType
from ..plans.transform import COSINE_KINDS, Transform
from .cosine import cosine_transform
from .transform import transform

Form = tuple[tuple[int, ...], DType]


def _forms(x: Array, plans: Sequence[Transform]) -> list[Form]:
    """The shape and dtype after each transform."""
    shape, after = x.shape, []
    for plan in plans:
        shape = plan.target_shape(shape)
        after.append((shape, x.dtype if plan.kind in COSINE_KINDS else plan.target_dtype))
    return after


def chain(backend: Backend, x: Array, plans: Sequence[Transform], out: Array = None) -> Array:
    """Apply `plans` in turn, leaving `x` as it is."""
    after = _forms(x, plans)
    current = x
    for index, plan in enumerate(plans):
        if out is not None and all(form == after[-1] for form in after[index:]):
            target = out
        else:
            target = current if index and after[index] == after[index - 1] else None
        current = (cosine_transform if plan.kind in COSINE_KINDS else transform)(
            backend, current, plan, target
        )
    return current
