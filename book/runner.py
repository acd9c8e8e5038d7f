"""Run the notebooks through papermill into `_build/run`, each only if something that it uses has changed."""

import argparse
import hashlib
import importlib.metadata
import itertools
import json
import os
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from cpass.notebook import NUMBERS

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = {path.stem: path for path in sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))}
CACHE = "../_build/cache"  # relative to notebooks/; all chapters share it
MOST_WORKERS = 4
ENVIRONMENT = {
    "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),  # use this environment's kernel
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
    "TQDM_DISABLE": "1",  # no progress bar in the pages
    "OPENBLAS_NUM_THREADS": "1",
    # glibc then reuses the memory of large temporary arrays, and doesn't ask the system for it each time.
    "MALLOC_TOP_PAD_": str(2**26),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}


class NotebookError(RuntimeError):
    """A notebook failed. The message names it, the cell and the error."""


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    """The outputs of all cells, in order."""
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


def numbers(notebook: NotebookNode) -> dict[str, dict[str, float]]:
    """What an executed notebook recorded, by kind and then by name."""
    found: dict[str, dict[str, float]] = {}
    for output in outputs(notebook):
        for kind, values in output.get("data", {}).get(NUMBERS, {}).items():
            found.setdefault(kind, {}).update(values)
    return found


def _fingerprint(name: str, parameters: Sequence[str]) -> str:
    """A hash of all that a run depends on: the notebook, its parameters, the package and the environment."""
    files = [NOTEBOOKS[name], *sorted(ROOT.glob("cpass/**/*.py"))]
    packages = importlib.metadata.distributions(path=[sysconfig.get_path("purelib")])
    installed = sorted(f"{package.name} {package.version}" for package in packages)
    text = json.dumps([sys.version, installed, parameters]).encode()
    return hashlib.sha256(b"\0".join([text, *(path.read_bytes() for path in files)])).hexdigest()


def _failure(name: str, executed: Path, log: str) -> NotebookError:
    for cell in read(executed).cells if executed.exists() else []:
        for error in (output for output in cell.get("outputs", []) if output.output_type == "error"):
            where = f"notebooks/{name}.ipynb failed in cell [{cell.execution_count}]"
            return NotebookError(f"{where}: {error.ename}: {error.evalue}\nThe traceback is in {executed}")
    return NotebookError(f"notebooks/{name}.ipynb could not be run:\n{log[-2000:]}")


def _check_parameters(name: str, given: Sequence[str]) -> None:
    """Refuse a name that the notebook's `parameters` cell lacks. papermill itself only warns."""
    declared = papermill.inspect_notebook(str(NOTEBOOKS[name])) if given else {}
    for parameter in given:
        if parameter not in declared:
            raise NotebookError(
                f"notebooks/{name}.ipynb: unknown parameter {parameter}; it takes {', '.join(declared)}"
            )


def _execute(
    name: str, folder: Path, quick: bool, extra: Sequence[str], children: list[subprocess.Popen]
) -> str:
    """Run one notebook unless it is up to date, and return its status. Its process is added to `children`."""
    notebook = read(NOTEBOOKS[name])
    given: dict[str, Any] = dict(notebook.metadata.get("quick_parameters", {}) if quick else {})
    if any("\ncache = None" in cell.source for cell in notebook.cells):
        given["cache"] = CACHE
    overridden = [key for flag, key in itertools.pairwise(extra) if flag in ("-p", "-r")]
    given = {key: value for key, value in given.items() if key not in overridden}
    parameters = [*(["-y", json.dumps(given)] if given else []), *extra]
    executed = folder / f"{name}.ipynb"
    stamp = folder / f"{name}.sha256"
    fingerprint = _fingerprint(name, parameters)
    if executed.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == fingerprint:
        return "is up to date"
    _check_parameters(name, [*given, *overridden])
    for stale in (stamp, executed):
        stale.unlink(missing_ok=True)
    print(f"        {name} is running\n", end="", flush=True)  # one write, so threads can't mix lines
    command = [sys.executable, "-m", "papermill", str(NOTEBOOKS[name]), str(executed), "-k", "python3"]
    command.append("--no-request-save-on-cell-execute")  # it still saves at the end, and after a failure
    began = time.perf_counter()
    options: dict[str, Any] = {"env": os.environ | ENVIRONMENT, "stdout": subprocess.DEVNULL}
    with subprocess.Popen(
        command + parameters, cwd=ROOT / "notebooks", stderr=subprocess.PIPE, **options
    ) as child:
        children.append(child)
        _, log = child.communicate()
    if child.returncode:
        raise _failure(name, executed, log.decode(errors="replace"))
    stamp.write_text(fingerprint, encoding="ascii")
    return f"ran in {time.perf_counter() - began:.0f} s"


def run(quick: bool, names: Sequence[str] = (), extra: Sequence[str] = ()) -> dict[str, Path]:
    """Bring the named notebooks (default: all) up to date, and return where the executed copies are.

    `extra` holds papermill's own arguments. Such runs go to a folder that the book doesn't read.
    """
    folder = ROOT / "_build" / "run" / ("custom" if extra else "quick" if quick else "full")
    folder.mkdir(parents=True, exist_ok=True)
    names = list(names or NOTEBOOKS)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_WORKERS))
    children: list[subprocess.Popen] = []
    try:
        # In the book's order, so that later chapters find the points of earlier ones in the cache.
        jobs = {pool.submit(_execute, name, folder, quick, extra, children): name for name in names}
        for count, job in enumerate(as_completed(jobs), 1):
            print(f"[{count:2}/{len(jobs):2}] {jobs[job]} {job.result()}", flush=True)
    except KeyboardInterrupt:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in children:
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: folder / f"{name}.ipynb" for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m book.runner", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(NOTEBOOKS)}; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="use few drops")
    parser.add_argument(
        "-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="a parameter"
    )
    parser.add_argument("--record", type=Path, metavar="DIR", help="write each notebook's key numbers there")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NOTEBOOKS]:
        parser.error(f"NAME must be one of {', '.join(NOTEBOOKS)}; got {unknown[0]!r}")
    try:
        executed = run(
            arguments.quick, arguments.names, [word for pair in arguments.p for word in ("-p", *pair)]
        )
    except NotebookError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("Interrupted. The finished chapters and points are kept.", file=sys.stderr)
        sys.exit(130)
    for name, path in executed.items() if arguments.record else ():
        kinds = numbers(read(path)).items()
        rounded = {kind: {key: float(f"{v:.9g}") for key, v in values.items()} for kind, values in kinds}
        (arguments.record.expanduser() / f"{name}.json").write_text(
            json.dumps(rounded, indent=2) + "\n", encoding="utf-8"
        )


if __name__ == "__main__":
    main()
