"""Algorithm 1 as the paper states it, one drop at a time: bisection, `np.roots`, a vectorised grid, Brent.

It shares no code with `cpass`. The tests use it as an independent truth, and the benchmark as its baseline.
"""

import numpy as np
from scipy.optimize import minimize_scalar


class Drop:
    """One drop of the paper's center-fed system, in the paper's symbols."""

    def __init__(self, users, ports, radio, length=100.0, height=3.0, shift=0.01, grid_points=201):
        self.users, self.M, self.height = np.asarray(users, float), ports, height
        self.P, self.N0 = radio.power_w, radio.noise_w
        self.k0 = 2 * np.pi * radio.carrier_hz / radio.speed_of_light
        self.gamma = radio.attenuation_np_per_m + 1j * radio.refractive_index * self.k0
        self.x_in = np.arange(1, ports + 1) * length / (ports + 1)
        self.x = (np.arange(ports + 1) + 0.5) * length / (ports + 1)
        self.grid = self.x[:, None] + np.linspace(-shift, shift, grid_points)
        self.forward = np.arange(ports + 1) > np.arange(ports)[:, None]
        self.theta = np.full(ports, np.pi / 4)
        self.phi = np.r_[0, np.full(ports - 1, np.pi / 4), 0]
        channel = self.h(self.x) @ self.Q().T
        self.W = np.sqrt(self.P) * channel.conj().T / np.linalg.norm(channel)

    def h(self, x):
        d = np.sqrt((self.users[:, :1] - x) ** 2 + self.users[:, 1:] ** 2 + self.height**2)
        return np.exp(-1j * self.k0 * d) / (2 * self.k0 * d)

    def g(self, x):
        return np.exp(-self.gamma * np.abs(self.x_in[:, None] - x))

    def Sigma(self, phi):
        Sigma, sin = np.tile(np.cos(phi), (self.M, 1)), np.sin(phi)
        for m in range(self.M):
            Sigma[m, m + 2 :] *= sin[m + 1 : -1].cumprod()
            Sigma[m, :m] *= sin[m:0:-1].cumprod()[::-1]
        return Sigma

    def feed(self):
        return np.where(self.forward, np.cos(self.theta)[:, None], np.sin(self.theta)[:, None])

    def Q(self):
        return self.feed() * self.Sigma(self.phi) * self.g(self.x)

    def gains(self):
        return self.h(self.x) @ self.Q().T @ self.W

    def sum_rate(self):
        power = np.abs(self.gains()) ** 2
        return np.log2(1 + power.diagonal() / (power.sum(axis=1) - power.diagonal() + self.N0)).sum()

    def L(self, gains):
        """The weighted-MSE objective for one or many K x K matrices H_eff W."""
        total = (np.abs(gains) ** 2).sum(axis=-1)
        wanted = (self.t.conj() * gains.diagonal(axis1=-2, axis2=-1)).real
        return (np.abs(self.t) ** 2 * total - 2 * wanted) @ self.kappa

    def update_t_kappa(self):
        gains = self.gains()
        self.t = gains.diagonal() / ((np.abs(gains) ** 2).sum(axis=1) + self.N0)
        self.kappa = 1 / (1 - (self.t.conj() * gains.diagonal()).real)

    def update_W(self):
        channel = self.h(self.x) @ self.Q().T
        values, vectors = np.linalg.eigh(channel.conj().T * (self.kappa * np.abs(self.t) ** 2) @ channel)
        keep = values > 1e-14 * values[-1]
        values, vectors = values[keep], vectors[:, keep]
        right = vectors.conj().T @ channel.conj().T * (self.kappa * self.t)
        energy = (np.abs(right) ** 2).sum(axis=1)
        low, high = 0.0, np.sqrt(energy.sum() / self.P)
        if (energy / values**2).sum() <= self.P:
            high = 0.0
        while high - low > 1e-9 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if (energy / (values + middle) ** 2).sum() > self.P else (low, middle)
        self.W = vectors @ (right / (values + high)[:, None])

    def update_splits(self):
        H, reach = self.h(self.x), self.Sigma(self.phi) * self.g(self.x)
        forward, backward = H @ (reach * self.forward).T, H @ (reach * ~self.forward).T
        weight, wanted = (self.kappa * np.abs(self.t) ** 2)[:, None], self.kappa * self.t.conj()
        for m in range(self.M):
            cos, sin = np.cos(self.theta), np.sin(self.theta)
            F, B = np.outer(forward[:, m], self.W[m]), np.outer(backward[:, m], self.W[m])
            rest = (forward * cos + backward * sin) @ self.W - F * cos[m] - B * sin[m]
            a = (weight * (np.abs(B) ** 2 - np.abs(F) ** 2)).sum()
            b = 2 * (weight * F.conj() * B).real.sum()
            c = 2 * (wanted @ F.diagonal() - (weight * F.conj() * rest).sum()).real
            d = 2 * ((weight * B.conj() * rest).sum() - wanted @ B.diagonal()).real
            roots = np.roots([b - d, 2 * c - 4 * a, -6 * b, 4 * a + 2 * c, b + d])
            z = [0, 1, *(root.real for root in roots if abs(root.imag) < 1e-9 and 0 <= root.real <= 1)]
            theta = 2 * np.arctan(z)[:, None, None]
            self.theta[m] = theta[self.L(rest + F * np.cos(theta) + B * np.sin(theta)).argmin(), 0, 0]

    def update_positions(self):
        amplitude, gains = self.feed() * self.Sigma(self.phi), self.gains()
        for n in range(self.M + 1):
            x = np.append(self.x[n], self.grid[n])
            own = self.h(x).T[:, :, None] * (self.g(x).T * amplitude[:, n] @ self.W)[:, None, :]
            candidates = gains - own[0] + own
            best = self.L(candidates).argmin()
            self.x[n], gains = x[best], candidates[best]

    def update_radiation(self):
        for n in range(1, self.M):
            self.phi[n] = self.brent(n)

    def brent(self, n):
        """Brent's search for antenna n's angle, to the paper's 1e-4. A better old angle is kept."""
        H, U, phi = self.h(self.x), self.feed() * self.g(self.x), self.phi.copy()

        def objective(angle):
            phi[n] = angle
            return self.L(H @ (self.Sigma(phi) * U).T @ self.W)

        found = minimize_scalar(objective, bounds=(0, np.pi / 2), method="bounded", options={"xatol": 1e-4})
        return found.x if found.fun < objective(self.phi[n]) else self.phi[n]

    def solve(self, tol=1e-3, max_iterations=100):
        """Run Algorithm 1, and return the sum rate at the start and after each iteration."""
        history = [self.sum_rate()]
        for _ in range(max_iterations):
            self.update_t_kappa()
            self.update_W()
            self.update_splits()
            self.update_positions()
            self.update_radiation()
            history.append(self.sum_rate())
            if history[-1] - history[-2] <= tol * history[-2]:
                break
        return history
