"""How a step of Kac's walk pairs the basis states: z with z ⊕ s, for a secret mask s."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from attrs import frozen

from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import CX
from bloqs.oracles.black_box import BlackBox
from bloqs.oracles.interface import STAND_IN_KEY, Oracle, Secret
from bloqs.oracles.shake256 import Shake256
from bloqs.oracles.windows import bits_at

# A random stream needs at most about two words for each mask.
_MOST_BITS_SEARCHED = 1 << 21


def masks_of(oracle: Oracle, bits: int, count: int) -> list[Secret]:
    """The first `count` words of f(0) that are not zero."""
    if isinstance(oracle, BlackBox):
        oracle = Shake256(STAND_IN_KEY, 1)
    words = count
    while words * bits <= _MOST_BITS_SEARCHED:
        length = -(-words * bits // 8)
        stream = oracle.streams([0], 8 * length)[0].to_bytes(length)
        masks = list(filter(None, (bits_at(stream, at * bits, bits) for at in range(words))))
        if len(masks) >= count:
            return [Secret(mask.to_bytes(-(-bits // 8))) for mask in masks[:count]]
        words *= 2
    raise ValueError(
        f"the walk takes {count} words of {bits} bits that are not zero from f(0), and "
        f"{oracle} gives only {len(masks)}: make entry 0 as long and as random as the others"
    )


@frozen(cache_hash=True)
class Pairing(LibraryCircuit):
    """Relabels z, by CNOTs alone, so that z and z ⊕ mask differ only in the top qubit.

    The pivot is the mask's highest set bit. The top qubit gets z's bit there, and the others get
    the member of the pair that has 0 there, without that bit.
    """

    bits: int
    mask: Secret
    stage = "pairing"
    part_names = ("pairing",)
    changed_registers = ("state",)
    spells_table = True

    def inputs(self) -> Mapping[str, int]:
        return {"state": self.bits}

    def define(self, c: Builder, state: Wires) -> None:
        mask = int.from_bytes(self.mask.reveal())
        pivot = mask.bit_length() - 1
        c.fan_out(state[pivot], mask, state[:pivot])
        for lower, upper in pairwise(state[pivot:]):
            c.each(CX, [lower, upper, lower], [upper, lower, upper])

    def relabelled(self) -> np.ndarray:
        """What each z becomes."""
        mask, z = int.from_bytes(self.mask.reveal()), np.arange(1 << self.bits)
        pivot = mask.bit_length() - 1
        side = z >> pivot & 1
        first = z ^ side * mask
        return side << self.bits - 1 | first >> pivot + 1 << pivot | first % (1 << pivot)

    def __str__(self) -> str:
        return "Pair"
