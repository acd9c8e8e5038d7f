"""Finished points on disk, each under the fingerprint of all that it depends on.

An entry is a NumPy archive. That has a checksum and holds no code, so a damaged one is noticed, and
reading a shared folder is safe. It is not a format: nothing but this version of `cpass` should read it.
"""

import io
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from cpass.model.checks import Array
from cpass.sweep.disk import writable_folder, write_whole
from cpass.sweep.fingerprint import fingerprint
from cpass.sweep.study import Study
from cpass.sweep.table import label


def _settings(study: Study) -> dict[str, Any]:
    """What a study holds, with 30 and 30.0 alike in the fields where we know that they are."""
    settings = dict(vars(study))
    for part in fields(Study):
        value = label(settings[part.name])
        settings[part.name] = repr(int(value) if isinstance(value, float) and value.is_integer() else value)
    del settings["n_jobs"]
    return settings


def entries(
    folder: str | os.PathLike[str] | None, measure: Callable[..., Any], studies: Sequence[Study]
) -> Sequence[Path | None]:
    """Where each study's outcome is kept. Without a folder, nowhere."""
    if folder is None:
        return [None] * len(studies)
    path = writable_folder(folder, "cache").resolve()  # a worker may have another working folder
    code = fingerprint([measure, type(studies[0])])
    return [path / f"{fingerprint([code, _settings(study)])}.npz" for study in studies]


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
