"""Plain-text tables, and the phrases that reports share."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

PRF_CAVEAT = "With a PRF it holds against efficient adversaries, plus the PRF's advantage."
TABLE_STYLES = ("text", "markdown", "latex")
_IN_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "←": r"$\leftarrow$", "†": r"$^\dagger$"},
    **{"·": r"$\cdot$", "×": r"$\times$", "√": r"$\surd$", "−": "$-$", "µ": r"$\mu$"},
    **{"λ": r"$\lambda$", "α": r"$\alpha$", "γ": r"$\gamma$", "ε": r"$\varepsilon$"},
    **{"θ": r"$\theta$", "π": r"$\pi$", "ψ": r"$\psi$", "…": r"\ldots{}", "⊕": r"$\oplus$"},
}


def table(rows: Sequence[Sequence[object]], *, text_columns: int = 1, style: str = "text") -> str:
    """The first `text_columns` align to the left, and the rest to the right.

    In Markdown and LaTeX the first row is the heading. The LaTeX needs no package.
    """
    cells = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in rows]
    lefts = [index < text_columns for index in range(len(cells[0]))]
    if style == "markdown":
        cells.insert(1, ["---" if left else "---:" for left in lefts])
        escaped = ([re.sub(r"([|*<])", r"\\\1", cell) for cell in row] for row in cells)
        return "\n".join(f"| {' | '.join(row)} |" for row in escaped)
    if style == "latex":
        heading, *body = (" & ".join(map(latex, row)) + r" \\" for row in cells)
        opening = r"\begin{tabular}{" + "".join("l" if left else "r" for left in lefts) + "}"
        rule = r"\hline"
        return "\n".join([opening, rule, heading, rule, *body, rule, r"\end{tabular}"])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, lefts, strict=True)
        ).rstrip()
        for row in cells
    )


def latex(text: str) -> str:
    """Plain text for LaTeX, with numbers such as `8e-13` and `2^-64` set as mathematics."""

    def typeset(match: re.Match[str]) -> str:
        if match["digits"]:
            return rf"${match['digits']} \times 10^{{{int(match['tens'])}}}$"
        return f"$2^{{{match['twos']}}}$" if match["twos"] else _IN_LATEX.get(match[0], match[0])

    numbers = r"\b(?P<digits>\d+(?:\.\d+)?)e(?P<tens>[+-]\d+)|\b2\^(?P<twos>-?\d+(?:\.\d+)?)"
    return re.sub(f"{numbers}|.", typeset, text)


def power_of_two(value: float) -> str:
    """Such as `2^-64.0`, for numbers whose size is the point."""
    return f"2^{math.log2(value):.1f}" if value else "0"


def chance_text(chance: float) -> str:
    """A probability, with its distance from 1 where rounding would hide that."""
    return f"1 - {1 - chance:.2g}" if 0.9999 < chance < 1 else f"{chance:.4g}"


def instance_line(fields: Mapping[str, Any]) -> str:
    prf = "your own oracle" if fields["prf"] == "bloq" else fields["prf"]
    sizes = f"n = {fields['n']}, m = {fields['m']}, λ = {fields['lambda']}"
    options = options_suffix(fields["classical_input"], fields["precompute"])
    form = f" ({fields['form'].replace('-', ' ')})" if fields["form"] else ""
    budget = f", within {fields['max_qubits']:,} qubits" if fields["max_qubits"] else ""
    return f"{fields['construction']}{form} with {prf}, {sizes}{options}{budget}"


def options_suffix(classical_input: bool, precompute: bool) -> str:
    return ", classical input" * classical_input + ", precomputed" * precompute


def heading(title: str, fields: Mapping[str, Any] | None) -> str:
    return f"{title}: {instance_line(fields)}" if fields else title
