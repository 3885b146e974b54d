"""Tables as LaTeX. Whatever a user named stays text."""

import functools
import unicodedata
from collections.abc import Sequence

from .latex_layout import TYPE_SIZE, Part, cell_width, parts_of, text_width
from .report_style import ReportStyle
from .table import Table, TableCell

_POINTS_PER_INCH = 72.27
_MOST_WAITING = 16
"""LaTeX holds back only so many floats."""
_SYMBOLS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"${char}$" for char in "<>|"},
    # After a line break, LaTeX would take these two for its arguments.
    **{char: f"{{{char}}}" for char in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "†": r"\dag{}",
    "≈": r"$\approx$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "×": r"$\times$",
    "°": r"\textdegree{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def latex(table: Table, style: ReportStyle | None = None) -> str:
    """Write a booktabs table that fits the text width, in several parts if need be.

    It spans both columns of a two-column page, unless one is enough.
    """
    style = style or ReportStyle()
    parts = parts_of(table, style.text_width * _POINTS_PER_INCH)
    is_narrow = max(part.width for part in parts) <= style.column_width * _POINTS_PER_INCH
    environment = "table" if is_narrow else "table*"
    line_width = (style.column_width if is_narrow else style.text_width) * _POINTS_PER_INCH
    lines = [r"% Needs \usepackage{booktabs}"]
    for number, part in enumerate(parts):
        if number and number % _MOST_WAITING == 0:
            lines.append(r"\clearpage")
        lines.append(rf"\begin{{{environment}}}[!tp]\centering")
        if number:
            lines.append(
                rf"\addtocounter{{table}}{{-1}}\caption[]{{{_escaped(table.title)}, continued.}}"
            )
        else:
            caption = _escaped(f"{table.title}. {table.full_caption}")
            lines.append(rf"\caption{{{caption}}}\label{{tab:{table.name}}}")
        lines += [*_tabular(part, line_width), rf"\end{{{environment}}}"]
    return "\n".join([*lines, ""])


def latex_document(tables: Sequence[str], style: ReportStyle) -> str:
    """Write a document that holds these tables, and needs no other file."""
    paper = f"paperwidth={style.text_width + 1:g}in,paperheight=11in"
    lines = [
        r"\documentclass{article}",
        rf"\usepackage[{paper},margin=0.5in,includefoot]{{geometry}}",
        r"\usepackage{booktabs}",
        r"\begin{document}",
        *(table + r"\clearpage" for table in tables),
        r"\end{document}",
    ]
    return "\n".join([*lines, ""])


def _tabular(part: Part, line_width: float) -> list[str]:
    def line(row: Sequence[TableCell]) -> str:
        return " & ".join(map(_cell, row, part.widths)) + r" \\"

    columns = "l" * part.labels + "r" * (len(part.header) - part.labels)
    return [
        rf"\smallskip\fontsize{{{TYPE_SIZE}}}{{{1.2 * TYPE_SIZE:g}}}\selectfont"
        rf"\setlength{{\tabcolsep}}{{{part.padding(line_width)}pt}}",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", line(part.header), r"\midrule"),
        *map(line, part.body),
        *([r"\midrule", *map(line, part.foot)] if part.foot else []),
        *(r"\bottomrule", r"\end{tabular}"),
    ]


def _cell(cell: TableCell, width: float) -> str:
    wraps = cell_width(cell) > width
    text = _breakable(cell.text, width) if wraps else _escaped(cell.text)
    if cell.style == "best":
        text = rf"\textbf{{{text}}}"
    if cell.mark:
        is_sign = set(cell.mark) <= set("()+-=≈*")
        text += (
            " $" + cell.mark.replace("≈", r"\approx").replace("*", "{*}") + "$"
            if is_sign
            else f" {_escaped(cell.mark)}"
        )
    if cell.detail:
        text += rf"\\ {_escaped(cell.detail)}"
    if wraps or cell.detail:
        return rf"\parbox[t]{{{width:.0f}pt}}{{\raggedright {text}\strut}}"
    return text


def _breakable(text: str, width: float) -> str:
    """Escape a text, and let a word that may not fit on a line break anywhere."""
    words = unicodedata.normalize("NFC", text).split(" ")
    return " ".join(
        r"\hspace{0pt}".join(map(_escaped, word))
        if text_width(word) > 0.8 * width
        else _escaped(word)
        for word in words
    )


def _escaped(text: str) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", text)))


@functools.cache
def _latex_character(char: str) -> str:
    """What pdfLaTeX cannot set appears as its code point."""
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    if char.isascii():
        return char if char.isprintable() else " "
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if char.islower() else name.title()}$"
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(char):04X})"
