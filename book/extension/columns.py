"""Widths for a table's columns in the PDF. LaTeX's own are too narrow for some, or overrun the page."""

import re

import numpy as np
from docutils import nodes
from sphinx import addnodes

LINE = 100  # characters of a table's text across the page
PADDING = 3  # characters between two columns
MOST_LINES = 16  # a longer table may go on to the next page
WIDER = {nodes.literal: 1.25, nodes.strong: 1.12}  # the width of a character, relative to normal text


def _lines(cell: nodes.Element) -> list[str]:
    """A cell's lines, as strings of x whose lengths estimate the printed widths."""
    text = ""
    for piece in cell.findall(nodes.Text):
        if isinstance(piece.parent, nodes.raw):
            text += "\n" if piece == "<br>" else "x"
        elif isinstance(piece.parent, nodes.math):
            signs = re.sub(r"\\[a-zA-Z]+|[\s{}^_]", "", piece)
            text += "x" + re.sub("[-+=]", "xxx", re.sub("[A-Z]", "xx", signs)) + "x"
        else:
            scale = 1.12 if isinstance(cell.parent.parent, nodes.thead) else WIDER.get(type(piece.parent), 1)
            text += " ".join("x" * round(scale * len(word)) for word in piece.split(" "))
    return text.split("\n")


def fit(table: nodes.table) -> None:
    """Give each column room for its longest word, and share the rest by the length of the text."""
    rows = [list(row.findall(nodes.entry)) for row in table.findall(nodes.row)]
    texts = [[_lines(cell) for cell in row] for row in rows]
    lengths = np.array([[max(map(len, cell)) for cell in row] for row in texts])
    words = np.array([[max(map(len, " ".join(cell).split(" "))) for cell in row] for row in texts])
    least = words.max(axis=0) + PADDING + 1
    most = lengths.max(axis=0) + PADDING + 2
    for column, cell in enumerate(rows[-1]):
        if "verdict" in "".join(html.astext() for html in cell.findall(nodes.raw)):
            least[column] = max(least[column], len("○ not reproduced") + PADDING + 1)  # a label can't break
    most = np.maximum(most, least)
    # Widths proportional to the square root of the length give the fewest lines. Take the widest that fit.
    tries = np.clip(np.linspace(0, LINE, 2000)[:, None] * np.sqrt(lengths.mean(axis=0)), least, most)
    widths = tries[tries.sum(axis=1) <= max(LINE, least.sum())][-1]
    whole = max(LINE, round(widths.sum()))
    sides = ("raggedleft" if "text-right" in cell["classes"] else "raggedright" for cell in rows[0])
    spec = "".join(
        f">{{\\{side}\\arraybackslash}}\\X{{{int(10 * width)}}}{{{10 * whole}}}"
        for side, width in zip(sides, widths, strict=True)
    )
    table.parent.insert(table.parent.index(table), addnodes.tabular_col_spec(spec=spec))
    if np.ceil(lengths / (widths - PADDING)).max(axis=1).sum() > MOST_LINES:
        table["classes"].append("longtable")
