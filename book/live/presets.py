"""Scenes that each make one of the book's points. The numbers in their sentences are computed with them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import cpass
from book.live.scene import Scene, baseline_of, design_of, dropped, inside, solved, system_of
from book.live.view import view

SERVED_RATE = 0.05  # in bit/s/Hz; a user with less has no stream
STEPS = 20  # random movements in a mean
PAPERS_HALL = {"length_m": 100.0, "width_m": 100.0, "power_dbm": 60.0, "range_m": 0.01, "junctions": "paper"}
CORRIDOR = {"length_m": 100.0, "width_m": 4.0, "power_dbm": 30.0, "range_m": 9.9}


@dataclass(frozen=True)
class Preset:
    title: str
    make: Callable[[], tuple[Scene, str]]
    chapter: str  # the notebook's name


def _scene(**changes: Any) -> Scene:
    """The users are the first drop of seed 0, so they are not picked for their result."""
    settings = Scene().settings | changes
    return Scene(settings, dropped(settings, seed=0))


def _served(rates: list[float]) -> int:
    return sum(rate > SERVED_RATE for rate in rates)


def _after_steps(scene: Scene, deviation_m: float) -> tuple[Scene, float, float]:
    """Move the users by normal steps, with the design kept.

    Returns the scene after the first movement, and the mean sum rates of its system and of the baseline.
    """
    system, baseline = system_of(scene.settings), baseline_of(scene.settings)
    steps_m = np.random.default_rng(0).normal(0, deviation_m, (STEPS, len(scene.places), 2))
    places = inside(scene.settings, (scene.places + steps_m).round(6))
    own = cpass.effective_channel(system, places, design_of(scene, system))
    channels, radio = np.stack([own, cpass.effective_channel(baseline, places)]), system.radio
    precoders = cpass.best_precoder(channels, radio.power_w, radio.noise_w)
    mean_rate, fixed_mean_rate = cpass.sum_rate(channels, precoders, radio.noise_w).mean(axis=1)
    return Scene(scene.settings, places[0], scene.design), mean_rate, fixed_mean_rate


def first() -> tuple[Scene, str]:
    return Scene(), (
        "Four ports feed one waveguide, and five pinching antennas radiate from it to four users. "
        "Press Optimize to move the antennas, and then drag a user."
    )


def one_stream() -> tuple[Scene, str]:
    scene = solved(replace(Scene(), settings=Scene().settings | {"layout": "end_fed"}), "direct")
    end_fed, center_fed = view(scene), view(solved(Scene(), "direct"))
    return scene, (
        f"With all ports at one end, the waveguide serves {_served(end_fed['rates'])} of the "
        f"{len(scene.places)} users, for {end_fed['sum_rate']:.1f} bit/s/Hz. Set the layout to C-PASS and "
        f"optimize: the same ports serve {_served(center_fed['rates'])}, for {center_fed['sum_rate']:.1f}."
    )


def stall() -> tuple[Scene, str]:
    scene = solved(_scene(**PAPERS_HALL), "paper")
    return scene, (
        f"In the paper's hall at 1 kW, Algorithm 1 stops at {view(scene)['sum_rate']:.1f} bit/s/Hz from our "
        "initialization. Choose the direct solver and optimize: it reaches "
        f"{view(solved(scene, 'direct'))['sum_rate']:.1f} in the same model."
    )


def millimeter() -> tuple[Scene, str]:
    still = solved(_scene(**PAPERS_HALL | {"junctions": "passive"}), "direct")
    moved, mean_rate, fixed_mean_rate = _after_steps(still, 1e-3)
    return moved, (
        f"Optimized for users who keep still, C-PASS (±10 mm) gave {view(still)['sum_rate']:.1f} bit/s/Hz. "
        f"Then each user moved about 1 mm, which left {view(moved)['sum_rate']:.1f}. Over {STEPS} such "
        f"movements its mean is {mean_rate:.1f}, and that of fixed antennas is {fixed_mean_rate:.1f}."
    )


def corridor() -> tuple[Scene, str]:
    scene = solved(_scene(**CORRIDOR), "direct")
    _, mean_rate, fixed_mean_rate = _after_steps(scene, 0.1)
    return scene, (
        f"Antennas that move close to the users gain {view(scene)['gain']:.1f} bit/s/Hz here. Most of that "
        f"is lower path loss, so a mean gain of {mean_rate - fixed_mean_rate:.1f} is left after the users "
        "move about 10 cm. Phased arrays are a stronger baseline: compare them below."
    )


PRESETS = {
    "first": Preset("A first room", first, "01-model"),
    "one_stream": Preset("One feed, one stream", one_stream, "02-dof"),
    "stall": Preset("Algorithm 1 stalls", stall, "08-direct"),
    "millimeter": Preset("A millimeter undoes the gain", millimeter, "15-what-survives"),
    "corridor": Preset("The corridor", corridor, "16-your-site"),
}
