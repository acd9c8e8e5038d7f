"""Whom to serve, and with what power. With the duality of `uplink`, that is `best_precoder`."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks, rates
from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.batch import Drops, Stop, ascend, cache_blocks, flattened
from cpass.solve.uplink import downlink_precoder, refine_uplink_power, uplink_rate
from cpass.solve.wmmse import Link

MAX_LEADERS = 4
MAX_NEWCOMERS = 8
POWER_STEPS = 3  # enough to compare two choices of users
FINAL_POWER_STEPS = 20


def checked_weights(weights: ArrayLike | None, users: int) -> Array:
    """Each user's weight, (..., K)."""
    if weights is None:
        return np.ones(users)
    given = checks.array("weights", weights, str(users), 0, 1e100)
    if not given.any(axis=-1).all():
        raise ValueError(f"weights must not all be zero, got {given[~given.any(axis=-1)][0].tolist()}")
    return given


def of_users(values: Array, users: Array) -> Array:
    """The part of `values` (D, K, ...) that belongs to each drop's `users` (D, S)."""
    return values[np.arange(len(users))[:, None], users]


def proportional_power(weights: Array) -> Array:
    """Powers in proportion to the weights (..., S), which is best at high SNR."""
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


def ranked_users(channel: Array, weights: Array) -> Array:
    """The users, (D, K), by what each would add to the objective if served alone."""
    return np.argsort(-weights * np.log1p(squared(channel).sum(axis=-1)), axis=1, kind="stable")


def choose_users(channel: Array, first: Array, weights: Array) -> tuple[Array, Array]:
    """Rank S = min(K, M) users greedily from the user `first` (D,), and serve as many as pays.

    Each next user is the one that adds most to the capacity, times its weight (D, K). Returns the users
    and their powers, (D, S).
    """
    rows, slots = np.arange(len(channel)), min(channel.shape[1:])
    served, unexplained = np.tile(first[:, None], slots), channel / np.sqrt(slots)
    for slot in range(1, slots):
        last = unexplained[rows, served[:, slot - 1], None]
        root = np.sqrt(1 + squared(last).sum(axis=-1, keepdims=True))
        unexplained = unexplained - (unexplained @ last.mT.conj()) * last / (root * (root + 1))
        strength = weights * np.log1p(squared(unexplained).sum(axis=-1))
        strength[rows[:, None], served[:, :slot]] = -1
        served[:, slot] = strength.argmax(axis=1)
    channel, weights = of_users(channel, served), of_users(weights, served)
    powers = proportional_power(np.tri(slots) * weights[:, None])  # row n serves the first n + 1 users
    reached = [uplink_rate(channel[:, :n], powers[:, n - 1, :n], weights[:, :n]) for n in range(1, slots + 1)]
    return served, powers[rows, np.argmax(reached, axis=0)]


@dataclass
class Schedule(Drops):
    """A scaled channel (D, K, M) and weights (D, K), with the best uplink powers so far (D, K)."""

    channel: Array
    weights: Array
    power: Array
    rate: Array

    def consider(self, power: Array, steps: int = POWER_STEPS) -> None:
        """Refine these powers (D, K), and adopt them wherever they then do better."""
        served = np.argsort(-power, axis=1, kind="stable")[:, : self.channel.shape[2]]
        channel, weights = of_users(self.channel, served), of_users(self.weights, served)
        refined = refine_uplink_power(channel, proportional_power(of_users(power, served)), weights, steps)
        rate = uplink_rate(channel, refined, weights)
        better = np.flatnonzero(rate > self.rate)
        self.power[better], self.rate[better] = 0, rate[better]
        self.power[better[:, None], served[better]] = refined[better]

    def exchange(self) -> None:
        """Try to drop a user, to add one, and to swap one for another. Then refine the best powers."""
        (drops, users, ports), is_served = self.channel.shape, self.power > 1e-3
        merit = self.weights * np.log1p(squared(self.channel).sum(axis=-1))
        order = np.lexsort([-merit, ~is_served])  # the served ones first
        count, nobody = is_served.sum(axis=1), np.full(drops, -1)
        leaving = [order[:, j] for j in range(min(users, ports))]
        joining = [order[np.arange(drops), (count + j) % users] for j in range(min(users - 1, MAX_NEWCOMERS))]
        for out, into in itertools.product([nobody, *leaving], [nobody, *joining]):
            chosen = is_served & (np.arange(users) != out[:, None]) | (np.arange(users) == into[:, None])
            self.consider(self.weights * chosen)
        self.consider(self.power, FINAL_POWER_STEPS)


def best_link(channel: Array, weights: Array) -> Link:
    """For a scaled channel (D, K, M): a greedy choice from each leading user, and exchanges from the best."""
    drops, leaders = len(channel), ranked_users(channel, weights)[:, :MAX_LEADERS]
    schedule = Schedule(channel, weights, np.zeros(weights.shape), np.zeros(drops))
    for leader in leaders.T:
        served, power = choose_users(channel, leader, weights)
        spread = np.zeros(weights.shape)
        np.put_along_axis(spread, served, power, axis=1)
        schedule.consider(spread)
    found = ascend(schedule, Schedule.exchange, lambda state: state.rate, Stop(1e-3, 20)).state
    # So far below the noise that the uplink rates round to 0, the best user alone is the answer.
    best = Link(channel, downlink_precoder(channel, leaders[:, :1], np.ones((drops, 1))), weights)
    served = np.argsort(-found.power, axis=1, kind="stable")[:, : channel.shape[2]]
    best.adopt_if_better(downlink_precoder(channel, served, of_users(found.power, served)))
    return best


def best_precoder(
    channel: ArrayLike, power_w: float, noise_w: float, weights: ArrayLike | None = None
) -> Array:
    r"""The best precoder that we can find for :math:`\sum_k w_k R_k`. It chooses whom to serve.

    Takes any `channel` (..., K, M): of any rank or scale, with more users than ports, or with rows of
    zeros. `weights` are (K,) or (..., K), and None is all equal. Returns (..., M, K), within the budget.
    It searches over the users and their powers in the dual uplink, as the direct solver does.
    """
    scaled, power_w = rates.scaled_channel(channel, power_w, noise_w), rates.checked_power("power_w", power_w)
    users, ports = scaled.shape[-2:]
    given = checked_weights(weights, users)
    drops = checks.drop_shape(channel=scaled.shape[:-2], weights=given.shape[:-1])
    checks.size("channel's drops x users x users", *drops, users, users)
    channels, shares = flattened(scaled, drops, 2), flattened(given / given.max(-1, keepdims=True), drops, 1)
    parts = [best_link(channels[rows], shares[rows]).precoder for rows in cache_blocks(*channels.shape)]
    return np.sqrt(power_w) * np.concatenate(parts).reshape(*drops, ports, users)
