"""Precoders in closed form: baselines in their own right, and the starts of the iterative solvers.

The functions that take no power work on a channel scaled by sqrt(P_T / N_0), and return unit power.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import rates
from cpass.model.checks import Array
from cpass.model.rates import squared

NEGLIGIBLE = 1e-140  # an amplitude whose square is still a normal float
TIE = 1e-7  # channels this close, relative to their size, differ by rounding alone


def unit(values: Array, axis: int | tuple[int, ...] = (-2, -1)) -> Array:
    """Scale to unit norm over `axis`. What is too small to have a direction becomes zero."""
    norm = np.sqrt(squared(values).sum(axis=axis, keepdims=True))
    return values / np.where(norm > NEGLIGIBLE, norm, np.inf)


def _equal_powers(beams: Array) -> Array:
    return unit(unit(beams, axis=-2))


def matched(channel: Array) -> Array:
    """Maximum-ratio transmission: H^H, scaled as a whole. Strong users get most of the power."""
    return unit(channel.mT.conj())


def equally_matched(channel: Array) -> Array:
    """The same beams, each with an equal share of power."""
    return _equal_powers(channel.mT.conj())


def regularised(channel: Array) -> Array:
    """Regularised zero-forcing: the columns of H^H (H H^H + K I)^-1, each with an equal share of power."""
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    inverse = (left * (values / (values**2 + channel.shape[-2]))[..., None, :] @ right).mT.conj()
    return _equal_powers(inverse)


START_PRECODERS = {"mrt": matched, "equal-mrt": equally_matched, "rzf": regularised}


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
        heir = np.where(tied & (power > 0), weights[drop], -1).argmax(axis=1)
        inherited = np.bincount(heir, power, len(power))
        result[drop] *= np.sqrt(inherited / np.where(power > 0, power, np.inf))
    return result


def mrt(channel: ArrayLike, power_w: float) -> Array:
    r"""Maximum-ratio transmission, :math:`W = \sqrt{P_T}\, H^H / \|H\|_F`: (..., K, M) to (..., M, K)."""
    matrix = rates.checked_matrix("channel", channel, "K, M")
    return np.sqrt(rates.checked_power("power_w", power_w)) * matched(matrix)


def zf(channel: ArrayLike, power_w: float) -> Array:
    r"""Zero-forcing: the columns of :math:`H^H (H H^H)^{-1}`, each scaled to the power :math:`P_T / K`.

    Takes (..., K, M) and returns (..., M, K). It exists only if every channel has rank K; `rzf` always does.
    """
    matrix, power_w = (
        rates.checked_matrix("channel", channel, "K, M"),
        rates.checked_power("power_w", power_w),
    )
    users, ports = matrix.shape[-2:]
    if users > ports:
        raise ValueError(
            f"channel has {users} users and {ports} ports, but zero-forcing needs at least as many ports "
            "as users; use rzf"
        )
    # Scaling a row leaves the beams as they are, and keeps a weak user from passing for lost rank.
    left, values, right = np.linalg.svd(unit(matrix, axis=-1), full_matrices=False)
    ranks = np.sum(values > 1e-10 * values[..., :1], axis=-1)
    if (ranks < users).any():
        drop = f" in drop {np.argwhere(ranks < users)[0].tolist()}" if ranks.ndim else ""
        raise ValueError(
            f"channel has rank {ranks[ranks < users][0]}{drop}, but zero-forcing needs rank {users}, "
            "one for each user; use rzf"
        )
    return np.sqrt(power_w) * _equal_powers((left / values[..., None, :] @ right).mT.conj())


def rzf(channel: ArrayLike, power_w: float, noise_w: float) -> Array:
    r"""Regularised zero-forcing: the columns of :math:`H^H (H H^H + K N_0 I / P_T)^{-1}`, at equal powers.

    Takes (..., K, M) and returns (..., M, K).
    """
    matrix, power_w = (
        rates.checked_matrix("channel", channel, "K, M"),
        rates.checked_power("power_w", power_w),
    )
    return np.sqrt(power_w) * regularised(matrix * np.sqrt(power_w / rates.checked_power("noise_w", noise_w)))
