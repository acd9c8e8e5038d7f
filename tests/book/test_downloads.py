"""What a reader takes from the site: the notebooks, the explorers' stills, and the command to install."""

import json
import os
import re
import subprocess
import sys

import nbformat
import pytest

from book import runner
from book.extension import downloads, stills, summaries
from cpass.notebook import PLOTLY


@pytest.fixture(scope="module")
def taken():
    return {name: downloads.standalone(runner.read(path)) for name, path in runner.run(quick=True).items()}


@pytest.mark.parametrize("name", runner.NOTEBOOKS)
def test_a_download_stands_alone(name, taken):
    notebook = taken[name]
    nbformat.validate(nbformat.reads(nbformat.writes(notebook), 4))
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code) and any(cell.outputs for cell in code)
    shown = [output.get("data", {}) for output in runner.outputs(notebook)]
    words = "\n".join([*(c.source for c in notebook.cells), *(d.get("text/markdown", "") for d in shown)])
    assert re.findall(r"\]\((?:#|[^:()\s]*\.(?:ipynb|md|html|png)).*", words) == []
    for private in ("_build", str(runner.ROOT), sys.prefix):
        assert json.dumps(private)[1:-1] not in json.dumps(notebook)
    assert all("image/jpeg" in data for data in shown if PLOTLY in data)
    kinds = ("image/png", "image/jpeg", PLOTLY)
    pictures = sum(len(json.dumps(data.get(kind))) for data in shown for kind in kinds)
    assert len(json.dumps(notebook)) - pictures < 2 * len(words) + 10_000
    for cell in code:
        if "solution" in cell.metadata.get("tags", []):
            assert cell.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("[Chapter 9](09-energy.ipynb#a-ceiling) has it", "Chapter 9 has it"),
        ("[the sliders](11-explorers.ipynb)", "the sliders (chapter 11)"),
        ("the [glossary](../book/glossary.md#words), [below](#side-matters)", "the glossary, below"),
        ("[it](https://example.org/a.md), steps[0](drop)", "[it](https://example.org/a.md), steps[0](drop)"),
    ],
)
def test_links_within_the_book_become_words(text, plain):
    assert downloads.unlinked(text) == plain


def test_a_download_runs_again_anywhere(taken, tmp_path):
    folder = tmp_path / "downloads"
    folder.mkdir()
    nbformat.write(taken["02-dof"], folder / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "drops", "3"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | runner.ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Means over 3 drops" in (folder / "out.ipynb").read_text(encoding="utf-8")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["downloads", "in.ipynb", "out.ipynb"]


def test_a_still_shows_the_first_view():
    line = {"x": [1, 2], "y": [3, 4], "mode": "lines"}
    data = [line | {"name": "Hidden", "visible": False}, line | {"name": "Seen"}, line | {"type": "bar"}]
    slider = {"currentvalue": {"prefix": "M: "}, "active": 1, "steps": [{"label": "2"}, {"label": "4"}]}
    bare = {"steps": [{"label": "near"}, {"label": "far"}]}
    layout = {"sliders": [slider, bare], "yaxis": {"title": {"text": "Rate"}, "type": "log", "range": [0, 2]}}
    (axes,) = stills.still({"data": data, "layout": layout}).axes
    assert [(drawn.get_label(), list(drawn.get_ydata())) for drawn in axes.lines] == [("Seen", [3, 4])]
    assert [bar.get_height() for bar in axes.patches] == [3, 4]
    assert (axes.get_title(), axes.get_ylabel(), axes.get_ylim()) == ("M: 4,  near", "Rate", (1, 100))


@pytest.mark.parametrize("trace", [{"type": "pie"}, {"yaxis": "y2"}, {"fill": "tonexty"}])
def test_a_still_refuses_what_it_would_get_wrong(trace):
    with pytest.raises(ValueError, match="a still"):
        stills.still({"data": [{"x": [1], "y": [1]} | trace], "layout": {}})


def test_installing_from_the_repository_needs_its_address():
    assert summaries.install("") == ""
    assert '@ git+https://example.org/a/b"' in summaries.install("https://example.org/a/b")
