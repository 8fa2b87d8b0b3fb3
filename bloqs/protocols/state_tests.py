"""Two ways to test a state: against its generator, and against a copy."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import field, frozen
from qualtran import Bloq

from bloqs.arithmetic import AllEqual, SwapIf
from bloqs.compiler import Builder, Circuit, H, Wires, X, size
from bloqs.compiler.circuit import unwrap
from bloqs.engine.record import Port
from bloqs.stages.base import Generator, Heralded


def as_verifiable(generator: Any) -> Circuit:
    core, inverted, controls = unwrap(generator)
    if isinstance(core, Heralded):
        raise ValueError(
            f"{generator} is heralded, so its adjoint does not take the state back to zero, and "
            "cannot verify it: use a construction that never fails, such as polar"
        )
    if not isinstance(core, Generator) or inverted or controls:
        name = generator if isinstance(generator, Bloq) else f"a {type(generator).__name__}"
        raise TypeError(f"expected a generator, not {name}: use circuit_gen(key)")
    if core.symbolic:
        raise ValueError(f"{generator} has symbolic sizes: substitute numbers first")
    return generator


class Passing(Circuit):
    """All its registers pass through, so they are known without compiling it."""

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()


@frozen(cache_hash=True)
class Verify(Passing):
    """Flips `accepted` on the part of `state` that lies along ψ_x, by undoing the generator.

    It is right to within twice the generator's error. No bound covers an adversary who may call it.

    Args:
        generator: Any generator that is not heralded.
        keeps_state: Whether to run the generator again afterwards, so that an accepted state
            comes out as ψ_x. Without that it costs half as much, and such a state comes out as 0.

    Registers:
        x: The input, if the generator has this register.
        state: The n qubits to test.
        accepted: One qubit.

    References:
        After the bank's test in the money of Ji, Liu and Song (2018).
    """

    generator: Circuit = field(converter=as_verifiable)
    keeps_state: bool = field(default=True, converter=bool, kw_only=True)

    def inputs(self) -> Mapping[str, int]:
        return {**unwrap(self.generator)[0].inputs(), "accepted": 1}

    def define(self, c: Builder, x: Wires, state: Wires, accepted: Wires) -> None:
        def undo() -> None:
            c.call(self.generator.adjoint(), x=x, state=state)

        def test() -> None:
            c.call(AllEqual(len(state)), x=state, target=accepted)

        if self.keeps_state:
            with c.within(undo):
                test()
        else:
            undo()
            test()

    def __str__(self) -> str:
        return f"Verify[{self.generator}]"


@frozen(cache_hash=True)
class SwapTest(Passing):
    """Flips `accepted` on the symmetric part of two states, for n Toffolis and no key.

    Pure states pass with the probability (1 + |<a|b>|²)/2.

    Args:
        n: The qubits of each state.

    Registers:
        a: One state.
        b: The other.
        accepted: One qubit.

    References:
        Buhrman, Cleve, Watrous and de Wolf, arXiv:quant-ph/0102001.
    """

    n: int = size()

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.n, "b": self.n, "accepted": 1}

    def define(self, c: Builder, a: Wires, b: Wires, accepted: Wires) -> None:
        with c.within(lambda: c.each(H, accepted)):
            c.call(SwapIf(self.n), choice=accepted, a=a, b=b)
        c.each(X, accepted)

    def __str__(self) -> str:
        return f"SwapTest({self.n})"
