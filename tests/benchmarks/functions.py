"""The function compiler against its targets: `python -m tests.benchmarks.functions [WORD...]`.

With words, only the checks that hold one of them run. Times are CPU time. The exit status is 1 if
a target is missed.
"""

import random
import resource
import time
from fractions import Fraction
from math import ceil

import mpmath

from bloqs.arithmetic import AddInto, ArcCos, Format, compile_function
from bloqs.engine.classical import run_gates
from prfs_qualtran import Instance, circuit_gen, estimate
from tests.benchmarks.measuring import peak_gigabytes, report
from tests.bloqs.arithmetic.oracle import TASKS, assert_added_within_bound, assert_within_bound

# Functions of one variable, with their domains: smooth, singular, periodic, steep and compound.
CURVES = {
    "exp(-x**2)": (-8, 8),
    "acos(x)": (-1, 1),
    "asin(1/(2*x))": (1, 32),
    "x**(1/3)": (0, 1),
    "sin(x)": (-1000, 1000),
    "tan(x)": (0, Fraction(3, 2)),
    "erf(x)": (-8, 8),
    "1/(1 + exp(-x))": (-64, 64),
    "sqrt(-log(x))": (Fraction(1, 2**64), 1),
    "x*log(x)*cos(3*x)/(1 + atan(x)**2)": (Fraction(1, 2**20), 4),
}
# Each domain, and the Toffolis and qubits of `AddInto` in version 0.2.0 at 2^-20, 2^-30 and 2^-40.
SMOOTH = {
    "exp(-x**2)": (-8, 8, (918, 194), (2264, 313), (4524, 463)),
    "exp(x)": (0, 1, (676, 155), (1796, 261), (3200, 359)),
    "sin(x)": (0, 3, (802, 169), (1988, 277), (3790, 386)),
    "cos(x)": (-100, 100, (1100, 220), (2612, 359), (4752, 451)),
    "log(x)": (1, 2, (624, 157), (1646, 232), (3070, 440)),
    "log(1+x)": (0, 64, (1082, 179), (2256, 391), (3230, 495)),
    "1/x": (1, 16, (888, 169), (2166, 279), (3821, 307)),
    "sqrt(x)": (1, 4, (524, 110), (1084, 160), (1844, 210)),
    "1/sqrt(x)": (1, 64, (906, 171), (2198, 281), (4236, 398)),
    "erf(x)": (-4, 4, (926, 207), (2217, 330), (4389, 477)),
    "1/(1+exp(-x))": (-16, 16, (990, 170), (2386, 279), (4636, 420)),
    "atan(x)": (0, 8, (870, 170), (2154, 280), (4150, 396)),
}


def timed(job):
    start = time.process_time()
    return job(), time.process_time() - start


def gigabytes():
    return peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))


def tasks():
    for task in TASKS.values():
        most, qubits = task.best_known
        cost, seconds = timed(lambda task=task, qubits=qubits: task.added(qubits).summary)
        text = f"`{task.text}`: {cost.tally.toffoli:,} Toffolis, {cost.qubits} qubits"
        is_quick = seconds <= 20 and gigabytes() <= 2
        yield (
            f"{text}, {seconds:.1f} s, {gigabytes():.2f} GB",
            cost.tally.toffoli < most and is_quick,
        )


def compiled(text, low, high, bits):
    form = Format(bits + (ceil(max(-low, high)) - 1).bit_length() + (low < 0), bits, low < 0)
    error = Fraction(1, 2**bits)
    return compile_function(text, inputs={"x": form}, domain={"x": (low, high)}, error=error)


def accumulated():
    for text, (low, high, *earlier) in SMOOTH.items():
        shares = []
        for bits, (toffolis, qubits) in zip((20, 30, 40), earlier, strict=True):
            out = (function := compiled(text, low, high, bits)).out_format
            bloq = AddInto(function, Format(out.bits - out.fraction_bits + bits, bits))
            assert_added_within_bound(bloq, text, Fraction(1, 2**bits))
            shares.append(bloq.summary.tally.toffoli * bloq.summary.qubits / toffolis / qubits)
        listed = ", ".join(f"{share:.2f}" for share in shares)
        yield f"`{text}`: {listed} of version 0.2.0's Toffolis × qubits", max(shares) <= 0.7


def curves(bits, texts):
    for text in texts:
        function, seconds = timed(lambda text=text: compiled(text, *CURVES[text], bits))
        assert_within_bound(function, text, Fraction(1, 2**bits))
        toffolis = function.summary.tally.toffoli
        result = f"`{text}`: {toffolis:,} Toffolis, {seconds:.1f} s, {gigabytes():.2f} GB"
        yield result, bits > 64 or (seconds <= 60 and gigabytes() <= 2)


def at_64_bits():
    return curves(64, CURVES)


def at_128_bits():
    return curves(128, list(CURVES)[:5])


def every_arcsine_input():
    """The engine refuses a run in which any input is left with a sign."""
    task, rng = TASKS["arcsine"], random.Random(0)
    form, bloq = task.accumulator, task.added(task.best_known[1])
    inputs, worst = range(1 << 16, 1 << 21), 0
    for start in range(0, len(inputs), 1 << 16):
        x = list(inputs[start : start + (1 << 16)])
        before = [rng.getrandbits(form.bits) for _ in x]
        after = run_gates(bloq, x=x, target=before)
        assert after["x"] == x
        with mpmath.workprec(64):
            for raw, old, new in zip(x, before, after["target"], strict=True):
                exact = mpmath.ldexp(mpmath.asin(mpmath.mpf(1 << 15) / raw), form.fraction_bits)
                worst = max(worst, abs((new - old) % 2**form.bits - exact))
    bound = bloq.error_bound / form.unit
    text = f"{len(inputs):,} inputs, off by at most {float(worst):.1f} units of {float(bound):.1f}"
    yield text, float(worst) <= bound <= task.error / form.unit


def library():
    toffolis = ArcCos(64, 64).summary.tally.toffoli
    yield f"`ArcCos(64, 64)`: {toffolis:,} Toffolis", toffolis < 8000
    cost = estimate(circuit_gen(Instance(n=32, m=32, lam=128, construction="polar")))
    text = f"polar at full size: {cost.toffoli:,} Toffolis, {cost.qubits:,} qubits"
    yield text, cost.toffoli <= 1_230_000 and cost.qubits <= 2013


if __name__ == "__main__":
    report(tasks, accumulated, at_64_bits, at_128_bits, every_arcsine_input, library)
