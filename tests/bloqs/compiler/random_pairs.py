"""Random programs of nested pairs, as circuits and as matrices from a simulator of their own.

A program is a tuple of statements on numbered wires. The first `WIDTH` are its register.
"""

import random
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np
from attrs import frozen
from qualtran import QUInt
from qualtran.bloqs import arithmetic, basic_gates, mcmt

from bloqs.arithmetic import Add, LessThan, Lookup, XorInto
from bloqs.compiler import CCX, CSWAP, CX, CZ, Circuit, H, T, X, Z, as_circuit, phase
from bloqs.compiler import within_qubits as within
from bloqs.compiler.planner import TooFewQubits
from bloqs.compiler.scratch import searching
from bloqs.engine.stream import GateStream
from tests.bloqs.compiler.scripted import matrix

WIDTH = 5
PLENTY = 10**9
GATES = {"X": X, "CX": CX, "CCX": CCX, "CSWAP": CSWAP, "H": H}
PHASES = {"Z": (Z, 1 / 2), "CZ": (CZ, 1 / 2), "T": (T, 1 / 8), "P": (phase(Fraction(2, 7)), 2 / 7)}
# How many wires each reads, and how many it writes.
SHAPES = {
    **{"X": (0, 1), "CX": (1, 1), "CCX": (2, 1), "CSWAP": (1, 2), "H": (0, 1)},
    **{"Z": (1, 0), "CZ": (2, 0), "T": (1, 0), "P": (1, 0)},
    **{"add": (2, 3), "their add": (2, 2), "their Toffoli": (2, 1), "less": (4, 1)},
}
CLASSICAL = ["X", "CX", "CCX", "CCX", "CCX", "CSWAP", "add", "their add", "their Toffoli", "less"]


class Writer:
    """`mood` is 0 for classical statements, 1 with phases too, and 2 with Hadamards."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def program(self, readable, writable, depth, mood, top):
        count = self.rng.randint(1, 3)
        return sum(
            (self.statements(readable, writable, depth, mood, top) for _ in range(count)), ()
        )

    def statements(self, readable, writable, depth, mood, top):
        rng = self.rng
        kind = rng.choice("ggnccbbbbs") if depth > 0 else "g"
        inside = partial(self.program, depth=depth - 1)
        if kind == "n" and writable:
            flip = (("X", (), (rng.choice(writable),)),)
            halves = (inside(readable, writable, mood=mood, top=top) for _ in range(2))
            return tuple(("pair", flip, body) for body in halves)
        if kind == "c":
            # The body may well disturb what the first half uses.
            some = rng.sample(writable, rng.randint(0, len(writable)))
            rest = rng.choice([writable, [wire for wire in writable if wire not in some]])
            reads = rng.choice([readable, [w for w in readable if w in some or w not in rest]])
            compute = inside(reads, some, mood=rng.randint(0, mood), top=top)
            return (("pair", compute, inside(readable, rest, mood=mood, top=top)),)
        if kind == "b" and len(readable) >= 2:
            reads = rng.sample(readable, rng.randint(2, min(4, len(readable))))
            compute, made = self.value(reads, depth - 1, min(mood, rng.randint(0, 1)), top)
            rest = [wire for wire in writable if wire not in reads]
            body = inside([*readable, *made, *made], rest, mood=mood, top=top + len(made))
            return (("pair", compute, body),)
        if kind == "s" and writable:
            reads = tuple(wire for wire in dict.fromkeys(readable) if wire not in writable)
            body = inside(readable, writable, mood=mood, top=top)
            return (("call", reads, tuple(writable), body, rng.randrange(3)),)
        return self.gate(readable, writable, mood)

    def gate(self, readable, writable, mood):
        rng = self.rng
        for _ in range(8):
            name = rng.choice(CLASSICAL + [*PHASES] * (mood > 0) + ["H", "H"] * (mood > 1))
            reads, writes = SHAPES[name]
            targets = rng.sample(writable, min(writes, len(writable)))
            others = list(dict.fromkeys(rng.sample(readable, len(readable))))
            others = [wire for wire in others if wire not in targets][:reads]
            if (len(others), len(targets)) == (reads, writes):
                return ((name, tuple(others), tuple(targets)),)
        return ()

    def value(self, reads, depth, mood, top):
        """Statements that create wires from `top` on, and those wires."""
        rng, reads = self.rng, tuple(dict.fromkeys(reads))
        kind = rng.choice(
            ["and", "their and", "table", "fill", "fill", "function", "function", "xor"]
        )
        if kind.endswith("and") and len(reads) > 1:
            return ((kind, reads[:2], top),), [top]
        made = (top, top + 1)
        if kind == "table":
            entries = tuple(rng.randrange(4) for _ in range(1 << len(reads[:3])))
            return (("new", made), ("table", reads[:3], made, entries)), made
        if kind not in ("function", "xor"):
            return (("new", made), *self.program([*reads, *made], made, depth, mood, top + 2)), made
        steps, seen, next_wire = (), list(reads), top + 2
        for _ in range(rng.randint(1, 3)):
            some = rng.sample(seen, min(4, len(seen)))
            step, new = self.value(some, depth - 1, 0, next_wire) if depth > 0 else ((), ())
            steps, next_wire = steps + step, highest(step, next_wire - 1) + 1
            seen += new
        steps += (("new", made), *self.program([*seen, *made], made, 0, 0, next_wire))
        if kind == "xor":
            return (("new", made), ("xor", reads, made, steps)), made
        # Its junk stays until it is undone, so the wires of that are taken too.
        return (("function", reads, made, steps),), made


def highest(statements, least):
    """The last wire that the statements create and leave."""
    for name, *parts in statements:
        if name == "function":
            least = highest(parts[2], least)
        elif name == "new":
            least = max(least, *parts[0])
        elif name.endswith("and"):
            least = max(least, parts[1])
    return least


def play(c, statements, wires):
    for name, *parts in statements:
        at = lambda numbers: [wires[number] for number in numbers]  # noqa: E731
        if name == "pair":
            inner = dict(wires)
            with c.within(partial(play, c, parts[0], inner)):
                play(c, parts[1], inner)
        elif name == "new":
            wires.update(zip(parts[0], c.allocate(len(parts[0])), strict=True))
        elif name == "and":
            wires[parts[1]] = c.logical_and(*at(parts[0]))
        elif name == "their and":
            first, second = zip(at(parts[0]))
            made = c.call(as_circuit(mcmt.And()), ctrl_0=first, ctrl_1=second)
            (wires[parts[1]],) = made["target"]
        elif name == "function":
            out = c.call(Program(parts[2], parts[0], (), parts[1]), r=at(parts[0]))["out"]
            wires.update(zip(parts[1], out, strict=True))
        else:
            apply(c, name, at(parts[0]), at(parts[1]), *parts)


def apply(c, name, reads, writes, read_numbers, written_numbers, extra=None, style=0):
    if name == "call":
        callee = (Declaring if style == 1 else Program)(extra, read_numbers, written_numbers)
        if style == 2:
            callee = Program(inverse(extra), read_numbers, written_numbers).adjoint()
        c.call(callee, r=reads, w=writes)
    elif name == "xor":
        c.call(XorInto(Program(extra, read_numbers, (), written_numbers)), r=reads, target=writes)
    elif name == "table":
        c.call(Lookup(extra, 2), address=reads, target=writes)
    elif name in ("add", "subtract"):
        c.call(Add(2, 3) if name == "add" else Add(2, 3).adjoint(), a=reads, b=writes)
    elif name.startswith("their add"):
        adder = as_circuit(arithmetic.Add(QUInt(2)))
        c.call(adder if name == "their add" else adder.adjoint(), a=reads, b=writes)
    elif name == "their Toffoli":
        toffoli = as_circuit(basic_gates.Toffoli())
        c.call(toffoli, ctrl_0=reads[:1], ctrl_1=reads[1:], target=writes)
    elif name == "less":
        c.call(LessThan(2), a=reads[:2], b=reads[2:], target=writes)
    else:
        gate = GATES.get(name) or PHASES[name.rstrip("†")][0]
        c.gate(gate.adjoint() if name.endswith("†") else gate, *reads, *writes)


OPPOSITES = [("add", "subtract"), ("their add", "their add†"), ("T", "T†"), ("P", "P†")]
OPPOSITE = dict(OPPOSITES + [pair[::-1] for pair in OPPOSITES])


def inverse(statements):
    """Of statements that leave no new wire."""
    undone = []
    for name, *parts in reversed(statements):
        if name == "pair":
            parts[1] = inverse(parts[1])
        elif name == "call":
            parts[2] = inverse(parts[2])
        undone.append((OPPOSITE.get(name, name), *parts))
    return tuple(undone)


@frozen(cache_hash=True)
class Program(Circuit):
    statements: tuple
    reads: tuple
    writes: tuple
    creates: tuple = ()

    def inputs(self):
        return {"r": len(self.reads), "w": len(self.writes)}

    def define(self, c, r, w):
        wires = dict(zip(self.reads + self.writes, [*r, *w], strict=True))
        play(c, self.statements, wires)
        return {"out": [wires[number] for number in self.creates]} if self.creates else None

    def __str__(self):
        return "Program"


@frozen(cache_hash=True)
class Declaring(Program):
    """Its adjoint is a bloq of its own, with the registers the other way round."""

    def adjoint(self):
        return Turned(inverse(self.statements), self.reads, self.writes)


@frozen(cache_hash=True)
class Turned(Program):
    def inputs(self):
        return dict(reversed(Program.inputs(self).items()))


class Reference:
    """All columns at once, as rows of a column, a basis state and an amplitude."""

    def __init__(self):
        self.columns = np.arange(1 << WIDTH)
        self.states, self.amplitudes = self.columns.astype(object), np.ones(1 << WIDTH, complex)
        self.used = WIDTH

    def read(self, places):
        return sum((self.states >> place & 1) << bit for bit, place in enumerate(places))

    def xor(self, places, values):
        for bit, place in enumerate(places):
            self.states = self.states ^ (values >> bit & 1) << place

    def steps(self, statements, wires):
        """Flat, with each new wire on a bit of its own."""
        for name, *parts in statements:
            if name == "pair":
                inner = dict(wires)
                compute = list(self.steps(parts[0], inner))
                yield from (*compute, *self.steps(parts[1], inner), *inverse(compute))
            elif name == "new" or name.endswith("and"):
                for number in parts[0] if name == "new" else parts[1:]:
                    wires[number], self.used = self.used, self.used + 1
                if name != "new":
                    yield "CCX", [wires[number] for number in parts[0]], [wires[parts[1]]]
            elif name in ("call", "function", "xor"):
                inner = dict(wires)
                yield from (steps := list(self.steps(parts[2], inner)))
                if name == "xor":
                    yield from (("CX", [inner[number]], [wires[number]]) for number in parts[1])
                    yield from inverse(steps)
                else:
                    wires.update((number, inner[number]) for number in parts[1])
            else:
                yield name, *([wires[number] for number in part] for part in parts[:2]), *parts[2:]

    def run(self, name, reads, writes, entries=None):
        given, old = self.read(reads), self.read(writes)
        is_on = np.asarray(given == (1 << len(reads)) - 1).astype(object) * 1
        if name.rstrip("†") in PHASES:
            turns = PHASES[name.rstrip("†")][1] * (-1 if name.endswith("†") else 1)
            self.amplitudes = self.amplitudes * np.exp(2j * np.pi * turns * is_on.astype(int))
        elif name == "H":
            self.hadamard(*writes)
        elif "add" in name or name == "subtract":
            self.xor(writes, old ^ (old + given if name.endswith("add") else old - given))
        elif name == "less":
            self.xor(writes, ((given & 3) < (given >> 2)).astype(int).astype(object))
        elif name == "table":
            self.xor(writes, np.array([entries[address] for address in given], object))
        else:
            self.xor(writes, is_on * (3 * ((old ^ old >> 1) & 1) if name == "CSWAP" else 1))

    def hadamard(self, place):
        sums = {}
        for column, state, amplitude in zip(
            self.columns, self.states, self.amplitudes, strict=True
        ):
            for bit in (0, 1):
                key = column, state & ~(1 << place) | bit << place
                sums[key] = sums.get(key, 0) + amplitude * (-1) ** (bit & state >> place) / 2**0.5
        kept = [(*key, value) for key, value in sums.items() if abs(value) > 1e-13]
        columns, states, amplitudes = zip(*kept, strict=True)
        self.columns, self.amplitudes = np.array(columns), np.array(amplitudes)
        self.states = np.array(states, object)

    def matrix(self, statements):
        for step in list(self.steps(statements, {wire: wire for wire in range(WIDTH)})):
            self.run(*step)
        dense = np.zeros((1 << WIDTH, 1 << WIDTH), complex)
        dense[self.states.astype(int), self.columns] = self.amplitudes
        return dense


def random_program(seed):
    wires = tuple(range(WIDTH))
    return Program(Writer(seed).program(wires, wires, 3 + seed % 2, seed % 3, WIDTH), (), wires)


# One search holds the records for all the forms, which halves the time.
@searching()
def check(seed):
    """The same unitary under every budget, inverse and control, at the cost that is counted."""
    circuit = random_program(seed)
    expected = Reference().matrix(circuit.statements)
    zeros, identity = np.zeros_like(expected), np.eye(len(expected))
    controlled = np.block([[identity, zeros], [zeros, expected]])
    try:
        least = within(circuit, 1).summary.qubits
    except TooFewQubits as refusal:
        least = refusal.least
    usual, most = circuit.summary.qubits, within(circuit, PLENTY).summary.qubits
    budgets = {*range(least, usual + 3), *range(usual, most, 1 + (most - usual) // 4), PLENTY}
    forms = {budget: within(circuit, budget) for budget in sorted(budgets)}
    assert all(form.summary.qubits <= budget for budget, form in forms.items())
    costs = [form.summary.tally.toffoli for form in forms.values()]
    assert all(more >= fewer for more, fewer in pairwise(costs)), costs
    assert forms[usual].summary.tally.toffoli == circuit.summary.tally.toffoli
    distinct = {form.chosen: form for form in forms.values()}
    for form in distinct.values():
        for variant, wanted in (
            (form, expected),
            (form.adjoint(), expected.conj().T),
            (form.controlled(), controlled),
            (form.controlled().adjoint(), controlled.conj().T),
        ):
            np.testing.assert_allclose(matrix(variant, seed=seed), wanted, rtol=0, atol=1e-9)
            list(map(len, stream := GateStream(variant)))
            assert stream.tally()[:-1] == variant.summary.tally[:-1]
            assert stream.qubits_used() == variant.summary.qubits
    return distinct
