"""f from any Qualtran bloq that XORs it into a target."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise, starmap

from attrs import frozen
from qualtran import Bloq, Register, Side

from bloqs.compiler import Builder, Circuit, Columns, Function, Wires
from bloqs.compiler.foreign import as_circuit
from bloqs.engine.branches import Branches
from bloqs.engine.record import Action
from bloqs.oracles.interface import Oracle, PickedFromPrefix
from bloqs.oracles.windows import prefix

_SHAPE = "an oracle has two THRU registers, the input and then the target"


def as_oracle(oracle: Oracle | Bloq) -> Oracle:
    if isinstance(oracle, Oracle):
        return oracle
    if not isinstance(oracle, Bloq):
        raise TypeError(f"an oracle is an Oracle or a Qualtran bloq, not a {type(oracle).__name__}")
    return BloqOracle(oracle)


def check_registers(bloq: Bloq, data: Sequence[Register], *, least: int, shape: str) -> None:
    """All registers pass through, and `data` has `least` to two of them."""
    for register in bloq.signature:
        if register.side is not Side.THRU:
            raise ValueError(f"register {register.name} of {bloq} is {register.side.name}: {shape}")
        if register.is_symbolic():
            raise ValueError(f"register {register.name} of {bloq} has a symbolic size")
    if len(data) > 2:
        raise ValueError(f"register {data[2].name} of {bloq} is one too many: {shape}")
    if len(data) < least:
        found = f"only the register {bloq.signature[0].name}" if bloq.signature else "no register"
        raise ValueError(f"{bloq} has {found}: {shape}")


def call_bloq(c: Builder, bloq: Bloq, registers: Mapping[Register, Wires]) -> None:
    given = {}
    for register, wires in registers.items():
        # The first element of a register with a shape is its most significant.
        for index in register.all_idxs():
            name = "_".join([register.name, *map(str, index)])
            given[name], wires = wires[-register.bitsize :], wires[: -register.bitsize]
    c.call(as_circuit(bloq), **given)


def run_classically(circuit: Circuit, columns: Columns, *, name: str) -> Columns:
    """On the full engine, since a bloq may build its Toffolis from Hadamards and T gates."""
    ends = list(accumulate(circuit.inputs().values(), initial=0))
    places = dict(zip(circuit.inputs(), starmap(range, pairwise(ends)), strict=True))
    places = {register: qubits for register, qubits in places.items() if qubits}
    count = len(columns["target"])
    runs = Branches(ends[-1], [1] * count, labels=range(count))
    for register, qubits in places.items():
        runs.states.set_integers(qubits, columns[register])
    runs.run(circuit, range(ends[-1]))
    if runs.states.count != count or abs(runs.amplitudes - runs.amplitudes[0]).max() > 1e-9:
        raise ValueError(f"{name} leaves a phase or a superposition: it must only change bits")
    runs.keep(runs.labels.argsort())
    return columns | {register: runs.states.integers(qubits) for register, qubits in places.items()}


@frozen(cache_hash=True)
class BloqOracle(Oracle):
    """`bloq` maps |v>|y> to |v>|y ⊕ f(v)>. The top bit of its target is the stream's first."""

    bloq: Bloq

    def __attrs_post_init__(self) -> None:
        check_registers(self.bloq, list(self.bloq.signature), least=2, shape=_SHAPE)

    @property
    def registers(self) -> list[Register]:
        """The input and the target. One named `target` is the target wherever it stands."""
        return sorted(self.bloq.signature, key=lambda register: register.name == "target")

    @property
    def input_bits(self) -> int:  # type: ignore[override]
        return int(self.registers[0].total_bits())

    @property
    def input_name(self) -> str:
        return f"register {self.registers[0].name} of {self}"

    def target_bits(self, bits: int) -> int:
        target = self.registers[1]
        if target.total_bits() < bits:
            raise ValueError(
                f"register {target.name} of {self} has {target.total_bits()} qubits, "
                f"but the circuit reads {bits} bits of f: widen it, or, if it is a block "
                "cipher, pass CounterMode(cipher, input_bits) from bloqs.oracles"
            )
        return int(target.total_bits())

    def streams(self, values: Sequence[int], bits: int) -> list[int]:
        given = {"argument": list(values), "target": [0] * len(values)}
        results = run_classically(_Renamed(self), given, name=str(self))
        if results["argument"] != given["argument"]:
            raise ValueError(f"{self.input_name} is changed: an oracle must leave its input alone")
        return [value << bits >> self.target_bits(0) for value in results["target"]]

    def xor_circuit(self, bits: int) -> Circuit:
        whole = self.target_bits(bits) == bits
        return _Renamed(self) if whole else PickedFromPrefix(_Renamed(self), prefix(bits))

    def __str__(self) -> str:
        return str(self.bloq)


@frozen(cache_hash=True)
class _Renamed(Function):
    """The user's oracle, under our names for its registers."""

    oracle: BloqOracle
    self_inverse = True
    # `BloqOracle.streams` holds the user's bloq to this, and to keeping its input.
    declared_action = Action.CLASSICAL

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.oracle.input_bits, "target": self.oracle.target_bits(0)}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        registers = zip(self.oracle.registers, (argument, target), strict=True)
        call_bloq(c, self.oracle.bloq, dict(registers))

    def __str__(self) -> str:
        return f"f = {self.oracle}"
