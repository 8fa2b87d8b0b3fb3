"""Integer parameters of bloqs, which may also be sympy expressions."""

import operator
from typing import Any, TypeAlias

import attrs
import sympy

Size: TypeAlias = int | sympy.Expr


def is_symbolic(*values: object) -> bool:
    return any(isinstance(value, sympy.Basic) for value in values)


def checked_int(name: str, value: Any, minimum: int | None = None) -> int:
    """Returns `value` as a Python integer, or raises an error that names it."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} = {number} is too small: use {minimum} or more")
    return number


def size(minimum: int | None = 1, *, symbolic: bool = False, **options: Any) -> Any:
    """An attrs field for a whole number of at least `minimum`."""

    def convert(value: Any, field: Any) -> Any:
        if symbolic and isinstance(value, sympy.Expr) and value.free_symbols:
            return value
        return checked_int(field.name, value, minimum)

    return attrs.field(converter=attrs.Converter(convert, takes_field=True), **options)  # type: ignore[call-overload]


def if_equal(left: Size, right: Size, then: Size, otherwise: Size) -> Any:
    """`then if left == right else otherwise`, left open while the answer depends on a symbol."""
    if is_symbolic(left, right):
        return sympy.Piecewise((then, sympy.Eq(left, right)), (otherwise, True))
    return then if left == right else otherwise


def ceil_log2(value: Size) -> Any:
    if is_symbolic(value):
        return sympy.ceiling(sympy.log(value, 2))
    return (value - 1).bit_length()
