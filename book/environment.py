"""Set up `.venv` with the pins that a job needs, and mend it if it is stale, half made, moved or copied.

This file uses only the standard library, since it runs before anything is installed.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Collection
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
# For the processes that compute.
FAST = {
    "PYTHONDONTWRITEBYTECODE": "",  # containers often set it, and our install leaves the compiling to Python
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # the same for Accelerate, on macOS
    # glibc then reuses the memory of large temporary arrays, and doesn't ask the system for it each time.
    "MALLOC_TOP_PAD_": str(2**26),
    "MALLOC_TRIM_THRESHOLD_": str(2**29),
    "MALLOC_MMAP_MAX_": "0",
}
# Only `make lab` needs these. The first is large. The second slows every import of nbformat by a second.
FOR_JUPYTERLAB = ("jupyterlab", "rfc3987-syntax")
PROBE = """
import importlib.util as util, json, pathlib, sysconfig
found = {name: getattr(util.find_spec(name), "origin", None) for name in ("pip", "cpass")}
folders = pathlib.Path(sysconfig.get_path("purelib")).glob("*.dist-info")
print(json.dumps(found | {"is_whole": {path.name: (path / "RECORD").exists() for path in folders}}))
"""


def _name(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement.strip())[0]).lower()


def pins(wanted: Collection[str], root: Path = ROOT) -> list[str]:
    """The lines of `requirements.txt` for the package, for these extras or libraries, and for all they use.

    Those in `FOR_JUPYTERLAB` come only if they are named.
    """
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (project["optional-dependencies"].get(name, []) for name in wanted)
    needed = set(map(_name, sum(extras, project["dependencies"]))) - set(FOR_JUPYTERLAB)
    needed |= {*wanted, "setuptools"}  # it installs the package itself
    lines = []  # each pin, and the libraries that its comment names as its users
    for line in (root / "requirements.txt").read_text(encoding="utf-8").splitlines():
        pin, _, comment = line.partition("#")
        if pin.strip():
            lines.append((pin.strip(), set(map(_name, comment.removeprefix(" via").split(",")))))
    while added := {_name(pin) for pin, users in lines if users & needed} - needed - set(FOR_JUPYTERLAB):
        needed |= added
    return [pin for pin, _ in lines if _name(pin) in needed]


def python(root: Path = ROOT) -> Path:
    return root / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _probe(root: Path) -> dict[str, Any] | None:
    """What the environment's own Python finds, or None if it or pip is broken, or an install was cut off."""
    try:
        done = subprocess.run([python(root), "-I", "-c", PROBE], capture_output=True, check=True)
        found = json.loads(done.stdout)
    except (OSError, subprocess.CalledProcessError, ValueError):
        return None
    return found if found["pip"] and all(found["is_whole"].values()) else None


def _notes(folder: Path) -> dict[str, Any]:
    """What the last setup wrote down. Without that, Python's own note tells where the folder was made."""
    try:
        return json.loads((folder / "setup.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        settings = folder / "pyvenv.cfg"
        made_here = settings.exists() and f" {folder}\n" in settings.read_text("utf-8", errors="replace")
        return {"place": str(folder)} if made_here else {}


def _pip_install(root: Path, *arguments: str | Path) -> None:
    # The pins are complete, so pip need not look for more. Python compiles only the modules that get used.
    options = ("--quiet", "--disable-pip-version-check", "--no-deps", "--no-compile")
    if subprocess.run([python(root), "-I", "-m", "pip", "install", *options, *arguments]).returncode:
        sys.exit("pip could not install the packages; its reason is above. Run the command again to retry.")


def prepare(wanted: Collection[str], root: Path = ROOT) -> None:
    """Make `.venv` hold the `pins` for `wanted`, and this copy of cpass. Other libraries in it stay."""
    folder = root / ".venv"
    notes, found = _notes(folder), _probe(root)
    # The scripts of a moved or copied environment still start the Python of its first place.
    if found is None or notes.get("place") != str(folder):
        print(".venv was moved, copied or broken. Making it again." if folder.exists() else "Making .venv.")
        try:
            venv.create(folder, clear=True, symlinks=os.name != "nt", with_pip=True)
        except (OSError, ValueError, subprocess.CalledProcessError) as error:
            sys.exit(f"Could not make {folder}: {error}\nOn Debian or Ubuntu: sudo apt install python3-venv")
        notes, found = {"place": str(folder)}, {"cpass": None, "is_whole": {}}

    untouched = found["is_whole"].keys() >= set(notes.get("libraries", []))
    installed = notes.get("pins", []) if untouched else []
    missing = [pin for pin in pins(wanted, root) if pin not in installed]
    project = hashlib.sha256((root / "pyproject.toml").read_bytes()).hexdigest()
    ours = found["cpass"] and Path(found["cpass"]).resolve().parent == root / "cpass"
    linked = ours and notes.get("project") == project
    if linked and not missing:
        return
    if missing:
        print(f"Installing {len(set(map(_name, missing)))} pinned packages, once.", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            (listed := Path(scratch, "pins.txt")).write_text("\n".join(missing), encoding="utf-8")
            _pip_install(root, "--requirement", listed)
    if not linked:
        _pip_install(root, "--no-build-isolation", "--editable", root)
    replaced = set(map(_name, missing))
    current = set(pins(wanted, root))
    notes["pins"] = [pin for pin in installed if pin in current or _name(pin) not in replaced] + missing
    notes |= {"project": project, "libraries": sorted((_probe(root) or found)["is_whole"])}
    (folder / "setup.json").write_text(json.dumps(notes, indent=1), encoding="utf-8")
