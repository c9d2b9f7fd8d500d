"""Booktabs LaTeX, in plain ASCII, so that pdflatex takes any name that a user has given."""

import re

from pylatexenc.latexencode import get_builtin_uni2latex_dict

from bdam.tables import printable
from runners.report.figures import Picture
from runners.study.tables import Column, Findings, Section, Table, shortened

FLOAT_ROWS = 20  # a longer table may break across pages
MOST_ROWS = 1000
MOST_CHARACTERS = 500  # of one cell, which cannot break across pages
LINE = 28  # characters: a longer text is wrapped
NEEDS_OTHER_FONTS = re.compile(r"CYR|cyr|math[a-z]|\\(k|dh|DH|th|TH|dj|DJ|ng|NG)\b|guil|base|nument")
MACROS = {
    **{
        code: f"{{{macro}}}"
        for code, macro in get_builtin_uni2latex_dict().items()
        if (code < 0x180 or chr(code) in "−–≤≥→Δ∞…†") and not NEEDS_OTHER_FONTS.search(macro)
    },
    **{ord(character): f"{{{character}}}" for character in "[]*`"},  # else options of a line break, or a ligature
    ord("|"): r"{\textbar}",
}
PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{array,booktabs,graphicx,longtable}
\setlength{\LTcapwidth}{\linewidth}
\begin{document}
"""


def escaped(text: str) -> str:
    """A character that LaTeX's own fonts lack is written as its code point."""
    source = re.sub("(?<=-)(?=-)", "{}", printable(text).translate(MACROS))
    return re.sub(r"[^ -~]", lambda found: f"{{[}}U+{ord(found[0]):04X}{{]}}", source)


def table_source(table: Table) -> str:
    """It needs the packages array, booktabs, graphicx and longtable."""
    shown = table.shown(MOST_ROWS)
    layout = "".join(_alignment(column, [row[at] for row in shown]) for at, column in enumerate(table.columns))
    head = [r"\toprule", _line([_header(column) for column in table.columns]), r"\midrule"]
    body = [
        _line([_cell(table.columns[at], cell, (number, at) in table.marked) for at, cell in enumerate(row)])
        for number, row in enumerate(shown)
    ]
    caption = rf"\caption{{{escaped(table.title)}}}\label{{tab:{table.name}}}"
    cut = f"These are the first {MOST_ROWS:,} rows of {table.name}.csv. " if len(table.rows) > MOST_ROWS else ""
    note = rf"{{\footnotesize\raggedright\noindent {escaped(f'{cut}{table.note} {table.stamp}'.strip())}\par}}"
    if not _floats(table):
        opening = [r"{\footnotesize\setlength{\tabcolsep}{4pt}", rf"\begin{{longtable}}{{{layout}}}", caption + r"\\"]
        heads = [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
        return "\n".join([*opening, *heads, *body, r"\end{longtable}}", note, ""])
    fitted = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    opening = [
        r"\begin{table}[!htbp]\centering\small",
        caption + r"\smallskip",
        fitted,
        rf"\begin{{tabular}}{{{layout}}}",
    ]
    return "\n".join(
        [*opening, *head, *body, r"\bottomrule", r"\end{tabular}}\par\smallskip", note, r"\end{table}", ""]
    )


def document_source(found: Findings, drawn: list[tuple[Section, list[Picture]]]) -> str:
    lines = [PREAMBLE + rf"\section*{{{escaped(found.title)}}}", *(rf"{escaped(one)}\par" for one in found.notices)]
    for section, pictures in drawn:
        lines.append(rf"\subsection*{{{escaped(section.name)}}}")
        lines += [rf"\noindent {escaped(line)}\par\smallskip" for line in section.lines]
        for number, table in enumerate(section.tables):
            fresh_page = r"\clearpage" if number and not _floats(table) else ""  # a long table must not meet a float
            lines.append(rf"{fresh_page}\input{{{table.name}.tex}}")
        lines += [
            rf"\begin{{figure}}[!htbp]\centering\includegraphics[height=0.4\textheight]{{{picture.name}.pdf}}"
            rf"\caption{{{escaped(picture.caption)}}}\end{{figure}}"
            for picture in pictures
        ]
        lines.append(r"\clearpage")
    return "\n".join([*lines, r"\end{document}", ""])


def _floats(table: Table) -> bool:
    return len(table.rows) <= FLOAT_ROWS and all(len(cell) <= 2 * LINE for row in table.shown() for cell in row)


def _alignment(column: Column, cells: list[str]) -> str:
    if column.numeric:
        return "r"
    if max(map(len, cells)) <= 2 * LINE:
        return "l"
    return rf">{{\raggedright\arraybackslash}}p{{{0.35 if column.style == 'prose' else 0.2}\linewidth}}"


def _header(column: Column) -> str:
    """On two lines where it is long."""
    spaces = [found.start() for found in re.finditer(" ", column.header)]
    if len(column.header) <= 12 or not spaces:
        return escaped(column.header)
    middle = min(spaces, key=lambda space: abs(space - len(column.header) / 2))
    halves = escaped(column.header[:middle]), escaped(column.header[middle + 1 :])
    return rf"\shortstack[{'r' if column.numeric else 'l'}]{{\strut {halves[0]}\\\strut {halves[1]}}}"


def _cell(column: Column, text: str, bold: bool = False) -> str:
    if bold:
        return rf"\textbf{{{_cell(column, text)}}}"
    if column.numeric:
        return escaped(re.sub("^-", "−", text))
    text = shortened(text, MOST_CHARACTERS)
    return r"\allowbreak{}".join(map(escaped, re.findall(rf"\s*\S{{1,{LINE}}}(?:\s+\S{{1,{LINE}}})*", text)))


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
