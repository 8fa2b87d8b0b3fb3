"""The permutation Keccak-f[1600] of FIPS 202, in place.

Wire 64·(5y + x) + z of a state is bit z of lane (x, y), so the wires list the state's bytes in
order, each least significant bit first.
"""

from collections.abc import Iterator, Mapping

from attrs import frozen

from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import AND, CCX, CX, UNAND, Gate, X
from bloqs.oracles.interface import words_of

LANE = 64
PLANE = 5 * LANE
STATE = 5 * PLANE
ROUNDS = 24


@frozen(cache_hash=True)
class KeccakF(LibraryCircuit):
    """|state> → |Keccak-f[1600](state)>, for 46,080 Toffolis and 128 work qubits."""

    part_names = ("keccak",)
    changed_registers = ("state",)

    def inputs(self) -> Mapping[str, int]:
        return {"state": STATE}

    def define(self, c: Builder, state: Wires) -> None:
        current = state
        for constant in _round_constants():
            c.call(Theta(), state=current)
            current = _rho_pi(current)
            for plane in words_of(current, PLANE):
                c.call(Chi(), plane=plane)
            c.xor_constant(current[:LANE], constant)
        _move(c, current, state)

    def __str__(self) -> str:
        return "Keccak-f"


@frozen(cache_hash=True)
class Theta(LibraryCircuit):
    """The step θ, which adds two column parities to each bit. CNOTs only, and no work qubit."""

    def inputs(self) -> Mapping[str, int]:
        return {"state": STATE}

    def define(self, c: Builder, state: Wires) -> None:
        # The first plane holds the parities meanwhile, and is recovered from the new ones.
        parity, rest = state[:PLANE], state[PLANE:]
        c.each(CX, rest, [*parity] * 4)
        for neighbours in zip(*map(_neighbours, range(PLANE)), strict=True):
            c.each(CX, [parity[column] for column in neighbours] * 4, rest)
        controls, targets = zip(*_parity_update(), strict=True)
        c.each(CX, [parity[i] for i in controls], [parity[i] for i in targets])
        c.each(CX, rest, [*parity] * 4)

    def __str__(self) -> str:
        return "θ"


@frozen(cache_hash=True)
class Chi(LibraryCircuit):
    """The step χ on five lanes, b_i = a_i ⊕ ¬a_(i+1)·a_(i+2), for six Toffolis a row.

    Where a_(i+2) is 1, b_(i+1) equals a_(i+1), so either serves in the product. That lets lanes
    2, 4, 1 and 3 change in place. Lane 0's product is taken first and added last; it then equals
    ¬b_1·(b_2 ⊕ ¬b_3·b_4), which takes one more And to uncompute.
    """

    def inputs(self) -> Mapping[str, int]:
        return {"plane": PLANE}

    def define(self, c: Builder, plane: Wires) -> None:
        lanes = words_of(plane, LANE)
        product, inner = c.reserve(LANE), c.reserve(LANE)

        def on_product(gate: Gate, index: int, target: Wires) -> None:
            negated, plain = lanes[(index + 1) % 5], lanes[(index + 2) % 5]
            with c.within(lambda: c.each(X, negated)):
                c.each(gate, negated, plain, target)

        def shift_lane_two() -> None:
            on_product(AND, 2, inner)
            c.each(CX, inner, lanes[2])

        on_product(AND, 0, product)
        for index in (2, 4, 1, 3):
            on_product(CCX, index, lanes[index])
        c.each(CX, product, lanes[0])
        with c.within(shift_lane_two):
            on_product(UNAND, 0, product)

    def __str__(self) -> str:
        return "χ"


def _neighbours(column: int) -> tuple[int, int]:
    """The two columns whose parities θ adds to this one."""
    x, z = divmod(column, LANE)
    return (x - 1) % 5 * LANE + z, (x + 1) % 5 * LANE + (z - 1) % LANE


def _parity_update() -> list[tuple[int, int]]:
    """CNOTs (control, target) that take the column parities to their values after θ."""
    rows = [sum(1 << i for i in (column, *_neighbours(column))) for column in range(PLANE)]
    # Slice by slice the matrix is banded, so elimination fills in little.
    order = sorted(range(PLANE), key=lambda column: column % LANE)
    steps = []

    def add_row(source: int, target: int) -> None:
        rows[target] ^= rows[source]
        steps.append((source, target))

    def holding(pivot: int, candidates: list[int]) -> list[int]:
        return [row for row in candidates if rows[row] >> pivot & 1]

    for position, pivot in enumerate(order):
        below = holding(pivot, order[position + 1 :])
        if not rows[pivot] >> pivot & 1:
            add_row(below[0], pivot)
        for row in below:
            add_row(pivot, row)
    for position, pivot in reversed(list(enumerate(order))):
        for row in holding(pivot, order[:position]):
            add_row(pivot, row)
    return steps[::-1]


def _rho_pi(state: Wires) -> list[int]:
    """The steps ρ and π, which only rename wires."""
    lanes = words_of(state, LANE)
    moved = list(lanes)
    x, y = 1, 0
    for step in range(24):
        lane, offset = lanes[5 * y + x], (step + 1) * (step + 2) // 2 % LANE
        x, y = y, (2 * x + 3 * y) % 5
        moved[5 * y + x] = [*lane[-offset:], *lane[:-offset]]
    return [wire for lane in moved for wire in lane]


def _round_constants() -> Iterator[int]:
    register = 1
    for _ in range(ROUNDS):
        constant = 0
        for j in range(7):
            constant |= (register & 1) << (2**j - 1)
            register = register << 1 ^ (0x171 if register & 0x80 else 0)
        yield constant


def _move(c: Builder, sources: Wires, homes: Wires) -> None:
    """Swaps the value on each source wire to its home, one cycle of the permutation at a time."""
    source_of = dict(zip(homes, sources, strict=True))
    controls, targets = [], []
    for first in homes:
        home = first
        while (source := source_of.pop(home, first)) != first:
            controls += [home, source, home]
            targets += [source, home, source]
            home = source
    c.each(CX, controls, targets)
