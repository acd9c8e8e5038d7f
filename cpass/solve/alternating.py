"""The paper's Algorithm 1: each block in turn lowers the weighted MSE while the others stand still."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.batch import Run, Stop, ascend, cache_blocks
from cpass.solve.moves import BLOCKS, PositionMove, RatioMove
from cpass.solve.quartic import best_ratio
from cpass.solve.state import State
from cpass.solve.wmmse import WeightedMse

MAX_INNER_PASSES = 100


def ratio_step(move: RatioMove, mse: WeightedMse) -> None:
    """Set one split or radiation to its exact minimiser."""
    state = move.state
    channels = np.concatenate([state.channel, move.cos_part, move.sin_part], axis=1)
    parts = (channels @ state.precoder).reshape(len(channels), 3, *mse.target.shape[1:])
    parts *= mse.scale[:, None]
    parts[:, 0] -= mse.target
    ratio = best_ratio(parts, move.ratio)
    move.commit(ratio, move.change(ratio), np.full(len(ratio), True))


def _best_points(move: PositionMove, mse: WeightedMse, others: Array) -> Array:
    """The grid point g, (D,), that minimises ||others + (scale h_g) (outer) v_g||^2.

    v_g = ramps[:, g] @ waves @ W is what the antenna radiates of each stream. Expanding the square leaves
    matrix products with the tabulated h and |h|^2.
    """
    state, site = move.state, move.state.site
    channels, gains = site.grid_channels[move.antenna], site.grid_gains[move.antenna]
    streams = move.waves @ state.precoder
    linear, weights = streams @ (2 * mse.scale * others.conj()).mT, squared(mse.scale).mT
    gram = (streams @ streams.mT.conj()).reshape(-1, 4).view(float)
    points = np.empty(len(gram), dtype=int)
    for rows in cache_blocks(*channels[: len(gram)].shape):
        drops = state.drop[rows]
        # While no drop of this block has finished, its tables can be read in place.
        tabulated = slice(drops[0], drops[-1] + 1) if drops[-1] - drops[0] < len(drops) else drops
        cross = linear[rows] @ channels[tabulated]
        cross *= site.grid_ramps
        costs = gram[rows] @ site.grid_ramp_products
        costs *= (weights[rows] @ gains[tabulated])[:, 0]
        costs += cross[:, 0].real
        costs += cross[:, 1].real
        points[rows] = costs.argmin(axis=1)
    return points


def position_step(move: PositionMove, mse: WeightedMse) -> None:
    """Move one antenna to the best grid point, unless it is better off where it is."""
    residual, precoder = mse.residual(move.state), move.state.precoder
    point = _best_points(move, mse, residual - mse.scale * (move.own @ precoder))
    change = move.change(point)
    shift = mse.scale * (change @ precoder)
    rise = np.vecdot(shift.reshape(len(shift), -1), (2 * residual + shift).reshape(len(shift), -1)).real
    move.commit(point, change, rise < 0)


def step(move: RatioMove | PositionMove, mse: WeightedMse) -> None:
    if isinstance(move, RatioMove):
        ratio_step(move, mse)
    else:
        position_step(move, mse)


def _settle_block(state: State, mse: WeightedMse, block: str, inner_tol: float) -> None:
    """Sweep one block until L falls by no more than `inner_tol` of its size, each drop by itself."""
    rows, objective = np.arange(len(state.drop)), mse.objective(state)
    for _ in range(MAX_INNER_PASSES):
        part, part_mse = state.take(rows), WeightedMse(mse.scale[rows], mse.target[rows])
        for move in BLOCKS[block](part):
            step(move, part_mse)
        state.put(rows, part)
        before, objective = objective, part_mse.objective(part)
        falling = before - objective > inner_tol * np.abs(before)
        rows, objective = rows[falling], objective[falling]
        if not len(rows):
            break


def iterate(state: State, hold: Collection[str], inner_tol: float | None = None) -> None:
    """One iteration: t and kappa (21), W (26), then the splits (38), positions (39) and radiation (44)."""
    mse = WeightedMse.at(state)
    if "precoder" not in hold:
        state.precoder = mse.best_precoder(state.channel)
    for block in (name for name in BLOCKS if name not in hold):
        if inner_tol is None:
            for move in BLOCKS[block](state):
                step(move, mse)
        else:
            _settle_block(state, mse, block, inner_tol)
    state.refresh()


def solve(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Algorithm 1 for a chunk of drops."""
    return ascend(start, partial(iterate, hold=hold, inner_tol=stop.inner_tol), State.weighted_rate, stop)
