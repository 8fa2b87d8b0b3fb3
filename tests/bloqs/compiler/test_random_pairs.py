"""`python -m tests.benchmarks.planner` runs the same check on 10,000 programs."""

import pytest

from bloqs.compiler.census import census
from bloqs.compiler.planner import search
from bloqs.engine.gates import ERASE
from tests.bloqs.compiler.random_pairs import check


@pytest.fixture(autouse=True)
def erase_everywhere(monkeypatch):
    monkeypatch.setattr(search, "FEWEST_SAVED_BY_ERASURE", 1)


@pytest.mark.parametrize("first", range(0, 36, 18))
def test_every_budget_inverse_and_control_has_the_same_unitary(first):
    seen = set()
    for seed in range(first, first + 18):
        for form in check(seed):
            census(form, lambda callee: seen.update([type(callee).__name__, callee]))
    assert {"Edited", "Held", "Keeping", "Cleaned", ERASE} <= seen


def test_a_callee_whose_own_plan_left_nothing_to_gain_is_still_searched():
    assert check(3969)
