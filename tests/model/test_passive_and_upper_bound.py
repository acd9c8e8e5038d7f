"""Passive junctions, the upper bound, and the baselines' layouts."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.circuit import Circuit

import cpass
from cpass import Radio, System, drop_users, optimize
from cpass.sweep.study import LAYOUTS
from tests.helpers import random_design


def random_system(seed):
    """Ports and antennas in any order on two waveguides. Some ports share a place."""
    rng = np.random.default_rng(seed)
    ports, antennas = rng.integers(1, 6, (2, 2))
    return System(
        port_x_m=2 * rng.integers(0, 12, ports.sum()),
        port_waveguide=np.repeat([0, 1], ports),
        antenna_x_m=np.concatenate(
            [
                np.sort(rng.choice(12, count, replace=False)) * 2 + 0.5 + line
                for line, count in enumerate(antennas)
            ]
        ),
        antenna_waveguide=np.repeat([0, 1], antennas),
        radio=Radio(attenuation_np_per_m=rng.choice([0, 0.05]), power_dbm=rng.uniform(-20, 60)),
        max_shift_m=0.2,
    ).passive(rng.choice([1, rng.uniform(0.01, 1)]))


@pytest.mark.parametrize("seed", range(60))
def test_no_design_creates_energy(seed):
    system = random_system(seed)
    waveguide = cpass.waveguide_matrix(system, random_design(system, seed, (300,)))
    assert np.linalg.norm(waveguide, 2, axis=(1, 2)).max() <= 1 + 1e-12


@pytest.mark.parametrize("layout", ["multi_waveguide", "segmented", "fixed_array", "distributed_antennas"])
def test_what_was_passive_stays_the_same(layout):
    system = getattr(cpass, layout)(3)
    assert_allclose(cpass.waveguide_matrix(system.passive(0.3)), cpass.waveguide_matrix(system))


@pytest.mark.parametrize("coupling", [0.3, 1.0])
def test_against_a_circuit_of_couplers_splitters_and_lines(coupling):
    system = cpass.center_fed(3, length_m=12).passive(coupling)
    design = replace(random_design(system, 0), radiation=[1, 0.3, 0.6, 1])
    frequency, wires, fed, radiating = skrf.Frequency(77, 77, 1, "GHz"), [], [], []

    def part(matrix):
        network = skrf.Network(frequency=frequency, s=[matrix], name=f"part {len(parts)}")
        assert network.nports == 1 or network.is_passive() and network.is_reciprocal()
        parts.append(network)
        return network

    def splitter(ratio):  # its arms are 1 and 2
        a, b = np.sqrt([ratio, 1 - ratio])
        return part([[0, a, b], [a, 0, 0], [b, 0, 0]])

    def coupler(ratio):  # the line runs from 0 to 1; 2 is coupled to 1, and 3 to 0
        t, k = np.sqrt(1 - ratio), 1j * np.sqrt(ratio)
        return part([[0, t, 0, k], [t, 0, k, 0], [0, k, 0, t], [k, 0, t, 0]])

    def junction(ratio, split, ends):
        tap, arms = coupler(ratio), splitter(split)
        ends.append(Circuit.Port(frequency, f"end {len(parts)}"))
        wires.extend([[(ends[-1], 0), (arms, 0)], [(arms, 1), (tap, 2)], [(arms, 2), (tap, 3)]])
        return tap

    parts, chain = [], []
    for n, x_m in enumerate(design.antenna_x_m):
        # An end antenna needs only the arm that faces the ports.
        chain.append((x_m, junction(design.radiation[n], {0: 1, 3: 0}.get(n, 0.5), radiating)))
        if n < 3:
            chain.append((system.port_x_m[n], junction(coupling, design.forward_split[n], fed)))
    gamma = system.radio.attenuation_np_per_m + 2j * np.pi / system.radio.guided_wavelength_m
    for (left_m, left), (right_m, right) in zip(chain, chain[1:], strict=False):
        line = part(np.exp(-gamma * (right_m - left_m)) * (1 - np.eye(2)))
        wires += [[(left, 1), (line, 0)], [(line, 1), (right, 0)]]
    wires += [[(part([[0]]), 0), (chain[0][1], 0)], [(chain[-1][1], 1), (part([[0]]), 0)]]

    # The circuit's ports come in the order of the wires: antenna, port, antenna, ...
    response = Circuit(wires).s_external[0][1::2, ::2]
    assert_allclose(np.abs(response), np.abs(cpass.waveguide_matrix(system, design)), atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_passive_exceeds_the_upper_bound(seed):
    system, users = random_system(seed), drop_users(1 + seed % 5, 5, seed, (0, 24), (-5, 5))
    result, ceiling = optimize(system, users, "direct", grid_points=101), cpass.rate_ceiling(system, users)
    channel, radio = cpass.effective_channel(system, users, result.design), system.radio
    assert np.all(result.sum_rate <= ceiling * (1 + 1e-9))
    for powers in np.random.default_rng(seed).dirichlet(np.ones(users.shape[1]), 20):  # any code
        uplink = np.sqrt(powers * system.ports)[:, None] * channel
        assert np.all(cpass.capacity(uplink, radio.power_w, radio.noise_w) <= ceiling * (1 + 1e-9))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_upper_bound_holds_for_every_layout(layout):
    system, users = getattr(cpass, layout)(3).passive(), drop_users(2, 10)
    assert np.all(optimize(system, users, "direct").sum_rate <= cpass.rate_ceiling(system, users))


@pytest.mark.parametrize("layout", [cpass.fixed_array, cpass.distributed_antennas])
def test_one_user_and_fixed_antennas_meet_the_upper_bound(layout):
    system, users = layout(5), drop_users(1, 5)
    gain = np.sum(np.abs(cpass.free_space_channel(system, users)) ** 2, axis=(1, 2))
    assert_allclose(
        [cpass.rate_ceiling(system, users), optimize(system, users).sum_rate], [np.log2(1 + 1e15 * gain)] * 2
    )


def test_users_far_apart_meet_it_by_water_filling():
    system = cpass.distributed_antennas(2, Radio(power_dbm=-5), length_m=300_000)
    users = [[100_000, 0], [200_000, 5]]
    found = optimize(system, users, "direct", tol=1e-9).sum_rate
    assert cpass.rate_ceiling(system, users) == pytest.approx(found, rel=1e-6)


@pytest.mark.parametrize(("users", "ratio"), [(4, 0.93), (1, 0.99)])
def test_the_direct_solver_comes_near_the_upper_bound(users, ratio):
    system, places = cpass.center_fed(4).passive(), drop_users(users, 40)
    assert (
        optimize(system, places, "direct").sum_rate.mean() > ratio * cpass.rate_ceiling(system, places).mean()
    )


def test_the_baselines_layouts():
    pieces, array, spread = cpass.segmented(4), cpass.fixed_array(3), cpass.distributed_antennas(4)
    assert_allclose([pieces.port_x_m, pieces.antenna_x_m], [[0, 25, 50, 75], [12.5, 37.5, 62.5, 87.5]])
    assert_allclose(np.abs(cpass.waveguide_matrix(pieces)), np.exp(-0.0092 * 12.5) * np.eye(4))
    assert_allclose(array.antenna_x_m - 50, Radio().wavelength_m * np.array([-0.5, 0, 0.5]))
    assert_allclose(spread.antenna_x_m, cpass.center_fed(4).port_x_m)
    for system in (array, spread):
        assert_allclose(cpass.waveguide_matrix(system), np.eye(system.ports), atol=1e-15)
        assert not system.antenna_y_m.any() and np.all(system.antenna_x_m == system.port_x_m)
