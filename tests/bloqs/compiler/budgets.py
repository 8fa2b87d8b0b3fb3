"""Shared by the tests of budgets."""

import pytest

from bloqs.compiler.planner import TooFewQubits, within_qubits


def least(circuit):
    """The smallest budget that works, as the refusal of a smaller one gives it."""
    with pytest.raises(TooFewQubits) as refusal:
        within_qubits(circuit, 1)
    return refusal.value.least
