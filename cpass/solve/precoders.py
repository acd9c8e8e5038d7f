"""Precoders in closed form: baselines in their own right, and initializations for the iterative solvers.

The functions that take no power work on a channel scaled by sqrt(P_T / N_0), and return unit power.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import rates
from cpass.model.checks import Array
from cpass.model.rates import squared

NEGLIGIBLE = 1e-140  # an amplitude whose square is still a normal float


def unit(values: Array, axis: int | tuple[int, ...] = (-2, -1)) -> Array:
    """Scale to unit norm over `axis`. Values with a negligible norm become zero."""
    norm = np.sqrt(squared(values).sum(axis=axis, keepdims=True))
    return values / np.where(norm > NEGLIGIBLE, norm, np.inf)


def _equal_powers(beams: Array) -> Array:
    return unit(unit(beams, axis=-2))


def matched(channel: Array) -> Array:
    """Maximum-ratio transmission: H^H, scaled as a whole. Strong users get most of the power."""
    return unit(channel.mT.conj())


def equally_matched(channel: Array) -> Array:
    """The beams of `matched`, with equal powers."""
    return _equal_powers(channel.mT.conj())


def _inverted(left: Array, values: Array, right: Array, loading: float) -> Array:
    """H^H (H H^H + loading I)^-1 from the SVD of H. Forming H H^H would lose half the digits."""
    return (left * (values / (values**2 + loading))[..., None, :] @ right).mT.conj()


def regularized_inverse(channel: Array, loading: float = 1.0) -> Array:
    """H^H (H H^H + loading I)^-1, from (..., K, M) to (..., M, K)."""
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    beams = _inverted(left, values, right, loading)
    # A very weak user's row of `left` is mostly rounding error. So compute that user's beam as
    # (H^H H + loading I)^-1 h^*, which doesn't use `left`.
    weak = np.linalg.norm(channel, axis=-1) < np.minimum(1e-6 * values[..., :1], 1e3)
    if weak.any():
        shrunk = (channel @ right.mT.conj() * (values**2 / (values**2 + loading))[..., None, :]) @ right
        np.copyto(beams, (channel - shrunk).mT.conj() / loading, where=weak[..., None, :])
    return beams


def regularized(channel: Array) -> Array:
    """Regularized zero-forcing: the columns of H^H (H H^H + K I)^-1, with equal powers."""
    return _equal_powers(regularized_inverse(channel, channel.shape[-2]))


START_PRECODERS = {"mrt": matched, "equal-mrt": equally_matched, "rzf": regularized}


def mrt(channel: ArrayLike, power_w: float) -> Array:
    r"""Maximum-ratio transmission (MRT), :math:`W = \sqrt{P_T}\, H^H / \|H\|_F`.

    `channel` is H, (..., K, M). Strong users get most of the power.

    Returns:
        W, (..., M, K).

    Example:
        >>> print(cpass.mrt([[3, 4]], power_w=1).real)
        [[0.6]
         [0.8]]
    """
    matrix = rates.checked_matrix("channel", channel, "K, M")
    return np.sqrt(rates.checked_power("power_w", power_w)) * matched(matrix)


def zf(channel: ArrayLike, power_w: float) -> Array:
    """Zero-forcing (ZF): the columns of :math:`H^H (H H^H)^{-1}`, each with the power :math:`P_T / K`.

    `channel` is H, (..., K, M). It must have rank K in every drop. `rzf` takes any rank.

    Returns:
        W, (..., M, K).

    Example:
        >>> H = np.array([[1, 0.5], [0.2, 1]])
        >>> print(np.round(abs(H @ cpass.zf(H, power_w=1)), 2))  # no interference
        [[0.62 0.  ]
         [0.   0.57]]
    """
    matrix = rates.checked_matrix("channel", channel, "K, M")
    users, ports = matrix.shape[-2:]
    if users > ports:
        raise ValueError(
            f"channel has {users} users and {ports} ports, but zero-forcing needs at least as many ports "
            "as users; use rzf"
        )
    # Normalizing the rows doesn't change the beams, and keeps a weak user from lowering the numerical rank.
    left, values, right = np.linalg.svd(unit(matrix, axis=-1), full_matrices=False)
    ranks = np.sum(values > 1e-10 * values[..., :1], axis=-1)
    if (ranks < users).any():
        drop = f" in drop {np.argwhere(ranks < users)[0].tolist()}" if ranks.ndim else ""
        raise ValueError(
            f"channel has rank {ranks[ranks < users][0]}{drop}, but zero-forcing needs rank {users}, "
            "one for each user; use rzf"
        )
    return np.sqrt(rates.checked_power("power_w", power_w)) * _equal_powers(_inverted(left, values, right, 0))


def rzf(channel: ArrayLike, power_w: float, noise_w: float) -> Array:
    """Regularized zero-forcing (RZF): the columns of :math:`H^H (H H^H + K N_0 I / P_T)^{-1}`.

    `channel` is H, (..., K, M). The regularization is that of Peel, Hochwald and Swindlehurst (2005). We
    scale the columns to equal powers. A user whose channel is zero gets no power.

    Returns:
        W, (..., M, K).

    Example:
        >>> H = np.array([[1, 0.5], [0.2, 1]])
        >>> W = cpass.rzf(H, power_w=1, noise_w=1e-12)  # without noise it is zero-forcing
        >>> np.allclose(W, cpass.zf(H, power_w=1))
        True
    """
    beams = regularized(rates.scaled_channel(channel, power_w, noise_w))
    return np.sqrt(rates.checked_power("power_w", power_w)) * beams
