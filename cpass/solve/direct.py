"""The direct solver: coordinate search on the sum rate, with the precoder re-solved for each candidate."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve import alternating
from cpass.solve.batch import Run, Stop, ascend, same_length
from cpass.solve.moves import State
from cpass.solve.search import HeldPrecoder, climb, everyone, raise_capacity
from cpass.solve.uplink import Uplink, better_power, choose_users, downlink_precoder, uplink_rate

WARM_UP = Stop(tol=1e-3, max_iterations=2)
POWER_STEPS = 3


@dataclass
class Plan(State):
    """A design with the users that it serves (D, S) and their uplink powers (D, S)."""

    served: Array
    power: Array

    def served_channel(self, served: Array) -> Array:
        return self.channel[np.arange(len(served))[:, None], served]

    def planned_rate(self) -> Array:
        return uplink_rate(self.served_channel(self.served), self.power)

    def consider(self, served: Array, power: Array) -> None:
        """Refine the powers for these users, and adopt both wherever that beats the present plan."""
        for _ in range(POWER_STEPS):
            power = better_power(self.served_channel(served), power)
        better = uplink_rate(self.served_channel(served), power) > self.planned_rate()
        self.served[better], self.power[better] = served[better], power[better]


def _by_strength(state: State) -> Array:
    return np.argsort(-squared(state.channel).sum(axis=-1), axis=1, kind="stable")


def _iterate(plan: Plan, hold: Collection[str]) -> None:
    climb(plan, Uplink(plan.served, plan.power), hold)
    plan.consider(plan.served, plan.power)
    plan.consider(*choose_users(plan.channel, _by_strength(plan)[:, 0]))


def _plans(start: State, stalled: State, hold: Collection[str]) -> list[Plan]:
    """Three places to search from, since who deserves service depends on a design not yet found."""
    warmed = raise_capacity(start, hold, WARM_UP).state
    plans = []
    for state, leader in ((start, 0), (warmed, 1), (stalled, 0)):
        served, power = choose_users(state.channel, _by_strength(state)[:, leader % state.channel.shape[1]])
        if state is not stalled:  # give everyone a chance: a user at zero power never draws an antenna
            power = np.full(power.shape, 1 / power.shape[1])
        plans.append(Plan(**vars(state), served=served, power=power))
    return plans


def _search(plan: Plan, hold: Collection[str], stop: Stop) -> Run[State]:
    run = ascend(plan, partial(_iterate, hold=hold), Plan.planned_rate, stop)
    found = run.state
    found.precoder = downlink_precoder(found.channel, found.served, found.power)
    # Duality is exact but rounding is not, so the history ends on the rate of the precoder itself.
    reached = found.sum_rate()[:, None]
    ended = np.arange(run.history.shape[1]) >= run.iterations[:, None]
    return Run(
        found, np.where(ended, reached, np.minimum(run.history, reached)), run.iterations, run.converged
    )


def _search_held(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    return ascend(
        start,
        lambda state: climb(state, HeldPrecoder(everyone(state), state.precoder), hold),
        State.sum_rate,
        stop,
    )


def solve(start: State, hold: Collection[str], stop: Stop) -> Run[State]:
    """Search from several starts and keep each drop's best. Algorithm 1's answer is one of the entries."""
    best = alternating.solve(start, hold, stop)
    if "precoder" in hold:
        runs = [_search_held(state, hold, stop) for state in (start, best.state)]
    else:
        runs = [_search(plan, hold, stop) for plan in _plans(start, best.state, hold)]
    for run in runs:
        best.history, history = same_length([best.history, run.history])
        wins = history[:, -1] > best.history[:, -1]
        best.state.put(wins, run.state.take(wins))
        best.history[wins, 1:] = history[wins, 1:]
        best.iterations[wins], best.converged[wins] = run.iterations[wins], run.converged[wins]
    # A search may pass below the starting rate on its way up; the history shows the best in hand.
    best.history = np.maximum.accumulate(best.history, axis=1)
    return Run(best.state, best.history[:, : best.iterations.max() + 1], best.iterations, best.converged)
