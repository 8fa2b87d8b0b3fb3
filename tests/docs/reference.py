"""The command and API reference, from the options and docstrings themselves.

Every name, flag and argument is listed, but each meaning is given once.
"""

import inspect
import re
from collections import Counter

import typer

import prfs_qualtran
from bloqs import stages
from prfs_qualtran import haar
from prfs_qualtran.cli import app
from prfs_qualtran.verification import Verification
from tests.release.surface import bloq_packages

METHODS = {"Key": ("save", "load")}
RESULTS = {
    "From verify": Verification,
    "From stats": haar.Statistics,
    "Each of its comparisons": haar.Comparison,
    "Each of their figures": haar.Figure,
    "From collision_test": haar.Collisions,
    "Each of its hypotheses": haar.Hypothesis,
}
INSTANCE = ("--key", "-n", "-m", "--lambda", "--construction", "--prf", "--seed")
CIRCUIT = ("--as-printed", "--max-qubits", "--input", "--precompute")
# The functions that take a command's options as arguments, beside the one of its own name.
ALSO_CALLS = {"estimate": ("physical_cost",)}
STAGE_ARGUMENTS = "*, n, m=0, lam, oracle, x=None, as_printed=False"
STAGE_NOTE = (
    f"Here `…` stands for `{STAGE_ARGUMENTS}`. The [`oracle`](oracles.md) reads `n + m + 1` bits, "
    "and the others are as in [`Instance`](#instance) and [`circuit_gen`](#circuit_gen)."
)


def escaped(text):
    """Keeps kets and comparisons outside code spans from being read as markup."""
    pieces = re.split(r"(`[^`]*`)", text)
    return "".join(p if p.startswith("`") else re.sub(r"([<*])", r"\\\1", p) for p in pieces)


def bullets(entries):
    return "".join(f"- {name}: {escaped(meaning)}\n" for name, meaning in entries)


def paragraphs(*parts):
    return "\n".join(part.rstrip("\n") + "\n" for part in parts if part)


def spelling(option):
    names = ", ".join(option.opts) if option.opts[0].startswith("-") else ""
    value = "" if getattr(option, "is_flag", False) else option.metavar or option.name.upper()
    return f"`{f'{names} {value}'.strip()}`"


def described(option):
    has_default = not getattr(option, "is_flag", False) and option.default is not None
    return spelling(option), (option.help or "") + f" Default: `{option.default}`." * has_default


def function_with(command, option):
    """The name of the function whose argument this option is, unless it is typed as a list."""
    argument = option.opts[-1].lstrip("-").replace("-", "_")
    if command not in prfs_qualtran.__all__ or re.search("LIST|,", option.metavar or ""):
        return None
    names = (command, *ALSO_CALLS.get(command, ()))
    return next((name for name in names if argument in arguments(name)), None)


def arguments(name):
    return dict(entries(getattr(prfs_qualtran, name), "Args|Attributes"))


def commands():
    known = typer.main.get_command(app).commands
    uses = Counter(described(option) for command in known.values() for option in command.params)
    first = {option.opts[0]: described(option) for option in known["estimate"].params}
    groups = {
        "the instance options": [first[flag] for flag in INSTANCE],
        "the circuit options": [first[flag] for flag in CIRCUIT],
    }
    grouped = [entry for group in groups.values() for entry in group]
    others = [entry for entry, n in uses.items() if 1 < n < len(known) and entry not in grouped]
    everywhere = [entry for entry, n in uses.items() if n == len(known)]
    parts = ["### Shared options", "Every command takes this:", bullets(everywhere)]
    for name, group in groups.items():
        parts += [f"These are {name}:", bullets(group)]
    parts += ["Several commands also take these:", bullets(others)]
    for name, command in known.items():
        parts += command_section(name, command, groups, [*grouped, *others], everywhere)
    return paragraphs(*parts)


def command_section(name, command, groups, shared, everywhere):
    left = {described(o): o for o in command.params if described(o) not in everywhere}
    taken = []
    for title, group in groups.items():
        if set(group) <= left.keys():
            taken.append(title)
            left = {entry: option for entry, option in left.items() if entry not in group}
    taken += [f"`{left.pop(entry).opts[0]}`" for entry in shared if entry in left]
    own, by_function = [], {}
    for entry, option in left.items():
        if function := function_with(name, option):
            by_function.setdefault(function, []).append(entry[0])
        else:
            own.append(entry)
    own += [
        (", ".join(flags), f"As in [`{function}`](#{function}).")
        for function, flags in by_function.items()
    ]
    text = escaped(summary(command.callback)) + (f" It takes {in_words(taken)}." if taken else "")
    return [f"### prfs {name}", text, bullets(own)]


def in_words(items):
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def call(name, item):
    if isinstance(item, type) and issubclass(item, Exception):
        return f"`{name}`"
    parameters = [
        p.replace(annotation=p.empty, default=... if "NOTHING" in repr(p.default) else p.default)
        for p in inspect.signature(item).parameters.values()
        if p.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`".replace("Ellipsis", "…")


def summary(item):
    return " ".join(inspect.getdoc(item).split("\n\n")[0].split())


def prose(item):
    """All that comes before the sections of a docstring."""
    return " ".join(re.split(r"(?m)^[A-Z]\w+:$", inspect.getdoc(item))[0].split())


def section(item, title):
    body = re.search(rf"^(?:{title}):\n((?: .*\n?)+)", inspect.getdoc(item), re.M)
    return re.sub(r"\n {8,}", " ", body[1]) if body else ""


def entries(item, title):
    return re.findall(r"^ {4}([\w, ]+): (.*)", section(item, title), re.M)


def python_api():
    parts, seen = [], set()
    for name in prfs_qualtran.__all__:
        item = getattr(prfs_qualtran, name)
        new = [(f"`{argument}`", meaning) for argument, meaning in arguments(name).items()]
        new = [e for e in new if e not in seen and not re.fullmatch(r"As in `\w+`\.", e[1])]
        seen.update(new)
        # A class names its public methods after its first paragraph.
        text = prose(item) if isinstance(item, type) else summary(item)
        returned = " ".join(section(item, "Returns").split())
        parts += [f"### {name}", call(name, item), escaped(text), bullets(new)]
        parts.append(returned and f"Returns: {escaped(returned)}")
        for method in METHODS.get(name, ()):
            member = getattr(item, method)
            parts.append(f"{call(f'{name}.{method}', member)}: {escaped(prose(member))}")
    return paragraphs(*parts)


def results():
    parts = []
    for title, kind in RESULTS.items():
        fields = [(f"`{name}`", meaning) for name, meaning in entries(kind, "Attributes")]
        parts += [f"### {title}", escaped(prose(kind)), bullets(fields)]
    return paragraphs(*parts)


def bloqs():
    parts = []
    for package in bloq_packages():
        items = {name: getattr(package, name) for name in package.__all__}
        rows = [
            (call(name, item).replace(STAGE_ARGUMENTS, "…"), summary(item))
            for name, item in items.items()
            if callable(item)
        ]
        if gates := [f"`{name}`" for name, item in items.items() if not callable(item)]:
            rows.append((", ".join(gates), "The gates of [your own bloqs](own-bloqs.md)."))
        parts += [f"### {package.__name__}", STAGE_NOTE * (package is stages), bullets(rows)]
    return paragraphs(*parts)
