"""Writing to disk. A file appears whole or not at all."""

import os
import tempfile
import uuid
from pathlib import Path


def writable_folder(folder: str | os.PathLike[str], name: str = "folder") -> Path:
    """Create the folder if it is missing, check that it can be written to, and return its path."""
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a folder, got {folder!r}")
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ValueError(f"{name} must be a writable folder, got {str(path)!r}: {error.strerror}") from None
    return path


def write_whole(path: Path, content: bytes) -> None:
    """Write under a temporary name and then rename, so that an interruption leaves no partial file."""
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
