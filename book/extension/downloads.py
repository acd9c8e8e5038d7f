"""An executed chapter as a reader downloads it: with its results, and with nothing that needs the book."""

import base64
import copy
import io
import re

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from book.extension import stills
from cpass.notebook import PLOTLY

# A link to another page of the book, or to a heading, whose anchor JupyterLab spells differently.
BOOK_LINK = re.compile(r"\[(?P<words>[^\[\]]+)\]\((?:[\w./-]+\.(?:ipynb|md)|(?=#))(?:#[\w-]+)?\)")
CHAPTER = re.compile(r"\]\(0?(\d+)-")
ABOUT = "*This is a chapter of the C-PASS companion, with its results. {} Click a folded cell to open it.*"
FROM_A_CLONE = 'To run it again, first run `pip install ".[book]"` in a clone of the book.'
FROM_THE_ADDRESS = "If `cpass` is missing, as it is in Colab, the next cell installs it from <{url}>."
INSTALL_CELL = """\
import importlib.util

if importlib.util.find_spec("cpass") is None:
    %pip install --quiet "cpass-companion @ git+{url}" plotly tabulate"""
FOLDED_SOLUTION = "# The solution\n"  # JupyterLab shows the first line of a folded cell


def unlinked(text: str) -> str:
    """Replace each link within the book by its words. For a link to a chapter, add the chapter's number."""

    def as_words(link: re.Match[str]) -> str:
        chapter = CHAPTER.search(link[0])
        unsaid = chapter and "chapter" not in link["words"].lower()
        return f"{link['words']} (chapter {chapter[1]})" if chapter and unsaid else link["words"]

    return BOOK_LINK.sub(as_words, text)


def _lighten(output: NotebookNode) -> None:
    """Keep what a viewer shows, and drop what only the book reads."""
    data = output.get("data", {})
    output.get("metadata", {}).pop("cpass", None)
    if "text/markdown" in data:
        output.data = {"text/markdown": unlinked(data["text/markdown"])}
    elif PLOTLY in data:
        del data["text/html"]  # it repeats the data; a viewer without Plotly gets a picture
        picture = io.BytesIO()
        # A JPEG, because Plotly would show a PNG in place of the interactive figure.
        stills.still(data[PLOTLY]).savefig(picture, format="jpeg", dpi=110)
        data["image/jpeg"] = base64.b64encode(picture.getvalue()).decode()


def _fold(cell: NotebookNode, tags: list[str]) -> None:
    if "solution" in tags:
        cell.source = FOLDED_SOLUTION + cell.source
        cell.metadata.update(jupyter={"source_hidden": True, "outputs_hidden": True}, collapsed=True)
    elif "fold" in tags:
        cell.metadata.jupyter = {"source_hidden": True}


def _opening(notice: str, repository_url: str) -> list[NotebookNode]:
    """The cells that say what the notebook is and, given the repository's address, install the package."""
    text = ABOUT.format(FROM_THE_ADDRESS.format(url=repository_url) if repository_url else FROM_A_CLONE)
    cells = [new_markdown_cell(f"{text}\n\n**{notice}**" if notice else text, id="about")]
    if repository_url:
        cells.append(new_code_cell(INSTALL_CELL.format(url=repository_url), id="install"))
    return cells


def standalone(executed: NotebookNode, notice: str = "", repository_url: str = "") -> NotebookNode:
    """A copy of an executed notebook that reads and runs in any folder. `notice` follows its first cell."""
    notebook = copy.deepcopy(executed)
    notebook.metadata = {key: executed.metadata[key] for key in ("kernelspec", "language_info")}
    kept = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}
        cell.source = unlinked(cell.source)  # in code too, since its strings may hold links
        if "injected-parameters" in tags:
            # The other parameters stay, since the results come from them.
            cell.source = re.sub(r"(?m)^cache = .*\n?", "", cell.source)
            if "=" not in cell.source:
                continue
        if "record" in tags:
            continue
        for output in cell.get("outputs", []):
            _lighten(output)
        if cell.cell_type == "code" and "visible" not in tags:
            _fold(cell, tags)
        kept.append(cell)
    notebook.cells = [kept[0], *_opening(notice, repository_url), *kept[1:]]
    return notebook
