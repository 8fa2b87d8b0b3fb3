"""What the catalogue says of a construction and of a PRF.

A class or function is given as `"module:name"`, and is imported on first use, because `--help`
reads the catalogue and must not wait for Qualtran. The object itself may stand there too.
"""

import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

Lazy: TypeAlias = str | Callable[..., Any]


def resolved(reference: Lazy | None) -> Any:
    return pkgutil.resolve_name(reference) if isinstance(reference, str) else reference


class Limits(NamedTuple):
    """The largest n, m and λ that a construction accepts."""

    n: int
    m: int
    lam: int


_WIDE_LIMITS = Limits(512, 4096, 512)


class BoundTerms(NamedTuple):
    """What a bound is written in. They are rationals, or else sympy expressions."""

    n: Any
    lam: Any
    queries: Any
    # 2^-n, which is the mean weight of a basis state.
    weight: Any
    # 2^-λ, and its square root.
    step: Any
    root_step: Any
    pi: Any
    sqrt: Callable[[Any], Any]
    # From a condition, its second argument if that holds, or else its third.
    where: Callable[[Any, Any, Any], Any]


Bound: TypeAlias = Callable[[BoundTerms], Any]


@frozen(kw_only=True)
class Construction:
    """One way to turn f into states. A tree has a `level`, and any other has a `state`.

    Attributes:
        generator: Its subclass of `bloqs.stages.base.Generator`.
        level: The definition of a node: `(mp, stream, v, instance, t)` to its two amplitudes.
        phase_bits: From n and λ, the stream bits that make a phase; None for the whole stream.
        state: The definition of a whole state: `(mp, instance, stream, x, on_node)` to a list.
        scrambles: Whether `state` also takes a `start`, from which the bounds hold too.
        success: If it is heralded: `(instance, stream, x, rounds, scale)` to the amplitude c_x.
        bound: A trace distance from Haar that falls to 0 with λ at every n, if there is one. Like
            `sharp_bound`, it increases with π and with every root, and never with λ.
        is_published: Whether `bound` is a published theorem. It is then the default, and leaves
            out the circuit's own 2^-λ a query. Otherwise the lesser of the two bounds is used.
        sharp_bound: One that follows from the argument about samplers in docs/bounds.md.
        credit: What reports say of its origin.
        has_printed_form: Whether `as_printed` gives another circuit than the default, lean one.
        tolerance: How far `verify` lets a tree be from the definition. By default, not at all.
        components: Verifies a tree that is too long to run whole.
        checker: What `verify` holds any other construction to.
    """

    name: str
    limits: Limits = _WIDE_LIMITS
    generator: Lazy
    level: Lazy | None = None
    phase_bits: Callable[[int, int], int | None] = lambda n, lam: None
    state: Lazy | None = None
    scrambles: bool = False
    success: Lazy | None = None
    bound: Bound | None = None
    is_published: bool = False
    sharp_bound: Bound | None = None
    credit: str = ""
    has_printed_form: bool = False
    tolerance: Lazy = "prfs_qualtran.verification.tolerance:Tolerance"
    components: Lazy | None = None
    checker: Lazy | None = None

    @property
    def scalable(self) -> bool:
        return self.bound is not None

    @property
    def heralded(self) -> bool:
        """Such a circuit is no isometry, and its bound is for classical inputs only."""
        return self.success is not None

    def bounds(self, sharp: bool) -> list[Bound]:
        """Those of which the least is reported."""
        if self.is_published:
            return list(filter(None, [self.sharp_bound if sharp else self.bound]))
        return list(filter(None, [self.bound, self.sharp_bound]))

    def form(self, as_printed: bool) -> str | None:
        """What reports call the circuit, where there are two."""
        return ("as-printed" if as_printed else "lean") if self.has_printed_form else None


@frozen(kw_only=True)
class Prf:
    """One way to turn a key into f.

    Attributes:
        oracle: Its subclass of `bloqs.oracles.interface.Oracle`, built from a key and the input
            bits, or from the input bits alone if there is no `stream`.
        stream: The definition: `(secret, input_bits, v, count)` to the first bytes of f(v). A
            black box has none.
        most_input_bits: The largest n + m + 1.
        input_need: What an input of `{bits}` bits needs, in the error for one that is too long.
        assumption: What an estimate has to say of it.
        check: Refuses an instance whose circuit would be refused, before a key is made for it.
    """

    name: str
    oracle: Lazy
    stream: Lazy | None
    most_input_bits: int | None = None
    input_need: str = "an input of {bits} bits, over the limit of {most}"
    assumption: str | None = None
    check: Lazy | None = None

    @property
    def is_black_box(self) -> bool:
        return self.stream is None
