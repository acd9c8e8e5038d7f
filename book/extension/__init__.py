"""The Sphinx extension: run the notebooks, and give Sphinx the executed pages in place of their sources."""

import importlib.metadata
import os
import shutil
from pathlib import Path
from typing import Any

import nbformat
import plotly
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.util import logging

from book import runner
from book.extension import downloads, equations, latex, pages, readme, summaries
from cpass.sweep.files import versions

PLOTLY_JS = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
QUICK_NOTICE = "Quick build: these numbers come from very few drops. Don't quote them."
_executed: dict[str, str] = {}


def repository_links(url: str) -> dict[str, Any]:
    """Theme options for a repository's address. Without one there are no links."""
    if not url:
        return {}
    launch = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    links = {"repository_url": url, "repository_branch": "main", "use_repository_button": True}
    return links | {"launch_buttons": launch}


def _run_notebooks(app: Sphinx, config: Config) -> None:
    quick = os.environ.get("CPASS_QUICK", "") not in ("", "0")
    url = os.environ.get("CPASS_REPOSITORY_URL", "").rstrip("/")
    try:
        paths = runner.run(quick)
    except runner.NotebookError as error:
        raise SphinxError(str(error)) from None
    notebooks = {name: runner.read(path) for name, path in paths.items()}
    # A folder for each builder, so that the site and the PDF can be built at the same time.
    assets = next(iter(paths.values())).parent / Path(app.outdir).name
    assets.mkdir(exist_ok=True)
    tools = {
        name: importlib.metadata.version(name) for name in ("sympy", "papermill", "jupyter-book", "plotly")
    }
    results = summaries.results(notebooks)
    if not quick:
        for sentence in readme.disagreements(
            (runner.ROOT / "README.md").read_text(encoding="utf-8"), results
        ):
            logging.getLogger(__name__).warning(sentence)
    config.myst_substitutions = summaries.scoreboard(notebooks) | {
        "numbers": results,
        "install": summaries.install(url),
        "limits": summaries.limits(),
        "mode": "quick" if quick else "full",
        "run_times": summaries.run_times(notebooks),
        "versions": "\n".join(f"- {name} {version}" for name, version in (versions() | tools).items()),
        "figures": pages.address(assets),
    }
    notice = QUICK_NOTICE if quick else ""
    for name, notebook in notebooks.items():
        nbformat.write(downloads.standalone(notebook, notice, url), assets / f"{name}.ipynb")
        pages.page(name, notebook, assets, url)
        _executed[f"notebooks/{name}"] = nbformat.writes(notebook)
    config.html_theme_options["announcement"] = notice
    config.latex_elements = latex.elements(notice)
    config.latex_additional_files = latex.font_files()
    config.html_theme_options |= repository_links(url)


def _swap_source(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = _executed.get(docname, source[0])


def _add_plotly(app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if 'class="explorer"' in context.get("body", ""):
        (Path(app.outdir) / "_static").mkdir(parents=True, exist_ok=True)
        shutil.copy(PLOTLY_JS, Path(app.outdir) / "_static")
        app.add_js_file(PLOTLY_JS.name)


def _drop_thebe(app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """The book has no live cells, and Thebe's settings are declared twice, which is a script error."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes.get('body')}".lower()]


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("book.extension.live")
    app.connect("config-inited", _run_notebooks, priority=100)
    # Captions give the paper's figure numbers, and Sphinx's own would clash. Other extensions switch them on.
    app.connect("builder-inited", lambda app: setattr(app.config, "numfig", False))
    app.connect("source-read", _swap_source)
    app.connect("doctree-resolved", equations.show_numbers)
    app.connect("doctree-resolved", latex.for_paper)
    app.connect("html-page-context", _add_plotly)
    app.connect("html-page-context", _drop_thebe, priority=900)
    # Sphinx can't see that a page's numbers changed, and reading them all takes seconds.
    app.connect("env-get-outdated", lambda app, env, *_: sorted(env.found_docs))
    return {"parallel_read_safe": True}
