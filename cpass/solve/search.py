"""Coordinate search on a rate itself: score all candidates for one variable at once, and keep the best."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import rates_from_gains, squared
from cpass.model.whitening import whitened
from cpass.solve.moves import CandidateChannels, each_move
from cpass.solve.state import State
from cpass.solve.variables import PassSettings


class Objective(Protocol):
    @property
    def served(self) -> Array:
        """The users that the objective includes, (D, S)."""

    def value(self, channel: Array) -> Array:
        """The objective in bit/s/Hz, (D,), for their channel (D, S, M)."""

    def scores(self, trial: CandidateChannels) -> Array:
        """Numbers (D, C) that rank the candidates as `value` does. It may overwrite `trial`."""


def search_pass(state: State, objective: Objective, hold: Collection[str], settings: PassSettings) -> None:
    """One pass. Each move takes the candidate with the best score, if its exact value is an improvement."""
    rows = np.arange(len(state.drop))
    served = objective.served
    best = objective.value(state.channel[rows[:, None], served])
    for move in each_move(state, hold):
        candidates, trial = move.candidates(served, settings)
        choice = candidates[rows, objective.scores(trial).argmax(axis=1)]
        change = move.change(choice)
        value = objective.value((state.channel + change)[rows[:, None], served])
        move.commit(choice, change, value > best)
        best = np.maximum(best, value)


def all_users(state: State) -> Array:
    return np.tile(np.arange(state.channel.shape[1]), (len(state.drop), 1))


def rank_two_update(trial: CandidateChannels, amplitude: Array) -> tuple[Array, Array, Array, Array]:
    """Write I + H H^H for each candidate H (rows scaled by `amplitude`) as L^-1 (I + y y^H + z z^H) L^-H.

    A candidate is H = rest + columns @ basis. Split `rest` into along @ basis and a part R whose rows are
    orthogonal to the basis. Then H = R + (along + columns) @ basis, and since the basis is orthonormal,

        I + H H^H = (I + R R^H) + a a^H + b b^H,   where (a, b) = along + columns.

    R is the same for all candidates, so the L of `whitened(R)` serves them all, with y = L a and z = L b.

    Returns:
        L (D, S, S), the pair (y, z) as (D, S, 2, C), 1 + (|y|^2, |z|^2) as (D, 2, C), and y^H z (D, C).
    """
    along = trial.rest @ trial.basis.mT.conj()
    white, _ = whitened(amplitude[..., None] * (trial.rest - along @ trial.basis))
    trial.columns += along[..., None]
    shape = trial.columns.shape
    pair = ((white * amplitude[:, None]) @ trial.columns.reshape(*shape[:2], -1)).reshape(shape)
    parts = pair.view(float)  # the last axis becomes (Re, Im, Re, Im, ...), of length 2 C
    norms = np.einsum("dsjc,dsjc->djc", parts, parts)
    overlap = (pair[:, :, 0].conj() * pair[:, :, 1]).sum(axis=1)
    return white, pair, 1 + norms[..., ::2] + norms[..., 1::2], overlap


@dataclass(frozen=True)
class HeldPrecoder:
    """The weighted sum rate with a precoder (D, M, K) that may not change."""

    served: Array
    precoder: Array
    weights: Array

    def value(self, channel: Array) -> Array:
        return (self.weights * rates_from_gains(channel @ self.precoder)).sum(axis=-1)

    def scores(self, trial: CandidateChannels) -> Array:
        rest, streams = trial.rest @ self.precoder, trial.basis @ self.precoder
        rates = np.zeros_like(trial.columns[:, 0, 0].real)
        for k in range(rest.shape[1]):
            power = squared(rest[:, k, :, None] + streams.mT @ trial.columns[:, k])
            sinr = power[:, k] / (1 + np.delete(power, k, axis=1).sum(axis=1))
            rates += self.weights[:, k, None] * np.log1p(sinr)
        return rates
