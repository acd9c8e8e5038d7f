"""Our search for the positions that raise the capacity. It is not the paper's Scheme 1."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import capacity, squared
from cpass.solve.batch import Drops, Run, Stop, ascend
from cpass.solve.moves import CandidateChannels, position_moves
from cpass.solve.search import climb, everyone, rank_two_update
from cpass.solve.state import State
from cpass.solve.variables import PassSettings


@dataclass(frozen=True)
class Capacity:
    """log2 det(I + H H^H / M). For one user it ranks designs as the received power does."""

    served: Array

    def value(self, channel: Array) -> Array:
        return capacity(channel, 1, 1)

    def scores(self, trial: CandidateChannels) -> Array:
        _, _, norms, overlap = rank_two_update(
            trial, np.full(self.served.shape, trial.rest.shape[-1] ** -0.5)
        )
        return norms[:, 0] * norms[:, 1] - squared(overlap)


@dataclass
class _Alignment(Drops):
    """One user's channel (D, M) as a sum over antennas, each with a forward and a backward wave."""

    channel: Array
    drop: Array
    point: Array  # each antenna's grid point, or -1 while it is where it started, (D, N)
    heard: Array  # the factor with which the user hears each wave, (D, N, 2)


def _align(start: State, stop: Stop) -> Run[State]:
    """For one user the capacity rises with ||h_eff||^2, so no candidate needs a factorisation.

    Only positions move, so the waves at the antennas' nominal places are found once. With hundreds of
    ports that is many times as fast as `climb`, and it makes the same moves.
    """
    site, system = start.site, start.site.system
    waves = [move.waves for move in position_moves(start)]  # N of (D, 2, M)
    sizes = [squared(pair).sum(axis=-1) for pair in waves]
    ramps, ramp_gains = site.grid_ramps, squared(site.grid_ramps)
    own_power = [size @ ramp_gains * site.grid_gains[n][:, 0] for n, size in enumerate(sizes)]  # N of (D, G)

    def sweep(state: _Alignment) -> None:
        rows = np.arange(len(state.drop))
        for n in range(len(waves)):
            pair, size, heard = waves[n][state.drop], sizes[n][state.drop], state.heard[:, n]
            # ||rest + heard @ pair||^2, less ||rest||^2. The two waves come from different ports.
            overlap = 2 * (np.vecdot(state.channel[:, None], pair) - heard.conj() * size)
            now = (squared(heard) * size + (heard * overlap).real).sum(axis=-1)
            table = site.grid_channels[n][state.drop, 0]
            scores = own_power[n][state.drop] + (overlap @ ramps * table).real
            best = scores.argmax(axis=1)
            better = scores[rows, best] > now
            chosen = np.where(better[:, None], table[rows, best, None] * ramps.T[best], heard)
            state.channel += ((chosen - heard)[:, None] @ pair)[:, 0]
            state.heard[:, n], state.point[better, n] = chosen, best[better]

    heard = start.free_space[:, 0, :, None] * site.ramps(start.antenna_x_m - system.antenna_x_m)
    first = _Alignment(start.channel[:, 0], start.drop, np.full(start.antenna_x_m.shape, -1), heard)
    run = ascend(first, sweep, lambda s: np.log2(1 + squared(s.channel).mean(axis=-1)), stop)
    tuned, point = start.take(start.drop), run.state.point
    np.copyto(tuned.antenna_x_m, system.antenna_x_m + site.shifts_m[point], where=point >= 0)
    tuned.refresh()
    return Run(tuned, run.history, run.iterations, run.converged)


def solve(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Slide one antenna at a time to its grid point of most capacity. `hold` names the other blocks."""
    if start.channel.shape[1] == 1:
        return _align(start, stop)
    return ascend(
        start,
        lambda state: climb(state, Capacity(everyone(state)), hold, PassSettings()),
        lambda state: capacity(state.channel, 1, 1),
        stop,
    )
