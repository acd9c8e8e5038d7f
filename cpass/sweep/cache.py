"""Finished points on disk, each under a hash of its study and of the parcel that a worker would get.

An entry is a NumPy archive. That has a checksum and holds no code, so a damaged one is noticed, and
reading a shared folder is safe. It is not a format: nothing but this version of `cpass` should read it.
"""

import hashlib
import importlib.metadata
import io
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar

import numpy as np

import cpass
from cpass.model.checks import Array
from cpass.sweep.disk import write_whole
from cpass.sweep.parcel import Packer

# These parts of cpass only draw, word or judge, so an edit to them keeps the cache.
PRESENTATION = {"notebook", "claims", "catalogue.py", "diagrams.py", "explorers.py", "plots.py", "style.py"}
# What Python notes in a class for its own use, some of it only when first asked.
CLASS_NOTES = {"__firstlineno__", "__slotnames__", "__annotations_cache__"}
# All of a code object but its file and its line numbers.
CODE_PARTS = (
    "argcount posonlyargcount kwonlyargcount flags varnames freevars code exceptiontable consts names"
)


def _environment() -> bytes:
    """A hash of Python, of each installed library's list of files, and of the files of `cpass`."""
    root = Path(cpass.__file__).parent
    ours = [p for p in sorted(root.rglob("*.py")) if PRESENTATION.isdisjoint(p.relative_to(root).parts)]
    records = {package.read_text("RECORD") or "" for package in importlib.metadata.distributions()}
    texts = [text.encode() for text in (sys.version, *sorted(records - {""}))]
    return hashlib.sha256(b"\0".join([*texts, *(path.read_bytes() for path in ours)])).digest()


# Taken on import, so that it describes the code that is running even if the files are edited later.
_ENVIRONMENT = _environment()


class _ForHashing(Packer):
    """The parcel, without what differs between two processes that have the same code."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:  # pickle would tell equal strings apart by their addresses
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return [type(value), *sorted(fingerprint(member)[0] for member in value)]
        if type(value) is dict and not CLASS_NOTES.isdisjoint(value):
            return {name: member for name, member in value.items() if name not in CLASS_NOTES}
        if isinstance(value, CodeType):
            return [getattr(value, f"co_{part}") for part in CODE_PARTS.split()]
        return repr(value) if isinstance(value, TypeVar) else None


def fingerprint(value: Any) -> tuple[str, list[Any]]:
    """A name that changes with a value and with all code that it reaches; and its random generators."""
    packer = _ForHashing()
    return hashlib.sha256(_ENVIRONMENT + packer.pack(value)).hexdigest(), packer.generators


def read(entry: Path | None) -> dict[str, Array] | None:
    """A kept outcome, or None if it is missing or damaged."""
    if entry is None:
        return None
    try:
        with np.load(io.BytesIO(entry.read_bytes())) as archive:
            return {name: archive[f"arr_{j}"] for j, name in enumerate(archive["names"].tolist())}
    except Exception:  # damage raises anything from EOFError to NotImplementedError
        return None


def write(entry: Path | None, outcome: Mapping[str, Array]) -> None:
    """Keep an outcome. If that fails, the sweep goes on without it."""
    if entry is None:
        return
    archive = io.BytesIO()
    np.savez(archive, *outcome.values(), names=list(outcome))
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)  # it may have been deleted meanwhile
        write_whole(entry, archive.getvalue())
    except OSError as error:
        warnings.warn(f"cache could not keep a point in {entry.parent}: {error.strerror}", stacklevel=2)
