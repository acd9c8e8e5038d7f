"""A proved upper bound on the sum rate of passive hardware. Chapter 9 of the book gives the proof."""

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks
from cpass.model.checks import Array
from cpass.model.system import System
from cpass.model.users import checked_users


def best_path_gains(system: System, users: Array) -> Array:
    """The most power gain, (..., K, N), from any port through antenna n to user k, over its range."""
    radio, routes, shift_m = system.radio, system.routes, system.max_shift_m
    to_ports_m = np.abs(system.port_x_m[:, None] - system.antenna_x_m)
    guided_m = to_ports_m.min(axis=0, where=routes.ahead | routes.behind, initial=np.inf) - shift_m
    along_m = np.maximum(np.abs(users[..., :1] - system.antenna_x_m) - shift_m, 0)
    distance_m2 = along_m**2 + (users[..., 1:] - system.antenna_y_m) ** 2 + system.height_m**2
    free_space = (radio.wavelength_m / (4 * np.pi)) ** 2 / distance_m2
    return free_space * np.exp(-2 * radio.attenuation_np_per_m * guided_m)


def water_filling_rate(snrs: Array) -> Array:
    """The largest sum of log2(1 + p_i snr_i), (...), with sum p_i = 1, for falling `snrs` (..., S)."""
    floors = 1 / np.maximum(snrs, 1e-300)
    heights = floors - floors[..., :1]  # above the lowest floor, so that a weak channel keeps its digits
    # Filling the first j channels gives one level for each j. The true level is the lowest of these.
    levels = (1 + np.cumsum(heights, axis=-1)) / np.arange(1, snrs.shape[-1] + 1)
    powers = np.maximum(levels.min(axis=-1, keepdims=True) - heights, 0)
    return np.log1p(powers * snrs).sum(axis=-1) / np.log(2)


def rate_ceiling(system: System, users: ArrayLike) -> Array:
    r"""A sum rate that no passive design, precoder or code can exceed, in bit/s/Hz.

    It holds for line of sight, and any passive junctions between this system's feed points and its
    antennas, within their ranges. More antennas, longer travel or fading can pass it. So can the paper's
    model, which is not passive: compare it with results for `system.passive()`.

    With :math:`g_k` the sum over the antennas of user k's best path gains, it is the largest
    :math:`\sum_k \log_2(1 + p_k g_k / N_0)` over the min(M, N, K) strongest users, with
    :math:`\sum_k p_k = P_T`. Takes `users` (..., K, 2) in metres and returns (...).
    """
    checks.instance("system", system, System)
    places = checked_users(system, users, system.antenna_x_m, system.max_shift_m)
    snrs = best_path_gains(system, places).sum(axis=-1) * system.radio.power_w / system.radio.noise_w
    streams = min(system.ports, system.antennas)
    return water_filling_rate(-np.sort(-snrs, axis=-1)[..., :streams])
