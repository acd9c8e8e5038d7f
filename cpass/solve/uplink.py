"""The sum rate with the precoder solved for, through the dual uplink.

Let the users transmit with powers p_k that sum to the budget, to an MMSE receiver. With B = diag(sqrt(p)) H,
user k gets the rate -log2 [(I + B B^H)^-1]_kk, and a downlink precoder with the same total power gives
everyone the same rates. So K powers stand in for the whole of W, and p_k = 0 leaves a user unserved.
"""

from dataclasses import dataclass

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.moves import CandidateChannels
from cpass.solve.precoders import regularized_inverse, unit
from cpass.solve.search import rank_two_update, whitener


def uplink_rate(channel: Array, power: Array, weights: Array) -> Array:
    """The weighted sum rate (...) for a channel (..., S, M), and powers and weights (..., S)."""
    errors = squared(whitener(np.sqrt(power)[..., None] * channel)).sum(axis=-2)
    return np.maximum(-(weights * np.log2(errors)).sum(axis=-1), 0)


@dataclass(frozen=True)
class Uplink:
    """The weighted sum rate of the users `served` at the uplink powers `power`. All three are (D, S)."""

    served: Array
    power: Array
    weights: Array

    def value(self, channel: Array) -> Array:
        return uplink_rate(channel, self.power, self.weights)

    def scores(self, trial: CandidateChannels) -> Array:
        """Woodbury's identity gives every candidate's errors from one factorisation."""
        white, pair, norms, overlap = rank_two_update(trial, np.sqrt(self.power))
        first = 1 / norms[:, 0]
        second = 1 / np.maximum(norms[:, 1] - squared(overlap) * first, 1)
        pair[:, :, 1] -= pair[:, :, 0] * (overlap * first)[:, None]
        parts = (white.mT.conj() @ pair.reshape(*pair.shape[:2], -1)).reshape(pair.shape).view(float)
        np.square(parts, out=parts)
        gained = np.einsum("dsjc,djc->dsc", parts[..., ::2] + parts[..., 1::2], np.stack([first, second], 1))
        remaining = np.maximum(1 - gained / squared(white).sum(axis=-2)[..., None], 1e-16)
        return -(self.weights[:, None] @ np.log(remaining))[:, 0]


def refine_uplink_power(channel: Array, power: Array, weights: Array, steps: int = 1) -> Array:
    """Steps toward water-filling: p_k in proportion to p_k times the slope of the sum rate in p_k."""
    for _ in range(steps if power.shape[-1] > 1 else 0):
        white = whitener(np.sqrt(power)[..., None] * channel)
        # With E = (I + B B^H)^-1, p_j times the slope in p_j is weight_j - sum_k weight_k |E_kj|^2 / E_kk.
        coupling = squared(white.mT.conj() @ white)
        errors = np.sqrt(np.diagonal(coupling, axis1=-2, axis2=-1))
        slope = weights - (coupling * (weights / errors)[..., None]).sum(axis=-2)
        wanted = np.where(power > 0, np.maximum(slope, 0), 0)
        total = wanted.sum(axis=-1, keepdims=True)
        power = np.divide(wanted, total, out=power.copy(), where=total > 0)
    return power


def downlink_precoder(channel: Array, served: Array, power: Array) -> Array:
    """The precoder (D, M, K) that gives the users `served` (D, S) their uplink rates."""
    rows, slots = np.arange(len(channel))[:, None], np.eye(served.shape[1])
    chosen = channel[rows, served]
    receivers = regularized_inverse(np.sqrt(power)[..., None] * chosen).mT
    beams = unit(receivers * (power > 0)[..., None], axis=-1)
    leak = squared(chosen @ beams.mT) * (1 - slots)  # [k, j]: from beam j to user k
    # Equal SINR in both directions: q_k (1 + sum_j leak_jk p_j) = p_k (1 + sum_j leak_kj q_j).
    coupling = power[..., None] * leak
    balance = (1 + coupling.sum(axis=1))[..., None] * slots - coupling
    downlink = np.maximum(np.linalg.pinv(balance) @ power[..., None], 0)
    precoder = np.zeros_like(channel)
    precoder[rows, served] = beams * np.sqrt(downlink)
    return unit(precoder.mT)
