"""Algorithm 1 as the paper states it, in its symbols, one drop at a time.

Chapter 4 of the book derives these functions, the tests use them as an independent
truth, and the benchmark as its baseline. They share no code with the rest of `cpass`.
Numbers in brackets are the paper's equations.
"""

import numpy as np
from numpy import ndarray as Array
from scipy.optimize import minimize_scalar


class Drop:
    """One placing of the users, the paper's constants, and the knobs at their start."""

    def __init__(self, users: Array, M: int, P_T: float = 1000.0) -> None:
        self.users, self.M, self.P_T, self.N_0 = users, M, P_T, 1e-12
        self.k_0 = 2 * np.pi * 77e9 / 299_792_458
        self.gamma = 0.0092 + 1.44j * self.k_0  # alpha + j k_g
        self.ports = np.arange(1, M + 1) * 100 / (M + 1)
        self.x = (np.arange(M + 1) + 0.5) * 100 / (M + 1)  # the antennas
        self.grid = self.x[:, None] + np.linspace(-0.01, 0.01, 201)
        self.ahead = self.x > self.ports[:, None]  # M x N: reached going forward?
        self.theta = np.full(M, np.pi / 4)  # every split is 1/2
        self.phi = np.r_[0, np.full(M - 1, np.pi / 4), 0]  # delta = 1, 1/2, ..., 1
        H_eff = channel(self)
        self.W = np.sqrt(P_T) * H_eff.conj().T / np.linalg.norm(H_eff)  # MRT


def free_space(drop: Drop, x: Array) -> Array:
    """H of (5b) for antennas at x, 3 m up: K x len(x)."""
    d = np.sqrt((drop.users[:, :1] - x) ** 2 + drop.users[:, 1:] ** 2 + 3**2)
    return np.exp(-1j * drop.k_0 * d) / (2 * drop.k_0 * d)  # eta = 1 / (2 k_0)


def travel(drop: Drop, x: Array) -> Array:
    """g of (5a) for antennas at x: M x len(x)."""
    return np.exp(-drop.gamma * np.abs(drop.ports[:, None] - x))


def feed(drop: Drop) -> Array:
    """The root of the split that faces each antenna, (29): M x N."""
    theta = drop.theta[:, None]
    return np.where(drop.ahead, np.cos(theta), np.sin(theta))


def taps(phi: Array) -> Array:
    """Sigma of (41): a cosine for the antenna, and a sine for each one passed."""
    Sigma, sin = np.tile(np.cos(phi), (len(phi) - 1, 1)), np.sin(phi)
    for m in range(len(Sigma)):
        Sigma[m, m + 2 :] *= sin[m + 1 : -1].cumprod()  # going forward
        Sigma[m, :m] *= sin[m:0:-1].cumprod()[::-1]  # going backward
    return Sigma


def channel(drop: Drop) -> Array:
    """H_eff of (9): K x M."""
    Q = feed(drop) * taps(drop.phi) * travel(drop, drop.x)
    return free_space(drop, drop.x) @ Q.T


def sum_rate(drop: Drop) -> float:
    """(16), in bit/s/Hz."""
    power = np.abs(channel(drop) @ drop.W) ** 2
    signal = power.diagonal()
    return np.log2(1 + signal / (power.sum(axis=1) - signal + drop.N_0)).sum()


def receivers_and_weights(drop: Drop) -> tuple[Array, Array]:
    """t and kappa of (21), one of each for every user."""
    E = channel(drop) @ drop.W
    t = E.diagonal() / ((np.abs(E) ** 2).sum(axis=1) + drop.N_0)
    error = 1 - (t.conj() * E.diagonal()).real  # (20) at this t
    return t, 1 / error


def objective(E: Array, t: Array, kappa: Array) -> Array:
    """L of (23), for one K x K matrix E or for a stack of them."""
    received = (np.abs(E) ** 2).sum(axis=-1)
    wanted = (t.conj() * E.diagonal(axis1=-2, axis2=-1)).real
    return (np.abs(t) ** 2 * received - 2 * wanted) @ kappa


def precoder_step(drop: Drop, t: Array, kappa: Array) -> None:
    """(26), with lambda by bisection."""
    H_eff = channel(drop)
    mu, V = np.linalg.eigh(H_eff.conj().T * (kappa * np.abs(t) ** 2) @ H_eff)
    heard = mu > 1e-14 * mu[-1]  # directions that reach nobody get no power
    mu, V = mu[heard], V[:, heard]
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
    """The angle in [0, pi/2] that minimises L for E = E_F cos + E_B sin + E_R."""
    weight, wanted = (kappa * np.abs(t) ** 2)[:, None], kappa * t.conj()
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
    """Each port's split in turn, (27) to (38)."""
    H, reach = free_space(drop, drop.x), taps(drop.phi) * travel(drop, drop.x)
    forward = H @ (reach * drop.ahead).T  # K x M: H_eff if every port sent forward
    backward = H @ (reach * ~drop.ahead).T
    for m in range(drop.M):
        cos, sin = np.cos(drop.theta), np.sin(drop.theta)
        E_F = np.outer(forward[:, m], drop.W[m])
        E_B = np.outer(backward[:, m], drop.W[m])
        E_R = (forward * cos + backward * sin) @ drop.W - E_F * cos[m] - E_B * sin[m]
        drop.theta[m] = best_angle(E_F, E_B, E_R, t, kappa)


def position_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Each antenna's position in turn, (39)."""
    amplitude, E = feed(drop) * taps(drop.phi), channel(drop) @ drop.W
    for n in range(drop.M + 1):
        x = np.append(drop.x[n], drop.grid[n])  # where it is now, then the grid
        sent = travel(drop, x).T * amplitude[:, n] @ drop.W  # len(x) x K streams
        own = free_space(drop, x).T[:, :, None] * sent[:, None, :]  # its part of E
        candidates = E - own[0] + own
        best = objective(candidates, t, kappa).argmin()
        drop.x[n], E = x[best], candidates[best]


def radiation_step(drop: Drop, t: Array, kappa: Array) -> None:
    """Each inner antenna's radiation in turn, (44), by Brent's search."""
    H, U = free_space(drop, drop.x), feed(drop) * travel(drop, drop.x)  # (43)

    def cost(angle: float, n: int) -> Array:
        phi = drop.phi.copy()
        phi[n] = angle
        return objective(H @ (taps(phi) * U).T @ drop.W, t, kappa)

    for n in range(1, drop.M):
        search = {"bounds": (0, np.pi / 2), "options": {"xatol": 1e-4}}
        found = minimize_scalar(cost, args=(n,), **search)
        if found.fun < cost(drop.phi[n], n):  # the search is local, so it can lose
            drop.phi[n] = found.x


def algorithm_1(drop: Drop, tol: float = 1e-3, max_iterations: int = 100) -> list:
    """Run it, and return the sum rate at the start and after each iteration."""
    history = [sum_rate(drop)]
    for _ in range(max_iterations):
        t, kappa = receivers_and_weights(drop)
        for step in (precoder_step, split_step, position_step, radiation_step):
            step(drop, t, kappa)
        history.append(sum_rate(drop))
        if history[-1] - history[-2] <= tol * history[-2]:
            break
    return history
