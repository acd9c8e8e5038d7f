"""The exact update of a power ratio, which enters the channel through cos(theta) and sin(theta).

The surrogate's derivative in theta is A sin 2t + B cos 2t + C sin t + D cos t. Its zeros are the roots of a
quartic, which Ferrari's formulas give: (30) to (38) of the paper.
"""

import numpy as np

from cpass.model.checks import Array

_ORIGINS = np.arange(8) * np.pi / 4
_CUBE_ROOTS_OF_ONE = np.exp(2j * np.pi * np.arange(3)[:, None] / 3)
_SIGNS = np.array([[1.0], [-1.0]])


def _coefficient_map(origin: float) -> Array:
    """The matrix from (A, B, C, D) to the paper's c_4 ... c_0, with the angle measured from `origin`."""
    cos, sin, cos2, sin2 = np.cos(origin), np.sin(origin), np.cos(2 * origin), np.sin(2 * origin)
    a, b, c, d = np.array([[cos2, -sin2, 0, 0], [sin2, cos2, 0, 0], [0, 0, cos, -sin], [0, 0, sin, cos]])
    return np.array([b - d, 2 * c - 4 * a, -6 * b, 4 * a + 2 * c, b + d])


_COEFFICIENT_MAPS = np.array([_coefficient_map(origin) for origin in _ORIGINS])


def ferrari(c3: Array, c2: Array, c1: Array, c0: Array) -> Array:
    """The roots, (4, D), of z^4 + c3 z^3 + c2 z^2 + c1 z + c0, by the paper's (35).

    The formulas divide by Q and by S, so we take the branches that make those largest. Then Q vanishes only
    at a triple root, where Delta_0 / Q goes to 0, and S only at a fourfold root, where q / S does.
    """
    square = c3 * c3
    p, q = c2 - 0.375 * square, c3 * (0.125 * square - 0.5 * c2) + c1
    delta0 = c2 * c2 - 3 * c3 * c1 + 12 * c0
    half_delta1 = c2 * (c2 * c2 - 4.5 * c3 * c1 - 36 * c0) + 13.5 * (square * c0 + c1 * c1)
    spread = np.sqrt(half_delta1 * half_delta1 - delta0 * delta0 * delta0, dtype=complex)
    cube = half_delta1 + np.copysign(1, half_delta1) * spread
    big_q = np.cbrt(np.abs(cube)) * np.exp(1j / 3 * np.angle(cube)) * _CUBE_ROOTS_OF_ONE
    squares = big_q + delta0 / np.where(cube == 0, np.inf, big_q) - 2 * p
    square_s = squares[np.abs(squares).argmax(axis=0), np.arange(len(p))] / 12
    s = np.sqrt(square_s)
    half = np.sqrt(-square_s - p / 2 - _SIGNS * (q / np.where(s == 0, np.inf, 4 * s)))
    centers = _SIGNS * s - c3 / 4
    return np.concatenate([centers + half, centers - half])


def stationary_angles(derivative: Array) -> Array:
    """Four angles, (4, D), that include every root of A sin 2t + B cos 2t + C sin t + D cos t in (-pi, pi].

    `derivative` is (A, B, C, D), with shape (4, D). z = tan(t / 2) gives the paper's quartic, whose leading
    coefficient, the value at t = pi, can vanish. So we measure t from the origin that makes it largest.
    """
    origin = np.abs(_COEFFICIENT_MAPS[:, 0] @ derivative).argmax(axis=0)
    c = np.einsum("dij,jd->id", _COEFFICIENT_MAPS[origin], derivative, order="C")
    roots = ferrari(*c[1:] / np.where(c[0] == 0, 1, c[0]))  # c[0] is 0 only if the derivative is 0 everywhere
    angles = _ORIGINS[origin] + 2 * np.arctan(roots.real)
    return np.where(angles > np.pi, angles - 2 * np.pi, angles)


def best_ratio(parts: Array, ratio: Array) -> Array:
    """The ratio cos^2(theta) in [0, 1], (D,), that minimizes ||rest + U cos theta + V sin theta||^2.

    `parts`, (D, 3, ...), holds that sum at the current `ratio`, then U, then V. A tie keeps the ratio.
    """
    flat = parts.reshape(len(ratio), 3, -1).view(float)
    # Real inner products of r (the current sum), U and V.
    (ru, uu, uv), (rv, _, vv) = np.ascontiguousarray((flat @ flat[:, 1:].mT).T)
    cos, sin = np.sqrt(ratio), np.sqrt(1 - ratio)
    derivative = [vv - uu, 2 * uv, -2 * (ru - cos * uu - sin * uv), 2 * (rv - cos * uv - sin * vv)]
    angles = stationary_angles(np.array(derivative))
    roots = np.where((angles > 0) & (angles < np.pi / 2), np.cos(angles) ** 2, ratio)
    ratios = np.concatenate([[ratio, 0 * ratio, 0 * ratio + 1], roots])
    # Compare changes of the objective. Its values can be so large that rounding would hide the differences.
    du, dv = np.sqrt(ratios) - cos, np.sqrt(1 - ratios) - sin
    change = du * (2 * ru + uu * du + 2 * uv * dv) + dv * (2 * rv + vv * dv)
    return ratios[change.argmin(axis=0), np.arange(len(ratio))]
