"""Build the live lab's page alone, into `_build/preview`. It runs no chapter, and so takes seconds."""

import argparse
import shutil
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from book.extension.live import PAGE
from book.runner import ROOT


def build(folder: Path) -> None:
    """The page is then `book/live.html` in `folder`."""
    config = {
        "project": "The C-PASS companion",
        "root_doc": PAGE,
        "include_patterns": [f"{PAGE}.md"],
        "exclude_patterns": [".*", "_build", "node_modules"],
        "extensions": ["myst_parser", "book.extension.live"],
        "myst_heading_anchors": 3,
        "suppress_warnings": ["myst.xref_missing"],
        "html_theme": "sphinx_book_theme",
        "html_context": {"default_mode": "auto"},
        "html_theme_options": {"navbar_persistent": []},
        "html_static_path": [str(ROOT / "book" / "static")],
        "html_css_files": ["companion.css"],
    }
    with docutils_namespace():
        Sphinx(ROOT, None, folder, folder / ".doctrees", "html", config, status=None, freshenv=True).build()


def main() -> None:
    argparse.ArgumentParser(prog="python -m book.preview", description=__doc__).parse_args()
    folder = ROOT / "_build" / "preview"
    shutil.rmtree(folder, ignore_errors=True)
    build(folder)


if __name__ == "__main__":
    main()
