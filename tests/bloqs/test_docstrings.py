"""A public bloq's docstring lists its arguments and its registers, and no others."""

import inspect
import re
from itertools import chain

import pytest
from qualtran import Bloq

from tests.bloqs.test_protocols import EXAMPLES, PUBLIC

MODULES = (
    "bloqs.oracles.",
    "bloqs.protocols.",
    *(f"bloqs.samplers.{name}" for name in ("angle", "beta", "gamma", "gaussian")),
    "bloqs.arithmetic.kernels.",
    "bloqs.arithmetic.dedicated.",
    *(f"bloqs.arithmetic.words.{name}" for name in ("compare", "lookup", "multiply", "select")),
)
NAMES = [name for name, item in PUBLIC.items() if item.__module__.startswith(MODULES)]
# Any function may leave junk, and a stage on m = 0 has no x.
AT_SOME_SIZES = {"junk", "x"}


def listed(item, section):
    """An entry is a line `name: meaning`, or `name, name: meaning`."""
    body = re.search(rf"^{section}:\n((?: .*\n?)+)", inspect.cleandoc(item.__doc__), re.M)
    entries = re.findall(r"^ {4}(\w+(?:, \w+)*): \S", body[1], re.M) if body else []
    return set(chain.from_iterable(entry.split(", ") for entry in entries))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "Format"])
def test_a_docstring_lists_the_arguments_and_the_registers(name):
    item = PUBLIC[name]
    assert listed(item, "Args") == set(inspect.signature(item).parameters)
    if isinstance(item, type) and issubclass(item, Bloq):
        registers = {register.name for register in EXAMPLES[name](item).signature}
        assert registers <= listed(item, "Registers") <= registers | AT_SOME_SIZES
