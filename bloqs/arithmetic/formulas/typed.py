"""A function with registers of Qualtran's fixed-point type."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import attrs
from attrs import field, frozen
from qualtran import QFxp, Side, Signature

from bloqs.arithmetic.fixed_point import Format, as_format
from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.forms import XorInto
from bloqs.compiler.planner import Standing


def register_formats(bloq: Any) -> dict[str, Format]:
    """The formats that a function states for its registers. All its results share `out_format`."""
    function = unwrap(bloq)[0]
    if isinstance(function, XorInto):
        formats = register_formats(function.source)
        return {"target" if name == "out" else name: kind for name, kind in formats.items()}
    formats = dict(getattr(function, "input_formats", {}))
    for port in function.ports if hasattr(function, "out_format") else ():
        if port.side is Side.RIGHT and port.name != "junk":
            formats[port.name] = function.out_format
    return {name: as_format(kind) for name, kind in formats.items()}


def _with_formats(bloq: Any) -> Circuit:
    if not isinstance(bloq, Circuit) or not register_formats(bloq):
        raise TypeError(
            f"{bloq} states no formats, so its registers are not fixed-point numbers: "
            "use a function such as Log, or one from compile_function"
        )
    return bloq


def _type_of(kind: Format) -> Any:
    if kind.given_as is not None:
        return kind.given_as
    if kind.offset or not 0 <= kind.fraction_bits <= kind.bits - kind.signed:
        return None
    return (
        None if kind.signed and kind.bits == 1 else QFxp(kind.bits, kind.fraction_bits, kind.signed)
    )


def _types(bloq: Circuit) -> dict[str, Any]:
    return {name: _type_of(kind) for name, kind in register_formats(bloq).items()}


@frozen(cache_hash=True)
class Typed(Standing):
    """The gates of `bloq`, with registers of the Qualtran types that it was given.

    A register that was given a `Format` gets the `QFxp` that describes it.

    In a classical simulation a signed register holds a negative integer for a negative number, as
    in Qualtran. A register keeps its type if it is `junk`, or if no `QFxp` reads it rightly: one
    with an offset, or with its binary point outside its bits.

    Args:
        bloq: A function that states its formats. Its registers are those of the result.
    """

    # Equal bloqs may have been given different types.
    bloq: Circuit = field(converter=_with_formats, eq=lambda bloq: (bloq, *_types(bloq).values()))

    @property
    def original(self) -> Circuit:  # type: ignore[override]
        return self.bloq

    @property
    def chosen(self) -> Circuit:  # type: ignore[override]
        return self.bloq

    @property
    def input_formats(self) -> Mapping[str, Format]:
        formats = register_formats(self.bloq)
        entering = [port.name for port in self.ports if port.side & Side.LEFT]
        return {name: formats[name] for name in entering if name in formats}

    @property
    def out_format(self) -> Format:
        return self.bloq.out_format  # type: ignore[attr-defined]

    @property
    def error_bound(self) -> Fraction:
        return self.bloq.error_bound  # type: ignore[attr-defined]

    @property
    def signature(self) -> Signature:
        types = _types(self.bloq)
        return Signature(
            attrs.evolve(register, dtype=types.get(register.name) or register.dtype)
            for register in self.bloq.signature
        )
