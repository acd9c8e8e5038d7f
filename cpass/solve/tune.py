"""`tune`: a search that turns one knob at a time, and knows of the goal only what a score tells it."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks
from cpass.model.checks import Array
from cpass.model.system import Design, System, checked_start, drop_axes
from cpass.solve import variables
from cpass.solve.batch import Stop, flattened
from cpass.solve.workers import progress

CALL_ENTRIES = 100_000  # of Q, over all the candidates that one call of the score gets
OPENING_MARGINS = (0.4, 0.25, 0.1, 0.0)
WIDE_EVERY = 3
RESCUE_DESIGNS = 256
RULE = "score must take a Design with any leading axes, and give each a real number, or -inf if infeasible"
UNSTEADY = (
    "score gives two copies of one design different values, so the search will follow luck. "
    "Draw any random numbers once, outside the score, and count its axes from the end"
)


def _checked_scores(given: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    scores = checks.numeric("the result of score", given, "biuf").astype(float)
    if shape is not None and scores.shape != shape:
        raise ValueError(f"{RULE}; got shape {scores.shape} for the leading axes {shape}")
    if not scores.size or not (scores < np.inf).all():
        raise ValueError(f"{RULE}; got {scores[~(scores < np.inf)][:1]} in shape {scores.shape}")
    return scores


class _Search:
    """Each drop's best design so far, as arrays (D, ...), with its score. Only `active` drops may change."""

    def __init__(self, system: System, score: Callable[[Design], ArrayLike], start: Design) -> None:
        first = _checked_scores(score(start))
        self.system, self.score, self.drops = system, score, first.shape
        if checks.drop_shape(start=drop_axes(start), score=self.drops) != self.drops:
            raise ValueError(f"{RULE}; got shape {self.drops} for the leading axes {drop_axes(start)}")
        self.parts = {name: flattened(part, self.drops, 1).copy() for name, part in vars(start).items()}
        self.best, self.active = first.ravel(), np.full(first.size, True)

    def design(self, parts: dict[str, Array]) -> Design:
        return Design(**{n: p.reshape(*p.shape[:-2], *self.drops, p.shape[-1]) for n, p in parts.items()})

    def copies(self, count: int) -> dict[str, Array]:
        return {name: np.repeat(part[None], count, axis=0) for name, part in self.parts.items()}

    def scores(self, trial: dict[str, Array]) -> Array:
        """The scores (C, D) of candidates (C, D, ...)."""
        axes = (len(trial["radiation"]), *self.drops)
        try:
            given = self.score(self.design(trial))
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(f"{RULE}; with the leading axes {axes}: {error}") from error
        return _checked_scores(given, axes).reshape(axes[0], -1)

    def offer(self, changes: dict[tuple[str, int], Array]) -> None:
        """Score C candidates, which set some knobs to values (C, D) or (C, 1), and keep each drop's best."""
        count, rows = len(next(iter(changes.values()))), np.arange(len(self.best))
        step = math.ceil(CALL_ENTRIES / (len(rows) * self.system.ports * self.system.antennas))
        for first in range(0, count, step):
            trial = self.copies(min(step, count - first))
            for (name, index), values in changes.items():
                trial[name][..., index] = values[first : first + step]
            scores = self.scores(trial)
            choice = scores.argmax(axis=0)
            better = self.active & (scores[choice, rows] > self.best)
            self.best[better] = scores[choice, rows][better]
            for name, part in self.parts.items():
                part[better] = trial[name][choice[better], rows[better]]


def _rescue(search: _Search, blocks: list[str]) -> None:
    """From an infeasible start no one knob may help. So try whole designs: any, and with a block's alike."""
    system, rng, changes = search.system, np.random.default_rng(0), {}
    for block in blocks:
        common = rng.uniform(-0.2, 1.2, RESCUE_DESIGNS)  # past the limits, so that those are tried too
        for index in variables.free_indices(system, block):
            values = np.append(common, rng.uniform(-0.2, 1.2, RESCUE_DESIGNS)).clip(0, 1)[:, None]
            if block == "positions":
                values = system.antenna_x_m[index] + (2 * values - 1) * system.max_shift_m
            changes[variables.DESIGN_FIELDS[block], index] = values
    search.active = search.best == -np.inf
    if changes and search.active.any():
        search.offer(changes)
    search.active[:] = True


def _sweep(search: _Search, blocks: list[str], grid_points: int, margin: float | None, number: int) -> None:
    """Turn each knob over its whole range, or without a `margin` only a little way from where it is."""
    system = search.system
    shifts_m, stride = (
        variables.grid_shifts_m(system, grid_points),
        variables.rough_stride(system, grid_points),
    )
    wide = stride * 3 // 2 if number < len(OPENING_MARGINS) else 2 * stride - 1  # near sweeps fill the gaps
    near = np.outer([-1, 1], 2 ** np.arange(stride.bit_length())).reshape(-1, 1)
    for block in blocks:
        for index in variables.free_indices(system, block):
            now = search.parts[variables.DESIGN_FIELDS[block]][:, index]
            if block == "positions":
                grid_m = system.antenna_x_m[index] + shifts_m
                if margin is None:
                    values = grid_m[(np.searchsorted(grid_m, now) + near).clip(0, grid_points - 1)]
                else:  # each sweep takes another part of a fine grid
                    values = grid_m[number % wide :: wide, None]
            else:
                ratios, coarse = variables.ratio_candidates(now, margin or 0).T, len(variables.COARSE_ANGLES)
                values = ratios[coarse:] if margin is None else ratios[:coarse]
            search.offer({(variables.DESIGN_FIELDS[block], index): values})


def _climb(search: _Search, blocks: list[str], grid_points: int, stop: Stop) -> None:
    """Wide sweeps to open with, then near ones, which cost far less, and wide ones while they pay."""
    opening = OPENING_MARGINS[-stop.max_iterations :]
    roaming, climbing = search.active.copy(), search.active.copy()
    for number in progress(range(stop.max_iterations), math.inf, "sweep"):
        if number < len(opening):
            _sweep(search, blocks, grid_points, opening[number], number)
            continue
        before, is_wide = search.best.copy(), number % WIDE_EVERY == 0
        search.active = roaming if is_wide else roaming | climbing
        if search.active.any():
            _sweep(search, blocks, grid_points, 0.0 if is_wide else None, number)
        gained = search.best > before + stop.tol * np.abs(np.where(before > -np.inf, before, 0))
        roaming, climbing = (gained, climbing | gained) if is_wide else (roaming, gained)
        if not (roaming | climbing).any():
            break


def tune(
    system: System,
    score: Callable[[Design], ArrayLike],
    start: Design | None = None,
    hold: str | Iterable[str] = (),
    grid_points: int = 201,
    tol: float = 1e-3,
    max_iterations: int = 100,
) -> Design:
    """A design that raises `score`, found one knob at a time, for all drops at once.

    It is a local search. The result is within the system's limits, and never scores below the start.
    A drop for which nothing feasible turns up keeps its start, so check the result's score.

    Args:
        system: Any system. The knobs are its splits, antenna positions and radiation.
        score: Takes a `Design` with any leading axes, and gives one number for each, as it will if it is
            built on `effective_channel`. The shape of ``score(start)`` tells the drops, and candidates
            come on one more axis in front. Larger is better, at any scale or sign. -inf means infeasible.
        start: One design for all drops, or one for each. None is the initial design.
        hold: The blocks that stay at their start: any of "split", "positions", "radiation".
        grid_points: Positions that an antenna may take, as in `optimize`.
        tol: A drop stops once neither a sweep near its design, nor one over each knob's whole range,
            has raised its score by more than this share of its size.
        max_iterations: Or after this many sweeps.
    """
    design, held = checked_start(system, start), variables.checked_hold(hold, variables.DESIGN_FIELDS)
    grid_points, stop = variables.checked_grid(grid_points), Stop(tol, max_iterations)
    if not callable(score):
        raise TypeError(f"{RULE}; got {score!r}, which is not a function")
    search, blocks = (
        _Search(system, score, design),
        [block for block in variables.DESIGN_FIELDS if block not in held],
    )
    once, again = search.scores(search.copies(2))
    if not np.allclose(once, again, rtol=1e-6, atol=0):
        warnings.warn(UNSTEADY, stacklevel=2)
    _rescue(search, blocks)
    _climb(search, blocks, grid_points, stop)
    return search.design(search.parts)
