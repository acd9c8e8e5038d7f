"""What follows from the geometry: the paths, their junction losses, and which power ratios are free."""

from dataclasses import dataclass

import numpy as np

from cpass.model.checks import Array


@dataclass(frozen=True, eq=False)
class Routes:
    """The paths from the M ports to the N antennas of a system.

    Attributes:
        ahead: Whether the forward wave of port m meets antenna n, (M, N).
        behind: Whether its backward wave does, (M, N).
        gain: The amplitude that the junctions on that path let through, (M, N). It is 0 where there is
            no path, and otherwise 1 in the paper's model.
        free_split: The ports that have antennas on both sides, (M,).
        free_radiation: The antennas that pass some wave on to a neighbor, (N,).
    """

    ahead: Array
    behind: Array
    gain: Array
    free_split: Array
    free_radiation: Array


def _passive_gain(port_x_m: Array, ahead: Array, behind: Array, coupling: float) -> Array:
    """The factor on each entry of Q, (M, N), that makes every junction passive."""
    order = np.argsort(port_x_m, kind="stable")  # ports at one x follow each other as they are listed
    forward, backward = ahead[order], behind[order]
    # On its way to an antenna, a wave passes every nearer port that feeds that antenna from the same side.
    nearer_forward = np.cumsum(forward[::-1], axis=0)[::-1] - 1
    nearer_backward = np.cumsum(backward, axis=0) - 1
    ports_passed = forward * nearer_forward + backward * nearer_backward
    is_passed = forward & (np.cumsum(forward, axis=0) > 1)
    is_passed |= backward & (np.cumsum(backward[::-1], axis=0)[::-1] > 1)

    injected = np.where(is_passed.any(axis=1, keepdims=True), coupling, 1.0)
    radiated = np.where(ahead.any(axis=0) & behind.any(axis=0), 0.5, 1.0)
    power = injected * (1 - coupling) ** ports_passed * radiated
    return np.sqrt(power)[np.argsort(order)]


def find_routes(port_x_m: Array, antenna_x_m: Array, connected: Array, coupling: float | None) -> Routes:
    """The routes, given which port and antenna share a waveguide, (M, N). An antenna at a port is ahead."""
    ahead = connected & (port_x_m[:, None] <= antenna_x_m)
    behind = connected & ~ahead
    gain = connected * (1.0 if coupling is None else _passive_gain(port_x_m, ahead, behind, coupling))
    passes_forward, passes_backward = ((side[:, :-1] & side[:, 1:]).any(axis=0) for side in (ahead, behind))
    free_radiation = np.append(passes_forward, False) | np.append(False, passes_backward)
    free_split = np.asarray(ahead.any(axis=1) & behind.any(axis=1))
    return Routes(ahead, behind, gain, free_split, free_radiation)
