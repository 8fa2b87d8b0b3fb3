"""The registers, attributes and methods that the manual promises of each public object."""

import inspect
import json
import re
from functools import cache
from pathlib import Path

from qualtran import Bloq

import prfs_qualtran
from tests.bloqs.test_protocols import EXAMPLES, example
from tests.release.surface import bloq_packages, parameters

SMALL = "n=2, m=1, lam=4, construction='polar'"
GENERATOR = f"circuit_gen(keygen({SMALL}, seed=1))"
STATS = f"stats(Instance({SMALL}), keys=16, seed=1)"
# Objects other than the bloqs of `EXAMPLES`, of which the manual names attributes.
OTHERS = (
    GENERATOR,
    f"circuit_gen(Instance({SMALL}), max_qubits=2000)",
    "Builder()",
    "Format(4, 2)",
    "BlackBox(4)",
    "ChaCha20(bytes(32), 4).picking([(8, 8)])",
    "circuit_gen(Instance(n=2, lam=9)).differing_tapes",
    f"refusal(circuit_gen, Instance({SMALL}), max_qubits=4)",
    "refusal(within_qubits, Add(4), 2)",
    "refusal(compile_function, 'x*x', inputs={'x': Format(4)}, error=1, max_qubits=2)",
    "refusal(AddInto, Square(4), Format(4, 4), max_qubits=2)",
    f"draw({GENERATOR})",
    "Money(circuit_gen(Instance(n=2, lam=4)))",
    *(
        f"{scheme}(circuit_gen(Instance(n=2, m=2, lam=4)))"
        for scheme in ("Mac", "BitEncryption", "PublicKeyEncryption")
    ),
)
# The manual lists their attributes as fields, with no dot.
RESULTS = (
    "GateSimulator()",
    "GateSimulator().simulate(to_cirq(PhaseGates(2), 'gate'))",
    f"keygen({SMALL}, seed=1)",
    f"Instance({SMALL})",
    f"estimate({GENERATOR})",
    f"estimate({GENERATOR}).stages['oracle']",
    f"physical_cost({GENERATOR})",
    "compare(n=1, lam=4, constructions=['polar'])",
    "compare(n=1, lam=4, constructions=['polar']).constructions['polar']",
    f"protocol('mac', Instance({SMALL}))",
    f"verify({GENERATOR})",
    STATS,
    f"{STATS}.comparisons[0]",
    f"{STATS}.comparisons[0].figures['two_copy_distance']",
)
# The types that a program may count on. Any other is internal.
TYPES = ("bool", "int", "float", "str", "Fraction", "Format", "Expr", "dict", "list", "tuple")
# Qualtran's methods have tests of their own, and the examples append to lists.
NOT_OURS = {*dir(Bloq), "append"}


def refusal(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except ValueError as error:
        return error
    raise AssertionError(f"{function.__name__} did not refuse")


@cache
def specimen(text):
    """The example of a public name, or the value of an expression in the public names."""
    packages = (prfs_qualtran, *bloq_packages())
    names = {name: getattr(package, name) for package in packages for name in package.__all__}
    if not text.isidentifier():
        return eval(text, names | {"refusal": refusal})
    is_oracle = hasattr(names[text], "streams")
    return example(text).oracle if is_oracle else example(text)


def registers(item):
    """A function may gain or lose its junk."""
    signature = item.signature if isinstance(item, Bloq) else ()
    return [f"{r.name} {r.side.name}" for r in signature if r.name != "junk"]


def type_of(value):
    # A named tuple is public for its names.
    kinds = () if hasattr(value, "_fields") else type(value).__mro__
    return next((kind.__name__ for kind in kinds if kind.__name__ in TYPES), None)


def manual(root):
    """All that a user reads. The architecture page is about the internals."""
    pages = [root / "README.md", *root.glob("docs/*.md")]
    texts = [page.read_text(encoding="utf-8") for page in pages if page.stem != "architecture"]
    cells = json.loads((root / "docs/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    return "\n\n".join([*texts, *("".join(cell["source"]) for cell in cells)])


def promised(root=Path(__file__).parents[2], texts=(*EXAMPLES, *OTHERS, *RESULTS)):
    text = manual(root)
    sentences = [s for s in re.split(r"\.\s", text) if re.search("attribute|has it as", s)]
    as_attributes = {*re.findall(r"\.([a-z]\w*)", text), *re.findall(r"`(\w+)", "".join(sentences))}
    as_fields = as_attributes | set(re.findall(r"`(\w+)", text))
    found = {}
    for name in texts:
        item = specimen(name)
        named = as_fields if name in RESULTS else as_attributes
        values = {a: getattr(item, a) for a in sorted(named - NOT_OURS) if hasattr(item, a)}
        values = {a: value for a, value in values.items() if not inspect.isbuiltin(value)}
        found[name] = {
            "registers": registers(item),
            "attributes": {a: type_of(v) for a, v in values.items() if not callable(v)},
            "methods": {a: parameters(v) for a, v in values.items() if callable(v)},
        }
    return found
