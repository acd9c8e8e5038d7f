"""The reference implementation of Algorithm 1: the paper's symbols, one drop at a time.

Chapter 4 of the book derives these functions. They share no code with the rest of
`cpass`, so the tests use them as an independent check, and the benchmark as its
baseline. Numbers in parentheses are the paper's equations. There are K users, M ports
and N = M + 1 antennas.

Example:
    >>> from cpass import plain
    >>> users = np.array([[20.0, 5.0], [70.0, -10.0]])
    >>> reference = plain.algorithm_1(plain.Drop(users, M=2))[-1]
    >>> fast = cpass.optimize(cpass.center_fed(2), users, method="paper").sum_rate
    >>> print(np.isclose(reference, fast, rtol=1e-3))
    True
"""

import numpy as np
from numpy import ndarray as Array
from scipy.optimize import minimize_scalar


class Drop:
    """One drop: the users' positions, the paper's constants, and the design.

    The design starts from our initialization: equal splits, evenly spaced antennas,
    delta = (1, 1/2, ..., 1/2, 1), and maximum-ratio transmission (MRT). The steps of
    the algorithm change `W`, `theta`, `x` and `phi` in place.

    Args:
        users: The users' (x, y) in meters, K x 2.
        M: The number of ports. There are N = M + 1 antennas.
        P_T: The transmit power in watts.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> drop.x.round(1).tolist(), drop.W.shape
        ([16.7, 50.0, 83.3], (2, 2))
    """

    def __init__(self, users: Array, M: int, P_T: float = 1000.0) -> None:
        self.users = users  # K x 2, in meters
        self.M = M
        self.P_T, self.N_0 = P_T, 1e-12  # transmit and noise power, in watts
        self.k_0 = 2 * np.pi * 77e9 / 299_792_458
        self.gamma = 0.0092 + 1.44j * self.k_0  # alpha + j k_g
        self.ports = np.arange(1, M + 1) * 100 / (M + 1)
        self.x = (np.arange(M + 1) + 0.5) * 100 / (M + 1)  # the antennas' positions
        self.grid = self.x[:, None] + np.linspace(-0.01, 0.01, 201)
        self.ahead = self.x > self.ports[:, None]  # M x N: True for a forward path
        self.theta = np.full(M, np.pi / 4)  # every splitting ratio is 1/2
        self.phi = np.r_[0, np.full(M - 1, np.pi / 4), 0]  # delta = 1, 1/2, ..., 1
        H_eff = channel(self)
        self.W = np.sqrt(P_T) * H_eff.conj().T / np.linalg.norm(H_eff)  # MRT


def free_space(drop: Drop, x: Array) -> Array:
    r"""The free-space channel H of (5b), for antennas at x and 3 m high: K x len(x).

    :math:`H_{kn} = \eta e^{-j k_0 d_{kn}} / d_{kn}`, with the distance d in meters.

    Returns:
        The complex amplitude gain from each antenna to each user.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> H = cpass.free_space_channel(cpass.center_fed(2), drop.users)
        >>> np.allclose(plain.free_space(drop, drop.x), H, atol=0)
        True
    """
    d = np.sqrt((drop.users[:, :1] - x) ** 2 + drop.users[:, 1:] ** 2 + 3**2)
    return np.exp(-1j * drop.k_0 * d) / (2 * drop.k_0 * d)  # eta = 1 / (2 k_0)


def travel(drop: Drop, x: Array) -> Array:
    r"""The in-waveguide propagation g of (5a), for antennas at x: M x len(x).

    :math:`g = e^{-(\alpha + j k_g) d}`, with the distance d from the port in meters.

    Returns:
        The complex factor on a wave that travels from each port to each position.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> g = plain.travel(drop, drop.ports[:1] + 10)  # 10 m from the first port
        >>> print(f"{20 * np.log10(abs(g[0, 0])):.2f} dB")
        -0.80 dB
    """
    return np.exp(-drop.gamma * np.abs(drop.ports[:, None] - x))


def feed(drop: Drop) -> Array:
    """The square root of each port's splitting ratio toward each antenna, (29).

    Returns:
        An M x N matrix, with cos(theta) where the antenna is ahead of the port, and
        sin(theta) elsewhere.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> drop.theta[0] = 0  # the first port sends all its power forward
        >>> plain.feed(drop)[0]
        array([0., 1., 1.])
    """
    theta = drop.theta[:, None]
    return np.where(drop.ahead, np.cos(theta), np.sin(theta))


def taps(phi: Array) -> Array:
    """The radiation matrix Sigma of (41): M x N.

    An entry is cos(phi) of the antenna that radiates, times sin(phi) of each antenna
    that the wave passes on its way there. `phi` holds the N angles of (40).

    Returns:
        The square roots of the power ratios xi of (8).

    Example:
        >>> from cpass import plain
        >>> plain.taps(np.array([0, np.pi / 4, 0])) ** 2
        array([[1. , 0.5, 0.5],
               [0.5, 0.5, 1. ]])
    """
    Sigma = np.tile(np.cos(phi), (len(phi) - 1, 1))  # the antenna that radiates
    sin = np.sin(phi)
    for m in range(len(Sigma)):
        Sigma[m, m + 2 :] *= sin[m + 1 : -1].cumprod()  # antennas passed forward
        Sigma[m, :m] *= sin[m:0:-1].cumprod()[::-1]  # antennas passed backward
    return Sigma


def channel(drop: Drop) -> Array:
    """The effective channel H_eff = H Q^T of (9): K x M.

    Returns:
        The complex amplitude gain from each port to each user.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> H_eff = cpass.effective_channel(cpass.center_fed(2), drop.users)
        >>> np.allclose(plain.channel(drop), H_eff, atol=0)
        True
    """
    Q = feed(drop) * taps(drop.phi) * travel(drop, drop.x)
    return free_space(drop, drop.x) @ Q.T


def sum_rate(drop: Drop) -> float:
    """The sum rate (16) of the drop's current design and precoder.

    Returns:
        The sum of log2(1 + SINR) over the users, in bit/s/Hz.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> print(f"{plain.sum_rate(drop):.1f}")
        4.3
    """
    power = np.abs(channel(drop) @ drop.W) ** 2
    signal = power.diagonal()
    return np.log2(1 + signal / (power.sum(axis=1) - signal + drop.N_0)).sum()


def receivers_and_weights(drop: Drop) -> tuple[Array, Array]:
    """The MMSE receivers t and the weights kappa of (21), one of each per user.

    Returns:
        (t, kappa), each of length K. A user's weight equals 1 + its SINR.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> t, kappa = plain.receivers_and_weights(drop)
        >>> print(np.isclose(np.log2(kappa).sum(), plain.sum_rate(drop)))
        True
    """
    E = channel(drop) @ drop.W
    t = E.diagonal() / ((np.abs(E) ** 2).sum(axis=1) + drop.N_0)
    error = 1 - (t.conj() * E.diagonal()).real  # the MSE (20) at this t
    return t, 1 / error


def objective(E: Array, t: Array, kappa: Array) -> Array:
    r"""The WMMSE objective L of (23), for one K x K matrix E or a stack of them.

    E = H_eff W holds the end-to-end gains, and
    :math:`L = \sum_k \kappa_k (|t_k|^2 \sum_i |E_{ki}|^2 - 2 \Re\{t_k^* E_{kk}\})`.

    Returns:
        One value for each matrix in the stack. Lower is better.

    Example:
        >>> from cpass import plain
        >>> print(plain.objective(np.eye(2), t=np.ones(2), kappa=np.array([1, 2])))
        -3.0
    """
    received = (np.abs(E) ** 2).sum(axis=-1)
    wanted = (t.conj() * E.diagonal(axis1=-2, axis2=-1)).real
    return (np.abs(t) ** 2 * received - 2 * wanted) @ kappa


def precoder_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Update the precoder by (26), with the Lagrange multiplier found by bisection.

    Returns:
        None. It replaces `drop.W`.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> t, kappa = plain.receivers_and_weights(drop)
        >>> before = plain.sum_rate(drop)
        >>> plain.precoder_step(drop, t, kappa)
        >>> print(f"{before:.1f} -> {plain.sum_rate(drop):.1f} bit/s/Hz")
        4.3 -> 9.9 bit/s/Hz
    """
    H_eff = channel(drop)
    mu, V = np.linalg.eigh(H_eff.conj().T * (kappa * np.abs(t) ** 2) @ H_eff)
    nonzero = mu > 1e-14 * mu[-1]  # directions that reach no user get no power
    mu, V = mu[nonzero], V[:, nonzero]
    Z = V.conj().T @ H_eff.conj().T * (kappa * t)
    z2 = (np.abs(Z) ** 2).sum(axis=1)
    # The power falls as lambda grows. If lambda = 0 meets the budget, it stays 0.
    low, high = 0.0, np.sqrt(z2.sum() / drop.P_T)
    if (z2 / mu**2).sum() <= drop.P_T:
        high = 0.0
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        too_much = (z2 / (mu + middle) ** 2).sum() > drop.P_T
        low, high = (middle, high) if too_much else (low, middle)
    drop.W = V @ (Z / (mu + high)[:, None])


def best_angle(E_F: Array, E_B: Array, E_R: Array, t: Array, kappa: Array) -> float:
    """The angle in [0, pi/2] that minimizes L for E = E_F cos + E_B sin + E_R.

    It compares the real roots of the quartic (34) and the two ends of the interval.
    `E_F`, `E_B` and `E_R` are K x K.

    Returns:
        The angle in radians.

    Example:
        >>> from cpass import plain
        >>> one = np.ones((1, 1))  # E = 0.6 cos + 0.8 sin is largest at cos = 0.6
        >>> angle = plain.best_angle(0.6 * one, 0.8 * one, 0 * one, one[0] / 2, one[0])
        >>> print(f"{np.cos(angle):.2f}")
        0.60
    """
    weight = (kappa * np.abs(t) ** 2)[:, None]  # of the quadratic terms of L
    wanted = kappa * t.conj()  # of its linear terms
    A = (weight * (np.abs(E_B) ** 2 - np.abs(E_F) ** 2)).sum()  # A to D of (33)
    B = 2 * (weight * E_F.conj() * E_B).real.sum()
    C = 2 * (wanted @ E_F.diagonal() - (weight * E_F.conj() * E_R).sum()).real
    D = 2 * ((weight * E_B.conj() * E_R).sum() - wanted @ E_B.diagonal()).real
    roots = np.roots([B - D, 2 * C - 4 * A, -6 * B, 4 * A + 2 * C, B + D])  # (34)
    real = [z.real for z in roots if abs(z.imag) < 1e-9 and 0 <= z.real <= 1]
    theta = 2 * np.arctan([0, 1, *real])[:, None, None]  # the candidates of (36)
    E = E_F * np.cos(theta) + E_B * np.sin(theta) + E_R
    return theta[objective(E, t, kappa).argmin()].item()  # (37)


def split_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Update the power-splitting ratios, one port at a time, by (27) to (38).

    Returns:
        None. It changes `drop.theta` in place.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> t, kappa = plain.receivers_and_weights(drop)
        >>> plain.split_step(drop, t, kappa)
        >>> (np.cos(drop.theta) ** 2).round(2)  # the forward ratios, which were 1/2
        array([0.38, 0.82])
    """
    H = free_space(drop, drop.x)
    unsplit = taps(drop.phi) * travel(drop, drop.x)  # Q without the splitting ratios
    forward = H @ (unsplit * drop.ahead).T  # K x M: H_eff if all ports sent forward
    backward = H @ (unsplit * ~drop.ahead).T
    for m in range(drop.M):
        cos, sin = np.cos(drop.theta), np.sin(drop.theta)
        E_F = np.outer(forward[:, m], drop.W[m])
        E_B = np.outer(backward[:, m], drop.W[m])
        E_R = (forward * cos + backward * sin) @ drop.W - E_F * cos[m] - E_B * sin[m]
        drop.theta[m] = best_angle(E_F, E_B, E_R, t, kappa)


def position_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Update the positions, one antenna at a time, by the grid search of (39).

    Returns:
        None. It changes `drop.x` in place.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> t, kappa = plain.receivers_and_weights(drop)
        >>> before = drop.x.copy()
        >>> plain.position_step(drop, t, kappa)
        >>> (1000 * (drop.x - before)).round(1)  # the shifts in mm
        array([-2. , -6.8,  0.1])
    """
    amplitude = feed(drop) * taps(drop.phi)
    E = channel(drop) @ drop.W
    for n in range(drop.M + 1):
        x = np.append(drop.x[n], drop.grid[n])  # the current position, then the grid
        sent = travel(drop, x).T * amplitude[:, n] @ drop.W  # len(x) x K streams
        own = free_space(drop, x).T[:, :, None] * sent[:, None, :]  # its part of E
        candidates = E - own[0] + own
        best = objective(candidates, t, kappa).argmin()
        drop.x[n] = x[best]
        E = candidates[best]


def radiation_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Update the inner antennas' radiation, one at a time, by Brent's method, (44).

    Returns:
        None. It changes `drop.phi` in place.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> t, kappa = plain.receivers_and_weights(drop)
        >>> plain.radiation_step(drop, t, kappa)
        >>> (np.cos(drop.phi) ** 2).round(2)  # delta, which was (1, 1/2, 1)
        array([1.  , 0.76, 1.  ])
    """
    H = free_space(drop, drop.x)
    U = feed(drop) * travel(drop, drop.x)  # (43)

    def cost(angle: float, n: int) -> Array:
        phi = drop.phi.copy()
        phi[n] = angle
        return objective(H @ (taps(phi) * U).T @ drop.W, t, kappa)

    for n in range(1, drop.M):
        search = {"bounds": (0, np.pi / 2), "options": {"xatol": 1e-4}}
        found = minimize_scalar(cost, args=(n,), **search)
        if found.fun < cost(drop.phi[n], n):  # a local minimum can be worse
            drop.phi[n] = found.x


def algorithm_1(drop: Drop, tol: float = 1e-3, max_iterations: int = 100) -> list:
    """Run Algorithm 1 on the drop, and return the history of its sum rate.

    It changes the drop in place. It stops when an iteration raises the sum rate by no
    more than the fraction `tol`, or after `max_iterations`.

    Returns:
        The sum rate in bit/s/Hz at the initialization and after each iteration.

    Example:
        >>> from cpass import plain
        >>> drop = plain.Drop(np.array([[20.0, 5.0], [70.0, -10.0]]), M=2)
        >>> history = plain.algorithm_1(drop)
        >>> print(f"{history[0]:.1f} -> {history[-1]:.1f} bit/s/Hz")
        4.3 -> 35.7 bit/s/Hz
    """
    history = [sum_rate(drop)]
    for _ in range(max_iterations):
        t, kappa = receivers_and_weights(drop)
        for step in (precoder_step, split_step, position_step, radiation_step):
            step(drop, t, kappa)
        history.append(sum_rate(drop))
        if history[-1] - history[-2] <= tol * history[-2]:
            break
    return history
