"""Budgets of qubits: the same action, at the cost that was planned."""

import pickle
import random
from contextlib import ExitStack
from functools import partial
from itertools import pairwise

import pytest
import sympy
from attrs import frozen
from qualtran import Bloq, QUInt, Signature
from qualtran.bloqs.arithmetic import Add as TheirAdd

from bloqs.arithmetic import Add, LessThan, Log, Lookup, Select, SinCos, SquareRoot
from bloqs.arithmetic.words.normalize import Normalize
from bloqs.compiler import CCX, CSWAP, CX, Circuit, H, X, as_circuit
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.forms import XorInto
from bloqs.compiler.planner import TooFewQubits, within_qubits
from bloqs.engine.classical import run_gates
from bloqs.engine.stream import GateStream
from tests.bloqs.compiler.budgets import least
from tests.bloqs.compiler.scripted import assert_close, matrix, scripted
from tests.harness import assert_counts_agree, cases

PLENTY = 10**9


def toffoli(circuit):
    return circuit.summary.tally.toffoli


def assert_same_action(budgeted, circuit, columns):
    found, expected = run_gates(budgeted, **columns), run_gates(circuit, **columns)
    assert run_gates(budgeted.adjoint(), **found) == columns
    assert found | {"junk": None} == expected | {"junk": None}


def assert_runs_as_counted(circuit):
    stream = GateStream(circuit)
    list(map(len, stream))
    assert stream.tally()[:-1] == circuit.summary.tally[:-1]
    assert stream.qubits_used() == circuit.summary.qubits


@frozen(cache_hash=True)
class Random(Circuit):
    """In place on `a` and `b`. With `creates`, it only reads them, and leaves `out` and junk."""

    seed: int
    depth: int
    creates: bool = False

    def inputs(self):
        return {"a": 4, "b": 4}

    def define(self, c, a, b):
        rng = random.Random(self.seed)
        if not self.creates:
            self._steps(c, rng, [*a, *b], [*a, *b], self.depth)
            return None
        own = [*c.allocate(8)]
        c.each(CX, [*a, *b], own)
        for _ in range(rng.randint(1, 6)):
            own = own[-8:] + self._value(c, rng, [*a, *b, *own[-8:]], self.depth)
            self._steps(c, rng, [*a, *b, *own], own, self.depth - 1)
        return {"out": own[-2:]}

    def _value(self, c, rng, wires, depth):
        w = rng.sample(wires, 8)
        if depth > 0 and rng.random() < 0.5:
            return [*c.compute(Random(rng.randrange(99), depth - 1, True), a=w[:4], b=w[4:])]
        source, given = rng.choice(
            [
                (SquareRoot(5), {"x": w[:5]}),
                (Select(3), {"choice": w[:1], "a": w[1:4], "b": w[4:7]}),
                (Lookup([rng.randrange(8) for _ in range(7)], 3), {"address": w[:3]}),
                (LessThan(3), {"a": w[:3], "b": w[3:6]}),
            ]
        )
        return [*c.value_of(source, **given)]

    def _steps(self, c, rng, readable, writable, depth):
        for _ in range(rng.randint(1, 3)):
            kind = rng.randrange(4 if depth < 0 or len(writable) < 4 else 9)
            targets = rng.sample(writable, min(len(writable), 1 + kind % 2 * 2))
            others = rng.sample([wire for wire in readable if wire not in targets], 3)
            if kind == 0:
                c.gate(CCX, *others[:2], targets[0])
            elif kind == 1:
                adder = Add(min(2, len(targets)), len(targets))
                adder = rng.choice([adder, adder.adjoint()])
                c.call(adder, a=others[: min(2, len(targets))], b=targets)
            elif kind == 2:
                c.gate(X, targets[0])
            elif kind == 3:
                c.gate(CSWAP, others[0], *targets[:2])
            elif kind == 4 and len(writable) >= 8:
                w = rng.sample(writable, 8)
                c.call(Random(rng.randrange(99), depth - 1), a=w[:4], b=w[4:])
            elif kind in (5, 6):
                # The body may well disturb what the pair reads.
                half = rng.sample(writable, max(3, len(writable) // 2))
                rest = [wire for wire in writable if wire not in half]
                reads = [wire for wire in readable if kind == 5 or wire not in rest[:2]]
                reads = reads if len(reads) > 5 else readable
                with c.within(partial(self._steps, c, rng, reads, half, depth - 1)):
                    body = rest[:2] if kind == 6 and len(rest) >= 2 else writable
                    self._steps(c, rng, readable, body, depth - 1)
            else:
                spare = c.allocate(8)
                sources = rng.choices(readable, k=8)
                c.each(CX, sources, spare)
                free = [wire for wire in writable if wire not in sources]
                with c.within(partial(self._value, c, rng, [*spare], depth)) as value:
                    if len(free) >= 3:
                        self._steps(c, rng, [*readable, *value], free, depth - 1)
                    if free:
                        c.gate(CX, value[-1], free[0])
                c.each(CX, sources, spare)
                c.free(spare)


@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_keep_their_action_at_every_budget(seed):
    circuit = Random(seed, 2, creates=seed % 3 == 0)
    circuit = XorInto(circuit) if seed % 6 == 0 else circuit
    columns = cases(circuit)
    low, usual = least(circuit), circuit.summary.qubits
    high = max(usual, within_qubits(circuit, PLENTY).summary.qubits)
    rng = random.Random(seed)
    budgets = {low, usual, high, *(rng.randint(low, top) for top in (usual, high) * 3)}
    budgets = sorted(budgets | {budget + 1 for budget in budgets})
    forms = [within_qubits(circuit, budget) for budget in budgets]
    for budget, form in zip(budgets, forms, strict=True):
        assert form.summary.qubits <= budget
        assert_same_action(form, circuit, columns)
        assert_runs_as_counted(form)
    assert all(toffoli(a) >= toffoli(b) for a, b in pairwise(forms))
    assert toffoli(forms[budgets.index(usual)]) <= toffoli(circuit)
    assert forms[0].summary.qubits == low


def test_each_spare_qubit_saves_a_toffoli_down_to_half():
    circuit = XorInto(SquareRoot(12))
    usual, half = circuit.summary.qubits, toffoli(circuit) // 2
    for spare in (0, 1, 2, 17, half, half + 5):
        form = within_qubits(circuit, usual + spare)
        assert toffoli(form) == 2 * half - min(spare, half)
        assert_counts_agree(form)


@pytest.mark.parametrize(("a_bits", "b_bits"), [(3, 3), (5, 5), (4, 5), (70, 70)])
def test_an_adder_gives_up_each_carry_for_a_toffoli(a_bits, b_bits):
    adder, columns = Add(a_bits, b_bits), cases(Add(a_bits, b_bits))
    usual = adder.summary.qubits
    assert least(adder) == a_bits + b_bits + 1
    for budget in {least(adder), (least(adder) + usual) // 2, usual - 1}:
        for form, sign in ((adder, 1), (adder.adjoint(), -1)):
            narrow = within_qubits(form, budget)
            assert (narrow.summary.qubits, toffoli(narrow)) == (budget, b_bits - 1 + usual - budget)
            sums = [(b + sign * a) % 2**b_bits for a, b in zip(*columns.values(), strict=True)]
            assert run_gates(narrow, **columns) == {"a": columns["a"], "b": sums}
    assert_counts_agree(narrow)


def test_a_value_that_is_computed_twice_is_held_instead():
    inner = XorInto(SquareRoot(10))

    @scripted(17)
    def twice(c, q):
        with c.lend(inner, x=q[:10]) as root:
            c.each(CX, root, q[10:15])

    @scripted(17)
    def by_hand(c, q):
        with c.within(lambda: c.call(inner, x=q[:10], target=(root := c.allocate(5))) or root) as v:
            c.each(CX, v, q[10:15])

    assert toffoli(by_hand) <= toffoli(twice) == toffoli(inner)
    assert_same_action(by_hand, twice, cases(twice))


def test_junk_is_traded_for_toffolis():
    for circuit in (Log(24, 24, 24), XorInto(Log(24, 24, 24)), SinCos(40, 40)):
        narrow = within_qubits(circuit, least(circuit))
        assert narrow.summary.qubits < circuit.summary.qubits
        assert toffoli(narrow) > toffoli(circuit)
        assert_same_action(narrow, circuit, cases(circuit))
        assert_runs_as_counted(narrow)
        with pytest.raises(ValueError, match=f"least that works is {narrow.summary.qubits}$"):
            within_qubits(circuit, narrow.summary.qubits - 1)


def test_a_cut_function_agrees_with_qualtran_and_takes_a_control():
    function = SinCos(14, 14)
    narrow = within_qubits(function, least(function))
    assert narrow.summary.qubits < function.summary.qubits
    assert_counts_agree(narrow)
    turns = cases(function)["turns"]
    on = run_gates(narrow.controlled(), ctrl=[1] * len(turns), turns=turns)
    off = run_gates(narrow.controlled(), ctrl=[0] * len(turns), turns=turns)
    assert on["sin"] == run_gates(function, turns=turns)["sin"]
    assert not any(off["sin"])


def test_nothing_is_kept_across_a_body_that_changes_it():
    @scripted(9)
    def conjugated(c, q):
        with c.within(lambda: c.call(Add(4), a=q[:4], b=q[4:8])):
            c.gate(CX, q[8], q[5])

    assert toffoli(within_qubits(conjugated, PLENTY)) == toffoli(conjugated)


def test_nothing_is_kept_where_it_would_spoil_interference():
    def script(hadamard_inside):
        @scripted(4)
        def circuit(c, q):
            def compute():
                c.gate(CCX, *q[:3])
                c.each(H, q[:hadamard_inside])

            with c.within(compute):
                c.gate(CX, q[0], q[3])
                c.each(H, q[1 : 2 - hadamard_inside])

        return circuit

    for circuit in map(script, (0, 1)):
        form = within_qubits(circuit, PLENTY)
        assert toffoli(form) == 2
        assert_close(matrix(form), matrix(circuit))


def test_nothing_is_kept_around_a_bloq_whose_gates_are_unknown():
    @frozen
    class Unknown(Bloq):
        signature = Signature.build(q=1)

    @scripted(4)
    def circuit(c, q):
        with c.within(lambda: (c.gate(CCX, *q[:3]), c.call(as_circuit(Unknown()), q=q[:1]))):
            c.gate(CX, q[0], q[3])

    assert toffoli(within_qubits(circuit, PLENTY)) == 2


def test_a_register_called_target_is_not_taken_on_trust():
    @frozen
    class Swap(Circuit):
        self_inverse = True

        def inputs(self):
            return {"a": 1, "target": 1}

        def define(self, c, a, target):
            c.each(CX, [*a, *target, *a], [*target, *a, *target])

    @scripted(7)
    def circuit(c, q):
        with c.within(lambda: c.call(Add(3), a=q[:3], b=q[3:6])):
            c.call(Swap(), a=q[:1], target=q[6:])

    assert_same_action(within_qubits(circuit, PLENTY), circuit, cases(circuit))


def test_junk_that_is_undone_by_hand_stays_as_it_is():
    function = SinCos(14, 14)

    @scripted(15)
    def by_hand(c, q):
        results = c.call(function, turns=q[:14])
        c.gate(CX, results["sin"][-1], q[14])
        c.call(function.adjoint(), turns=q[:14], **results)

    for budget in (least(by_hand), PLENTY):
        assert_same_action(within_qubits(by_hand, budget), by_hand, cases(by_hand))


def test_a_register_that_changes_in_place_is_not_cleaned():
    @scripted(20)
    def circuit(c, q):
        with c.lend(Normalize(16, 15, 16), x=q[:16]):
            c.each(CX, q[12:16], q[16:])

    for budget in (least(circuit), circuit.summary.qubits + 9, PLENTY):
        assert_same_action(within_qubits(circuit, budget), circuit, cases(circuit))


def test_pairs_may_nest_deeper_than_the_stack():
    @scripted(7)
    def nested(c, q):
        with ExitStack() as undo:
            for _ in range(1100):
                undo.enter_context(c.within(lambda: c.call(Add(3), a=q[:3], b=q[3:6])))
                c.gate(CX, q[5], q[6])

    form = within_qubits(nested, PLENTY)
    assert_same_action(form, nested, cases(nested))


def test_the_entries_of_a_table_change_no_count():
    def circuit(entries):
        @scripted(12)
        def added(c, q):
            with c.lend(Lookup(entries, 6), address=q[:4]) as entry:
                c.call(Add(6), a=entry, b=q[4:10])

        return added

    for budget in (23, 30, PLENTY):
        forms = [within_qubits(circuit(e), budget) for e in ([0] * 16, [63] * 16, range(16))]
        assert len({(toffoli(form), form.summary.qubits) for form in forms}) == 1


def test_the_result_is_an_ordinary_circuit():
    function = Log(24, 24, 24)
    form = within_qubits(function, least(function))
    assert (form.out_format, form.error_bound) == (function.out_format, function.error_bound)
    assert unwrap(form.adjoint()) == (function, True, 0)
    assert str(form) == str(function)
    assert [r for r in form.signature if r.name != "junk"] == list(function.signature)[:2]
    copy = pickle.loads(pickle.dumps(form))
    assert copy == form == within_qubits(within_qubits(function, PLENTY), form.max_qubits)
    assert hash(copy) == hash(form)
    assert pickle.loads(pickle.dumps(TooFewQubits("f", 1, 7))).least == 7


def test_a_budgeted_part_can_be_budgeted_again():
    part = within_qubits(XorInto(Log(12, 12, 12)), PLENTY)

    @scripted(13)
    def circuit(c, q):
        with c.lend(part, x=q[:12]) as value:
            c.gate(CX, value[3], q[12])

    for budget in (least(circuit), circuit.summary.qubits, PLENTY):
        form = within_qubits(circuit, budget)
        assert_same_action(form, circuit, cases(circuit))
        assert_runs_as_counted(form)


def test_a_foreign_bloq_keeps_its_registers():
    theirs = TheirAdd(QUInt(4))
    form = within_qubits(as_circuit(theirs), 11)
    assert form.signature == theirs.signature
    assert form.call_classically(a=9, b=10) == (9, 3)


@pytest.mark.parametrize("budget", [0, -3, 2.5, "9", True, None])
def test_a_budget_is_a_positive_integer(budget):
    with pytest.raises((TypeError, ValueError), match="max_qubits"):
        within_qubits(Add(4), budget)


def test_a_symbolic_circuit_is_refused():
    with pytest.raises(ValueError, match="symbolic"):
        within_qubits(Add(sympy.Symbol("n")), 100)
