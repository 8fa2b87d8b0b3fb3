"""Streams made of blocks that are computed one by one from a counter, as in counter mode."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial

from attrs import frozen

from bloqs.compiler import Builder, Circuit, Function, Wires
from bloqs.compiler.forms import value_bits
from bloqs.compiler.sizes import is_symbolic
from bloqs.oracles.interface import WindowedOracle
from bloqs.oracles.windows import (
    Windows,
    copy_pieces,
    joined,
    pieces_by_block,
    reach,
    total_bits,
    wires_at,
)

COUNTER_BITS = 32


class BlockOracle(WindowedOracle):
    """Its circuits compute only the blocks that are read, each of them once."""

    random_access = True
    block_bits: int
    counter_bits: int = COUNTER_BITS

    @abstractmethod
    def block_circuit(self, counter_bits: int, bits: int) -> Circuit:
        """XORs at least the first `bits` bits of the block numbered `counter` into `target`."""

    def block_registers(self, c: Builder, argument: Wires) -> dict[str, Wires]:
        """Does the work that all blocks share, and returns the registers that they read."""
        return {"argument": argument}

    def target_bits(self, bits: int) -> int:
        if bits > self.block_bits << self.counter_bits:
            raise ValueError(
                f"{self} ends after 2^{self.counter_bits} blocks of {self.block_bits} bits, "
                f"but the circuit reads {bits:,} bits of f"
            )
        return bits

    def xor_at(self, windows: Windows) -> Circuit:
        return _XorBlocks(self, windows)


class CipherOracle(BlockOracle):
    """Counter mode: block i of f(v) is the encryption of v above `counter_bits` bits of i."""

    @abstractmethod
    def encrypted(self, plaintexts: Sequence[int]) -> list[int]:
        """The block cipher, computed classically."""

    def plaintext(self, argument: Wires, counter: Wires) -> list[int | None]:
        """The wire at each bit of the cipher's input, or None where that bit is always zero."""
        wires = [*counter, *[None] * (self.counter_bits - len(counter)), *argument]
        return wires + [None] * (self.block_bits - len(wires))

    def check_input_fits(self, remedy: str) -> None:
        room = self.block_bits - self.counter_bits
        if not is_symbolic(self.input_bits) and self.input_bits > room:
            raise ValueError(
                f"input_bits = {self.input_bits} and a counter of {self.counter_bits} bits do not "
                f"fit in the {self.block_bits}-bit block of {self}: {remedy}"
            )

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        self.target_bits(reach(windows))
        self.check_inputs(values)
        width, touched = self.block_bits, pieces_by_block(windows, self.block_bits)
        keys = [(int(value), index) for value in values for index in touched]
        plaintexts = [value << self.counter_bits | index for value, index in keys]
        blocks = dict(zip(keys, self.encrypted(plaintexts), strict=True))

        def window(value: int, start: int, bits: int) -> int:
            indices = range(start // width, (start + bits - 1) // width + 1)
            # As text, since shifting each block into a long integer takes quadratic time.
            digits = "".join(f"{blocks[value, index]:0{width}b}" for index in indices)
            return int(digits[start % width :][:bits], 2)

        return [joined((window(value, *part) for part in windows), windows) for value in values]


def filled(c: Builder, wires: Sequence[int | None]) -> Wires:
    """`wires` with a new qubit in the place of each None."""
    zeros = iter(c.allocate(wires.count(None)))
    return [next(zeros) if wire is None else wire for wire in wires]


@frozen(cache_hash=True)
class _XorBlocks(Function):
    """XORs some windows of the stream into `target`, and holds one block at a time.

    The counter is a register, so that thousands of blocks are one and the same bloq.
    """

    oracle: BlockOracle
    windows: Windows

    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.oracle.input_bits, "target": total_bits(self.windows)}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        oracle = self.oracle
        last = (oracle.target_bits(reach(self.windows)) - 1) // oracle.block_bits
        with (
            c.within(lambda: oracle.block_registers(c, argument)) as given,
            c.constant(last.bit_length()) as counter,
        ):
            for index, pieces in pieces_by_block(self.windows, oracle.block_bits).items():
                with c.within(partial(c.xor_constant, counter, index)):
                    bits = max(piece.start + piece.bits for piece in pieces)
                    block = oracle.block_circuit(len(counter), bits)
                    if len(pieces) == 1 and pieces[0].bits == value_bits(block):
                        part = wires_at(target, pieces[0].place, bits)
                        c.call(block, counter=counter, **given, target=part)
                    else:
                        with c.lend(block, counter=counter, **given) as value:
                            copy_pieces(c, value, pieces, target)

    def __str__(self) -> str:
        return f"{self.oracle}({total_bits(self.windows)})"
