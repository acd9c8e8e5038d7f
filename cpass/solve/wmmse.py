"""The weighted-MSE form of the sum rate, and the WMMSE precoder that it leads to.

Inside the solvers the channel is scaled by sqrt(P_T / N_0), so that the budget and the noise are both 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks, rates
from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.solve.batch import Drops, Stop, ascend, flattened
from cpass.solve.precoders import NEGLIGIBLE, START_PRECODERS, unit

TIE = 1e-7  # channels this close, relative to their size, differ by rounding alone


def without_ties(channel: Array, precoder: Array, weights: Array) -> Array:
    """Hand the power of tied users to one of them: (D, K, M), (D, M, K) and (D, K) to (D, M, K).

    Users are tied if their channels are parallel and equally strong. WMMSE treats them alike for ever,
    which is a saddle: they drown each other out, and serving one alone is better. The one with the
    largest weight gets the power, or else the first. A drop without a tie is not touched.
    """
    strength = squared(channel).sum(axis=-1)
    ranked = np.sort(strength, axis=-1)
    result = precoder.copy()
    for drop in np.flatnonzero((np.diff(ranked) < TIE * ranked[:, 1:]).any(axis=-1)):
        directions, power = unit(channel[drop], axis=-1), squared(precoder[drop]).sum(axis=0)
        parallel = np.abs(directions @ directions.T.conj()) > 1 - TIE
        tied = parallel & (np.abs(strength[drop] - strength[drop, :, None]) < TIE * strength[drop])
        tied |= np.eye(len(power), dtype=bool)
        keeper = np.where(tied & (power > 0), weights[drop], -1).argmax(axis=1)
        new_power = np.bincount(keeper, power, len(power))
        result[drop] *= np.sqrt(new_power / np.where(power > 0, power, np.inf))
    return result


@dataclass
class Link(Drops):
    """A scaled channel (D, K, M) with its precoder (D, M, K) and each user's weight (D, K)."""

    channel: Array
    precoder: Array
    weights: Array

    def weighted_rate(self) -> Array:
        return (self.weights * rates.rates_from_gains(self.channel @ self.precoder)).sum(axis=-1)

    def adopt_if_better(self, precoder: Array) -> None:
        better = Link(self.channel, precoder, self.weights).weighted_rate() > self.weighted_rate()
        self.precoder = np.where(better[:, None, None], precoder, self.precoder)

    def break_ties(self) -> None:
        """Step off the saddle that tied users make, wherever that raises the rate."""
        self.adopt_if_better(without_ties(self.channel, self.precoder, self.weights))


def receivers_and_weights(gains: Array) -> tuple[Array, Array]:
    """The MMSE receivers t and the weights kappa = 1 / MSE, each (..., K), from H_eff W (..., K, K)."""
    signal, interference = rates.signal_and_interference(gains)
    receivers = np.diagonal(gains, axis1=-2, axis2=-1) / (signal + interference + 1)
    return receivers, 1 + signal / (interference + 1)


@dataclass(frozen=True)
class WeightedMse:
    """With t and kappa fixed, sum_k kappa_k MSE_k is ||scale * (H_eff W) - target||^2 plus a constant.

    A user's weight in the sum rate multiplies its kappa.
    """

    scale: Array  # sqrt(kappa) t^*, (D, K, 1)
    target: Array  # diag(sqrt(kappa)), (D, K, K)

    @classmethod
    def at(cls, link: Link) -> "WeightedMse":
        receivers, kappa = receivers_and_weights(link.channel @ link.precoder)
        root = np.sqrt(link.weights * kappa)[..., None]
        return cls(root * receivers.conj()[..., None], root * np.eye(kappa.shape[-1]))

    def residual(self, link: Link) -> Array:
        return self.scale * (link.channel @ link.precoder) - self.target

    def objective(self, link: Link) -> Array:
        """L of the paper's (23), (D,)."""
        return (squared(self.residual(link)) - self.target**2).sum(axis=(1, 2))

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


def _first_precoder(start: str | ArrayLike, scaled: Array, power_w: float) -> Array:
    """The start at no more than unit power, (..., M, K), for a scaled channel (..., K, M)."""
    if isinstance(checks.unwrapped(start), str):
        return START_PRECODERS[checks.choice("start", start, START_PRECODERS)](scaled)
    users, ports = scaled.shape[-2:]
    given = rates.checked_matrix("start", start, f"{ports}, {users}") / np.sqrt(power_w)
    power = squared(given).sum(axis=(-2, -1), keepdims=True)
    if not power.all():
        raise ValueError("start must give some user power in every drop, got a precoder of zeros")
    return given / np.sqrt(np.maximum(power, 1))


def wmmse(
    channel: ArrayLike,
    power_w: float,
    noise_w: float,
    tol: float = 1e-3,
    max_iterations: int = 100,
    *,
    start: str | ArrayLike = "mrt",
) -> Array:
    """The WMMSE precoder. At high SNR the default start can end below plain `zf`: use ``start="rzf"``.

    Takes any channel (..., K, M) and returns (..., M, K). It is a local search, which never ends below
    its start. Each drop stops when its sum rate rises by no more than `tol` of itself. `start` is "mrt",
    "equal-mrt", "rzf" or a precoder, which is scaled down if it exceeds the budget.
    """
    scaled, power_w = rates.scaled_channel(channel, power_w, noise_w), rates.checked_power("power_w", power_w)
    users, ports = scaled.shape[-2:]
    first = _first_precoder(start, scaled, power_w)
    drops = checks.drop_shape(channel=scaled.shape[:-2], start=first.shape[:-2])
    checks.size("channel's drops x users x users", *drops, users, users)
    channels = flattened(scaled, drops, 2)
    link = Link(channels, flattened(first, drops, 2), np.ones(channels.shape[:2]))
    link.break_ties()
    run = ascend(link, wmmse_step, Link.weighted_rate, Stop(tol, max_iterations))
    return np.sqrt(power_w) * run.state.precoder.reshape(*drops, ports, users)
