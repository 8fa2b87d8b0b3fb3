"""`prfs protocol`: the sizes that it chooses, and the counts that it gives."""

import shlex
from fractions import Fraction

import pytest

from bloqs.protocols import Mac
from prfs_qualtran import Instance, Key, circuit_gen, compare, estimate, protocol
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.catalogue.schemes import SCHEMES

USES, TARGET = 2**32, Fraction(1, 2**64)
SMALL = "--queries 4 --advantage 0.1 --prf chacha8"


@pytest.mark.parametrize("name", SCHEMES)
def test_the_sizes_meet_the_target_and_two_qubits_fewer_do_not(name):
    result = protocol(name, queries=USES, advantage=TARGET, construction="binary-phase")
    n, m = result.instance.n, result.instance.m

    def attack(n):
        q = {"money": 2 * USES + 1, "mac": USES + 1}.get(name, USES)
        distance, pairs = Fraction(q * (q - 1), 2**n), Fraction(USES * (USES - 1), 2)
        return {
            "money": Fraction(USES + 1, 2**n + USES) + 3 * distance,
            "mac": Fraction(1, 2**n) + 3 * distance,
            "encryption": 2 * pairs / 2**m + 2 * distance,
            "public-key": pairs / 2**m + 2 * distance,
        }[name]

    assert attack(n) <= result.attack_bound <= TARGET < attack(n - 2)
    assert result.attack_bound <= attack(n) * (1 + 1e-12) and result.error_bound <= TARGET


def test_it_chooses_as_compare_does():
    result = protocol("mac", queries=4, advantage=0.1, n=5, prf="chacha8")
    room = (Fraction(0.1) - Fraction(1, 32)) / 3
    names = [name for name in CONSTRUCTIONS if name != "rejection"]
    asked = {"n": 5, "m": 128, "queries": 5, "advantage": room, "prf": "chacha8"}
    best = compare(**asked, classical_input=True, constructions=names).cheapest
    assert (result.instance.construction, result.instance.lam) == (best.construction, best.lam)
    assert result.steps["tag"].t_count == best.t_count


@pytest.mark.parametrize("sharp", [False, True])
@pytest.mark.parametrize("construction", [c for c, e in CONSTRUCTIONS.items() if not e.heralded])
def test_a_distance_covers_the_synthesis_of_every_query(construction, sharp):
    """The derivation of the bounds rests on that."""
    instance = Instance(n=2, lam=8, construction=construction, prf="chacha8")
    result = protocol("money", instance, queries=3, sharp=sharp)
    has_rotations = result.steps["mint"].rotations > 0
    synthesis = circuit_gen(instance).synthesis_budget * has_rotations
    assert result.trace_distance_bound >= 7 * synthesis
    own = 7 / 2**8 * (construction == "paper" and not sharp)
    reported = estimate(result.scheme.mint(), queries=7, sharp=sharp).trace_distance_bound
    assert result.trace_distance_bound == pytest.approx(reported + own)


def test_the_key_that_it_names_has_the_counts_that_it_gives(prfs):
    flags = f"mac -m 6 {SMALL} --construction binary-phase"
    text, chosen = prfs(f"protocol {flags}").out, prfs(f"protocol {flags} --json").json
    assert "no outside review" in " ".join(text.split()) and "may not call" in " ".join(
        text.split()
    )
    assert prfs("", *shlex.split(text.splitlines()[-1])[1:]).status == 0
    again = prfs("protocol mac --key key.json --queries 4 --json").json
    assert again == chosen | {"advantage": None}
    mac = Mac(circuit_gen(Key.load("key.json"), precompute=chosen["precompute"]))
    for step, bloq in (("tag", mac.tag(37)), ("verify", mac.verify(37))):
        for field in ("toffoli", "t_count", "qubits"):
            assert chosen["steps"][step][field] == getattr(estimate(bloq), field)
        assert f"{estimate(bloq).t_count:,}" in text


def test_physical_costs_and_a_drawing(prfs, tmp_path):
    flags = f"protocol public-key {SMALL} --construction binary-phase --physical"
    steps = prfs(f"{flags} --json").json["steps"]
    assert steps["encrypt"]["physical"] is None and steps["encrypt"]["t_count"] == 0
    qubits = steps["public_key"]["physical"]["physical_qubits"]
    assert qubits > steps["public_key"]["qubits"]
    assert f"{qubits:,}" in prfs(f"{flags} --draw run.tex").out
    assert all(
        box in (tmp_path / "run.tex").read_text() for box in ("PublicKey", "Encrypt", "Verify")
    )


def test_every_step_keeps_to_the_least_budget_that_is_named(prfs):
    flags = f"protocol money {SMALL} --construction binary-phase --json --max-qubits"
    least = int(prfs(flags, 2).error.split()[-1])
    assert max(step["qubits"] for step in prfs(flags, least).json["steps"].values()) == least
    assert prfs(flags, least - 1).error.endswith(f"the least that works is {least}")


def test_a_short_state_may_be_misread_but_still_hides_the_bit():
    result = protocol("encryption", queries=4, advantage=0.1, n=1, construction="polar")
    assert result.attack_bound <= 0.1 and result.error_bound > 1 / 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("money -n 32 --advantage 2^-64", "n = 32 the bound on an attack is 2^-31.0"),
        ("encryption -m 20 --queries 2^9 --advantage 0.1", "raise m"),
        ("money -m 3 --advantage 0.1", "use m = 0"),
        ("mac -m 0 --advantage 0.1", "for the message"),
        ("mac --advantage 0.1 --construction rejection", "heralded"),
        ("mac -n 2 -m 1 --lambda 4 --construction rejection", "heralded"),
        ("mac -n 5 --queries 9 --advantage 0.1 --construction binary-phase", "too short at n = 5"),
        ("mac --advantage 0.1 --prf aes256", "keep n + m at most 95"),
        ("money --advantage 2^-600", "n above 512"),
        ("money --advantage 2", "advantage = 2"),
        ("money", "--advantage"),
        ("money -n 2 --lambda 4 --advantage 0.1", "either"),
        ("coins --advantage 0.1", "use money, mac, encryption or public-key"),
        ("money --advantage 0.1 --draw run.txt", ".svg"),
    ],
)
def test_a_refusal_names_its_cause(prfs, line, words):
    assert words in prfs(f"protocol {line}").error


def test_a_key_excludes_other_sizes_and_a_useless_bound_is_called_so():
    instance = Instance(n=1, lam=1, construction="binary-phase")
    with pytest.raises(ValueError, match="either an advantage, or a key"):
        protocol("money", instance, n=3)
    assert str(protocol("money", instance, queries=2**510)).count("no bound") == 3
