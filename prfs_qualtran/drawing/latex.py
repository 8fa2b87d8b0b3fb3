"""Sets a label as LaTeX mathematics. No character of a label can become a command."""

import re
import unicodedata

from prfs_qualtran.drawing.typeset import slanted, terms

_SYMBOLS = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\backslash", "^": r"\hat{\ }", "~": r"{\sim}", "|": "{|}", "⟩": r"\rangle"},
    **{"←": r"\leftarrow", "→": r"{\to}", "†": r"\dagger", "·": r"{\cdot}", "×": r"{\times}"},
    **{"√": r"\surd", "−": "-", "…": r"\ldots", "⊕": r"{\oplus}", "±": r"{\pm}", "‖": r"\Vert"},
    **{"-": r"\text{-}", ",": "{,}", '"': "''", "λ": r"\lambda", "ο": "o", "ς": r"\varsigma"},
    "⟨": r"\langle",
    **{letter: rf"\{name}" for letter, name in {"Γ": "Gamma", "Δ": "Delta", "Σ": "Sigma"}.items()},
}


def in_latex(label: str, formula: bool = True) -> str:
    """Without the dollar signs."""

    def run(text: str) -> str:
        return "".join(
            "".join(map(_letter, part)) if italic else re.sub(r"(?s)[A-Za-z]+|.", _upright, part)
            for part, italic in slanted(text, formula)
        )

    def script(sign: str, text: str) -> str:
        return f"{sign}{{{run(text)}}}" if text else ""

    text = "".join(
        (run(base) or "{}" * bool(below or above)) + script("_", below) + script("^", above)
        for base, below, above in terms(label, formula)
    )
    # Only a letter needs the space that ends a command.
    return re.sub(r"(?<=[a-z]) (?![A-Za-z])", "", text)


def _upright(piece: re.Match[str]) -> str:
    text = piece[0]
    return rf"\mathrm{{{text}}}" if text.isascii() and text.isalpha() else _letter(text)


def _letter(letter: str) -> str:
    if letter.isspace():
        return r"\;"
    if letter in _SYMBOLS:
        return _SYMBOLS[letter] + " " * _SYMBOLS[letter][1:].isalpha()
    if "α" <= letter <= "ω":
        return f"\\{unicodedata.name(letter).split()[-1].lower()} "
    # pdfLaTeX stops at a character that it does not know.
    return (
        letter if letter.isascii() and letter.isprintable() else rf"\mathtt{{U{ord(letter):04X}}}"
    )
