import pytest

from bloqs.arithmetic.words.add import adder
from tests.harness import assert_counts_agree, cases, run


@pytest.mark.parametrize("has_carry", [False, True])
@pytest.mark.parametrize("widths", [(1, 1), (1, 2), (2, 2), (4, 5), (1, 9), (3, 8), (5, 27)])
def test_every_form_adds_on_the_qubits_and_toffolis_that_its_chain_gives(widths, has_carry):
    usual, b_bits = adder(*widths, has_carry), widths[1]
    whole, plenty, fewest = usual.chain
    columns = cases(usual)
    # The longest carries: through every run of ones in b.
    for ones in range(b_bits + 1):
        for name, column in columns.items():
            column.append((1 << ones) - 1 if name == "b" else 1)
    assert usual.form_within(0) == usual.form_within(fewest)
    for room in range(fewest, whole + 1):
        form = usual.form_within(room)
        assert form.summary.peak == room
        assert form.summary.tally.toffoli == whole + max(0, plenty - room)
        for given, got in run(form, columns):
            assert got == given | {"b": sum(given.values()) % 2**b_bits}
    assert_counts_agree(usual.form_within(0))


def test_a_long_increment_needs_about_the_root_of_its_length():
    assert adder(1, 1000).form_within(0).summary.peak == 46
