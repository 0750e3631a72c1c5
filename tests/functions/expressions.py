"""Seeded random frame functions. They are written for a module `m`, which is NumPy or PyTorch."""

import random

import pytest

# Each keeps its result near one in size. {a} and {b} are real vectors of bins, and {z} is a complex one.
_REAL = [
    "{a} + {b}",
    "{a} - level * {b}",
    "{a} * m.tanh({b})",
    "{a} / (1 + {b} ** 2)",
    "-abs({a})",
    "m.sqrt(1 + {a} * {a})",
    "m.exp(-abs({a}))",
    "m.log(0.5 + {a} ** 2)",
    "m.log10(1 + abs({z}))",
    "m.log1p(abs({a}))",
    "m.sin(3 * {a})",
    "m.cos({a} * {b})",
    "m.angle({z} + 2j)",
    "(1 + abs({a})) ** 0.3",
    "(1 + abs({a})) ** m.tanh({b})",
    "(2 + m.sin({a})) ** -2",
    "m.minimum({a}, {b} + 0.1)",
    "m.maximum({a}, 0.9 * {b})",
    "m.clip({a}, -level, level)",
    "m.where({a} > 0.123, {b}, 0.25)",
    "{a} * (({b} <= 0.345) | ~({a} < 0.567))",
    "abs({z}) ** 2 / 8",
    "{z}.real",
    "{z}.imag",
    "{a} - {b}.mean(-1)[..., None]",
    "{a} / (1 + m.sum(abs({b}), axis=-1, keepdims=True) / 9)",
    "{a} - m.amax({b} + weights / 999, axis=-1, keepdims=True)",
    "{a} + m.amin({b}[..., 2:7] - weights[2:7] / 999, -1)[..., None]",
    "{a} * {b}[..., -1:]",
    "{a} + {b}[..., 1::3].sum(-1)[..., None] / 4",
    "{a} + m.tanh({b} @ matrix) @ matrix.T",
    "{a} * m.stack([{a}[..., 0], {b}.mean(-1)], -1).sum(-1)[..., None]",
]
_COMPLEX = [
    "{z} * {a}",
    "{z}.conj() * Y / 4",
    "{z} / (3j + m.tanh({a}))",
    "{z} - {a}",
    "m.exp(1j * {a})",
    "m.where({a} > 0.234, {z}, 0)",
    "{z} ** 2 / 4",
    "{z} - {z}.mean(-1)[..., None]",
    "{z} * turn",
]
_LEAVES = {"real": ["abs(X)", "X.real", "Y.imag", "(X.real * weights)", "mask"], "complex": ["X", "Y"]}
_RESULTS = [
    "{z}",
    "{a}",
    "{a}.sum(-1)",
    "{z}[..., 3]",
    "{a} @ matrix",
    "m.stack([{a}.mean(-1), {b}[..., 1]], -1)",
]


def _filled(form, choose, depth):
    def part(kind):
        if depth == 0:
            return choose(_LEAVES[kind])
        return f"({_filled(choose(_REAL if kind == 'real' else _COMPLEX), choose, depth - 1)})"

    return form.format(a=part("real"), b=part("real"), z=part("complex"))


def random_expression(seed, is_spectrum=False):
    """Successive seeds begin with successive forms, so that a few dozen use them all."""
    choose = random.Random(seed).choice
    a, z = (_filled(forms[seed % len(forms)], choose, 1) for forms in (_REAL, _COMPLEX))
    result = "{z}" if is_spectrum else _RESULTS[seed % len(_RESULTS)]
    return result.format(a=f"(({a}) + abs(X))", b=f"abs({z})", z=f"(({z}) + ({a}))")


def function_of(expression, m):
    return eval(f"lambda X, Y, level, weights, matrix, mask, turn: {expression}", {"m": m})


FORMS = len(_REAL)


def seeds(on_a_gpu):
    """Each expression compiles kernels of its own, so on a GPU most are left to the sweep."""
    return [
        pytest.param(seed, marks=[] if seed in on_a_gpu else [pytest.mark.sweep_on_a_gpu])
        for seed in range(FORMS)
    ]
