import re
from decimal import Decimal

import mpmath
import numpy as np
import pytest

from bloqs.oracles import Table
from bloqs.stages import RandomState
from prfs_qualtran import Instance, Key, amplitude, amplitudes, circuit_gen, keygen
from prfs_qualtran.catalogue import CONSTRUCTIONS
from tests.harness import KNOWN, KNOWN_KEY


def key_of(entry):
    sizes = {"n": entry["n"], "m": entry["m"], "lam": entry["lambda"]}
    instance = Instance(**sizes, construction=entry["construction"], prf=entry["prf"])
    return Key(instance, KNOWN_KEY)


def distance(first, second):
    with mpmath.workdps(200):
        return abs(mpmath.mpc(first["re"], first["im"]) - mpmath.mpc(second["re"], second["im"]))


@pytest.mark.parametrize(
    ("construction", "engine", "bits"),
    [("paper", "ideal", 180), ("polar", "ideal", 180), ("polar", "gates", 76)],
)
def test_the_known_amplitudes_at_full_size(prfs, construction, engine, bits):
    (entry,) = (entry for entry in KNOWN["amplitudes"] if entry["construction"] == construction)
    key_of(entry).save("key.json")
    line = f"amplitude {entry['z']} --input {entry['x']} --key key.json --engine {engine} --json"
    found = prfs(line).json
    assert distance(found, entry) <= 2.0**-bits
    for part in ("re", "im"):
        assert len(Decimal(found[part]).as_tuple().digits) >= 128 / 3 + 10
    if engine == "gates":
        assert distance(found, entry) > 2.0**-120, "a real circuit has its own rounding"


@pytest.mark.parametrize("engine", ["ideal", "gates"])
def test_the_known_states_amplitude_by_amplitude(engine):
    for entry in (entry for entry in KNOWN["states"] if entry["construction"] != "kac"):
        bloq = circuit_gen(key_of(entry), precompute=entry["construction"] == "paper")
        for z in (0, len(entry["amplitudes"]) - 1):
            found = complex(amplitude(bloq, z, x=int(entry["x"], 16), engine=engine))
            assert found == pytest.approx(complex(*entry["amplitudes"][z]), abs=2**-32)


@pytest.mark.parametrize("construction", ["paper", "random-phase", "binary-phase"])
def test_an_exact_construction_gives_the_same_digits_on_both_engines(prfs, construction):
    line = f"amplitude 0 -n 1 -m 1 --lambda 1 --input 1 --construction {construction} --seed 4"
    ideal, gates = (prfs(line, "--engine", engine).out for engine in ("ideal", "gates"))
    assert ideal == gates
    assert any(float(row.split()[1]) for row in ideal.splitlines()[:2])


@pytest.mark.parametrize("engine", ["ideal", "gates"])
def test_a_zero_is_exactly_zero(engine):
    entry = KNOWN["states"][0]
    assert entry["amplitudes"][0] == [0, 0]
    assert entry["amplitudes"][2][0] == 0
    bloq = circuit_gen(key_of(entry), precompute=True)
    assert amplitude(bloq, 0, engine=engine) == 0
    assert amplitude(bloq, 2, engine=engine).real == 0


def test_an_amplitude_of_512_qubits_keeps_its_digits(prfs):
    line = "amplitude 0b101 -n 512 --lambda 300 --construction binary-phase --seed 1 --json"
    for engine in ("ideal", "gates"):
        found = prfs(line, "--engine", engine).json
        with mpmath.workdps(200):
            assert abs(abs(mpmath.mpf(found["re"])) * 2**256 - 1) < 1e-110
        assert Decimal(found["im"]) == 0


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_input_is_zero_or_the_one_built_in(construction):
    key = keygen(n=3, m=2, lam=16, construction=construction, seed=1)
    bloq, built = circuit_gen(key), circuit_gen(key, x=2)
    for z in (1, 6):
        assert amplitude(bloq, z) == amplitude(bloq, np.int64(z), x=0)
        assert amplitude(built, z) == amplitude(bloq, z, x=2)
    if construction != "paper":
        assert abs(amplitude(built, 5, engine="gates") - amplitude(built, 5)) < 2**-8
    with pytest.raises(ValueError, match="differs from the input"):
        amplitude(built, 0, x=1)


def test_a_table_of_ones_own():
    rng = np.random.default_rng(1)
    table = Table([rng.bytes(64) for _ in range(4)])
    bloq = RandomState(n=1, lam=1, oracle=table, precompute=True)
    found, ideal = ([amplitude(bloq, z, engine=e) for z in (0, 1)] for e in ("gates", "ideal"))
    assert list(map(complex, found)) == pytest.approx(list(map(complex, ideal)))
    assert sum(abs(value) ** 2 for value in found) == pytest.approx(1)


@pytest.mark.parametrize("options", ["-m 32", "--precompute"])
def test_paper_as_printed_at_full_size_is_refused_before_it_is_compiled(prfs, monkeypatch, options):
    monkeypatch.setattr(RandomState, "steps", lambda _: pytest.fail("it was compiled"))
    error = prfs(f"amplitude 0 -n 32 --lambda 128 --engine gates --as-printed {options}").error
    assert f"about {'2e+13' if options == '-m 32' else '9e+11'} gates (modelled)" in error
    assert "use the ideal engine" in error


def test_a_huge_lean_circuit_is_refused_before_it_is_compiled(prfs, monkeypatch):
    monkeypatch.setattr(RandomState, "steps", lambda _: pytest.fail("it was compiled"))
    error = prfs("amplitude 0 -n 128 -m 128 --lambda 256 --engine gates").error
    assert "gates (modelled)" in error


@pytest.mark.parametrize(("lam", "as_printed"), [(4, True), (48, False)])
def test_near_the_limit_the_exact_count_decides(monkeypatch, lam, as_printed):
    bloq = circuit_gen(keygen(n=2, m=1, lam=lam, seed=1), as_printed=as_printed)
    gates = bloq.summary.tally.gates
    assert 0.5 < amplitudes.modelled_gates(bloq) / gates < 2
    monkeypatch.setattr(amplitudes, "MOST_GATES", gates - 1)
    with pytest.raises(ValueError, match=re.escape(f"has {gates:.1e} gates,")):
        amplitude(bloq, 0, engine="gates")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("8", "z = 8 is out of range for n = 3: use 0 to 7"),
        ("seven", "Z must be a whole number"),
        ("1 --input 1", "x = 1 is out of range for m = 0"),
        ("1 --engine cirq", "unknown engine 'cirq': use ideal or gates"),
        ("1 --prf oracle", "black box"),
    ],
)
def test_bad_input_is_refused(prfs, arguments, message):
    assert message in prfs(f"amplitude {arguments} -n 3 --lambda 4").error


def test_only_a_whole_generator_with_a_key_has_amplitudes():
    with pytest.raises(TypeError, match="whole generator"):
        amplitude(circuit_gen(keygen(n=1, lam=1)).adjoint(), 0)
    with pytest.raises(ValueError, match="stand-in key"):
        amplitude(circuit_gen(Instance(n=1, lam=1)), 0)
