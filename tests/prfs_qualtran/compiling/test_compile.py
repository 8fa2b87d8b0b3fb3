import math
import re
from fractions import Fraction
from pathlib import Path

import pytest

from bloqs.arithmetic import AddInto, Format, compile_function
from prfs_qualtran import compiling, estimate, keygen
from prfs_qualtran.compiling.check import check_gates

SINE = "compile sin(x) -i x=-pi/2..pi/2 --error 2^-6"


def test_the_report_is_that_of_the_compiled_bloq(prfs):
    fields = prfs(f"{SINE} --json").json
    domain = {"x": (Fraction(-100, 64), Fraction(100, 64))}
    bloq = compile_function("sin(x)", inputs={"x": Format(8, 6, True)}, domain=domain, error=2**-6)
    counts = estimate(bloq)
    assert (fields["toffoli"], fields["qubits"]) == (counts.toffoli, counts.qubits)
    assert Fraction(fields["error_bound_exact"]) == bloq.error_bound
    outs = bloq.act(x=[k % 256 for k in range(-100, 101)])["out"]
    errors = [bloq.out_format.value(out) - math.sin(k / 64) for k, out in enumerate(outs, -100)]
    assert fields["check"]["worst_error"] == pytest.approx(max(map(abs, errors)))
    assert (fields["check"]["points"], fields["check"]["exhaustive"]) == (201, True)
    text = prfs(SINE).out
    assert re.search(rf"^Toffolis +{counts.toffoli}$", text, re.M)
    assert "s8f6" in text and fields["methods"][0]["method"] in text


@pytest.mark.parametrize(
    "given, expected",
    [
        ("0..1", (5, 4, False)),
        ("-1..0.99", (5, 4, True)),
        ("U7", (7, 0, False)),
        ("1..2:s6f2", (6, 2, True)),
    ],
)
def test_formats_from_ranges_and_names(prfs, given, expected):
    x = prfs(f"compile x/3 -i x={given} --error 1/16 --samples 0 --json").json["inputs"]["x"]
    assert (x["bits"], x["fraction_bits"], x["signed"]) == expected


def test_an_accumulator_that_wraps_and_a_budget(prfs):
    line = "compile a*c+1 -i a=u9f7 -i c=s9f7 --error 2^-6 --accumulator u8f7 --samples 300 --json"
    free = prfs(line).json
    assert free["check"]["ok"] and free["check"]["wrapped"] and free["junk"] == 0
    assert (free["check"]["points"], free["check"]["exhaustive"]) == (300, False)
    wide = prfs(line, "--max-qubits", 500).json
    assert wide["check"]["ok"] and wide["toffoli"] <= free["toffoli"]
    assert "qubits" in prfs(line, "--max-qubits", 20).error


def test_a_budget_with_no_accumulator(prfs):
    line = "compile exp(x)*cos(y) -i x=0..1 -i y=0..1 --error 2^-12 --samples 100 --json"
    free = prfs(line).json
    tight = prfs(line, "--max-qubits", free["qubits"] - 1).json
    assert tight["qubits"] < free["qubits"] and tight["check"] == free["check"]


def test_a_wrong_circuit_fails_the_check_and_is_not_exported(prfs, monkeypatch):
    def shifted(function, format, max_qubits):
        inputs = function.input_formats
        return AddInto(compile_function("sin(x) + 1/8", inputs=inputs, error=2**-6), format)

    monkeypatch.setattr(compiling, "AddInto", shifted)
    outcome = prfs(f"{SINE} --accumulator s10f7 --export sine.qasm")
    assert outcome.status == 1 and "FAULT: at 201" in outcome.out
    assert not Path("sine.qasm").exists()


def test_the_sample_has_the_corners_and_stays_in_the_domain():
    inputs, domain = dict.fromkeys("xy", Format(70, 68, True)), {"x": (-1, 0.5), "y": (0.25, 1)}
    bloq = compile_function("x + y", inputs=inputs, domain=domain, error=2**-8)
    check = check_gates("x + y", bloq, bloq, None, bloq.error_bound, 200)
    assert {name: (min(xs), max(xs)) for name, xs in check.inputs.items()} == domain
    assert any(0 < abs(x) < 2**-30 for x in check.inputs["x"]) and not check.beyond_bound


def test_rounding_in_mpmath_at_a_singular_end_is_no_fault(prfs):
    assert prfs("compile sin(pi*x)**(1/40) -i x=0..1 --error 2^-6 --json").json["check"]["ok"]


def test_a_given_format_and_a_relative_error(prfs):
    fields = prfs(f"{SINE} --out s8f6 --json").json
    assert (
        fields["out"] == {"bits": 8, "fraction_bits": 6, "signed": True} and fields["check"]["ok"]
    )
    fields = prfs("compile 1000*sin(x) -i x=0..2 --error 2^-6 --relative --json").json
    assert (
        fields["relative"] and 0 < fields["check"]["worst_error"] <= fields["error_bound"] <= 2**-6
    )


@pytest.mark.parametrize("table", ["T=1,4,9,16", "T=0:1,1/3:pi,3:2", "T=@values.txt"])
def test_tables(prfs, table):
    Path("values.txt").write_text("0.5\n2, 3\n-1e1\n")
    line = f"compile T[x]*T(x) -i x=0..3:u6f4 --error 2^-6 --table {table} --json"
    assert prfs(line).json["check"]["ok"]


@pytest.mark.parametrize(
    "formula",
    [
        "x*log(Abs(x))+sign(x)+floor(x/3*3)",
        "(x-sin(x)-x**3/6)/x**5+sin(floor(x))/floor(x)",
        "Piecewise((atan2(x,-1),x/3<1/3&x!=0),(Mod(x,1/3)+Heaviside(x),True))",
    ],
)
def test_the_check_knows_limits_and_ties(prfs, formula):
    assert prfs(f"compile {formula} -i x=s4f2 --error 2^-8 --json").json["check"]["ok"]


def test_greek_names_are_spelt_out_in_an_export(prfs):
    prfs("compile θ-Φ*λ -i θ=u2 -i Φ=u2 -i λ=u2 --error 1/4 --export a.qasm")
    declared = re.findall(r"reg_(\w+);", Path("a.qasm").read_text(encoding="utf-8"))
    assert declared == ["theta", "Phi", "lambda", "target"]


def test_files(prfs):
    outcome = prfs(f"{SINE} --json --export sine.qasm --draw sine.svg --plot error.png")
    toffolis = Path("sine.qasm").read_text().count("\nccx ")
    assert outcome.json["toffoli"] <= toffolis and f"{toffolis} Toffolis" in outcome.err
    assert "<svg" in Path("sine.svg").read_text()
    assert Path("error.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("option", ["--export", "--draw", "--plot"])
def test_no_file_replaces_a_key(prfs, option):
    keygen(n=1, lam=4).save("key.svg")
    assert "key file" in prfs(f"{SINE} {option} key.svg").error


@pytest.mark.parametrize(
    "line, message",
    [
        ("log(x) -i x=0..1 --error 1e-3", r"log\(x\).*x = 0"),
        ("y -i x=0..1 --error 1e-3", "unknown name"),
        ("x -i x=0,1 --error 1e-3", r"x=0\.\.1"),
        ("x -i x=1..0 --error 1e-3", "lower bound first"),
        ("x -i x=0..1:8 --error 1e-3", "u12f8"),
        ("x -i x=0..y --error 1e-3", "a bound of x must be a number"),
        ("x -i x=u4 -i x=u5 --error 1e-3", "twice"),
        ("x -i x=u4 --error 0", "above 0"),
        ("x -i x=u4 --error 1 --out u4 --accumulator u4", "takes no --out"),
        ("T[x] -i x=u1 --error 1 --table T=1,1:2", "a position for every value"),
        ("T[x] -i x=u1 --error 1 --table T=@missing.txt", "missing.txt"),
        ("x -i x=u4 --error 1e-3 --accumulator 8", "--accumulator must be a format"),
        ("x -i x=u4 --error 1e-3 --samples 0 --plot a.png", "--samples"),
        ("x -i x=u4 --error 1e-3 --draw a.png --plot a.png", "their own"),
    ],
)
def test_refusals(prfs, line, message):
    assert re.search(message, prfs(f"compile {line}").error)
