"""The direct solver: coordinate search on the sum rate, with the precoder re-solved for each candidate.

It races several starts through a few rough sweeps, and takes each drop's leader to convergence.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve import alternating
from cpass.solve.batch import Run, Stop, ascend, same_length
from cpass.solve.moves import State
from cpass.solve.search import HeldPrecoder, climb, everyone
from cpass.solve.uplink import Uplink, better_power, choose_users, downlink_precoder, uplink_rate

MOST_STARTS = 8
# Each heat: how far its sweep keeps the shares' angles from their limits, and how many starts take part.
# A share at its limit leaves the antennas behind it dark, and then no move can bring them into phase.
HEATS = ((0.4, 8), (0.25, 5), (0.1, 3), (0.1, 2))
FINAL_TOL_SHARE = 0.2  # of `tol`: with one start left, a few more sweeps are cheap
POWER_STEPS = 3


@dataclass
class Plan(State):
    """A design with the users that it serves (D, S) and their uplink powers (D, S)."""

    served: Array
    power: Array

    def _of(self, values: Array, served: Array) -> Array:
        return values[np.arange(len(served))[:, None], served]

    def _objective(self) -> Uplink:
        return Uplink(self.served, self.power, self._of(self.weights, self.served))

    def _consider(self, served: Array, power: Array) -> None:
        """Refine the powers for these users, and adopt both wherever that beats the present plan."""
        channel, weights = self._of(self.channel, served), self._of(self.weights, served)
        for _ in range(POWER_STEPS):
            power = better_power(channel, power, weights)
        better = uplink_rate(channel, power, weights) > self.weighted_rate()
        self.served[better], self.power[better] = served[better], power[better]

    def weighted_rate(self) -> Array:
        """The rate that the plan's precoder will reach, once it is worked out."""
        return self._objective().value(self._of(self.channel, self.served))

    def improve(self, hold: Collection[str], margin: float) -> None:
        """One sweep over the knobs, then better powers, then a fresh choice of users."""
        climb(self, self._objective(), hold, margin)
        self._consider(self.served, self.power)
        self._consider(*choose_users(self.channel, _ranked(self)[:, 0], self.weights))


def _ranked(state: State) -> Array:
    """The users, (D, K), by what each would add to the objective if served alone."""
    alone = state.weights * np.log1p(squared(state.channel).sum(axis=-1))
    return np.argsort(-alone, axis=1, kind="stable")


def _improve(state: State, hold: Collection[str], margin: float = 0.0) -> None:
    if isinstance(state, Plan):
        state.improve(hold, margin)
    else:
        climb(state, HeldPrecoder(everyone(state), state.precoder, state.weights), hold, margin)


def _starts(state: State) -> int:
    """A small problem has few local optima, and needs few starts."""
    return min(MOST_STARTS, state.site.system.antennas + state.weights.shape[1] + 1)


def _entrants(start: State, stalled: State, hold: Collection[str]) -> State:
    """The drops, once for each start: the given start, Algorithm 1's answer, and scattered designs."""
    system, drops, starts = start.site.system, len(start.drop), _starts(start)
    entrants, number = start.take(np.tile(np.arange(drops), starts)), np.repeat(np.arange(starts), drops)
    entrants.put(number == 1, stalled)
    # The same designs for every drop, so that no result depends on the others in its chunk.
    shift, tilt = np.random.default_rng(0).uniform(-1, 1, (2, MOST_STARTS, system.antennas))[
        :, number[number > 1]
    ]
    if "positions" not in hold:
        entrants.antenna_x_m[number > 1] = system.antenna_x_m + shift * system.max_shift_m
    if "radiation" not in hold:
        scattered = system.initial_design().radiation ** np.exp(2 * tilt)
        np.copyto(entrants.radiation[2 * drops :], scattered, where=system.routes.free_radiation)
    entrants.refresh()
    if "precoder" in hold:
        return entrants

    # Who deserves service depends on a design not yet found, so the starts take turns at the leading user.
    leader = _ranked(entrants)[np.arange(len(number)), np.maximum(number - 1, 0) % start.weights.shape[1]]
    served, power = choose_users(entrants.channel, leader, entrants.weights)
    weights = np.take_along_axis(entrants.weights, served, axis=1)
    fair = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    power[number != 1] = fair[number != 1]  # a user at zero power would never draw an antenna
    return Plan(**vars(entrants), served=served, power=power)


def _race(entrants: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Run the heats, and then take each drop's leader to convergence."""
    drops, history = len(entrants.drop) // _starts(entrants), []

    def keep_best(count: int) -> State:
        rates = entrants.weighted_rate().reshape(-1, drops)
        places = np.argsort(-rates, axis=0, kind="stable")[:count]
        history.append(rates.max(axis=0))
        return entrants.take((places * drops + np.arange(drops)).ravel())

    heats = HEATS[: stop.max_iterations - 1]
    for margin, runners in heats:
        entrants = keep_best(runners)
        _improve(entrants, hold, margin)
    final = Stop(stop.tol * FINAL_TOL_SHARE, stop.max_iterations - len(heats))
    run = ascend(keep_best(1), partial(_improve, hold=hold), lambda state: state.weighted_rate(), final)
    return replace(
        run, history=np.column_stack([*history, run.history[:, 1:]]), iterations=run.iterations + len(heats)
    )


def _with_precoder(run: Run[State]) -> Run[State]:
    """Duality is exact but rounding is not, so the history ends on the rate of the precoder itself."""
    found = run.state
    if isinstance(found, Plan):
        found.precoder = downlink_precoder(found.channel, found.served, found.power)
    reached = State.weighted_rate(found)[:, None]
    ended = np.arange(run.history.shape[1]) >= run.iterations[:, None]
    return replace(run, history=np.where(ended, reached, np.minimum(run.history, reached)))


def solve(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Run Algorithm 1 and the race, and keep the better answer for each drop."""
    best = alternating.solve(start, hold, stop)
    run = _with_precoder(_race(_entrants(start, best.state, hold), hold, stop))
    best.history, history = same_length([best.history, run.history])
    wins = history[:, -1] > best.history[:, -1]
    best.state.put(wins, run.state.take(wins))
    best.history[wins, 1:] = history[wins, 1:]
    best.iterations[wins], best.converged[wins] = run.iterations[wins], run.converged[wins]
    # A search may pass below the starting rate on its way up; the history shows the best in hand.
    best.history = np.maximum.accumulate(best.history, axis=1)
    return Run(best.state, best.history[:, : best.iterations.max() + 1], best.iterations, best.converged)
