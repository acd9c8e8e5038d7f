r"""Showing the number that `\tag{13}` gives an equation.

Sphinx wraps equations in `split`, where a tag is an error, and MathJax's own tags are too wide for a phone.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx

TAG = re.compile(r"\\tag\{([^{}]*)\}")


def show_numbers(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for equation in list(doctree.findall(nodes.math_block)):
        tex = equation.astext().strip()
        if not (tag := TAG.search(tex)):
            continue
        if app.builder.format == "latex":
            whole = f"\\begin{{equation*}}\n{tex}\n\\end{{equation*}}"
            equation.replace_self(nodes.math_block("", whole, nowrap=True))
        else:
            bare = nodes.math_block("", TAG.sub("", tex), **equation.attributes)
            number = nodes.paragraph("", f"({tag[1]})")
            equation.parent.replace(equation, nodes.container("", bare, number, classes=["numbered"]))
