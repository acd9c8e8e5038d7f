"""Coordinate search on a rate itself: score all candidates for one knob at once, and keep the best."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import rates_from_gains, squared
from cpass.solve.moves import CandidateChannels, each_move
from cpass.solve.state import State
from cpass.solve.variables import PassSettings


class Objective(Protocol):
    @property
    def served(self) -> Array:
        """The users that count, (D, S)."""

    def value(self, channel: Array) -> Array:
        """The objective in bit/s/Hz, (D,), for their channel (D, S, M)."""

    def scores(self, trial: CandidateChannels) -> Array:
        """Anything, (D, C), that ranks the candidates as `value` does. It may overwrite the trial."""


def climb(state: State, objective: Objective, hold: Collection[str], settings: PassSettings) -> None:
    """One sweep. A candidate is picked by its quick score, and kept only if its exact value is higher."""
    rows, served = np.arange(len(state.drop)), objective.served
    best = objective.value(state.channel[rows[:, None], served])
    for move in each_move(state, hold):
        candidates, trial = move.candidates(served, settings)
        choice = candidates[rows, objective.scores(trial).argmax(axis=1)]
        change = move.change(choice)
        value = objective.value((state.channel + change)[rows[:, None], served])
        move.commit(choice, change, value > best)
        best = np.maximum(best, value)


def everyone(state: State) -> Array:
    return np.tile(np.arange(state.channel.shape[1]), (len(state.drop), 1))


def whitener(channel: Array) -> Array:
    """L, (..., S, S), with L^H L = (I + H H^H)^-1. Through QR, since H H^H would lose half the digits."""
    users = channel.shape[-2]
    identity = np.broadcast_to(np.eye(users), (*channel.shape[:-1], users))
    factor, _ = np.linalg.qr(np.concatenate([channel.mT.conj(), identity], axis=-2))
    return factor[..., -users:, :].mT.conj()


def rank_two_update(trial: CandidateChannels, amplitude: Array) -> tuple[Array, Array, Array, Array]:
    """Write I + H H^H for each candidate H (rows scaled by `amplitude`) as L^-1 (I + y y^H + z z^H) L^-H.

    Returns L (D, S, S), the pair (y, z) as (D, S, 2, C), 1 + (|y|^2, |z|^2) as (D, 2, C), and y^H z (D, C).
    """
    along = trial.rest @ trial.basis.mT.conj()
    white = whitener(amplitude[..., None] * (trial.rest - along @ trial.basis))
    trial.columns += along[..., None]
    shape = trial.columns.shape
    pair = ((white * amplitude[:, None]) @ trial.columns.reshape(*shape[:2], -1)).reshape(shape)
    parts = pair.view(float)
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
