"""Sets the interpreter up for recording, which nests deeply and makes millions of small tuples."""

import gc
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def _on_a_deep_stack(work: Callable[[], Result]) -> Result:
    return work()


# CPython maps and unmaps a block of its stack whenever a call crosses the end of one, which can
# take a third of the time. A large frame makes it take one block with room for all later frames.
_on_a_deep_stack.__code__ = _on_a_deep_stack.__code__.replace(co_stacksize=1 << 17)


def uncollected(work: Callable[[], Result]) -> Result:
    """Pauses the garbage collector, which would find few cycles."""
    if not gc.isenabled():
        return work()
    gc.disable()
    try:
        return _on_a_deep_stack(work)
    finally:
        gc.enable()
