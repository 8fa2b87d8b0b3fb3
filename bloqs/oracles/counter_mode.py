"""f from a user's block cipher, in counter mode."""

from collections.abc import Mapping, Sequence

from attrs import field, frozen
from qualtran import Bloq, Register

from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Outputs, Wires, size
from bloqs.compiler.forms import XorInto
from bloqs.engine.gates import CX
from bloqs.engine.record import Action
from bloqs.oracles.blocks import COUNTER_BITS, CipherOracle, filled
from bloqs.oracles.from_bloq import call_bloq, check_registers, run_classically
from bloqs.oracles.interface import Secret

_SHAPE = (
    "a block cipher has one THRU register that it encrypts in place, or two of one width, the "
    "plaintext and then the target, and perhaps one more named key"
)


def _hidden(key: bytes | Secret | None) -> Secret | None:
    if not isinstance(key, Secret | bytes | bytearray | None):
        raise TypeError(f"a key must be bytes, not a {type(key).__name__}")
    return key if isinstance(key, Secret | None) else Secret(key)


@frozen(cache_hash=True)
class CounterMode(CipherOracle):
    """Your own block cipher in counter mode: block i of f(v) encrypts v ‖ i.

    Args:
        cipher: A bloq that maps |p> to |E(p)>, or |p>|y> to |p>|y ⊕ E(p)>.
        input_bits: The width of v.
        key: Bytes for the cipher's register `key`, if it has one, as a big-endian number.
        counter_bits: How many low bits of p hold i.
    """

    cipher: Bloq
    input_bits: int = size()
    key: Secret | None = field(converter=_hidden, default=None, kw_only=True)
    counter_bits: int = size(default=COUNTER_BITS, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.cipher, Bloq):
            raise TypeError(f"a cipher is a Qualtran bloq, not a {type(self.cipher).__name__}")
        check_registers(self.cipher, self.data_registers, least=1, shape=_SHAPE)
        if (target := self.data_registers[-1]).total_bits() != self.block_bits:
            raise ValueError(
                f"register {target.name} of {self.cipher} has {target.total_bits()} qubits, but "
                f"the plaintext has {self.block_bits}: {_SHAPE}"
            )
        self._check_key()
        self.check_input_fits("lower counter_bits, or n + m")

    def _check_key(self) -> None:
        given = 8 * len(self.key.reveal()) if self.key else 0
        if self.key and not self.key_registers:
            raise ValueError(f"{self.cipher} has no register named key: leave the key out")
        if self.key_registers and given != self.key_bits + -self.key_bits % 8:
            raise ValueError(
                f"register key of {self.cipher} has {self.key_bits} qubits: "
                f"give a key of {(self.key_bits + 7) // 8} bytes, not {given // 8}"
            )
        if self.key and int.from_bytes(self.key.reveal()) >> self.key_bits:
            raise ValueError(f"the key does not fit the {self.key_bits} qubits of its register")

    @property
    def data_registers(self) -> list[Register]:
        """The plaintext and any target. One named `target` is the target wherever it stands."""
        registers = (register for register in self.cipher.signature if register.name != "key")
        return sorted(registers, key=lambda register: register.name == "target")

    @property
    def key_registers(self) -> list[Register]:
        return [register for register in self.cipher.signature if register.name == "key"]

    @property
    def key_bits(self) -> int:
        return sum(int(register.total_bits()) for register in self.key_registers)

    @property
    def block_bits(self) -> int:  # type: ignore[override]
        return int(self.data_registers[0].total_bits())

    @property
    def in_place(self) -> bool:
        return len(self.data_registers) == 1

    @property
    def parts(self) -> tuple[type[Circuit], ...]:  # type: ignore[override]
        return (_InPlaceBlock if self.in_place else _XorBlock,)

    def encrypted(self, plaintexts: Sequence[int]) -> list[int]:
        keys = [self._key_number] * len(plaintexts)
        given = {"block": list(plaintexts), "key": keys, "target": [0] * len(plaintexts)}
        results = run_classically(_Cipher(self), given, name=str(self.cipher))
        if self.in_place:
            return results["block"]
        if any(results[name] != given[name] for name in ("block", "key")):
            raise ValueError(
                f"{self.cipher} changes its plaintext or its key: a cipher with a target must "
                "leave both alone"
            )
        return results["target"]

    def block_circuit(self, counter_bits: int, bits: int) -> Circuit:
        if self.in_place:
            return XorInto(_InPlaceBlock(self, counter_bits))
        return _XorBlock(self, counter_bits)

    @property
    def _key_number(self) -> int:
        return int.from_bytes(self.key.reveal()) if self.key else 0

    def load_key(self, c: Builder) -> Wires:
        c.xor_constant(wires := c.allocate(self.key_bits), self._key_number)
        return wires

    def __str__(self) -> str:
        return f"CTR[{self.cipher}]"


@frozen(cache_hash=True)
class _Cipher(LibraryCircuit):
    """The user's block cipher, under our names for its registers."""

    mode: CounterMode

    # `run_classically` holds the user's bloq to this.
    declared_action = Action.CLASSICAL
    xored_registers = ("target",)

    @property
    def self_inverse(self) -> bool:  # type: ignore[override]
        return not self.mode.in_place

    @property
    def changed_registers(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("block", "key") if self.mode.in_place else ()

    def inputs(self) -> Mapping[str, int]:
        width = self.mode.block_bits
        return {"block": width, "key": self.mode.key_bits, "target": width * self.self_inverse}

    def define(self, c: Builder, block: Wires, key: Wires, target: Wires) -> None:
        given = dict(zip(self.mode.data_registers, (block, target), strict=False))
        call_bloq(c, self.mode.cipher, given | dict.fromkeys(self.mode.key_registers, key))

    def __str__(self) -> str:
        return str(self.mode.cipher)


@frozen(cache_hash=True)
class _InPlaceBlock(Function):
    """Creates `out`, one block, by encrypting a copy of the input and the counter."""

    mode: CounterMode
    counter_bits: int
    part_names = ("block",)

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.mode.input_bits, "counter": self.counter_bits}

    def define(self, c: Builder, argument: Wires, counter: Wires) -> Outputs:
        block = c.allocate(self.mode.block_bits)
        c.each(CX, counter, block[: len(counter)])
        c.each(CX, argument, block[self.mode.counter_bits :][: len(argument)])
        # The key stays as junk, since a key schedule in place may leave it changed.
        c.call(_Cipher(self.mode), block=block, key=self.mode.load_key(c))
        return {"out": block}

    def __str__(self) -> str:
        return "CipherBlock"


@frozen(cache_hash=True)
class _XorBlock(Function):
    """XORs one block into `target`, by one call of the cipher."""

    mode: CounterMode
    counter_bits: int
    self_inverse = True
    part_names = ("block",)

    def inputs(self) -> Mapping[str, int]:
        widths = {"argument": self.mode.input_bits, "counter": self.counter_bits}
        return widths | {"target": self.mode.block_bits}

    def define(self, c: Builder, argument: Wires, counter: Wires, target: Wires) -> None:
        with (
            c.within(lambda: filled(c, self.mode.plaintext(argument, counter))) as block,
            c.within(lambda: self.mode.load_key(c)) as key,
        ):
            c.call(_Cipher(self.mode), block=block, key=key, target=target)

    def __str__(self) -> str:
        return "⊕CipherBlock"
