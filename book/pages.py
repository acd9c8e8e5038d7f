"""Turning executed notebooks into pages: figures with downloads, explorers, folded cells, and summaries."""

import base64
import html
import json
from collections import Counter
from pathlib import Path
from typing import Any

import plotly.io
from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from book import runner
from cpass.model import checks
from cpass.notebook import CONFIRMED, NUMBERS, PLOTLY, verdict_table
from cpass.paper import claims

FOLDS = {  # a cell's tag: what folds (unless it is also tagged "visible"), and its name
    "parameters": ("hide-cell", "the parameters"),
    "injected-parameters": ("hide-cell", "this build's parameters"),
    "setup": ("hide-cell", "the set-up"),
    "solution": ("hide-cell", "the solution"),
    "fold": ("hide-input", "the code"),
}
# Plotly follows only the window, but the theme's sidebars change the column's width too.
FOLLOW_WIDTH = (
    "new ResizeObserver(([seen]) => Plotly.Plots.resize(seen.target))"
    ".observe(document.getElementById('{plot_id}'))"
)


def _markdown(text: str) -> NotebookNode:
    return new_output("display_data", {"text/markdown": text})


def _figure(output: NotebookNode, assets: Path) -> NotebookNode:
    facts = output.metadata.cpass
    for kind, content in {"png": output.data["image/png"], **facts.files}.items():
        (assets / f"{facts.figure}.{kind}").write_bytes(base64.b64decode(content))
    stem = f"/{assets.relative_to(runner.ROOT).as_posix()}/{facts.figure}"
    links = f"{{download}}`Data <{stem}.csv>` {{download}}`PDF <{stem}.pdf>`"
    return _markdown(
        f"```{{figure}} {stem}.png\n:alt: {json.dumps(facts.caption)}\n\n{facts.caption} {links}\n```"
    )


def _explorer(output: NotebookNode, name: str) -> NotebookNode:
    spec = json.loads(json.dumps(output.data[PLOTLY]))
    options = {"full_html": False, "include_plotlyjs": False, "include_mathjax": False, "validate": False}
    body = plotly.io.to_html(spec, spec.pop("config"), div_id=name, post_script=FOLLOW_WIDTH, **options)
    label = html.escape(output.data["text/plain"])
    return new_output(
        "display_data",
        {"text/html": f'<div class="explorer" role="figure" aria-label="{label}">{body}</div>'},
    )


def _one_tick(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Let one line stand for all of a cell's wordless checks."""
    others = [output for output in outputs if output.get("data", {}).get("text/markdown") != CONFIRMED]
    ticks = len(outputs) - len(others)
    return [_markdown(f"✓ SymPy confirms these {ticks} identities."), *others] if ticks > 1 else outputs


def ways_to_run(name: str, repository_url: str) -> str:
    """A chapter's download link and, if the repository is on GitHub, Binder and Colab."""
    links = f"{{download}}`This chapter as a notebook <{name}.ipynb>`"
    repository = repository_url.removeprefix("https://github.com/")
    if repository == repository_url:
        return links
    path = f"notebooks/{name}.ipynb"
    return (
        f"{links} · [Binder](https://mybinder.org/v2/gh/{repository}/main?urlpath=lab/tree/{path}) · "
        f"[Colab](https://colab.research.google.com/github/{repository}/blob/main/{path}), after running "
        f'`%pip install "cpass-companion @ git+{repository_url}" tabulate plotly` in a new cell there'
    )


def page(name: str, notebook: NotebookNode, assets: Path, repository_url: str = "") -> None:
    """Rewrite an executed notebook, in place, as the book shows it. Its figures' files go to `assets`."""
    for number, cell in enumerate(notebook.cells):
        tags = set(cell.metadata.get("tags", []))
        for tag in () if "visible" in tags else FOLDS.keys() & tags:
            fold, what = FOLDS[tag]
            cell.metadata.tags.append(fold)
            cell.metadata.mystnb = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
        if "record" in tags:
            cell.metadata.tags.append("remove-cell")
        shown = []
        for output in cell.get("outputs", []):
            facts, data = output.get("metadata", {}).get("cpass", {}), output.get("data", {})
            if "figure" in facts:
                shown.append(_figure(output, assets))
            elif "verdicts" in facts:
                shown.append(_markdown(_board(facts.verdicts)))
            elif PLOTLY in data:
                shown.append(_explorer(output, f"explorer-{number}-{len(shown)}"))
            elif NUMBERS not in data and "caption_only" not in facts:
                shown.append(output)
        if cell.cell_type == "code":
            cell.outputs = _one_tick(shown)
    notebook.cells.insert(1, new_markdown_cell(ways_to_run(name, repository_url)))


def _board(rows: list[dict[str, Any]]) -> str:
    return f"```{{container}} scoreboard\n{verdict_table(rows)}\n```"


def scoreboard(notebooks: dict[str, NotebookNode]) -> dict[str, Any]:
    """Every chapter's verdicts, each linked to the section that it stands in, and their tally."""
    found = {}
    for name, notebook in notebooks.items():
        for cell in notebook.cells:
            if cell.cell_type == "markdown" and cell.source.startswith("#"):
                section = default_slugify(cell.source.splitlines()[0].lstrip("# "))
            for output in cell.get("outputs", []):
                for row in output.get("metadata", {}).get("cpass", {}).get("verdicts", []):
                    found[row["id"]] = {**row, "evidence": f"../notebooks/{name}.ipynb#{section}"}
    tally = Counter(found[name]["verdict"] for name in claims.CLAIMS)
    return {
        "scoreboard": {group: _board([found[name] for name in ids]) for group, ids in claims.GROUPS.items()},
        "tally": {verdict: tally[verdict] for verdict in claims.VERDICTS},
    }


def run_times(notebooks: dict[str, NotebookNode]) -> str:
    """A table of each notebook's parameters and run time."""
    lines = ["| Chapter | Parameters | Run time (s) |", "|:--|:--|--:|"]
    for name, notebook in notebooks.items():
        values: dict[str, Any] = {}
        for cell in notebook.cells:
            if {"parameters", "injected-parameters"} & set(cell.metadata.get("tags", [])):
                exec(cell.source, {}, values)
        listed = ", ".join(f"`{key}={value!r}`" for key, value in values.items() if key != "cache")
        lines.append(
            f"| [](../notebooks/{name}.ipynb) | {listed} | {notebook.metadata.papermill.duration:.0f} |"
        )
    return "\n".join(lines)


def limits() -> str:
    """The largest sizes that the package accepts, as a list."""
    most = {
        "ports": checks.MAX_PORTS,
        "antennas": checks.MAX_ANTENNAS,
        "users": checks.MAX_USERS,
        "drops": checks.MAX_DROPS,
        "entries in one array": checks.MAX_ENTRIES,
    }
    return "\n".join(f"- more than {limit:,} {what}" for what, limit in most.items())
