"""The options that commands share, above all those that name an instance."""

import functools
import inspect
from collections.abc import Callable, Collection
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import attrs
from typer import Option

from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS
from prfs_qualtran.cli.output import note
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key, new_key
from prfs_qualtran.support.kets import parse_basis_state
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_integer, parse_quantity, shown

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Input = Annotated[
    str | None,
    Option("--input", metavar="X", help="A classical input: 3, 0x3, 0b011 or '|011>'."),
]
Jobs = Annotated[str, Option("--jobs", metavar="J", help="The number of processes.")]
Precompute = Annotated[
    bool, Option("--precompute", help="Look up the levels whose table is cheaper. Same state.")
]
AsPrinted = Annotated[
    bool,
    Option("--as-printed", help="For paper: every trial and bit of its text. Same state."),
]
Sharp = Annotated[
    bool, Option("--sharp", help="For paper: use our bound, which is unreviewed, and not its own.")
]
Synthesize = Annotated[
    bool, Option("--synthesize", help="Turn rotations into Clifford+T, with pygridsynth.")
]
RotationError = Annotated[
    str | None,
    Option(
        "--rotation-error",
        metavar="E",
        help="The total error that all rotations share, in place of their part of the bound.",
    ),
]
Queries = Annotated[
    str, Option("--queries", metavar="Q", help="Queries that the bound is for, such as 2^40.")
]
Advantage = Annotated[
    str | None,
    Option(
        "--advantage",
        metavar="A",
        help="In place of --lambda: take the least λ that proves this bound, such as 1e-12.",
    ),
]
_SIZES = {"n": "-n", "m": "-m", "lam": "--lambda"}
_NAMES: dict[str, Collection[str]] = {"construction": CONSTRUCTIONS, "prf": PRFS}
_FLAGS = _SIZES | {"construction": "--construction", "prf": "--prf"}


def choices_help(names: Collection[str]) -> str:
    default, *others = names
    return f"{default} (default), {', '.join(others)}."


def _text(flag: str, metavar: str, explanation: str) -> Any:
    return Annotated[str | None, Option(flag, metavar=metavar, help=explanation)]


_OPTIONS = {
    "key": Annotated[Path | None, Option("--key", metavar="FILE", help="A key file.")],
    "n": _text("-n", "N", "Output qubits."),
    "m": _text("-m", "M", "Input qubits; 0, the default, is the PRS."),
    "lam": _text("--lambda", "L", "The security parameter."),
    "construction": _text("--construction", "C", choices_help(CONSTRUCTIONS)),
    "prf": _text("--prf", "P", choices_help(PRFS)),
    "seed": _text("--seed", "S", "Derive the key from this number. For demonstrations only."),
    "as_printed": AsPrinted,
    "max_qubits": _text("--max-qubits", "Q", "Take the fewest Toffolis within this many qubits."),
}
# These choose among the circuits for one state.
FORM_OPTIONS = ("as_printed", "max_qubits")


@attrs.frozen
class Choice:
    """What the user named: the key of a file or a seed if there is one, and the sizes given."""

    given: dict[str, Any]
    stored: Key | None
    seed: int | None
    # The keywords of `circuit_gen` that were given.
    form: dict[str, Any]

    @property
    def instance(self) -> Instance:
        if self.stored:
            return self.stored.instance
        if missing := [_FLAGS[name] for name in ("n", "lam") if name not in self.given]:
            raise ValueError(f"{missing[0]} is missing: give -n N and --lambda L, or --key FILE")
        return Instance(**self.given)

    def key_or_instance(self) -> Key | Instance:
        """For work that needs no key."""
        return self.key() if self.stored or self.seed is not None else self.instance

    def key(self) -> Key:
        """The key file's, the seed's, or else a fresh one."""
        return self.stored or new_key(self.instance, self.seed)

    def circuit(self, key: Key | Instance, *, precompute: bool, x: int | None = None) -> Any:
        from prfs_qualtran.generators import circuit_gen

        return circuit_gen(key, x=x, precompute=precompute, **self.form)

    def note_fresh_key(self) -> None:
        """To be called after the work, so that an error stays one line."""
        if not self.stored and self.seed is None:
            note("This used a fresh key, which is not kept. Give --key or --seed to repeat a run.")

    def input(self, text: str | None) -> int | None:
        return (
            None
            if text is None
            else self.instance.checked_input(typed_input(text, self.instance.m))
        )


def typed_rotation_error(text: str | None) -> Fraction | None:
    return None if text is None else parse_quantity(text, "--rotation-error")


def typed_input(text: str, m: int) -> int:
    return parse_basis_state(text, "--input", m, note)


def instance_options(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command the options of an instance, and hands them to it as a first `Choice`."""
    names = [name for name in _OPTIONS if name not in without]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_choice(**arguments: Any) -> None:
            values = {name: arguments.pop(name) for name in names}
            command(
                _choice({k: v for k, v in values.items() if v not in (None, False)}), **arguments
            )

        keyword = inspect.Parameter.KEYWORD_ONLY
        shared = [
            inspect.Parameter(
                n, keyword, default=False if n == "as_printed" else None, annotation=_OPTIONS[n]
            )
            for n in names
        ]
        own = [p.replace(kind=keyword) for p in inspect.signature(command).parameters.values()][1:]
        with_choice.__signature__ = inspect.Signature([*shared, *own])  # type: ignore[attr-defined]
        with_choice.__annotations__ = {p.name: p.annotation for p in [*shared, *own]}
        return with_choice

    return decorate


def _choice(values: dict[str, Any]) -> Choice:
    path, seed = values.pop("key", None), values.pop("seed", None)
    form = {name: values.pop(name) for name in FORM_OPTIONS if name in values}
    if "max_qubits" in form:
        form["max_qubits"] = parse_integer(form["max_qubits"], "--max-qubits")
    given = {
        name: parse_integer(text, _SIZES[name])
        if name in _SIZES
        else checked_name(text, name, _NAMES[name])
        for name, text in values.items()
    }
    if path is None:
        return Choice(given, None, None if seed is None else parse_integer(seed, "--seed"), form)
    if seed is not None:
        raise ValueError("--seed contradicts --key, which has its own key: leave one out")
    stored = Key.load(path)
    for name, value in given.items():
        if value != (in_file := getattr(stored, name)):
            raise ValueError(
                f"{_FLAGS[name]} {shown(value)} contradicts the key file, which says "
                f"{shown(in_file)}: leave it out, or make a new key"
            )
    return Choice(given, stored, None, form)
