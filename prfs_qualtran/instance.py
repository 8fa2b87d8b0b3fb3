"""The public parameters of a generator, and their limits."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import attrs

from prfs_qualtran.numbers import as_integer, shown

CONSTRUCTIONS = ("paper", "polar", "random-phase", "binary-phase")
PRFS = ("chacha20", "shake256", "table", "oracle")

_TABLE_INPUT_BITS = 16


class Limits(NamedTuple):
    """The largest n, m and λ that a construction accepts."""

    n: int
    m: int
    lam: int


LIMITS: Mapping[str, Limits] = MappingProxyType(
    dict.fromkeys(CONSTRUCTIONS, Limits(512, 4096, 512)) | {"paper": Limits(128, 128, 256)}
)


def checked_name(value: Any, name: str, known: tuple[str, ...]) -> str:
    """`value` if it is one of `known`; otherwise an error that lists them."""
    choices = f"use {', '.join(known[:-1])} or {known[-1]}"
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a name, not {shown(value)}: {choices}")
    if value not in known:
        raise ValueError(f"unknown {name} {shown(value)}: {choices}")
    return known[known.index(value)]


def checked_size(value: Any, field: str, construction: str) -> int:
    """`value` as the `n`, `m` or `lam` of a construction, or an error that gives the range."""
    name = "lambda" if field == "lam" else field
    number = as_integer(value, name)
    least, most = 0 if field == "m" else 1, getattr(LIMITS[construction], field)
    if number < least:
        raise ValueError(f"{name} = {shown(number)} is too small: use {least} to {most}")
    if number > most:
        roomier = getattr(LIMITS["polar"], field)
        other = f", or polar, which goes up to {roomier}" if number <= roomier else ""
        raise ValueError(
            f"{name} = {shown(number)} is too large for {construction}: "
            f"use {least} to {most}{other}"
        )
    return number


@attrs.frozen(kw_only=True)
class Instance:
    """Everything about a generator but its secret.

    Attributes:
        n: Output qubits.
        m: Input qubits. With 0 the generator is a PRS, otherwise a PRFS.
        lam: The security parameter λ.
        construction: `paper`, `polar`, `random-phase` or `binary-phase`.
        prf: `chacha20`, `shake256`, `table` or `oracle`.
    """

    n: int
    m: int = 0
    lam: int
    construction: str = "paper"
    prf: str = "chacha20"

    def __attrs_post_init__(self) -> None:
        for field, known in (("construction", CONSTRUCTIONS), ("prf", PRFS)):
            object.__setattr__(self, field, checked_name(getattr(self, field), field, known))
        for field in Limits._fields:
            size = checked_size(getattr(self, field), field, self.construction)
            object.__setattr__(self, field, size)
        if self.prf == "table" and self.n + self.m + 1 > _TABLE_INPUT_BITS:
            raise ValueError(
                f"n = {self.n} and m = {self.m} need a table of 2^{self.n + self.m + 1} entries, "
                f"over the limit of 2^{_TABLE_INPUT_BITS}: "
                f"keep n + m at most {_TABLE_INPUT_BITS - 1}, or use chacha20 or shake256"
            )

    def checked_input(self, x: Any) -> int:
        """`x` as a Python integer, if it fits the m input qubits."""
        return _checked_index(x, "input x", "m", self.m)

    def checked_output(self, z: Any) -> int:
        """`z` as a Python integer, if it fits the n output qubits."""
        return _checked_index(z, "basis state z", "n", self.n)

    def as_dict(self) -> dict[str, Any]:
        """The parameters under the names that key files and JSON reports use."""
        return {
            "n": self.n,
            "m": self.m,
            "lambda": self.lam,
            "construction": self.construction,
            "prf": self.prf,
        }

    def __str__(self) -> str:
        return f"{self.construction} with {self.prf}, n = {self.n}, m = {self.m}, λ = {self.lam}"


def _checked_index(value: Any, name: str, size_name: str, bits: int) -> int:
    number = as_integer(value, name)
    if 0 <= number < 1 << bits:
        return number
    largest = str((1 << bits) - 1) if bits <= 16 else f"2^{bits} - 1"
    remedy = f"use 0 to {largest}" if bits else f"use 0, or a larger {size_name}"
    raise ValueError(f"{name} = {shown(number)} is out of range for {size_name} = {bits}: {remedy}")
