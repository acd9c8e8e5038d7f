"""Turning executed notebooks into pages: figures with downloads, explorers and folded cells."""

import base64
import html
import json
from pathlib import Path

import plotly.io
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from book import runner
from book.extension import stills, summaries
from cpass.notebook import CONFIRMED, NUMBERS, PLOTLY
from cpass.sweep.files import render

FOLDS = {  # a cell's tag: what folds (unless it is also tagged "visible"), and its name
    "parameters": ("hide-cell", "the parameters"),
    "injected-parameters": ("hide-cell", "this build's parameters"),
    "setup": ("hide-cell", "the setup"),
    "solution": ("hide-cell", "the solution"),
    "fold": ("hide-input", "the code"),
}
# Colab opens only files on GitHub. The workflow puts the downloads, which can install cpass, on this branch.
COLAB_BRANCH = "colab-notebooks"
# Plotly resizes only with the window, but the theme's sidebars change the column's width too.
FOLLOW_WIDTH = (
    "new ResizeObserver(([seen]) => Plotly.Plots.resize(seen.target))"
    ".observe(document.getElementById('{plot_id}'))"
)


def address(path: Path) -> str:
    """The path by which any page can refer to a file of the build."""
    return "/" + path.relative_to(runner.ROOT).as_posix()


def _markdown(text: str) -> NotebookNode:
    return new_output("display_data", {"text/markdown": text})


def _figure(output: NotebookNode, assets: Path) -> NotebookNode:
    facts = output.metadata.cpass
    for kind, content in {"png": output.data["image/png"], **facts.files}.items():
        (assets / f"{facts.figure}.{kind}").write_bytes(base64.b64decode(content))
    stem = address(assets / facts.figure)
    links = f"{{download}}`Data <{stem}.csv>` {{download}}`PDF <{stem}.pdf>`"
    return _markdown(
        f"```{{figure}} {stem}.png\n:alt: {json.dumps(facts.caption)}\n\n{facts.caption} {links}\n```"
    )


def _explorer(output: NotebookNode, name: str) -> NotebookNode:
    spec = json.loads(json.dumps(output.data[PLOTLY]))
    options = {"full_html": False, "include_plotlyjs": False, "include_mathjax": False, "validate": False}
    body = plotly.io.to_html(spec, spec.pop("config"), div_id=name, post_script=FOLLOW_WIDTH, **options)
    label = html.escape(output.data["text/plain"])
    box = f'<div class="explorer" role="figure" aria-label="{label}">{body}</div>'
    return new_output("display_data", {"text/html": box, "text/markdown": "% LaTeX takes this comment."})


def _still(output: NotebookNode, stem: Path) -> NotebookNode:
    """A picture of an explorer, for print."""
    figure = stills.still(output.data[PLOTLY])
    for kind in ("png", "pdf"):
        stem.with_suffix(f".{kind}").write_bytes(render(figure, kind))
    alt = json.dumps(output.data["text/plain"])
    return _markdown(f"```{{image}} {address(stem)}.png\n:alt: {alt}\n:class: still\n```")


def _one_tick(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Replace a cell's repeated "SymPy confirms it" by one line that counts them."""
    others = [output for output in outputs if output.get("data", {}).get("text/markdown") != CONFIRMED]
    ticks = len(outputs) - len(others)
    return [_markdown(f"✓ SymPy confirms these {ticks} identities."), *others] if ticks > 1 else outputs


def ways_to_run(name: str, repository_url: str, folder: str = ".") -> str:
    """A chapter's download link and, if the repository is on GitHub, Binder and Colab."""
    links = f"{{download}}`This chapter as a notebook <{folder}/{name}.ipynb>`"
    repository = repository_url.removeprefix("https://github.com/")
    if repository == repository_url:
        return links
    path = f"notebooks/{name}.ipynb"
    return (
        f"{links} · [Binder](https://mybinder.org/v2/gh/{repository}/main?urlpath=lab/tree/{path}) · "
        f"[Colab](https://colab.research.google.com/github/{repository}/blob/{COLAB_BRANCH}/{name}.ipynb)"
    )


def page(name: str, notebook: NotebookNode, assets: Path, repository_url: str = "") -> None:
    """Rewrite an executed notebook, in place, as the book shows it.

    Its figures' files go to `assets`, where its download must be too.
    """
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
            facts = output.get("metadata", {}).get("cpass", {})
            data = output.get("data", {})
            if "figure" in facts:
                shown.append(_figure(output, assets))
            elif "verdicts" in facts:
                shown.append(_markdown(summaries.board(facts.verdicts)))
            elif PLOTLY in data:
                label = f"explorer-{number}-{len(shown)}"
                shown += [_explorer(output, label), _still(output, assets / f"{name}-{label}")]
            elif NUMBERS not in data and "caption_only" not in facts:
                shown.append(output)
        if cell.cell_type == "code":
            cell.outputs = _one_tick(shown)
    links = ways_to_run(name, repository_url, address(assets))
    notebook.cells.insert(1, new_markdown_cell(f"```{{container}} ways-to-run\n{links}\n```"))
