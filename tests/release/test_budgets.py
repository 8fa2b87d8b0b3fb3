"""The least budgets of 0.2.0, which a program may have written down, are still met."""

import pytest

from prfs_qualtran import Instance, circuit_gen


@pytest.mark.parametrize(
    ("construction", "prf", "n", "m", "lam", "least"),
    [
        ("polar", "chacha20", 2, 1, 8, 572),
        ("polar", "chacha20", 2, 120, 16, 1036),
        ("polar", "aes256", 3, 1, 16, 936),
        ("paper", "chacha20", 1, 0, 2, 1096),
        ("paper", "chacha20", 3, 1, 16, 3941),
    ],
)
def test_the_least_budget_of_an_earlier_release(construction, prf, n, m, lam, least):
    instance = Instance(n=n, m=m, lam=lam, construction=construction, prf=prf)
    assert circuit_gen(instance, max_qubits=least).summary.qubits <= least
