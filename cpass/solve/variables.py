"""Which knobs a system has, and the values that every search tries for them.

A ratio (a split or a radiation) is cos^2 of an angle from 0 to pi / 2. A position is a point of a grid.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from cpass.model import checks
from cpass.model.checks import Array
from cpass.model.system import System

DESIGN_FIELDS = {
    "split": "forward_split",
    "positions": "antenna_x_m",
    "radiation": "radiation",
}  # of a Design
COARSE_ANGLES = np.linspace(0, np.pi / 2, 9)
FINE_STEPS = np.outer([-1, 1], [0.1, 0.05, 0.02, 0.005]).ravel()
ROUGH_POINTS_PER_WAVELENGTH = 9


@dataclass(frozen=True)
class PassSettings:
    """How closely one pass over the knobs looks.

    Attributes:
        margin: How far the ratios' angles stay from their limits. A ratio at its limit leaves the
            antennas behind it dark, and then no move can bring them into phase.
        rough: Try only enough points of the grid to see each phase.
    """

    margin: float = 0.0
    rough: bool = False


def checked_hold(hold: str | Iterable[str], allowed: Collection[str]) -> set[str]:
    """The blocks that `hold` names."""
    hold = checks.unwrapped(hold)
    names = hold if isinstance(hold, Iterable) and not isinstance(hold, str) else [hold]
    return {checks.choice("hold", name, allowed) for name in names}


def checked_grid(grid_points: int) -> int:
    return checks.count("grid_points", grid_points, 100_001, low=2)


def free_indices(system: System, block: str) -> list[int]:
    """The ports or antennas at which a block has a knob."""
    slides = np.full(system.antennas, system.max_shift_m > 0)
    marks = {
        "split": system.routes.free_split,
        "positions": slides,
        "radiation": system.routes.free_radiation,
    }
    return np.flatnonzero(marks[block]).tolist()


def grid_shifts_m(system: System, grid_points: int) -> Array:
    """Where an antenna may stand, from its nominal place: (G,)."""
    return np.linspace(-system.max_shift_m, system.max_shift_m, grid_points)


def rough_stride(system: System, grid_points: int) -> int:
    """A rough sweep tries one in so many points of the grid."""
    per_wavelength = system.radio.guided_wavelength_m * (grid_points - 1) / (2 * system.max_shift_m or 1)
    return int(np.clip(per_wavelength // ROUGH_POINTS_PER_WAVELENGTH, 1, max(grid_points // 8, 1)))


def ratio_candidates(ratio: Array, margin: float) -> Array:
    """The whole range coarsely, and finely around the present ratio: (D,) to (D, C)."""
    near = np.arccos(np.sqrt(ratio))[:, None] + FINE_STEPS
    angles = np.hstack([np.tile(COARSE_ANGLES, (len(ratio), 1)), near])
    return 1 - np.sin(np.clip(angles, margin, np.pi / 2 - margin)) ** 2
