import pytest

from bloqs.arithmetic.words.leading import LeadingBits
from bloqs.engine.classical import run_gates
from tests.harness import assert_counts_agree, cases, run


@pytest.mark.parametrize("sizes", [(2, 1, 1), (7, 3, 4), (9, 4, 5), (11, 5, 3), (252, 191, 61)])
def test_it_finds_the_leading_bits_and_is_undone_for_the_price_of_finding_the_shift(sizes):
    bits, max_shift, keep = sizes
    bloq = LeadingBits(*sizes)
    for given, got in run(bloq, cases(bloq, 200)):
        shift = min(max_shift, bits - given["x"].bit_length())
        assert got == given | {"shift": shift, "out": given["x"] << shift >> bits - keep}
    assert bloq.adjoint().summary.tally.toffoli == max_shift


def test_counts_and_controls():
    bloq, x = LeadingBits(9, 5, 4), list(range(512))
    assert_counts_agree(bloq)
    on, off = (run_gates(bloq.controlled(), ctrl=[ctrl] * 512, x=x) for ctrl in (1, 0))
    assert on == run_gates(bloq, x=x) | {"ctrl": on["ctrl"]}
    assert not any(off["out"] + off["shift"])
    assert run_gates(bloq.controlled().adjoint(), **on) == {"ctrl": on["ctrl"], "x": x}
