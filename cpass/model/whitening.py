"""Factoring I + H H^H for many small channels at once, for the capacity and the MMSE rates."""

import numpy as np

from cpass.model.checks import Array


def whitened(channel: Array) -> tuple[Array, Array]:
    """For H (..., S, M): L (..., S, S) with L^H L = (I + H H^H)^-1, and gains g (..., S).

    The product of all 1 + g is det(I + H H^H).

    Forming H H^H would lose half the digits. So we orthonormalize the rows of [H, I], which gives [L H, L].
    Modified Gram-Schmidt does that for all drops at once. On matrices this small it is many times as fast as
    LAPACK, which is called for each. The drops are the last axis in here, since NumPy loops fastest along it.
    """
    users, ports = channel.shape[-2:]
    matrices = channel.reshape(-1, users, ports)
    rows = np.zeros((users, ports + users, len(matrices)), complex)
    rows[:, :ports] = matrices.transpose(1, 2, 0)
    gains = np.empty((users, len(matrices)))
    for k in range(users):
        left = rows[k:, : ports + k + 1]  # the rest of these rows is still that of I
        overlaps = (left * left[0].conj()).sum(axis=1)
        gains[k] = overlaps[0].real
        left[0, -1] = 1  # only now, so that a tiny gain is not rounded away beside it
        scale = (1 + gains[k]) ** -0.5
        left[0] *= scale
        left[1:] -= (overlaps[1:] * scale)[:, None] * left[0]
    white = rows[:, ports:].transpose(2, 0, 1)
    return white.reshape(*channel.shape[:-1], users), gains.T.reshape(channel.shape[:-1])
