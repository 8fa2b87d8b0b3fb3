"""Holds a compiled function to its bound, with mpmath's own reading of the formula's text."""

import ast
import itertools
import math
import random
import re
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import mpmath

from bloqs.arithmetic import AddInto, Format, compile_function
from bloqs.engine.classical import output_of
from tests.harness import real, run

TABLES = {"T": [3, -1, 4, 1, Fraction(-5, 3)]}


def _tied(value):
    """Rounding must not move a value off a step."""
    return mpmath.nint(value) if abs(value - mpmath.nint(value)) < 2.0**-150 else value


class _Table:
    def __getitem__(self, place):
        return real(Fraction(TABLES["T"][int(_tied(place))]))

    def __call__(self, place):
        low = min(int(place), len(TABLES["T"]) - 2)
        return _tied(self[low] + (place - low) * (self[low + 1] - self[low]))


_NAMES = vars(mpmath) | {
    "Abs": abs,
    "Min": min,
    "Max": max,
    "E": mpmath.e,
    # An infinity could be lost in a Min, and with it the need for a limit.
    "log": lambda u, *base: mpmath.log(u, *base) if u else 1 / u,
    "T": _Table(),
    "sign": lambda u: mpmath.sign(_tied(u)),
    "Heaviside": lambda u: (mpmath.sign(_tied(u)) + 1) / 2,
    "floor": lambda u: mpmath.floor(_tied(u)),
    "ceiling": lambda u: mpmath.ceil(_tied(u)),
    "frac": lambda u: mpmath.frac(_tied(u)),
    "Mod": lambda u, v: u - v * mpmath.floor(_tied(u / v)),
    "acot": lambda u: mpmath.acot(_tied(u)),
    "atan2": lambda y, x: mpmath.atan2(_tied(y), _tied(x)),
    "Lt": lambda u, v: _tied(u - v) < 0,
    "Ge": lambda u, v: _tied(u - v) >= 0,
    "Eq": lambda u, v: _tied(u - v) == 0,
}


class _Lazy(ast.NodeTransformer):
    """Turns a Piecewise into Python's conditionals."""

    def visit_Call(self, call):
        self.generic_visit(call)
        if call.func.id != "Piecewise":
            return call
        result = ast.Constant(None)
        for pair in reversed(call.args):
            result = ast.IfExp(pair.elts[1], pair.elts[0], result)
        return result


class Task(NamedTuple):
    """One of Gu, Kemeny, Yelin and Lukin (arXiv:2610.22367), with their Toffolis and qubits.

    `best_known` is what Michael David Brown reports for his edits of their circuits.
    """

    text: str
    inputs: dict
    domain: dict
    accumulator: Format
    error: Fraction
    theirs: tuple
    best_known: tuple

    def compile(self, error=None):
        error = error or self.error
        return compile_function(self.text, inputs=self.inputs, domain=self.domain, error=error)

    def added(self, max_qubits=None):
        """The accumulator's own rounding is a part of the published error."""
        function = self.compile(self.error - self.accumulator.unit / 2)
        return AddInto(function, self.accumulator, max_qubits=max_qubits)


TASKS = {
    "gaussian": Task(
        "exp(-x**2)",
        {"x": Format(39, 32, True)},
        {"x": (-8, 8 - Fraction(1, 2**32))},
        Format(39, 32),
        Fraction(429, 2**32),
        (1583, 139),
        (1416, 138),
    ),
    "arcsine": Task(
        "asin(1/(2*x))",
        {"x": Format(21, 16)},
        {"x": (1, 32)},
        Format(33, 32),
        Fraction(429, 2**32),
        (1348, 115),
        (1087, 113),
    ),
    "coulomb": Task(
        "1/sqrt(Max(1, (a-d)**2 + (b-e)**2 + (c-f)**2))",
        dict.fromkeys("abcdef", Format(8)),
        {},
        Format(25, 24),
        Fraction(32, 2**24),
        (1140, 142),
        (1012, 139),
    ),
}


def reference(text):
    """The formula as a function of keyword arguments. It shares no code with the compiler."""
    tree = _Lazy().visit(
        ast.parse(re.sub(r"(?<![\w.])(\d+\.?\d*(e-?\d+)?)", r'mpf("\1")', text), mode="eval")
    )
    code = compile(ast.fix_missing_locations(tree), text, "eval")

    def exact(**values):
        # A point with no value takes that of one 2^-1000 away.
        around = itertools.product((1, -1), repeat=len(values))
        for sides in itertools.chain([[0] * len(values)], around):
            with mpmath.extraprec(8000 * any(sides)), suppress(ValueError, ZeroDivisionError):
                steps = (mpmath.ldexp(side * k, -1000) for k, side in enumerate(sides, 1))
                value = eval(code, _NAMES, {name: x + next(steps) for name, x in values.items()})
                if mpmath.isfinite(value) and abs(mpmath.im(value)) < 2.0**-60:
                    return mpmath.re(value)
        raise AssertionError(f"{text} has no value at {values}")

    return exact


def points(function, most=4096, count=60):
    """Every input in the domain if there are few; else its ends, their octaves and random ones."""
    rng, pools = random.Random(0), []
    spans = []
    for name, form in function.input_formats.items():
        least = form.centre - form.radius
        low, high = function.domain[name]
        spans.append((least, form.unit, -((least - low) // form.unit), (high - least) // form.unit))
    every = math.prod(last - first + 1 for *_, first, last in spans) <= most
    for least, unit, first, last in spans:
        steps = range(first, last + 1)
        if not every:
            middle = min(max(first, int(-least / unit)), last)
            near = [rng.getrandbits(bits) for bits in range((last - first).bit_length())]
            steps = [
                end + side * step
                for end in (first, middle, last)
                for side in (1, -1)
                for step in near
            ]
            steps += [middle - 1, *(rng.randint(first, last) for _ in range(count))]
        pools.append(
            [least + step * unit for step in steps if first <= step <= last]
            or [least + first * unit]
        )
    if every or len(pools) == 1:
        return list(itertools.product(*pools))
    return [tuple(map(rng.choice, pools)) for _ in range(10 * count)]


def worst_error(function, text, rows=None):
    """The largest error of the gates' result, as an mpf."""
    rows, formats, exact = rows or points(function), function.input_formats, reference(text)
    columns = {
        name: [form.raw(row[place]) for row in rows]
        for place, (name, form) in enumerate(formats.items())
    }
    with mpmath.workprec(500 + 2 * function.out_format.bits):
        worst = max(
            abs(
                real(function.out_format.value(out))
                - exact(**dict(zip(formats, map(real, row), strict=True)))
            )
            for out, row in zip(output_of(function, **columns), rows, strict=True)
        )
        # mpmath's own rounding is no error of the circuit.
        return max(0, worst - mpmath.ldexp(1, -100 - function.out_format.bits))


def assert_within_bound(function, text, error, rows=None):
    assert function.error_bound <= error
    with mpmath.workprec(400):
        assert worst_error(function, text, rows) <= real(function.error_bound)


def assert_added_within_bound(bloq, text, error):
    """For an `AddInto`, with its signs and its inverse, on random contents of the accumulator."""
    rng, form, function, exact = random.Random(0), bloq.format, bloq.function, reference(text)
    rows = [dict(zip(function.input_formats, row, strict=True)) for row in points(function, 512)]
    columns = {
        name: [kind.raw(row[name]) for row in rows] for name, kind in function.input_formats.items()
    }
    columns["target"] = [rng.getrandbits(form.bits) for _ in rows]
    assert bloq.error_bound <= error + form.unit / 2
    with mpmath.workprec(200):
        for row, (given, got) in zip(rows, run(bloq, columns), strict=True):
            assert got == given | {"target": got["target"]}
            value = exact(**{name: real(x) for name, x in row.items()}) / real(form.unit)
            slip = (got["target"] - given["target"] - value) % 2**form.bits
            assert min(slip, 2**form.bits - slip) <= real(bloq.error_bound / form.unit) + 2**-99


CIRCULAR = ["sin", "cos", "tan", "asin", "acos", "atan"]
UNARY = [*CIRCULAR, *(f"{name}h" for name in CIRCULAR), "exp", "log", "sqrt", "erf", "Abs"]
UNARY += ["cot", "sec", "acot", "sech"]
STEPS = ["sign", "Heaviside", "floor", "ceiling", "frac"]
SPECIAL = ["sinc", "erfc", "erfinv", "gamma", "loggamma"]
RECIPROCAL = [
    f"{a}{name}{h}" for a in ("", "a") for name in ("cot", "sec", "csc") for h in ("", "h")
]
OF_ONE = list(dict.fromkeys([*UNARY, *STEPS, *SPECIAL, *RECIPROCAL, "cbrt"]))


# Each {} is a part of its own, and u is one part that occurs twice.
SHAPES = [
    *(f"{name}({{}})" for name in [*STEPS, *SPECIAL]),
    "Piecewise(({}, Lt({}, {})), ({}, True))",
    "Piecewise(({}, Ge({u}, 1/2) & Lt({}, 1)), ({u}, Eq({}, 0) | Ge({}, {})), ({}, True))",
    "Piecewise((log({u}), Lt(0, {u})), ({}, True))",
    "Piecewise((0, Eq({u}, 0)), ({}/{u}, True))",
    "Mod({}, {})",
    "Mod({}, 0.7)",
    "atan2({}, {})",
    "T[Mod({}, 4)]",
    "T(Min(4, Abs({})))",
    "(sin({u})/{u})",
    "({u}*log(Abs({u})))",
    "((exp({u}) - 1)/{u})",
    "log(exp({}) + 2*exp({}))",
    "(exp({u})/(exp({u}) + exp({}) + 1))",
]


def random_formula(rng, names, depth, novelty=0):
    """`novelty` is the chance of one of the `SHAPES` at each level."""

    def part():
        return random_formula(rng, names, depth - 1 - (rng.random() < 0.3), novelty)

    if depth <= 0:
        return rng.choice([*names, *names, *names, rng.choice(["1", "2", "(1/3)", "0.7", "pi"])])
    if novelty and rng.random() < novelty:
        text = rng.choice(SHAPES)
        return text.format(*(part() for _ in range(text.count("{}"))), u=f"({part()})")
    shape = rng.random()
    if shape < 0.35:
        return f"{rng.choice(UNARY)}({part()})"
    if shape < 0.45:
        outer, margin = rng.choice(["sqrt", "log", "1/"]), rng.choice(["", "1/8 + ", "2 + "])
        return f"{outer}({margin}Abs({part()}))"
    if shape < 0.55:
        return f"({part()})**({rng.choice(['2', '2', '3', '-1', '-2', '1/3', '3/2', '-1/2'])})"
    if shape < 0.65:
        return f"{rng.choice(['Min', 'Max'])}({part()}, {part()})"
    return f"({part()} {rng.choice('++--**/')} {part()})"
