"""Finished points on disk, each under a hash of its study and of the parcel that a worker would get.

An entry is a NumPy archive. It has a checksum, so damage is noticed, and it holds no code, so reading a
shared folder is safe. Its layout may change: nothing but this version of `cpass` should read it.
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
from cpass.sweep.parcel import Packer, is_installed

# These parts of cpass only present results and compute none, so an edit to them leaves the cache valid.
PRESENTATION = {"notebook", "claims", "catalogue.py", "diagrams.py", "explorers.py", "plots.py", "style.py"}
# Attributes that Python adds to a class. They change with its line number, or appear when first used.
CLASS_NOTES = {"__firstlineno__", "__slotnames__", "__annotations_cache__"}
# The parts of a code object, except for its file name and its line numbers.
CODE_PARTS = (
    "argcount posonlyargcount kwonlyargcount flags varnames freevars code exceptiontable consts names"
)


def _description(library: importlib.metadata.Distribution) -> str:
    """A library's list of files with their hashes. Debian's packages have none, but they give a version."""
    # Metadata in other places is that of a source tree, which is found only from its own folder.
    others = ("METADATA", "PKG-INFO", "") if is_installed(str(library.locate_file(""))) else ()
    return next(filter(None, map(library.read_text, ("RECORD", *others))), "")


def _environment() -> bytes:
    """A hash of Python, of each installed library's description, and of the files of `cpass`."""
    root = Path(cpass.__file__).parent
    ours = [p for p in sorted(root.rglob("*.py")) if PRESENTATION.isdisjoint(p.relative_to(root).parts)]
    records = set(map(_description, importlib.metadata.distributions()))
    texts = [text.encode() for text in (sys.version, *sorted(records - {""}))]
    return hashlib.sha256(b"\0".join([*texts, *(path.read_bytes() for path in ours)])).digest()


# Taken on import, so that it describes the code that is running even if the files are edited later.
_ENVIRONMENT = _environment()


class _ForHashing(Packer):
    """The parcel, without what differs between two processes that have the same code."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:  # equal strings must hash alike, whether or not they are one object
            super().persistent_id(value)
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return [type(value), *sorted(value, key=_sort_key)]
        if type(value) is dict and not CLASS_NOTES.isdisjoint(value):
            return {name: member for name, member in value.items() if name not in CLASS_NOTES}
        if isinstance(value, CodeType):
            return [getattr(value, f"co_{part}") for part in CODE_PARTS.split()]
        return repr(value) if isinstance(value, TypeVar) else None


def _sort_key(member: Any) -> str:
    """Orders a set's members alike in every process. Another order would only cost a recomputation."""
    if " at 0x" not in (text := repr(member)) and "{" not in text:  # no address, and no set within
        return text
    packer = _ForHashing()
    packer.dump(member)  # not `pack`, which would search for modules again for each member
    return packer.file.getvalue().hex()


def fingerprint(value: Any) -> tuple[str, list[Any]]:
    """A hash of a value and of all code that it uses, and the random generators among those."""
    packer = _ForHashing()
    return hashlib.sha256(packer.pack([_ENVIRONMENT, value])).hexdigest(), packer.generators


def read(entry: Path | None) -> dict[str, Array] | None:
    """The outcome in a cache entry, or None if it is missing or damaged."""
    if entry is None:
        return None
    try:
        with np.load(io.BytesIO(entry.read_bytes())) as archive:
            return {name: archive[f"arr_{j}"] for j, name in enumerate(archive["names"].tolist())}
    except Exception:  # damage raises anything from EOFError to NotImplementedError
        return None


def write(entry: Path | None, outcome: Mapping[str, Array]) -> None:
    """Store an outcome. If that fails, warn and let the sweep continue."""
    if entry is None:
        return
    archive = io.BytesIO()
    np.savez(archive, *outcome.values(), names=list(outcome))
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)  # it may have been deleted meanwhile
        write_whole(entry, archive.getvalue())
    except OSError as error:
        warnings.warn(f"cache could not keep a point in {entry.parent}: {error.strerror}", stacklevel=2)
