"""A scene as the parameters of an address, and back. They are read as numbers and choices, never as code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import cpass
from book.live.scene import SOLVERS, Scene, design_of, inside, system_of

SEPARATOR = "_"  # an address needs no escape for it
DESIGN_PARTS = ("forward_split", "radiation", "antenna_x_m")
MOST_CHARACTERS = 25  # of one float64, with its separator


def _joined(values: Any) -> str:
    return SEPARATOR.join(repr(value).removesuffix(".0") for value in np.ravel(values).tolist())


def parameters(scene: Scene) -> dict[str, str]:
    """Every number with all of its digits."""
    found = {name: text if isinstance(text, str) else _joined(text) for name, text in scene.settings.items()}
    found["places"] = _joined(scene.places)
    found |= {name: _joined(values) for name, values in (scene.design or {}).items()}
    if scene.solver:
        found |= {"solver": scene.solver, "precoder": _joined(scene.precoder)}
    return found


def _array(given: Mapping[str, str], name: str, *shape: int) -> np.ndarray:
    text, count = given.get(name, ""), int(np.prod(shape))
    rule = f"{name} must be {count} finite numbers"
    if len(text) > MOST_CHARACTERS * count:
        raise ValueError(f"{rule}, got {len(text):,} characters")
    try:
        values = np.array([float(part) for part in text.split(SEPARATOR)]).reshape(shape)
    except ValueError:
        raise ValueError(rule) from None
    if not np.isfinite(values).all():
        raise ValueError(rule)
    return values


def _with_places(scene: Scene, given: Mapping[str, str]) -> Scene:
    places = _array(given, "places", scene.settings["users"], 2).tolist()
    if inside(scene.settings, places) != places:
        raise ValueError("places must be inside the room")
    return replace(scene, places=places)


def with_design(scene: Scene, design: dict[str, list[float]]) -> Scene:
    """The scene with this design, or a ValueError if the hardware can't take it."""
    system, changed = system_of(scene.settings), replace(scene, design=design)
    cpass.waveguide_matrix(system, design_of(changed, system))  # refuses bad shapes and power ratios
    if abs(design["antenna_x_m"] - system.antenna_x_m).max() > system.max_shift_m + 1e-9:
        raise ValueError("antenna_x_m must be within the movement range")
    return changed


def _with_design(scene: Scene, given: Mapping[str, str]) -> Scene:
    initial = vars(system_of(scene.settings).initial_design())
    return with_design(scene, {name: _array(given, name, len(initial[name])).tolist() for name in initial})


def _with_precoder(scene: Scene, given: Mapping[str, str]) -> Scene:
    system = system_of(scene.settings)
    if given.get("solver") not in SOLVERS or not scene.design:
        raise ValueError(f"solver must be {' or '.join(SOLVERS)}, and come with a design")
    precoder = _array(given, "precoder", system.ports, len(scene.places), 2)
    if np.hypot.reduce(precoder.ravel()) > np.sqrt(system.radio.power_w) * (1 + 1e-6):
        raise ValueError("precoder must be within the power budget")
    return replace(scene, solver=given["solver"], precoder=precoder.tolist())


def with_arrays(scene: Scene, given: Mapping[str, str]) -> tuple[Scene, str]:
    """Add the address's users, design and precoder, up to the first bad one, and say what was bad."""
    steps = (
        ("users", ("places",), _with_places),
        ("design", DESIGN_PARTS, _with_design),
        ("precoder", ("solver", "precoder"), _with_precoder),
    )
    for what, names, step in steps:
        if any(name in given for name in names):
            try:
                scene = step(scene, given)
            except ValueError as error:
                return scene, f"The {what} in this link could not be used: {error}."
    return scene, ""
