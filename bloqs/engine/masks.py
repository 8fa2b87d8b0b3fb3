"""Sets of wires as the bits of an integer, since a record can hold millions."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bloqs.engine.record import Wires

_FEW = 24


class Scattered(Sequence[int]):
    """The wires of a mask in rising order. They are listed only if somebody looks at them."""

    def __init__(self, mask: int) -> None:
        self.mask, self._length = mask, mask.bit_count()

    @cached_property
    def _listed(self) -> list[int]:
        return np.flatnonzero(_flags(self.mask)).tolist()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        return self._listed[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self._listed)


def mask_of(wires: Wires) -> int:
    if type(wires) is range and abs(wires.step) == 1 and wires:
        return (1 << len(wires)) - 1 << min(wires[0], wires[-1])
    if isinstance(wires, Scattered):
        return wires.mask
    if len(wires) <= _FEW:
        mask = 0
        for wire in wires:
            mask |= 1 << int(wire)
        return mask
    listed = np.array(wires)
    flags = np.zeros(listed.max() + 1, np.uint8)
    flags[listed] = 1
    return mask_of_flags(flags)


def mask_of_flags(flags: Any) -> int:
    """From one byte for each wire, which is 0 or 1."""
    packed = np.packbits(np.frombuffer(flags, np.uint8), bitorder="little")
    return int.from_bytes(packed.tobytes(), "little")


def runs_in(mask: int) -> list[range]:
    """Its wires, as the longest ranges."""
    edges = np.flatnonzero(_flags(mask ^ mask << 1)).tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _flags(mask: int) -> np.ndarray:
    data = np.frombuffer(mask.to_bytes(-(-mask.bit_length() // 8), "little"), np.uint8)
    return np.unpackbits(data, bitorder="little")
