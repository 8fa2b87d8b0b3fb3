"""The published counts, computed afresh. Each function gives the text of one generated block."""

from qualtran import QUInt
from qualtran.bloqs import arithmetic as theirs
from qualtran.bloqs.arithmetic.trigonometric import ArcSin
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs import arithmetic as ours
from prfs_qualtran import Instance, circuit_gen, estimate, smallest_lambda

FULL = {"n": 32, "m": 32, "lam": 128}
QUERIES = 2**24


def markdown(rows, text_columns=1):
    header, *body = [[f"{c:,}" if isinstance(c, int) else c for c in row] for row in rows]
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    top, *lines = (f"| {' | '.join(row)} |\n" for row in (header, *body))
    return f"{top}|{'|'.join(rule)}|\n{''.join(lines)}"


def cost(as_printed=False, **fields):
    return estimate(circuit_gen(Instance(**FULL | fields), as_printed=as_printed))


def headline():
    need = {"queries": QUERIES, "advantage": 2**-40}
    circuits = [
        ("`paper`", "With the published theorem", 32, False),
        ("`paper --sharp`", "With our bound", 32, True),
        ("`kac`", "Scrambles any starting state", 32, False),
        ("`polar`", "Ours", 32, False),
        ("`rejection`", "For classical inputs", 32, False),
        ("`binary-phase`", "If a longer state will do", 88, False),
    ]
    rows = [("Construction", "", "n", "λ", "T count", "Toffolis", "Qubits")]
    for label, remark, n, sharp in circuits:
        name = label.strip("`").split()[0]
        lam = smallest_lambda(name, n=n, sharp=sharp, **need)
        c = cost(construction=name, n=n, lam=lam)
        rows.append((label, remark, n, lam, c.t_count, c.toffoli, c.qubits))
    return markdown(rows, text_columns=2)


def full_size():
    variants = {
        "`paper --as-printed`": {"as_printed": True},
        "`paper`": {},
        "`polar`": {"construction": "polar"},
        "`rejection`": {"construction": "rejection"},
        "`kac`": {"construction": "kac"},
        "`random-phase`": {"construction": "random-phase"},
        "`binary-phase`": {"construction": "binary-phase"},
    }
    rows = [
        (
            "`--construction`",
            "T count",
            "Toffolis",
            "Of those, in the oracle",
            "Rotations",
            "Qubits",
        )
    ]
    for label, fields in variants.items():
        c = cost(**fields)
        rows.append(
            (label, c.t_count, c.toffoli, c.stages["oracle"].toffoli, c.rotations, c.qubits)
        )
    return markdown(rows)


def controlled():
    rows = [("", "Toffolis added by a control")]
    for name in ("paper", "polar"):
        bloq = circuit_gen(Instance(**FULL, construction=name))
        rows.append((f"`{name}`", estimate(bloq.controlled()).toffoli - estimate(bloq).toffoli))
    return markdown(rows)


def arithmetic_costs():
    operations = {
        "Add": (ours.Add, theirs.Add(QUInt(64)), ""),
        "Compare": (ours.LessThan, theirs.GreaterThan(64, 64), ""),
        "Multiply, exact": (ours.Multiply, theirs.Product(64, 64), ", quoted"),
        "Multiply, truncated": (
            lambda w: ours.Multiply(w, w, w),
            theirs.MultiplyTwoReals(64),
            ", quoted",
        ),
        "Square, exact": (ours.Square, theirs.Square(64), ", quoted"),
        "Square, truncated": (lambda w: ours.Square(w, w), theirs.SquareRealNumber(64), ", quoted"),
        "Divide": (lambda w: ours.Divide(w, w), theirs.InvertRealNumber(64, 63), ", quoted"),
        "Square root": (lambda w: ours.SquareRoot(2 * w), None, ""),
        "Logarithm": (lambda w: ours.Log(w, w, w), None, ""),
        "Sine and cosine": (lambda w: ours.SinCos(w, w), None, ""),
        "Arccos": (lambda w: ours.ArcCos(w, w), ArcSin(64, 63), ", quoted"),
    }
    rows = [
        ("Operation", "Qualtran's nearest", "Theirs, w = 64", "Ours, w = 64", "Ours, w = 1,024")
    ]
    for name, (build, other, remark) in operations.items():
        label, quoted = "", ""
        if other:
            gates = get_cost_value(other, QECGatesCost())
            label = f"`{type(other).__name__}`{remark}"
            quoted = int(gates.toffoli + gates.and_bloq + gates.cswap)
        rows.append((name, label, quoted, *(estimate(build(w)).toffoli for w in (64, 1024))))
    return markdown(rows, text_columns=2)
