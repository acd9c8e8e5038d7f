"""The parts of the prose pages that are computed: the scoreboard, run times, limits and installing."""

import re
from collections.abc import Iterable
from typing import Any

from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat import NotebookNode

from book import runner
from cpass.model import checks
from cpass.notebook import verdict_table
from cpass.paper import claims


def board(rows: list[dict[str, Any]]) -> str:
    """Judged claims as a table, with the class that the style sheet formats."""
    if not rows:
        return "No claim has this verdict in this build."
    return f"```{{container}} scoreboard\n{verdict_table(rows)}\n```"


def _verdicts(notebooks: dict[str, NotebookNode]) -> dict[str, dict[str, Any]]:
    """Every chapter's judged claims by id, each with a link to its section."""
    found = {}
    for name, notebook in notebooks.items():
        for cell in notebook.cells:
            if cell.cell_type == "markdown" and (headings := re.findall(r"(?m)^#+ (.*)", cell.source)):
                section = default_slugify(headings[-1])
            for output in cell.get("outputs", []):
                for row in output.get("metadata", {}).get("cpass", {}).get("verdicts", []):
                    found[row["id"]] = {**row, "evidence": f"../notebooks/{name}.ipynb#{section}"}
    return found


def results(notebooks: dict[str, NotebookNode]) -> dict[str, float]:
    """The recorded numbers by name, each claim's measured value by id, and the count of each verdict."""
    found: dict[str, float] = {}
    for notebook in notebooks.values():
        for recorded in runner.numbers(notebook).values():
            found |= recorded
    rows = _verdicts(notebooks).values()
    found |= {row["id"]: row["value"] for row in rows}
    return found | {verdict: sum(row["verdict"] == verdict for row in rows) for verdict in claims.VERDICTS}


def scoreboard(notebooks: dict[str, NotebookNode]) -> dict[str, Any]:
    """Every chapter's verdicts, each linked to its section, and the count of each verdict.

    Reproduced claims get a table for each group, and the other claims a table for each verdict.
    """
    found = _verdicts(notebooks)

    def judged(verdict: str, names: Iterable[str] = claims.CLAIMS) -> list[dict[str, Any]]:
        return [found[name] for name in names if found[name]["verdict"] == verdict]

    tables = {verdict: judged(verdict) for verdict in ("not reproduced", "partly")}
    tables |= {group: judged("reproduced", names) for group, names in claims.GROUPS.items()}
    return {
        "scoreboard": {title: board(rows) for title, rows in tables.items()},
        "tally": {verdict: len(judged(verdict)) for verdict in claims.VERDICTS},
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


def install(repository_url: str) -> str:
    """How to install without a clone. That needs the repository's address."""
    if not repository_url:
        return ""
    command = f'pip install "cpass-companion[book] @ git+{repository_url}"'
    return f"Or install it straight from the repository's address:\n\n```bash\n{command}\n```"
