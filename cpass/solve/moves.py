"""How H_eff changes when one knob turns. Every solver is a rule for choosing among these moves.

An antenna meets one forward and one backward wave, and a port feeds one column. So any single knob
changes H_eff by a matrix of rank two at most, whatever the architecture.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpass.model import channel as model
from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.model.system import System
from cpass.solve.batch import cache_blocks
from cpass.solve.precoders import Link
from cpass.solve.starts import unit

# Shares to try where no closed form exists: the whole range coarsely, and near the current angle finely.
_COARSE_ANGLES = np.linspace(0, np.pi / 2, 9)
_FINE_ANGLES = np.outer([-1, 1], [0.1, 0.05, 0.02, 0.005]).ravel()
_ROUGH_POINTS_PER_WAVELENGTH = 9


class Site:
    """What stays fixed for a chunk of drops: the system, the users (D, K, 2) and the position grid."""

    def __init__(self, system: System, users: Array, grid_points: int) -> None:
        self.system, self.users, radio = system, users, system.radio
        self.gain = np.sqrt(radio.power_w / radio.noise_w)
        self.shifts_m = np.linspace(-system.max_shift_m, system.max_shift_m, grid_points)
        points_per_wavelength = radio.guided_wavelength_m * (grid_points - 1) / (2 * system.max_shift_m or 1)
        stride = np.clip(points_per_wavelength // _ROUGH_POINTS_PER_WAVELENGTH, 1, max(grid_points // 8, 1))
        self.rough_grid = slice(None, None, int(stride))
        self.propagation_per_m = radio.attenuation_np_per_m + 2j * np.pi / radio.guided_wavelength_m
        self.grid_ramps = np.ascontiguousarray(self.ramps(self.shifts_m).T)
        products = (self.grid_ramps[:, None] * self.grid_ramps.conj()).reshape(4, -1)
        self.grid_ramp_products = np.stack([products.real, -products.imag], axis=1).reshape(8, -1)

    def ramps(self, shift_m: Array) -> Array:
        """What a shift (...) does to the forward and to the backward wave at an antenna: (..., 2)."""
        return np.exp(shift_m[..., None] * [-self.propagation_per_m, self.propagation_per_m])

    @cached_property
    def grid_channels(self) -> Array:
        """The scaled free-space channel from each grid point of each antenna, (N, D, K, G)."""
        system = self.system
        table = np.empty((system.antennas, *self.users.shape[:2], len(self.shifts_m)), dtype=complex)
        for part, x_m, y_m in zip(table, system.antenna_x_m, system.antenna_y_m, strict=True):
            for rows in cache_blocks(*part.shape):
                part[rows] = model.line_of_sight(
                    system, self.users[rows], x_m + self.shifts_m, y_m, self.gain
                )
        return table

    @cached_property
    def grid_gains(self) -> Array:
        """The squared moduli of `grid_channels`."""
        parts = self.grid_channels.view(float)
        gains = np.square(parts[..., ::2])
        for total, imaginary in zip(gains, parts[..., 1::2], strict=True):
            total += np.square(imaginary)
        return gains


@dataclass
class State(Link):
    """A design for each drop, with the channels that follow from it."""

    site: Site
    drop: Array  # each row's index in the site
    forward_split: Array
    radiation: Array
    antenna_x_m: Array
    free_space: Array

    def refresh(self) -> None:
        """Recompute the channels from the design, so that the rounding of updates cannot pile up."""
        site, system = self.site, self.site.system
        users = site.users[self.drop]
        self.free_space = model.line_of_sight(system, users, self.antenna_x_m, system.antenna_y_m, site.gain)
        self.channel = self.free_space @ self.waveguide().mT

    def waveguide(self) -> Array:
        # Shares that are held are the same in every drop, and then one row does for all.
        split, radiation = (s[:1] if (s == s[:1]).all() else s for s in (self.forward_split, self.radiation))
        return model.guided(self.site.system, split, radiation, self.antenna_x_m)


@dataclass
class Scan:
    """C candidate channels for S users: rest + sum_j columns[:, :, j, c] (outer) basis[:, j]."""

    rest: Array  # (D, S, M)
    columns: Array  # (D, S, 2, C)
    basis: Array  # (D, 2, M), orthogonal rows of length 1 or 0


@dataclass
class ShareMove:
    """A split or a radiation, cos^2(theta): H_eff is a constant + cos_part cos theta + sin_part sin theta."""

    state: State
    share: Array  # (D,), a view into the state
    cos_part: Array  # (D, K, M)
    sin_part: Array
    waves: Array  # (D, 2, M), spanning the rows of both parts

    def change(self, share: Array) -> Array:
        cos, sin = np.sqrt(share) - np.sqrt(self.share), np.sqrt(1 - share) - np.sqrt(1 - self.share)
        return self.cos_part * cos[:, None, None] + self.sin_part * sin[:, None, None]

    def commit(self, share: Array, change: Array, accept: Array) -> None:
        np.add(self.state.channel, change, out=self.state.channel, where=accept[:, None, None])
        np.copyto(self.share, share, where=accept)

    def scan(self, served: Array, margin: float = 0.0) -> tuple[Array, Scan]:
        """Candidate shares (D, C), and their channels to the users `served` (D, S).

        Their angles keep `margin` away from both limits.
        """
        rows, basis = np.arange(len(served))[:, None], unit(self.waves, axis=-1)
        near = np.arccos(np.sqrt(self.share))[:, None] + _FINE_ANGLES
        angles = np.hstack([np.tile(_COARSE_ANGLES, (len(served), 1)), near])
        shares = 1 - np.sin(np.clip(angles, margin, np.pi / 2 - margin)) ** 2
        parts = [part[rows, served] @ basis.mT.conj() for part in (self.cos_part, self.sin_part)]
        now = self.share[:, None]
        steps = np.stack([np.sqrt(shares) - np.sqrt(now), np.sqrt(1 - shares) - np.sqrt(1 - now)], axis=1)
        columns = np.stack(parts, axis=-1).reshape(len(served), -1, 2) @ steps
        return shares, Scan(self.state.channel[rows, served], columns.reshape(*served.shape, 2, -1), basis)


@dataclass
class PositionMove:
    """An antenna at grid point g adds h[:, :, g] (outer) (ramps[:, g] @ waves) to the others' H_eff."""

    state: State
    antenna: int
    waves: Array  # (D, 2, M): the forward and backward parts of its column of Q, at its nominal place
    own: Array  # (D, K, M): what it adds now

    def change(self, point: Array) -> Array:
        site = self.state.site
        heard = site.grid_channels[self.antenna][self.state.drop, :, point]
        return heard[..., None] * (site.grid_ramps.T[point, None] @ self.waves) - self.own

    def commit(self, point: Array, change: Array, accept: Array) -> None:
        state, site, n = self.state, self.state.site, self.antenna
        np.add(state.channel, change, out=state.channel, where=accept[:, None, None])
        np.copyto(state.antenna_x_m[:, n], site.system.antenna_x_m[n] + site.shifts_m[point], where=accept)
        np.copyto(
            state.free_space[..., n], site.grid_channels[n][state.drop, :, point], where=accept[:, None]
        )

    def scan(self, served: Array, margin: float = 0.0) -> tuple[Array, Scan]:
        """Candidate grid points (D, G), and their channels to the users `served` (D, S).

        A sweep with a `margin` is a rough one, and tries only a part of a fine grid.
        """
        state, site, rows = self.state, self.state.site, np.arange(len(served))[:, None]
        tried = site.rough_grid if margin else slice(None)
        heard = site.grid_channels[self.antenna][state.drop[:, None], served, tried]
        sent = np.sqrt(squared(self.waves).sum(axis=-1, keepdims=True)) * site.grid_ramps[:, tried]
        points = np.broadcast_to(np.arange(len(site.shifts_m))[tried], heard[:, 0].shape)
        rest = (state.channel - self.own)[rows, served]
        return points, Scan(rest, heard[:, :, None] * sent[:, None], unit(self.waves, axis=-1))


def _by_direction(system: System, column: Array, antenna: int) -> Array:
    """Part a column of Q (D, M) into the forward and the backward wave: (D, 2, M)."""
    return column[:, None] * [system.routes.ahead[:, antenna], system.routes.behind[:, antenna]]


def split_moves(state: State) -> Iterator[ShareMove]:
    system = state.site.system
    reach = model.taps(system, np.sqrt(state.radiation), np.sqrt(1 - state.radiation))
    reach = reach * model.travel(system, state.antenna_x_m)
    forward, backward = (
        state.free_space @ (reach * side).mT for side in (system.routes.ahead, system.routes.behind)
    )
    for m in np.flatnonzero(system.routes.free_split):
        waves = np.zeros((len(reach), 2, system.ports))
        waves[:, 0, m] = 1
        yield ShareMove(
            state, state.forward_split[:, m], forward * waves[0, 0], backward * waves[0, 0], waves
        )


def position_moves(state: State) -> Iterator[PositionMove]:
    system, waveguide = state.site.system, state.waveguide()
    to_nominal = state.site.ramps(system.antenna_x_m - state.antenna_x_m)
    for n in range(system.antennas if system.max_shift_m else 0):
        waves = _by_direction(system, waveguide[..., n], n) * to_nominal[:, n, :, None]
        yield PositionMove(state, n, waves, state.free_space[..., n, None] * waveguide[:, None, :, n])


def radiation_moves(state: State) -> Iterator[ShareMove]:
    system, order = state.site.system, np.arange(state.site.system.antennas)
    fed = model.feed(system, state.forward_split) * model.travel(system, state.antenna_x_m)
    for n in map(int, np.flatnonzero(system.routes.free_radiation)):
        # With both of its factors set to 1, column n goes with the cosine and all beyond it with the sine.
        radiated, passed = np.sqrt(state.radiation), np.sqrt(1 - state.radiation)
        radiated[:, n] = passed[:, n] = 1
        opened = fed * model.taps(system, radiated, passed)
        beyond = system.routes.ahead[:, [n]] & (order > n) | system.routes.behind[:, [n]] & (order < n)
        cos_part = state.free_space[..., n, None] * opened[:, None, :, n]
        sin_part = state.free_space @ (opened * beyond).mT
        waves = _by_direction(system, opened[..., n], n)
        yield ShareMove(state, state.radiation[:, n], cos_part, sin_part, waves)


BLOCKS: dict[str, Callable[[State], Iterator[ShareMove | PositionMove]]] = {
    "split": split_moves,
    "positions": position_moves,
    "radiation": radiation_moves,
}


def sweep(state: State, hold: Collection[str]) -> Iterator[ShareMove | PositionMove]:
    """Every knob that is not held, in the paper's order. Settle each move before asking for the next."""
    for block, moves in BLOCKS.items():
        if block not in hold:
            yield from moves(state)
    state.refresh()
