"""Caches for the length of one search. They hold whole records, which are too large to keep."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class _State(threading.local):
    caches: dict[Any, dict[Any, Any]] | None = None


_state = _State()


@contextmanager
def searching() -> Iterator[None]:
    """Searches that start inside this one share its caches."""
    outer = _state.caches
    _state.caches = defaultdict(dict) if outer is None else outer
    try:
        yield
    finally:
        _state.caches = outer


def scratch(function: Function) -> Function:
    @wraps(function)
    def cached(*arguments: Any) -> Any:
        if _state.caches is None:
            with searching():
                return cached(*arguments)
        cache = _state.caches[function]
        if (found := cache.get(arguments, cache)) is cache:
            found = cache[arguments] = function(*arguments)
        return found

    return cast(Function, cached)


def written(circuit: Any) -> Any:
    """Its written record. A search reads most records several times, so there it is kept."""
    return circuit.written_record() if _state.caches is None else _written(circuit)


@scratch
def _written(circuit: Any) -> Any:
    return circuit.written_record()
