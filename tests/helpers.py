"""What several test files share. It imports only the package, so that it works without the book's tools."""

import base64
import subprocess

import numpy as np
import pytest

import cpass

USERS = cpass.drop_users(4, 6)
METHODS = pytest.mark.parametrize("method", ["paper", "direct"])
# The keys of a claim in the exported JSON of version 0.1, which must all stay.
CLAIM_KEYS = set("id claim place criterion unit value low high exact verdict borderline note".split())  # noqa: SIM905
KINDS = ("csv", "json", "mat", "pdf", "png")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_of(*names):
    return {f"{name}.{kind}" for name in names for kind in KINDS}


def listing(folder):
    return {path.name for path in folder.iterdir()}


def figure_data(outputs):
    """The lines of each figure's CSV file, by the figure's name, from a notebook's outputs."""
    about = (output.get("metadata", {}).get("cpass", {}) for output in outputs)
    encoded = {one["figure"]: one["files"]["csv"] for one in about if "figure" in one}
    return {name: base64.b64decode(text).decode().splitlines() for name, text in encoded.items()}


def random_design(system, seed, drops=()):
    rng = np.random.default_rng(seed)
    shift_m = rng.uniform(-system.max_shift_m, system.max_shift_m, (*drops, system.antennas))
    return cpass.Design(
        rng.random((*drops, system.ports)), rng.random(shift_m.shape), system.antenna_x_m + shift_m
    )
