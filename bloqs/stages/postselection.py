"""A PRFS from a PRS, by keeping only the runs in which its first qubits spell the input."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from attrs import field, frozen
from qualtran import Bloq

from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires, size
from bloqs.compiler.circuit import unwrap
from bloqs.engine.record import Port
from bloqs.stages.base import Generator, Heralded
from bloqs.stages.paper import RandomAmplitudes, RandomPhases
from bloqs.stages.tree import TreeState


def _as_prs(prs: Any) -> Circuit:
    core, inverted, controls = unwrap(prs)
    is_part = isinstance(core, RandomAmplitudes | RandomPhases | TreeState)
    if not isinstance(core, Generator) or is_part or inverted or controls:
        name = prs if isinstance(prs, Bloq) else f"a {type(prs).__name__}"
        raise TypeError(f"prs must be a whole generator, not {name}: use circuit_gen(key)")
    if core.symbolic:
        raise ValueError(f"{prs} has symbolic sizes: substitute numbers first")
    if core.m:
        raise ValueError(f"{prs} has m = {core.m} input qubits: use a PRS, whose key has m = 0")
    return prs


@frozen(cache_hash=True, kw_only=True)
class PostSelectedState(LibraryCircuit, Heralded):
    """One attempt at the state for x: what is left of a PRS whose first m qubits are found to be x.

    It succeeds about once in 2^m attempts. After a failure, reset both registers and try again.

    Args:
        prs: A generator with no input, on more than m qubits.
        m: The bits of the input.
        x: The input, which is classical.

    Registers:
        state: The PRS's other qubits, given at zero.
        failed: Its first m qubits XOR x, after its own flag if it has one. They are given at zero,
            and are to be measured. The attempt has succeeded if all are 0.

    References:
        After Ananth, Qian and Yuen, the first row of the paper's table of PRFS. We have not read
        their proof, and the bound is ours: docs/constructions.md.
    """

    prs: Circuit = field(converter=_as_prs)
    m: int = size()
    x: int = size(0)

    changed_registers = ("state", "failed")

    def __attrs_post_init__(self) -> None:
        if self.m >= (n := self._generator.n):
            raise ValueError(f"m = {self.m} leaves none of the {n} qubits: use a PRS with n > m")
        if self.x >> self.m:
            raise ValueError(f"x = {self.x:#x} does not fit m = {self.m} bits: use 0 ≤ x < 2^m")

    @property
    def _generator(self) -> Generator:
        return unwrap(self.prs)[0]

    @property
    def mean_success(self) -> Fraction:
        inner = self._generator
        return (inner.mean_success if isinstance(inner, Heralded) else Fraction(1)) / 2**self.m

    def inputs(self) -> Mapping[str, int]:
        inner = self._generator.inputs()
        return {"state": inner["state"] - self.m, "failed": self.m + inner.get("failed", 0)}

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def define(self, c: Builder, state: Wires, failed: Wires) -> None:
        first = failed[: self.m]
        c.call(self.prs, state=[*state, *first], failed=failed[self.m :])
        c.xor_constant(first, self.x)

    def __str__(self) -> str:
        return f"PostSelected[{self.prs}]"
