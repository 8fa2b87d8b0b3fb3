"""Helpers for the tests of drawing."""

import re
from functools import cache

from attrs import frozen
from qualtran import Bloq, QBit, Register, Signature

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import CX, CZ_IF, FORGET, Z_IF
from prfs_qualtran import Instance, circuit_gen, draw
from prfs_qualtran.estimates import parts
from prfs_qualtran.subjects import examine

KINDS = ("circuit", "graph", "calls", "cost")


FULL = {"n": 32, "m": 32, "lam": 128}


def generator(n=2, m=1, lam=2, as_printed=False, **choices):
    return circuit_gen(Instance(n=n, m=m, lam=lam, **choices), as_printed=as_printed)


def boxes(labels, pattern):
    return [label for label in labels if re.match(pattern, label)]


def canvas_of(bloq, **options):
    return draw(bloq, **options)._picture.canvas


def labels_in(svg):
    return svg.find(".//{http://purl.org/dc/elements/1.1/}description").text.split("\n")


def labels_of(bloq, **options):
    """In the order in which they are drawn."""
    return [text.text for text in canvas_of(bloq, **options).texts]


def reached_from(*roots):
    """The first bloq of each class that the roots call."""
    queue, seen, found = list(roots), set(roots), {}
    for bloq in queue:
        found.setdefault(type(bloq), bloq)
        for callee in (unwrap(callee)[0] for callee in bloq.calls()):
            if isinstance(callee, Circuit) and callee not in seen:
                seen.add(callee)
                queue.append(callee)
    return list(found.values())


@cache
def one_of_each_class():
    return reached_from(
        generator(),
        generator(m=100, lam=4, construction="polar"),
        generator(construction="polar", prf="shake256"),
        generator(construction="random-phase", prf="table"),
        generator(construction="binary-phase", prf="oracle"),
        generator(n=1, m=0, lam=1, prf="shake256"),
        circuit_gen(Instance(n=2, lam=8, construction="polar"), precompute=True),
    )


def find_stage(bloq, name):
    return parts.find_stage(examine(bloq), name)


@frozen
class Erasing(Circuit):
    """Measures an And and a copy away, and repairs their signs."""

    def inputs(self):
        return {"a": 1, "b": 1}

    def define(self, c, a, b):
        product = c.logical_and(*a, *b)
        c.gate(CX, *a, *(copy := c.allocate(1)))
        first, second = (c.erase(wires) for wires in ([product], copy))
        c.gate(CZ_IF, *a, *b, *first)
        c.gate(Z_IF, *a, *second)
        c.each(FORGET, [*first, *second])


AWKWARD_LABEL = "</script><b>&amp; \\end $5 %é漢 {{x}}"


@frozen
class Awkward(Bloq):
    """A <i>user's</i> bloq."""

    signature = Signature([Register("<b>a_b&c", QBit())])

    def __str__(self):
        return AWKWARD_LABEL


@frozen
class AwkwardCaller(Awkward):
    def build_composite_bloq(self, bb, **soqs):
        return bb.add_d(Awkward(), **soqs)


def awkward_bloq():
    """Its labels are full of what HTML and LaTeX give a meaning to."""
    return AwkwardCaller()
