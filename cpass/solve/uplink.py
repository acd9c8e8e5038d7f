"""The sum rate under the best linear precoder, through uplink-downlink duality.

Let the users transmit with powers p_k that sum to the budget, to an MMSE receiver. With B = diag(sqrt(p)) H,
user k has the MSE E_kk, where E = (I + B B^H)^-1, and the rate -log2 E_kk. A downlink precoder with the same
total power gives every user the same rate. So a search over K powers replaces a search over the whole of W,
and p_k = 0 leaves a user unserved.

Source: M. Schubert and H. Boche, "Solution of the multiuser downlink beamforming problem with individual
SINR constraints", IEEE Trans. Veh. Technol. 53(1), 2004.
"""

from dataclasses import dataclass

import numpy as np

from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.model.whitening import whitened
from cpass.solve.batch import cache_blocks
from cpass.solve.moves import CandidateChannels
from cpass.solve.precoders import regularized_inverse, unit
from cpass.solve.search import rank_two_update


def uplink_errors(channel: Array, power: Array) -> Array:
    """Each user's MSE E_kk, (..., S), for a channel (..., S, M) and powers (..., S)."""
    white, _ = whitened(np.sqrt(power)[..., None] * channel)
    return squared(white).sum(axis=-2)


def uplink_rate(channel: Array, power: Array, weights: Array) -> Array:
    """The weighted sum rate (...) for a channel (..., S, M), and powers and weights (..., S)."""
    return np.maximum(-(weights * np.log2(uplink_errors(channel, power))).sum(axis=-1), 0)


@dataclass(frozen=True)
class Uplink:
    """The weighted sum rate of the users `served` at the uplink powers `power`. All three are (D, S)."""

    served: Array
    power: Array
    weights: Array

    def value(self, channel: Array) -> Array:
        return uplink_rate(channel, self.power, self.weights)

    def scores(self, trial: CandidateChannels) -> Array:
        """Each candidate's weighted sum rate in nats, (D, C), up to a constant for each drop."""
        return np.concatenate([self._scores(trial, rows) for rows in cache_blocks(*trial.columns.shape)])

    def _scores(self, trial: CandidateChannels, rows: slice) -> Array:
        """The scores in some of the drops.

        `rank_two_update` gives E = L^H (I + y y^H + z z^H)^-1 L. Apply the Sherman-Morrison formula twice:

            (I + y y^H + z z^H)^-1 = I - first y y^H - second u u^H, where
            first = 1 / (1 + |y|^2),  u = z - first (y^H z) y,  second = 1 / (1 + |z|^2 - first |y^H z|^2).

        So E_kk = (L^H L)_kk - first |(L^H y)_k|^2 - second |(L^H u)_k|^2. The score is
        -sum_k weight_k ln(E_kk / (L^H L)_kk), whose divisors are the same for all candidates.
        """
        part = CandidateChannels(trial.rest[rows], trial.columns[rows], trial.basis[rows])
        white, pair, norms, overlap = rank_two_update(part, np.sqrt(self.power[rows]))
        first = 1 / norms[:, 0]
        second = 1 / np.maximum(norms[:, 1] - squared(overlap) * first, 1)  # below 1 only by rounding
        pair[:, :, 1] -= pair[:, :, 0] * (overlap * first)[:, None]  # z becomes u
        parts = (white.mT.conj() @ pair.reshape(*pair.shape[:2], -1)).reshape(pair.shape).view(float)
        np.square(parts, out=parts)  # Re^2 and Im^2 alternate along the last axis
        moduli_squared = parts[..., ::2] + parts[..., 1::2]
        reduction = np.einsum("dsjc,djc->dsc", moduli_squared, np.stack([first, second], 1))
        remaining = np.maximum(1 - reduction / squared(white).sum(axis=-2)[..., None], 1e-16)
        return -(self.weights[rows, None] @ np.log(remaining))[:, 0]


def refine_uplink_power(channel: Array, power: Array, weights: Array, steps: int = 1) -> Array:
    """Fixed-point steps toward the best powers: p_k in proportion to p_k d(sum rate) / d(p_k)."""
    for _ in range(steps if power.shape[-1] > 1 else 0):
        white, _ = whitened(np.sqrt(power)[..., None] * channel)
        # p_j d(sum rate) / d(p_j) = weight_j - sum_k weight_k |E_kj|^2 / E_kk, in nats.
        coupling = squared(white.mT.conj() @ white)
        errors = np.sqrt(np.diagonal(coupling, axis1=-2, axis2=-1))
        slope = weights - (coupling * (weights / errors)[..., None]).sum(axis=-2)
        wanted = np.where(power > 0, np.maximum(slope, 0), 0)
        total = wanted.sum(axis=-1, keepdims=True)
        power = np.divide(wanted, total, out=power.copy(), where=total > 0)
    return power


def downlink_precoder(channel: Array, served: Array, power: Array) -> Array:
    """The precoder (D, M, K) that gives the users `served` (D, S) their uplink rates."""
    rows = np.arange(len(channel))[:, None]
    identity = np.eye(served.shape[1])
    chosen = channel[rows, served]
    receivers = regularized_inverse(np.sqrt(power)[..., None] * chosen).mT
    beams = unit(receivers * (power > 0)[..., None], axis=-1)
    leak = squared(chosen @ beams.mT) * (1 - identity)  # [k, j]: from beam j to user k
    # The downlink powers q give the same SINRs as the uplink powers p if
    # q_k (1 + sum_j leak_jk p_j) = p_k (1 + sum_j leak_kj q_j).
    coupling = power[..., None] * leak
    balance = (1 + coupling.sum(axis=1))[..., None] * identity - coupling
    downlink = np.maximum(np.linalg.pinv(balance) @ power[..., None], 0)
    precoder = np.zeros_like(channel)
    precoder[rows, served] = beams * np.sqrt(downlink)
    return unit(precoder.mT)
