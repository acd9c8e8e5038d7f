"""All that is random in a drop: the users, their steps, the pillars, the frequencies and the errors."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from cpass.model.checks import Array
from cpass.site.settings import Site, pillar_count

FREQUENCIES = 4  # in each drop, one from each quarter of the band
PILLAR_M = 0.5  # the diameter
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Scene:
    """Some drops of a site, as an architecture's `build` gets them. Positions are (x, y) in meters.

    Users beyond the number M of RF chains take turns in time slots, and each slot's users are spread along
    the room. A slot has M places in the order of x. A spare place repeats a user.

    Attributes:
        before_m: The users when slow hardware is set for them, (drops, slots, M, 2).
        after_m: The same users when they are served. Only electronic hardware should look at these.
        pillars_m: The pillars' centers, (drops, pillars, 2).
        offsets_hz: The frequencies at which the rates are taken, from the carrier, (frequencies, drops).
        errors_m: The placement error of each pinch of each stretch of waveguide, (drops, M + 1, pinches).

    Example:
        >>> from cpass.site import Architecture, Elements, Site, compare
        >>> def in_the_middle(site, scene):
        ...     print(scene.before_m.shape)
        ...     return Elements(x_m=50)
        >>> _ = compare(Site(users=8), drops=3, architectures=[Architecture("Mine", in_the_middle)])
        (3, 2, 4, 2)
    """

    before_m: Array
    after_m: Array
    pillars_m: Array
    offsets_hz: Array
    errors_m: Array


def middles(count: int) -> Array:
    """The middles of `count` equal parts of the interval from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def turns(site: Site) -> Array:
    """The user in each place of each slot, (S, M). Users are numbered in the order of x."""
    places = site.rf_chains * math.ceil(site.users / site.rf_chains)
    return (np.arange(places) * site.users // places).reshape(site.rf_chains, -1).T


def distinct_places(site: Site) -> Array:
    """The K places of a slot that don't repeat a user of the same slot."""
    return np.unique(turns(site)[0], return_index=True)[1]


def bounced(site: Site, places_m: Array) -> Array:
    """Positions (..., 2) folded back into the room, so that uniform users stay uniform after a step."""
    size_m, corner_m = np.array([site.length_m, site.width_m]), np.array([0, -site.width_m / 2])
    return corner_m + size_m - abs((places_m - corner_m) % (2 * size_m) - size_m)


def likely_places(site: Site, scene: Scene, samples: int) -> Array:
    """Where each user may be after the step, (D, S, M, P, 2): an even lattice on the normal distribution."""
    quantiles = np.array([NormalDist().inv_cdf(share) for share in middles(samples)])
    steps = np.column_stack([quantiles, quantiles[np.argsort(np.arange(samples) * GOLDEN_RATIO % 1)]])
    return bounced(site, scene.before_m[..., None, :] + site.step_m * steps / quantiles.std())


def _draws(site: Site, seed: int, drop: int) -> tuple[Array, ...]:
    """One drop's random numbers, for the users, their steps, the pillars, the band and the errors."""

    # Each part has its own generator, so a site with more users or pillars keeps the other draws.
    def generator(part: int) -> np.random.Generator:
        return np.random.default_rng([drop, part, seed])

    places, steps = generator(0).random((site.users, 2)), generator(1).standard_normal((site.users, 2))
    pillars = generator(2).random((count, 2)) if (count := pillar_count(site)) else np.empty((0, 2))
    rest = generator(3)
    return (
        places,
        steps,
        pillars,
        rest.random(FREQUENCIES),
        rest.standard_normal((site.pinches, site.rf_chains + 1)),
    )


def draw_scene(site: Site, numbers: range, seed: int) -> Scene:
    """The drops with these `numbers`. Each depends only on the site, the seed and its number."""
    drawn = zip(*(_draws(site, seed, drop) for drop in numbers), strict=True)
    places, steps, pillars, in_quarter, errors = map(np.array, drawn)
    before_m = (places - [0, 0.5]) * [site.length_m, site.width_m]
    after_m = bounced(site, before_m + site.step_m * steps)
    dealt = np.arange(len(numbers))[:, None, None], np.argsort(before_m[..., 0])[:, turns(site)]

    y_m = (2 * pillars[..., 1] - 1) * (site.width_m / 2 - PILLAR_M)
    y_m += np.copysign(PILLAR_M, y_m)  # off the middle
    pillars_m = np.stack([pillars[..., 0] * site.length_m, y_m], axis=-1)

    in_band = (np.arange(FREQUENCIES) + in_quarter) / FREQUENCIES - 0.5
    offsets_hz, errors_m = 1e6 * site.bandwidth_mhz * in_band.T, 1e-3 * site.pinch_error_mm * errors.mT
    return Scene(before_m[dealt], after_m[dealt], pillars_m, offsets_hz, errors_m)
