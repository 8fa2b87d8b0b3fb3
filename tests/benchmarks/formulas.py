"""Formulas as people write them: `python -m tests.benchmarks.formulas [WORD...]`.

Each must compile in 10 s of CPU time, and is run against mpmath. With words, only the checks that
hold one of them run. The exit status is 1 if a target is missed.
"""

from fractions import Fraction

from bloqs.arithmetic import Format, compile_function
from tests.benchmarks.functions import timed
from tests.benchmarks.measuring import report
from tests.bloqs.arithmetic.oracle import assert_within_bound

SECONDS = 10
# The usual spelling, the best that is known, the inputs, and their format.
SPELLINGS = [
    ("exp(p)/(exp(p) + exp(q))", "1/(1 + exp(q - p))", "pq", Format(16, 10, True)),
    ("log(1 + exp(t))", "Max(t, 0) + log(1 + exp(-Abs(t)))", "t", Format(24, 12, True)),
    ("1/(1 + exp(-t))", "(1 + tanh(t/2))/2", "t", Format(32, 12, True)),
    ("log(cosh(t))", "Abs(t) + log((1 + exp(-2*Abs(t)))/2)", "t", Format(24, 12, True)),
    ("log(t + sqrt(t**2 + 1))", "asinh(t)", "t", Format(20, 10, True)),
    (
        "exp(p*q + q*r + r*s - p**2 - q**2 - r**2 - s**2)",
        "exp(-(p - q/2)**2 - 3*(q - 2*r/3)**2/4 - 2*(r - 3*s/4)**2/3 - 5*s**2/8)",
        "pqrs",
        Format(16, 12, True),
    ),
]


def mass(width):
    """Of a normal distribution, from t on."""
    return f"(erf(sqrt(32)*(t + {width} - 1/2)) - erf(sqrt(32)*(t - 1/2)))"


# Each with its format and the bits of its error.
CURVES = {
    "(t - sin(t))/(t - tan(t))": (Format(20, 20), 16),
    f"acos(sqrt({mass('1/512')}/{mass('1/256')}))": (Format(8, 8), 10),
    f"acos(sqrt({mass('1/131072')}/{mass('1/65536')}))": (Format(16, 16), 20),
    "1/(2*t + 1)": (Format(4, signed=True), 10),
    "2**t": (Format(8, 4), 10),
    "t*cot(t)": (Format(16, 15), 16),
    "coth(t) - 1/t": (Format(24, 18, True), 18),
    "-t*log(t) - (1 - t)*log(1 - t)": (Format(32, 32), 32),
    "erfinv(t)": (Format(32, 32), 32),
    "gamma(t + 1)": (Format(32, 30), 30),
    "t" + "".join(f" + erf(sqrt({k})*log(1 + 1e-30))/log(1 + {k}e-30)" for k in range(2, 12)): (
        Format(4, 4),
        7,
    ),
}


def measured(text, inputs, bits):
    """Its Toffolis, a line for the report, and whether it was quick."""
    error = Fraction(1, 2**bits)
    function, seconds = timed(lambda: compile_function(text, inputs=inputs, error=error))
    assert_within_bound(function, text, error)
    toffolis = function.summary.tally.toffoli
    return toffolis, f"`{function}`: {toffolis:,} Toffolis, {seconds:.1f} s", seconds <= SECONDS


def spellings():
    for *texts, names, form in SPELLINGS:
        usual, best = (measured(text, dict.fromkeys(names, form), 12) for text in texts)
        yield f"{usual[1]}; {best[1]}", usual[2] and best[2] and usual[0] <= 1.5 * best[0]


def curves():
    for text, (form, bits) in CURVES.items():
        yield measured(text, {"t": form}, bits)[1:]


def angle():
    toffolis, text, is_quick = measured(
        "atan2(y, x)", dict.fromkeys("xy", Format(12, 11, True)), 14
    )
    yield text, is_quick and toffolis <= 2000


def many_inputs():
    inputs = {f"t{index}": Format(8, 8) for index in range(200)}
    softmax = f"exp(t0)/({' + '.join(f'exp({name})' for name in [*inputs][:64])})"
    for text in (f"Max({', '.join(inputs)})", " + ".join(f"{name}**2" for name in inputs), softmax):
        yield measured(text, inputs, 10)[1:]


if __name__ == "__main__":
    report(spellings, curves, angle, many_inputs)
