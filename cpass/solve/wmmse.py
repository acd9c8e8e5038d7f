"""The weighted-MSE form of the sum rate, and the WMMSE precoder that it leads to.

Source: Q. Shi, M. Razaviyayn, Z.-Q. Luo and C. He, "An iteratively weighted MMSE approach to distributed
sum-utility maximization for a MIMO interfering broadcast channel", IEEE Trans. Signal Process. 59(9), 2011.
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
    """A precoder (D, M, K) in which one user of each tied group has the power of the whole group.

    Users are tied if their channels are parallel and equally strong. WMMSE updates them identically, so it
    stays at a saddle point where they interfere, although serving one alone is better. The user with the
    largest weight gets the power, or else the first. A drop without a tie is unchanged.
    """
    strength = squared(channel).sum(axis=-1)
    ranked = np.sort(strength, axis=-1)
    result = precoder.copy()
    for drop in np.flatnonzero((np.diff(ranked) < TIE * ranked[:, 1:]).any(axis=-1)):
        directions = unit(channel[drop], axis=-1)
        power = squared(precoder[drop]).sum(axis=0)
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
        """Serve only one user of each tied group, in the drops where that raises the rate."""
        self.adopt_if_better(without_ties(self.channel, self.precoder, self.weights))


def receivers_and_weights(gains: Array) -> tuple[Array, Array]:
    """The MMSE receivers t and the weights kappa = 1 / MSE, each (..., K), from H_eff W (..., K, K)."""
    signal, interference = rates.signal_and_interference(gains)
    receivers = np.diagonal(gains, axis1=-2, axis2=-1) / (signal + interference + 1)
    return receivers, 1 + signal / (interference + 1)


@dataclass(frozen=True)
class WeightedMse:
    """The quadratic surrogate of the sum rate, for fixed receivers t and MSE weights kappa.

    sum_k kappa_k MSE_k is ||scale * (H_eff W) - target||^2 plus a constant.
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

        It uses the SVD of B. If B is singular and the budget is not reached, W has the least norm.
        """
        left, values, right = np.linalg.svd(self.scale * channel, full_matrices=False)
        rounding = values[:, :1] * max(channel.shape[1:]) * np.finfo(float).eps
        nonzero = values > np.maximum(rounding, NEGLIGIBLE)
        rotated = (values * nonzero)[..., None] * (left.mT.conj() @ self.target)
        poles = np.where(nonzero, values**2, 1)
        multiplier = _lagrange_multiplier(np.sqrt(squared(rotated).sum(axis=-1)), poles)
        return right.mT.conj() @ (rotated / (poles + multiplier)[..., None])


def _lagrange_multiplier(residues: Array, poles: Array) -> Array:
    """The Lagrange multiplier of the power constraint, (D, 1).

    It is the least lambda >= 0 with ||W||^2 = sum_i (residues_i / (poles_i + lambda))^2 <= 1. The paper
    uses bisection. 1 / ||W|| is concave in lambda, so Newton's method from below finds the same
    root without a bracket, at any scale, in a few steps.
    """
    multiplier = np.maximum(residues - poles, 0).max(axis=-1, keepdims=True)
    for _ in range(100):
        shifted = poles + multiplier
        terms = (residues / shifted) ** 2
        power = terms.sum(axis=-1, keepdims=True)
        if not (over := power > 1 + 1e-14).any():
            break
        slope = (terms / shifted).sum(axis=-1, keepdims=True)
        multiplier += power * (np.sqrt(power) - 1) / np.where(over, slope, np.inf)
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
    """The weighted minimum mean-square error (WMMSE) precoder of Shi, Razaviyayn, Luo and He (2011).

    It repeats the paper's (21) and (26). It is a local search, which never ends below its initialization.
    At high SNR the default one can end below `zf`: use ``start="rzf"`` there.

    Args:
        channel: Any channel, (..., K, M).
        power_w: The total power budget.
        noise_w: The noise power at each user.
        tol: A drop stops when an iteration raises its sum rate by no more than this fraction.
        max_iterations: A drop also stops after this many iterations.
        start: The initialization: "mrt", "equal-mrt", "rzf" or a precoder (..., M, K), which is scaled
            down if it exceeds the budget.

    Returns:
        W, (..., M, K), within the budget.

    Example:
        >>> H = np.array([[1, 0.5], [0.2, 1]])
        >>> for W in (cpass.mrt(H, power_w=10), cpass.wmmse(H, power_w=10, noise_w=1)):
        ...     print(f"{cpass.sum_rate(H, W, noise_w=1):.1f}")
        3.0
        4.6
    """
    scaled = rates.scaled_channel(channel, power_w, noise_w)
    power_w = rates.checked_power("power_w", power_w)
    users, ports = scaled.shape[-2:]
    first = _first_precoder(start, scaled, power_w)
    drops = checks.drop_shape(channel=scaled.shape[:-2], start=first.shape[:-2])
    checks.size("channel's drops x users x users", *drops, users, users)
    channels = flattened(scaled, drops, 2)
    link = Link(channels, flattened(first, drops, 2), np.ones(channels.shape[:2]))
    link.break_ties()
    run = ascend(link, wmmse_step, Link.weighted_rate, Stop(tol, max_iterations))
    return np.sqrt(power_w) * run.state.precoder.reshape(*drops, ports, users)
