"""How comparisons and sweeps name and colour a construction, and word its bound."""

from decimal import Decimal

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.support.text import PRF_CAVEAT

BLACK_BOX_CAVEAT = "With prf = oracle, the black box's own gates and work qubits are left out."
_LONGEST_COUNT = 21
# Markers differ too, since two baselines often lie on one line.
_LOOKS = (
    ("#0072b2", "o"),
    ("#d55e00", "s"),
    ("#009e73", "^"),
    ("#cc79a7", "v"),
    ("#e69f00", "D"),
    ("#56b4e9", "P"),
)


def with_form(construction: str, form: str | None) -> str:
    return f"{construction} ({form.replace('-', ' ')})" if form else construction


def colour_and_marker(construction: str) -> tuple[str, str]:
    return _LOOKS[list(CONSTRUCTIONS).index(construction) % len(_LOOKS)]


def count_cell(count: int) -> str:
    return f"{count:,}" if count < 10**_LONGEST_COUNT else f"{Decimal(count):.3g}"


def queries_text(queries: int) -> str:
    """As the command reads it."""
    is_power = queries > 1024 and queries.bit_count() == 1
    return f"2^{queries.bit_length() - 1}" if is_power else str(queries)


def queries_phrase(queries: int) -> str:
    count = text if "^" in (text := queries_text(queries)) else count_cell(queries)
    return f"{count} {'query' if queries == 1 else 'queries'}"


def bound_cell(bound: float | None) -> str:
    if bound is None:
        return "none"
    return f"{bound:.3g}" + " (says nothing)" * (bound >= 1)


def bound_note(queries: int) -> str:
    return (
        f"The bound is on the trace distance from Haar after {queries_phrase(queries)}, "
        f"for a truly random f.\n{PRF_CAVEAT}"
    )
