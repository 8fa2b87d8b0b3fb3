"""Names that a user chooses from a list."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

from prfs_qualtran.support.numbers import shown


def one_of(names: Iterable[str]) -> str:
    """Such as `a, b or c`."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def folded(name: str) -> str:
    """What is left of a name without its case, spaces, dashes and underscores."""
    return re.sub(r"[\s_\-\u2010-\u2014]", "", unicodedata.normalize("NFKC", name)).casefold()


def checked_name(value: Any, name: str, known: Collection[str]) -> str:
    """The one of `known` that `value` spells, such as `shake256` for `SHAKE-256`."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a name, not {shown(value)}: use {one_of(known)}")
    matches = [each for each in known if each == value]
    matches = matches or [each for each in known if folded(each) == folded(value)]
    if len(matches) != 1:
        raise ValueError(f"unknown {name} {shown(value)}: use {one_of(known)}")
    return matches[0]


def checked_names(values: str | Iterable[str], name: str, known: Collection[str]) -> list[str]:
    """One name or several, each once and in the order of `known`."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    chosen = {checked_name(value, name, known) for value in (values if several else [values])}
    if not chosen:
        raise ValueError(f"no {name} is given: name at least one of {', '.join(known)}")
    return [value for value in known if value in chosen]


def either_spelling(name: str, singular: Any, plural: Any, default: Any) -> Any:
    """The value of a keyword that may be written with or without its final s."""
    if singular is not None and plural is not None:
        raise TypeError(f"{name} and {name}s are the same argument: give one of them")
    return next(value for value in (singular, plural, default) if value is not None)


def ascii_name(name: str) -> str:
    """In letters, digits and _ alone. A Greek letter is spelt out, and any other by its number."""

    def spelt(match: re.Match[str]) -> str:
        words = unicodedata.name(match[0], "").replace("LAMDA", "LAMBDA").split()
        if words[:1] == ["GREEK"] and match[0].isalpha():
            return words[-1].title() if match[0].isupper() else words[-1].lower()
        return f"u{ord(match[0]):04x}" if match[0].isalnum() else "_"

    return re.sub(r"\W", spelt, unicodedata.normalize("NFKC", name), flags=re.ASCII)
