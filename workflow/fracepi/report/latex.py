"""Tables for a LaTeX document. They need the booktabs package."""

import re
import unicodedata

import pandas as pd

_SPECIAL = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a row's end, a bracket or a star would be read as its option.
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
}
_POWER = re.compile("\N{MULTIPLICATION SIGN}10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
_PLAIN_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")


def _letter(letter: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return _SPECIAL.get(letter, letter)


def escaped(text: object) -> str:
    plain = "".join(map(_letter, " ".join(str(text).split())))
    return _POWER.sub(lambda power: rf"$\times10^{{{power[1].translate(_PLAIN_DIGITS)}}}$", plain)


def latex_table(table: pd.DataFrame, caption: str) -> str:
    """The last column is a description, and wraps."""
    head, *rows = (
        " & ".join(map(escaped, row)) + r" \\" for row in (table.columns, *table.to_numpy())
    )
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\scriptsize",
        rf"\caption{{{escaped(caption)}}}",
        rf"\begin{{tabular}}{{{'l' * (table.shape[1] - 1)}p{{0.25\linewidth}}}}",
        *(r"\toprule", head, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
