"""Any hardware is a list of radiating elements for each RF chain. This gives its channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks
from cpass.model.checks import MAX_DISTANCE_M, Array
from cpass.site import patterns
from cpass.site.propagation import paths
from cpass.site.scene import Scene
from cpass.site.settings import Site


@dataclass(frozen=True, eq=False)
class Elements:
    """The radiating elements on the ceiling. The arrays broadcast to (drops, slots, M, elements).

    The elements of an RF chain radiate the sum of their ``abs(weights) ** 2``, however they interfere, and
    that sum may not exceed 1. The site's losses and patterns are not applied for you: put those that your
    hardware has, such as `cable_db_per_m`, into `weights` and `pattern`.

    Attributes:
        x_m: Along the room, from the base station.
        y_m: Across the room, from its middle.
        weights: The complex amplitude that reaches each element from its RF chain, after all losses.
        guided_m: The length of waveguide before each element, which adds a phase and a delay. It is negative
            if the wave runs toward lower x.
        pattern: "isotropic", "vertical dipole", "downward patch", "lobes along the room", or a function
            that gives the power gain toward the unit vectors (x, y, z), on any scale. There z points down,
            and x along the wave that feeds the element.

    Example:
        >>> from cpass.site import Elements
        >>> pairs = Elements(x_m=[[20, 30], [70, 80]], y_m=0, weights=0.5**0.5)  # two RF chains
        >>> pairs.x_m.shape
        (1, 1, 2, 2)
    """

    x_m: Array
    y_m: Array
    weights: Array
    guided_m: Array
    pattern: patterns.Pattern

    def __init__(
        self,
        x_m: ArrayLike,
        y_m: ArrayLike = 0.0,
        weights: ArrayLike = 1.0,
        guided_m: ArrayLike = 0.0,
        pattern: patterns.Pattern = "isotropic",
    ) -> None:
        patterns.checked_pattern("pattern", pattern)
        parts = {}
        for name, given in {"x_m": x_m, "y_m": y_m, "weights": weights, "guided_m": guided_m}.items():
            values = np.array(checks.numeric(name, given, "biufc"), ndmin=4) * 1.0
            kind = complex if name == "weights" else float
            parts[name] = checks.array(name, values, "M, elements", -MAX_DISTANCE_M, MAX_DISTANCE_M, kind)
        shape = checks.drop_shape(**{name: values.shape for name, values in parts.items()})
        if (fed := (abs(np.broadcast_to(parts["weights"], shape)) ** 2).sum(axis=-1).max()) > 1 + 1e-9:
            raise ValueError(f"weights must give an RF chain's elements a power of 1 at most, got {fed:.4g}")
        vars(self).update(parts, pattern=pattern)


def heading_of(guided_m: Array) -> Array:
    return np.where(guided_m < 0, -1.0, 1.0)


def power_matrix(site: Site, elements: Elements) -> Array:
    """`patterns.power_matrix` for these elements, with axes that broadcast to (D, S, M, N, N)."""
    x_m, _ = np.broadcast_arrays(elements.x_m, np.zeros(elements.weights.shape[-1]))
    x, y = x_m / site.radio.wavelength_m, elements.y_m / site.radio.wavelength_m
    return patterns.power_matrix(elements.pattern, x, y, heading_of(elements.guided_m))


def air_channels(site: Site, scene: Scene, elements: Elements, offsets_hz: Array) -> Array:
    """The channel from each element to each place, (F, D, S, M, M, N), at `offsets_hz` (F, D) or (F, 1).

    It has the waveguide's delay, but neither the weights nor the waveguide's phase at the carrier.
    """
    radio, offsets_hz = site.radio, offsets_hz[..., None, None, None, None]
    parts = np.broadcast_arrays(elements.x_m, elements.y_m, elements.guided_m, np.zeros((site.rf_chains, 1)))
    x_m, y_m, guided_m, _ = (part[:, :, None] for part in parts)
    users_m, total = scene.after_m[..., None, None, :], np.zeros((), complex)
    for amplitude, air_m in paths(
        site, scene.pillars_m, users_m, x_m, y_m, heading_of(guided_m), elements.pattern
    ):
        delay_s = (air_m + radio.refractive_index * abs(guided_m)) / radio.speed_of_light
        total = total + amplitude * phasor(air_m / radio.wavelength_m + offsets_hz * delay_s)
    return total


def phasor(cycles: Array) -> Array:
    """exp(-2 pi j cycles), to seven digits. Single precision is several times as fast."""
    angle = (2 * np.pi * (np.rint(cycles) - cycles)).astype("float32")
    wave = np.empty(angle.shape, "complex64")
    wave.real, wave.imag = np.cos(angle), np.sin(angle)
    return wave


def channels(site: Site, scene: Scene, elements: Elements) -> Array:
    """The channel from each RF chain to each place, (F, D, S, M, M), at the scene's frequencies."""
    weights = elements.weights * phasor(abs(elements.guided_m) / site.radio.guided_wavelength_m)
    matrix = power_matrix(site, elements)
    weights = patterns.as_fed(weights * np.ones(matrix.shape[-1]), matrix)
    return (air_channels(site, scene, elements, scene.offsets_hz) * weights[:, :, None]).sum(axis=-1)
