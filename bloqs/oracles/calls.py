"""U_f and U_f^←m: the bloqs through which the stages reach f."""

from collections.abc import Mapping, Sequence

from attrs import field, frozen

from bloqs.compiler import Builder, Circuit, Columns, Function, Wires, size
from bloqs.compiler.forms import xor_columns
from bloqs.compiler.notation import Notation
from bloqs.compiler.sizes import is_symbolic
from bloqs.oracles.from_bloq import as_oracle
from bloqs.oracles.interface import Oracle


@frozen(cache_hash=True)
class OracleCall(Function):
    """U_f: |v>|y> → |v>|y ⊕ (the first `bits` bits of f(v))>.

    Args:
        oracle: f, or a bloq that XORs f into a target.
        bits: How much of the stream is read.

    Registers:
        argument: v.
        target: y. The stream's first bit goes to its most significant.
    """

    oracle: Oracle = field(converter=as_oracle)
    bits: int = size(symbolic=True)
    stage = "oracle"
    self_inverse = True
    part_names = ("U_f", "f", "oracle")

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.oracle.input_bits, "target": self.bits}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        c.call(self.oracle.xor_circuit(self.bits), argument=argument, target=target)

    def act(self, **columns: Sequence[int]) -> Columns:
        arguments = columns.get("argument", [0] * len(columns["target"]))
        return xor_columns(columns, self.oracle.streams(arguments, self.bits))

    @property
    def notation(self) -> Notation:
        return Notation(gives="f({argument})")

    def __str__(self) -> str:
        return "U_f"


@frozen(cache_hash=True)
class OracleCallWithInput(Function):
    """U_f^←m: |x>|z>|y> → |x>|z>|y ⊕ f(x ‖ z)>.

    Args:
        oracle: f, or a bloq that XORs f into a target.
        m: The width of x.
        bits: How much of the stream is read.

    Registers:
        x: The first m bits of f's input. It is left out if m = 0.
        argument: z, the other bits.
        target: y.

    References:
        Batra, Chen, Jain and Zhang, section 6.
    """

    oracle: Oracle = field(converter=as_oracle)
    m: int = size(0, symbolic=True)
    bits: int = size(symbolic=True)
    stage = "oracle"
    self_inverse = True
    part_names = ("U_fm", "U_f^←m")

    def __attrs_post_init__(self) -> None:
        if not is_symbolic(self.m, self.oracle.input_bits) and self.m >= self.oracle.input_bits:
            raise ValueError(f"m = {self.m} must be below f's {self.oracle.input_bits} input bits")

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.m, "argument": self.oracle.input_bits - self.m, "target": self.bits}

    def define(self, c: Builder, x: Wires, argument: Wires, target: Wires) -> None:
        c.call(OracleCall(self.oracle, self.bits), argument=[*argument, *x], target=target)

    def symbolic_calls(self) -> Mapping[Circuit, int]:
        return {OracleCall(self.oracle, self.bits): 1}

    def act(self, **columns: Sequence[int]) -> Columns:
        xs, shift = columns.get("x", [0] * len(columns["target"])), self.inputs()["argument"]
        values = [x << shift | rest for x, rest in zip(xs, columns["argument"], strict=True)]
        return xor_columns(columns, self.oracle.streams(values, self.bits))

    @property
    def notation(self) -> Notation:
        return Notation(gives="f(x‖{argument})")

    def __str__(self) -> str:
        return f"U_f^←{self.m}"
