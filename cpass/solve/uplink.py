"""The sum rate with the precoder solved for, through the dual uplink.

Let the users transmit with powers p_k that sum to the budget, to an MMSE receiver. With B = diag(sqrt(p)) H,
user k gets the rate -log2 [(I + B B^H)^-1]_kk, and a downlink precoder with the same total power gives
everyone the same rates. So K powers stand in for the whole of W, and p_k = 0 leaves a user unserved.
"""

from dataclasses import dataclass

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.moves import Scan
from cpass.solve.precoders import unit
from cpass.solve.search import rank_two_update, whitener


def uplink_rate(channel: Array, power: Array) -> Array:
    """The sum rate (...) for a channel (..., S, M) and powers (..., S)."""
    errors = squared(whitener(np.sqrt(power)[..., None] * channel)).sum(axis=-2)
    return np.maximum(-np.log2(errors).sum(axis=-1), 0)


@dataclass(frozen=True)
class Uplink:
    """The sum rate of the users `served` (D, S) at the uplink powers `power` (D, S)."""

    served: Array
    power: Array

    def value(self, channel: Array) -> Array:
        return uplink_rate(channel, self.power)

    def scores(self, scan: Scan) -> Array:
        """Woodbury's identity gives every candidate's errors from one factorisation."""
        white, pair, norms, overlap = rank_two_update(scan, np.sqrt(self.power))
        first = 1 / norms[:, 0]
        second = 1 / np.maximum(norms[:, 1] - squared(overlap) * first, 1)
        pair[:, :, 1] -= pair[:, :, 0] * (overlap * first)[:, None]
        parts = (white.mT.conj() @ pair.reshape(*pair.shape[:2], -1)).reshape(pair.shape).view(float)
        np.square(parts, out=parts)
        gained = np.einsum("dsjc,djc->dsc", parts[..., ::2] + parts[..., 1::2], np.stack([first, second], 1))
        remaining = np.maximum(1 - gained / squared(white).sum(axis=-2)[..., None], 1e-16)
        return -np.log(remaining).sum(axis=1)


def better_power(channel: Array, power: Array) -> Array:
    """One step toward water-filling: p_k in proportion to p_k times the slope of the sum rate in p_k."""
    white = whitener(np.sqrt(power)[..., None] * channel)
    inverse = squared(white.mT.conj() @ white)
    slope = 1 - (inverse / np.sqrt(np.diagonal(inverse, axis1=-2, axis2=-1))[..., None]).sum(axis=-2)
    wanted = np.where(power > 0, np.maximum(slope, 0), 0)
    total = wanted.sum(axis=-1, keepdims=True)
    return np.divide(wanted, total, out=power.copy(), where=total > 0)


def choose_users(channel: Array, first: Array) -> tuple[Array, Array]:
    """Rank S = min(K, M) users greedily from the user `first` (D,), and serve as many as pays.

    Each next user is the one that adds most to the capacity. Returns the users and their powers, (D, S).
    """
    rows, slots = np.arange(len(channel)), min(channel.shape[1:])
    served, unexplained = np.tile(first[:, None], slots), channel / np.sqrt(slots)
    for slot in range(1, slots):
        last = unexplained[rows, served[:, slot - 1], None]
        root = np.sqrt(1 + squared(last).sum(axis=-1, keepdims=True))
        unexplained = unexplained - (unexplained @ last.mT.conj()) * last / (root * (root + 1))
        strength = squared(unexplained).sum(axis=-1)
        strength[rows[:, None], served[:, :slot]] = -1
        served[:, slot] = strength.argmax(axis=1)
    even = np.tri(slots) / np.arange(1, slots + 1)[:, None]
    rates = [uplink_rate(channel[rows[:, None], served[:, :n]], even[n - 1, :n]) for n in range(1, slots + 1)]
    return served, even[np.argmax(rates, axis=0)]


def downlink_precoder(channel: Array, served: Array, power: Array) -> Array:
    """The precoder (D, M, K) that gives the users `served` (D, S) their uplink rates."""
    rows, slots = np.arange(len(channel))[:, None], np.eye(served.shape[1])
    chosen = channel[rows, served]
    left, values, right = np.linalg.svd(np.sqrt(power)[..., None] * chosen, full_matrices=False)
    beams = unit(
        (left * (values / (1 + values**2))[:, None] @ right) * (power > 0)[..., None], axis=-1
    ).conj()
    leak = squared(chosen @ beams.mT) * (1 - slots)  # [k, j]: from beam j to user k
    # Equal SINR in both directions: q_k (1 + sum_j leak_jk p_j) = p_k (1 + sum_j leak_kj q_j).
    coupling = power[..., None] * leak
    balance = (1 + coupling.sum(axis=1))[..., None] * slots - coupling
    downlink = np.maximum(np.linalg.pinv(balance) @ power[..., None], 0)
    precoder = np.zeros_like(channel)
    precoder[rows, served] = beams * np.sqrt(downlink)
    return unit(precoder.mT)
