"""Experiments for the statements that the paper makes without a figure."""

import itertools
from dataclasses import replace

import numpy as np

from cpass.model.channel import (
    effective_channel,
    free_space_channel,
    received_power_bound_w,
    received_power_w,
    waveguide_matrix,
)
from cpass.model.checks import Array
from cpass.model.layouts import center_fed, end_fed
from cpass.model.rates import capacity, squared, sum_rate
from cpass.model.system import Design, System
from cpass.solve.driver import optimize
from cpass.sweep import Experiment, Study
from cpass.sweep.study import solver_options

SLOPE_POWERS_W = (1e10, 1e12)  # so high that every stream is far above the noise
ERROR_IN_Q = 0.1  # of a typical entry's amplitude
END_FED_READINGS = {  # the paper doesn't say how its end-fed antennas radiate
    "halves_dbw": "δ = 1/2",
    "first_antenna_dbw": "δ₁ = 1",
    "equal_shares_dbw": "equal shares",
}


class FirstAntennaOnly(Study):
    """Section IV-E's delta_1 = 1, applied to the end-fed system too. Its other antennas are then dark."""

    def system(self) -> System:
        usual = super().system()
        if self.layout != "end_fed":
            return usual
        return replace(usual, antenna_x_m=usual.antenna_x_m[:1], antenna_y_m=usual.antenna_y_m[:1])


def _slope(channel: Array, noise_w: float) -> Array:
    low, high = (capacity(channel, power_w, noise_w) for power_w in SLOPE_POWERS_W)
    return (high - low) / np.log2(SLOPE_POWERS_W[1] / SLOPE_POWERS_W[0])


def _slopes(study: Study) -> dict[str, Array]:
    system, users, rng = study.system(), study.places(), np.random.default_rng([study.seed, 1])
    radiation, shift = rng.random((2, study.drops, system.antennas))
    x_m = system.antenna_x_m + (2 * shift - 1) * system.max_shift_m
    design = Design(rng.random((study.drops, system.ports)), radiation, x_m)
    waveguide = waveguide_matrix(system, design)
    error = rng.standard_normal((*waveguide.shape, 2)) @ [1, 1j] * np.sqrt(squared(waveguide).mean() / 2)
    disturbed = free_space_channel(system, users, design) @ (waveguide + ERROR_IN_Q * error).mT
    return {
        "slope": _slope(effective_channel(system, users), system.radio.noise_w),
        "disturbed_slope": _slope(disturbed, system.radio.noise_w),
    }


def best_lone_split(system: System, users: Array) -> Array:
    """The split, (D, 1), that gives one user (D, 1, 2) most power from one port and fixed antennas.

    The power is a quadratic form in (cos theta, sin theta), so its peak is at an end or where
    tan(2 theta) = 2 Re(F* B) / (|F|^2 - |B|^2).
    """
    start = system.initial_design()
    forward, backward = (
        effective_channel(system, users, replace(start, forward_split=np.array([split])))[..., 0]
        for split in (1, 0)
    )
    overlap = np.maximum(2 * (forward.conj() * backward).real, 0)
    return np.cos(np.arctan2(overlap, squared(forward) - squared(backward)) / 2) ** 2


def _fixed_points(study: Study) -> dict[str, Array]:
    """Start Algorithm 1 at the best split. If nothing moves, that point is its limit."""
    system, users = study.system(), study.places()
    start = replace(system.initial_design(), forward_split=best_lone_split(system, users))
    options = solver_options(study, method="paper", hold=(), max_iterations=1)
    after = optimize(system, users, start=start, **options)
    moved = np.abs(after.design.antenna_x_m - start.antenna_x_m).max(axis=-1) > 1e-9
    moved |= np.abs(after.design.forward_split - start.forward_split).max(axis=-1) > 1e-6

    step_m = 2 * system.max_shift_m / (study.grid_points - 1)
    steps_m = step_m * np.vstack([np.eye(system.antennas), -np.eye(system.antennas)])[:, None]
    neighbours = effective_channel(system, users, replace(start, antenna_x_m=start.antenna_x_m + steps_m))
    best_neighbour = sum_rate(neighbours, after.precoder, system.radio.noise_w).max(axis=0)
    return {"fixed": ~moved, "step_gain": best_neighbour - after.sum_rate}


def _two_state(study: Study) -> dict[str, Array]:
    """Try every pattern of inner antennas that are off or radiate half, with all antennas in place."""
    system = study.system()
    patterns = [[[1, *states, 1]] for states in itertools.product((0, 0.5), repeat=system.antennas - 2)]
    switched = replace(system.initial_design(), radiation=np.array(patterns))  # broadcasts against the drops
    options = solver_options(study, hold=("positions", "radiation"))
    rates = optimize(system, study.places(), start=switched, n_jobs=study.n_jobs, **options)
    return {
        "sum_rate": study.solve().sum_rate,
        "two_state_rate": rates.sum_rate.max(axis=0),
        "always_on_rate": rates.sum_rate[-1],
        "end_fed_rate": replace(study, layout="end_fed").solve().sum_rate,
    }


def _bounds(study: Study) -> dict[str, Array]:
    """One user's bound (14): for C-PASS, and for the same antennas with all M ports at x = 0.

    Baseline 2 spaces those ports by millimetres. The bound hardly feels that, but from about M = 120 they
    would reach past the first antenna.
    """
    system, users = study.system(), study.places()
    baseline = replace(system, port_x_m=np.zeros(system.ports))
    equal_shares = baseline.initial_design()
    cases = {
        "center_fed_dbw": (system, system.symmetric_design()),
        "halves_dbw": (baseline, baseline.symmetric_design()),
        "first_antenna_dbw": (baseline, replace(equal_shares, radiation=np.ones(system.antennas))),
        "equal_shares_dbw": (baseline, equal_shares),
    }
    return {
        name: 10 * np.log10(received_power_bound_w(fed, users, design))
        for name, (fed, design) in cases.items()
    }


def end_fed_counterexample() -> tuple[float, float]:
    """For a user under the first antenna, in watts: what end feeding gives, and a bound on all of C-PASS.

    The end-fed system radiates everything from that antenna. For C-PASS, the shares beta xi of one port
    sum to at most 1, so Cauchy and Schwarz give ``|sum_n h_n Q_mn|^2 <= sum_n |h_n g_mn|^2``.
    Each distance is taken as short as the antenna's range allows.
    """
    system, baseline = center_fed(), end_fed()
    radio, shift_m, user_x_m = system.radio, system.max_shift_m, system.antenna_x_m[0]
    one_antenna = replace(baseline.initial_design(), radiation=np.ones(baseline.antennas))
    reached_w = received_power_w(baseline, [[user_x_m, 0]], one_antenna).item()

    along_m = np.maximum(np.abs(system.antenna_x_m - user_x_m) - shift_m, 0)
    free_space = (radio.wavelength_m / (4 * np.pi)) ** 2 / (along_m**2 + system.height_m**2)
    guided_m = np.abs(system.port_x_m[:, None] - system.antenna_x_m) - shift_m
    return reached_w, radio.power_w * np.sum(free_space * np.exp(-2 * radio.attenuation_np_per_m * guided_m))


slopes = Experiment(
    {
        "layout": ("end_fed", "colocated", "center_fed"),
        "waveguides": (1, 2, 3),
        "ports": (2, 4),
        "users": (16,),
    },
    _slopes,
    where="waveguides == 1 or layout == 'center_fed'",
    thinning=5,
)
"""The capacity's slope at very high power: in the initial design, and in a random one with errors in Q."""

end_fed_scaling = Experiment({"users": (1,), "ports": [2**j for j in range(9)]}, _bounds)
"""One user's bound against M, for C-PASS and for each reading of the end-fed system."""

fixed_points = Experiment({"ports": (1,), "users": (1,)}, _fixed_points)
"""Whether Algorithm 1 stands still at the best split, and what one step on its grid would gain there."""

coarse_grid = Experiment({"grid_points": (21, 201)})
"""The sum rate with a tenth of the grid."""

arrays = Experiment(
    {"users": (1,), "method": ("paper", "direct"), "antennas_per_region": (1, 2, 4, 8)}, thinning=10
)
"""One user's rate against the number of antennas in each region."""

two_state = Experiment({"method": ("paper", "direct"), "ports": (4,)}, _two_state, thinning=5)
"""The sum rate with antennas that only switch, beside fully adjustable ones and the end-fed system."""
