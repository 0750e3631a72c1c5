"""The matrices that take a recursive filter's state across a run of zeros, computed to 120 digits."""

import decimal
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..cache import cached
from ..maths.twiddles import Table
from .plan import Cascade

_EXACT = decimal.Context(prec=120, traps=[])


def _decimals(values: Table) -> Table:
    return np.asarray(np.frompyfunc(decimal.Decimal, 1, 1)(values.astype(float)))


def _stepper(cascade: Cascade) -> Callable[[Table], Table]:
    """Return a function that takes states (Reals, any) across a sample of zero.

    A complex coefficient is a matrix of 2 x 2 in it.
    """
    values, parts = cascade.coefficients.values(), cascade.parts
    blocks = np.multiply.outer(values.real, np.eye(2)) + np.multiply.outer(values.imag, [[0, -1], [1, 0]])
    sections = _decimals(blocks[..., :parts, :parts])

    def step(columns: Table) -> Table:
        states = columns.reshape(cascade.sections, cascade.order, parts, -1)
        x, rows = 0 * states[0, 0], []
        for (b, a), state in zip(sections, states, strict=True):
            y = b[0] @ x + state[0]
            rows.append(b[1:] @ x - a[1:] @ y + np.concatenate([state[1:], 0 * state[:1]]))
            x = y
        return np.reshape(rows, columns.shape)

    return step


def _one_step(cascade: Cascade) -> Table:
    return _stepper(cascade)(_decimals(np.eye(cascade.state_reals)))


def in_its_precision(cascade: Cascade, wide: Table) -> Table | None:
    """Round a matrix (Reals, Reals, high and low parts) of doubles, or return None if it is too large."""
    real = cascade.precision.real
    if not abs(wide).max() * np.finfo(real).eps < 1:
        return None
    rounded = wide.astype(real)
    rounded[..., 1] = wide[..., 0] - rounded[..., 0] + wide[..., 1]
    return rounded


def _in_two_parts(cascade: Cascade, exact: Table) -> Table | None:
    high = exact.astype(float)
    return in_its_precision(cascade, np.stack([high, (exact - _decimals(high)).astype(float)], axis=-1))


@cached
def transition(cascade: Cascade, samples: int) -> Table | None:
    """Return the matrix (Reals, Reals, high and low parts) that takes the state across so many zeros.

    It is None if it is too large to be applied accurately, as that of an unstable filter is.
    """
    with decimal.localcontext(_EXACT), np.errstate(all="ignore"):
        return _in_two_parts(cascade, np.linalg.matrix_power(_one_step(cascade), samples))


def _squares(cascade: Cascade) -> Iterator[Table]:
    """Yield the exact matrices for 1, 2, 4, ... samples."""
    step, power, parts = _stepper(cascade), _one_step(cascade), cascade.parts
    while True:
        yield power
        if cascade.sections > 1:
            power = power @ power
            continue
        # A step moves each part of one section's state to the place before it. So the last column gives all
        # the others, at a cost that grows only with the square of the order.
        columns = [power @ power[:, -parts:]]
        while len(columns) < cascade.order:
            columns.append(step(columns[-1]))
        power = np.hstack(columns[::-1])


@cached
def doubling_transitions(cascade: Cascade, first_bits: int, count: int) -> Table | None:
    """Return `count` of `transition`'s matrices, for 2 ** `first_bits` samples and each double of that."""
    matrices = []
    with decimal.localcontext(_EXACT), np.errstate(all="ignore"):
        for exact in itertools.islice(_squares(cascade), first_bits, first_bits + count):
            if (matrix := _in_two_parts(cascade, exact)) is None:
                return None
            matrices.append(matrix)
    return np.stack(matrices)
