"""The paper's Algorithm 1: each block in turn lowers the weighted MSE while the others stand still."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.batch import Run, Stop, ascend, cache_blocks
from cpass.solve.moves import PositionMove, ShareMove, State, sweep
from cpass.solve.precoders import WeightedMse
from cpass.solve.quartic import best_share


def share_step(move: ShareMove, mse: WeightedMse) -> None:
    """Set one split or radiation to its exact minimiser."""
    state = move.state
    channels = np.concatenate([state.channel, move.cos_part, move.sin_part], axis=1)
    parts = (channels @ state.precoder).reshape(len(channels), 3, *mse.target.shape[1:])
    parts *= mse.scale[:, None]
    parts[:, 0] -= mse.target
    share = best_share(parts, move.share)
    move.commit(share, move.change(share), np.full(len(share), True))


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
        cross = linear[rows] @ channels[state.drop[rows]]
        cross *= site.grid_ramps
        costs = gram[rows] @ site.grid_ramp_products
        costs *= (weights[rows] @ gains[state.drop[rows]])[:, 0]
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


def step(move: ShareMove | PositionMove, mse: WeightedMse) -> None:
    if isinstance(move, ShareMove):
        share_step(move, mse)
    else:
        position_step(move, mse)


def iterate(state: State, hold: Collection[str]) -> None:
    """One iteration: t and kappa, then W, then one sweep over splits, positions and radiation."""
    mse = WeightedMse.at(state)
    if "precoder" not in hold:
        state.precoder = mse.best_precoder(state.channel)
    for move in sweep(state, hold):
        step(move, mse)


def solve(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Algorithm 1 for a chunk of drops."""
    return ascend(start, partial(iterate, hold=hold), State.sum_rate, stop)
