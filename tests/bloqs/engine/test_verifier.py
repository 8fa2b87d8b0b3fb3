import random
from contextlib import suppress

import pytest
from attrs import frozen
from qualtran import Side

from bloqs.arithmetic import Add, Log
from bloqs.arithmetic.words.ripple import CarryUp, SumDown
from bloqs.compiler import CircuitError, LibraryCircuit
from bloqs.engine.classical import run_gates
from bloqs.engine.gates import ALLOC, AND, CX, ERASE, FORGET, FREE, Z_IF, X
from bloqs.engine.record import Op, Port, Record
from bloqs.engine.verifier import verified

LONG = list(range(200))


@frozen(eq=False)
class Given(LibraryCircuit):
    given: Record

    symbolic = False

    def written_record(self):
        return self.given


def on_two_wires(*ops):
    return Record((Port("q", 2),), (range(2),), ops, 400)


@pytest.mark.parametrize(
    ("ops", "cause"),
    [
        ([Op(X, ([2],))], "never made"),
        ([Op(X, ([-1],))], "a number that the record does not have"),
        ([Op(X, (range(400, 401),))], "a number that the record does not have"),
        ([Op(CX, ([0], [0]))], "stands twice"),
        ([Op(CX, ([0, 1], [1, 1]), 2)], "stands in two places"),
        ([Op(CX, ([0],))], "2 registers get 1 arguments"),
        ([Op(Add(2), ([0], [1]))], "the register a gets 1 wires"),
        ([Op(ALLOC, ([0],))], "created twice"),
        ([Op(ALLOC, ([2],))], "1 wires are never given up"),
        ([Op(FREE, ([0],))], "has been given up"),
        ([Op(ALLOC, ([2],)), Op(FREE, ([2, 2],), 2)], "has been given up"),
        ([Op(ALLOC, ([*LONG[2:], 2],), 199)], "created twice"),
        ([Op(AND, ([3, 0], [1, 1], [2, 3]), 2)], "used before it is made"),
        ([Op(ALLOC, ([2, 3],), 2), Op(SumDown(), ([3, 2], [0, 0], [1, 1], [2, 3]), 2)], "after it"),
        ([Op(ALLOC, ([2],)), Op(ERASE, ([2], [3])), Op(FREE, ([3],))], "taken for a qubit"),
        ([Op(ALLOC, ([2],)), Op(FORGET, ([2],))], "taken for a qubit"),
        ([Op(Z_IF, ([0], [1]))], "taken for a qubit"),
    ],
)
def test_a_malformed_record_is_refused_and_never_runs(ops, cause):
    with pytest.raises(CircuitError, match=f"^mine: .*{cause}"):
        verified(on_two_wires(*ops), "mine")
    with pytest.raises(CircuitError, match=cause):
        run_gates(Given(on_two_wires(*ops)), q=[1])


def test_a_ripple_may_read_what_it_has_just_made():
    up = Op(CarryUp(), ([4, 2], [0, 0], [1, 1], [2, 3]), 2)
    record = on_two_wires(Op(ALLOC, ([4],)), up, up.inverse(), Op(FREE, ([4],)))
    assert verified(record, "ripple") is record


def test_the_engine_survives_any_damage_to_a_record():
    rng, refused = random.Random(0), 0
    records = [circuit.record() for circuit in (Add(4, 6), Log(6, 6, 6)._core)]
    for _ in range(300):
        record = rng.choice(records)
        ops = record.ops
        op = ops.pop(at := rng.randrange(len(ops)))
        arguments = [list(wires) for wires in op.arguments]
        wires = rng.choice(arguments)
        wires[rng.randrange(len(wires))] = rng.randint(-2, record.wire_count + 2)
        ops[at:at] = rng.choice([[], [op, op], [op._replace(arguments=tuple(arguments))]])
        given = {port.name: [1] for port in record.ports if port.side & Side.LEFT}
        refused += 1
        with suppress(CircuitError):
            run_gates(Given(record._replace(nodes=ops)), **given)
            refused -= 1
    assert 150 < refused < 300


def test_a_measurement_is_never_run_backwards_whatever_the_count_says():
    class Lying(Given):
        def derive_summary(self):
            summary = super().derive_summary()
            return summary._replace(mirrored_tally=summary.tally)

    erasing = Lying(on_two_wires(Op(ALLOC, ([2],)), Op(ERASE, ([2], [3])), Op(FORGET, ([3],))))
    with pytest.raises(CircuitError, match="counted as if it could run backwards"):
        run_gates(Given(on_two_wires(Op(erasing.adjoint(), ([0, 1],)))), q=[1])
