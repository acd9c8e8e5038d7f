"""Writing a figure and its data. A file appears whole or not at all."""

import io
import json
import os
import platform
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import scipy.io
from matplotlib.figure import Figure

import cpass
from cpass.model import checks
from cpass.paper.study import Table
from cpass.paper.style import styled


def versions() -> dict[str, str]:
    """The versions that the numbers depend on."""
    modules = (cpass, np, scipy, pd, matplotlib)
    return {"python": platform.python_version()} | {module.__name__: module.__version__ for module in modules}


def writable_folder(folder: str | os.PathLike[str], name: str = "folder") -> Path:
    """Make the folder if need be, and try a write in it."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ValueError(f"{name} must be a writable folder, got {str(path)!r}: {error.strerror}") from None
    return path


@styled
def render(figure: Figure, kind: str) -> bytes:
    """A figure as "pdf" or "png". Without a date in it, the same figure gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None)
    return buffer.getvalue()


def write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def export(
    table: Table, folder: str | os.PathLike[str], name: str, figure: Figure | None = None
) -> list[Path]:
    """Write a table's summary, and a figure if one is given. Returns the paths.

    NAME.csv and NAME.mat hold the data, NAME.json the parameters and versions, and NAME.pdf and NAME.png
    the figure. In MATLAB each column is a variable, and `about` is the text of the JSON file.
    """
    checks.instance("table", table, Table)
    if not isinstance(name, str) or not name or Path(name).name != name:
        raise ValueError(f"name must be a file name without a folder, got {name!r}")
    target, summary, matlab = writable_folder(folder), table.summary, io.BytesIO()
    fixed = {key: value for key, value in table.parameters.items() if key not in (*table.axes, "n_jobs")}
    facts = {"parameters": fixed, "axes": table.axes, "versions": versions()}
    about = json.dumps(facts, indent=2, default=lambda value: value.tolist()) + "\n"
    # Doubles throughout: arithmetic on MATLAB's integers rounds without a word.
    numeric = summary.select_dtypes(["number", "bool"])
    columns = {key: np.asarray(summary[key], float if key in numeric else object) for key in summary}
    scipy.io.savemat(matlab, columns | {"about": about}, oned_as="column")
    contents = {"csv": summary.to_csv(index=False).encode(), "mat": matlab.getvalue(), "json": about.encode()}
    if figure is not None:
        checks.instance("figure", figure, Figure)
        contents |= {kind: render(figure, kind) for kind in ("pdf", "png")}
    for kind, content in contents.items():
        write_whole(target / f"{name}.{kind}", content)
    return [target / f"{name}.{kind}" for kind in contents]
