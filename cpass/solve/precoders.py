"""Precoders for a given channel.

Inside the solvers the channel is scaled by sqrt(P_T / N_0), so that the budget and the noise are both 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks, rates
from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.batch import Drops, Stop, ascend

NEGLIGIBLE = 1e-140  # an amplitude whose square is still a normal float


@dataclass
class Link(Drops):
    """A scaled channel (D, K, M) with its precoder (D, M, K)."""

    channel: Array
    precoder: Array

    def sum_rate(self) -> Array:
        return rates.rates_from_gains(self.channel @ self.precoder).sum(axis=-1)


def unit(values: Array, axis: int | tuple[int, ...] = (-2, -1)) -> Array:
    """Scale to unit norm over `axis`. What is too small to have a direction becomes zero."""
    norm = np.sqrt(squared(values).sum(axis=axis, keepdims=True))
    return values / np.where(norm > NEGLIGIBLE, norm, np.inf)


def matched(channel: Array) -> Array:
    """Maximum-ratio transmission: H^H at unit power."""
    return unit(channel.mT.conj())


def regularised(channel: Array) -> Array:
    """Regularised zero-forcing: the columns of H^H (H H^H + K I)^-1, each with an equal share of power."""
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    inverse = (left * (values / (values**2 + channel.shape[-2]))[..., None, :] @ right).mT.conj()
    return unit(unit(inverse, axis=-2))


def receivers_and_weights(gains: Array) -> tuple[Array, Array]:
    """The MMSE receivers t and the weights kappa = 1 / MSE, each (..., K), from H_eff W (..., K, K)."""
    signal, interference = rates.signal_and_interference(gains)
    receivers = np.diagonal(gains, axis1=-2, axis2=-1) / (signal + interference + 1)
    return receivers, 1 + signal / (interference + 1)


@dataclass(frozen=True)
class WeightedMse:
    """With t and kappa fixed, sum_k kappa_k MSE_k is ||scale * (H_eff W) - target||^2 plus a constant."""

    scale: Array  # sqrt(kappa) t^*, (D, K, 1)
    target: Array  # diag(sqrt(kappa)), (D, K, K)

    @classmethod
    def at(cls, link: Link) -> "WeightedMse":
        receivers, weights = receivers_and_weights(link.channel @ link.precoder)
        root = np.sqrt(weights)[..., None]
        return cls(root * receivers.conj()[..., None], root * np.eye(weights.shape[-1]))

    def residual(self, link: Link) -> Array:
        return self.scale * (link.channel @ link.precoder) - self.target

    def best_precoder(self, channel: Array) -> Array:
        """The W of least weighted MSE with ||W|| <= 1: (B^H B + lambda I)^-1 B^H target, B = scale * H_eff.

        Through the SVD of B, a singular matrix with a slack budget gives the solution of least norm.
        """
        left, values, right = np.linalg.svd(self.scale * channel, full_matrices=False)
        live = values > np.maximum(values[:, :1] * max(channel.shape[1:]) * np.finfo(float).eps, NEGLIGIBLE)
        rotated = (values * live)[..., None] * (left.mT.conj() @ self.target)
        poles = np.where(live, values**2, 1)
        multiplier = _multiplier(np.sqrt(squared(rotated).sum(axis=-1)), poles)
        return right.mT.conj() @ (rotated / (poles + multiplier)[..., None])


def _multiplier(residues: Array, poles: Array) -> Array:
    """The least lambda >= 0, (D, 1), with sum_i (residues_i / (poles_i + lambda))^2 <= 1.

    The paper bisects. 1 / ||W|| is concave in lambda, so Newton's method from below finds the same root
    without a bracket, at any scale, in a few steps.
    """
    multiplier = np.maximum(residues - poles, 0).max(axis=-1, keepdims=True)
    for _ in range(100):
        terms = (residues / (poles + multiplier)) ** 2
        power = terms.sum(axis=-1, keepdims=True)
        if not (over := power > 1 + 1e-14).any():
            break
        slope = (terms / (poles + multiplier)).sum(axis=-1, keepdims=True)
        multiplier[over] += (power * (np.sqrt(power) - 1))[over] / slope[over]
    return multiplier


def wmmse_step(link: Link) -> None:
    """One update of t, kappa and W."""
    link.precoder = WeightedMse.at(link).best_precoder(link.channel)


def mrt(channel: ArrayLike, power_w: float) -> Array:
    r"""Maximum-ratio transmission, :math:`W = \sqrt{P_T}\, H^H / \|H\|_F`: (..., K, M) to (..., M, K)."""
    matrix = rates.checked_matrix("channel", channel, "K, M")
    return np.sqrt(rates.checked_power("power_w", power_w)) * matched(matrix)


def wmmse(
    channel: ArrayLike, power_w: float, noise_w: float, tol: float = 1e-3, max_iterations: int = 100
) -> Array:
    """The WMMSE precoder for any channel, started from MRT: (..., K, M) to (..., M, K).

    Each drop stops when its sum rate rises by no more than `tol` of itself.
    """
    matrix = rates.checked_matrix("channel", channel, "K, M")
    checks.size("channel's drops x users x users", *matrix.shape[:-1], matrix.shape[-2])
    snr = rates.checked_power("power_w", power_w) / rates.checked_power("noise_w", noise_w)
    scaled = matrix.reshape(-1, *matrix.shape[-2:]) * np.sqrt(snr)
    run = ascend(Link(scaled, matched(scaled)), wmmse_step, Link.sum_rate, Stop(tol, max_iterations))
    return np.sqrt(float(power_w)) * run.state.precoder.reshape(matrix.mT.shape)
