import pytest
from qualtran.bloqs.arithmetic import Product

from bloqs.arithmetic import Add, AllEqual, Select, SwapIf
from bloqs.arithmetic.words.normalize import Normalize
from bloqs.compiler import CCX, CSWAP, CX, H, as_circuit
from bloqs.engine.schedule import toffoli_depth
from tests.bloqs.compiler.scripted import Scripted


@pytest.mark.parametrize(
    ("gates", "depth"),
    [
        ([(H, 0), (CX, 0, 1)], 0),
        ([(CCX, 0, 1, 2), (CSWAP, 3, 4, 5)], 1),
        ([(CCX, 0, 1, 2), (CSWAP, 0, 4, 5)], 2),
        ([(CCX, 0, 1, 2), (CX, 3, 2), (CCX, 3, 4, 5)], 2),
        ([(CX, 3, 2), (CCX, 0, 1, 2), (CCX, 3, 4, 5)], 1),
    ],
)
def test_a_chain_runs_through_any_shared_qubit(gates, depth):
    def script(c, q):
        for gate, *places in gates:
            c.gate(gate, *(q[place] for place in places))

    assert toffoli_depth(Scripted(6, script)) == depth


@pytest.mark.parametrize("bits", [1, 2, 3, 8, 9, 100])
def test_depths_of_the_words(bits):
    assert toffoli_depth(Add(bits)) == bits - 1
    assert toffoli_depth(SwapIf(bits)) == bits
    assert toffoli_depth(AllEqual(bits)) == (bits - 1).bit_length()
    assert toffoli_depth(Select(bits)) == bits.bit_length()


def test_a_shift_is_far_shallower_than_its_count():
    shift = Normalize(256, 255, 64)
    assert toffoli_depth(shift) < shift.summary.tally.toffoli / 4


def test_adders_side_by_side_share_no_work_qubit():
    def script(c, q):
        c.call(Add(8), a=q[:8], b=q[8:16])
        c.call(Add(8), a=q[16:24], b=q[24:])
        c.free(c.allocate(14))

    assert toffoli_depth(Scripted(32, script)) == 7


def test_a_call_with_no_gates_counts_what_it_declares():
    product = as_circuit(Product(4, 4))
    assert toffoli_depth(product) == product.summary.tally.toffoli > 0
