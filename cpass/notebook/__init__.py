"""What the chapters share: checked parameters, and output that reads alike in JupyterLab and in the book.

It needs IPython, tabulate and Plotly, which come with the `book` extra.
"""

import base64
import json
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import pandas as pd
import sympy as sp
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from cpass import theory
from cpass.notebook.parameters import checked_parameters
from cpass.paper import claims
from cpass.paper.catalogue import FIGURES
from cpass.sweep import Table, style
from cpass.sweep.files import render

PLOTLY = "application/vnd.plotly.v1+json"
NUMBERS = "application/vnd.cpass.numbers+json"
CONFIRMED = "✓ SymPy confirms it."
MARKS = dict(zip(claims.VERDICTS, "○◐●", strict=True))


def setup() -> None:
    """Refuse parameters from papermill that are misspelt or of the wrong type, and set the figures' look."""
    matplotlib.rcParams.update(style.RC)
    namespace = get_ipython().user_ns
    namespace.update(checked_parameters(namespace["In"], namespace))


def say(text: str, **for_book: Any) -> None:
    """Show Markdown. Sentences that hold results are made this way, so that they follow the numbers."""
    display({"text/markdown": text, "text/plain": text}, metadata={"cpass": for_book}, raw=True)


def table(rows: Any, floatfmt: str | Iterable[str] = ".2f") -> None:
    """Show a DataFrame, or anything that makes one, without its index."""
    say(pd.DataFrame(rows).astype(object).to_markdown(index=False, floatfmt=floatfmt))


def matrix(values: ArrayLike, rows: str, columns: str, floatfmt: str = ".2f") -> None:
    """Show a real matrix with its rows and columns named and counted from 1, as in "Port 1"."""
    numbers = pd.DataFrame(values).rename(lambda j: f"**{rows} {j + 1}**")
    table(numbers.rename(columns=lambda j: f"{columns} {j + 1}").reset_index(names=" "), floatfmt)


def math(*parts: Any) -> None:
    """Typeset TeX strings and SymPy expressions on one line."""
    tex = (part if isinstance(part, str) else sp.latex(part) for part in parts)
    say("$$\n" + " ".join(tex) + "\n$$")


def check(derived: Any, claimed: Any, statement: str = "") -> None:
    """Show a tick if the two expressions are identical, and stop the notebook if not."""
    if not theory.equal(derived, claimed):
        raise AssertionError(f"{statement}\nThis fails: the residual is {derived - claimed}")
    say(f"✓ {statement}" if statement else CONFIRMED)


def show(figure: Figure, name: str, caption: str, data: Table | pd.DataFrame) -> None:
    """Show a figure with its caption. The book also offers its data and a PDF, as NAME.csv and NAME.pdf."""
    if isinstance(data, Table):
        if "drop" in data.samples:
            caption += f" Means over {data.parameters['drops']:,} drops, with 95% confidence bands."
        data = data.summary
    files = {"pdf": render(figure, "pdf"), "csv": data.to_csv(index=False).encode()}
    encoded = {kind: base64.b64encode(content).decode() for kind, content in files.items()}
    metadata = {"image/png": {"width": 720}, "cpass": {"figure": name, "caption": caption, "files": encoded}}
    picture = base64.b64encode(render(figure, "png")).decode()
    display({"image/png": picture, "text/plain": caption}, metadata=metadata, raw=True)
    say(f"*{caption}*", caption_only=True)


def paper_figure(name: str, data: Table) -> None:
    """Draw one of the paper's figures from its experiment's table, and `show` it."""
    entry = FIGURES[name]
    show(entry.plot(data), name, f"After Fig. {entry.number}. {entry.description}", data)


def explore(spec: Mapping[str, Any], description: str) -> None:
    """Show an explorer. JupyterLab draws Plotly's own format; Colab needs the HTML."""
    import plotly.io  # only this function needs it

    plain = json.loads(json.dumps(spec, default=lambda value: value.tolist(), allow_nan=False))
    config = {"displayModeBar": False}
    html = plotly.io.to_html(plain, config, include_plotlyjs="cdn", full_html=False, validate=False)
    display({PLOTLY: plain | {"config": config}, "text/html": html, "text/plain": description}, raw=True)


def _label(row: Mapping[str, Any]) -> str:
    """A judged claim's verdict as a label."""
    verdict, doubt = row["verdict"], "<br>*borderline*" if row["borderline"] else ""
    return f'<span class="verdict {verdict.replace(" ", "-")}">{MARKS[verdict]} {verdict}</span>{doubt}'


def verdict_table(rows: Iterable[Mapping[str, Any]]) -> str:
    """Judged claims as a Markdown table. A row's `evidence`, if it has one, is a link."""
    lines = ["| The paper's claim | Reproduced when | We find (95% interval) | Verdict |", "|:--" * 4 + "|"]
    for row in rows:
        title = f"[{row['claim']}]({row['evidence']})" if "evidence" in row else row["claim"]
        test, label = row["criterion"], _label(row)
        if row["over_the_turn"]:
            test += ". Judged over all phases of the port spacing"
        if row["calibrated"]:
            label += "<br>*calibrated*"
        ours = f"**{row['reading']}.** {row['note']}"
        lines.append(f"| {title}<br>{row['place']} | {test}. | {ours} | {label} |")
    return "\n".join(lines)


def verdicts(data: Table | pd.DataFrame | None, *ids: str) -> None:
    """Judge claims on a table, or take the rows of a scoreboard, and show the verdicts.

    The book gathers them into its own scoreboard.
    """
    board = data if isinstance(data, pd.DataFrame) else claims.judge(data, *ids)
    rows = json.loads(board.to_json(orient="records"))
    say(verdict_table(rows), verdicts=rows)


def verdict_columns(boards: Mapping[str, pd.DataFrame]) -> None:
    """Show judgements of the same claims side by side, a column for each."""

    def cell(row: Mapping[str, Any]) -> str:
        # For these two the value alone would mislead.
        needs_note = row["claim"] in (claims.CLAIMS[name].claim for name in ("ten-db-gain", "fixed-precoder"))
        return f"{_label(row)}<br>{row['reading']}. {row['note'] if needs_note else ''}"

    columns = {name: list(map(cell, board.to_dict("records"))) for name, board in boards.items()}
    table({"Claim": list(next(iter(boards.values()))["claim"]), **columns})


def record(kind: str, **numbers: Any) -> None:
    """Keep key numbers in the notebook's output, unseen. The tests compare them with baselines.

    `kind` sets the tolerance: "exact" for closed forms, and "optimised" for means over solved drops.
    """
    display({NUMBERS: {kind: {name: float(value) for name, value in numbers.items()}}}, raw=True)
