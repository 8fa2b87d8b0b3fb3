"""Compiles the inner loops with numba. Counting needs none of them, so they are imported late."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def compiled(function: Callable[..., Any]) -> Any:
    """Keeps the machine code on disk, unless there is nowhere to write it."""
    njit = import_module("numba").njit
    try:
        return njit(cache=True, nogil=True)(function)
    except RuntimeError:
        return njit(nogil=True)(function)


class _Late:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, member: str) -> Any:
        return vars(self).setdefault(member, getattr(import_module(self._name), member))


def on_first_use(module: str) -> Any:
    """Stands for a module of compiled loops."""
    return _Late(module)
