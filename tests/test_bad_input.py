"""Bad input is refused by name and value; good input in any container is accepted and left alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cpass
from cpass import Design, Radio, System, center_fed, drop_users, optimize

SYSTEM, USERS = center_fed(2), [(30, 10), (70, -20)]
START = SYSTEM.initial_design()
BAD = [
    (lambda: Radio(carrier_hz=77), "carrier_hz.*77"),
    (lambda: Radio(power_dbm=np.nan), "power_dbm.*nan"),
    (lambda: Radio(noise_dbm="-90"), "noise_dbm.*'-90'"),
    (lambda: Radio(attenuation_np_per_m=-1), "attenuation_np_per_m.*-1"),
    (lambda: center_fed(0), "ports.*got 0"),
    (lambda: center_fed(2.5), "ports.*2.5"),
    (lambda: center_fed(True), "ports.*True"),
    (lambda: center_fed(10**9), "ports.*1000000000"),
    (lambda: center_fed(4, 77e9), "radio must be a Radio"),
    (lambda: center_fed(length_m=np.inf), "length_m.*inf"),
    (lambda: center_fed(height_m=-3), "height_m.*-3"),
    (lambda: center_fed(max_shift_m=10), "max_shift_m = 10 reaches or crosses a port"),
    (lambda: center_fed(antennas_per_region=0), "antennas_per_region.*got 0"),
    (lambda: center_fed(1, length_m=1, antennas_per_region=24), "half a wavelength"),
    (lambda: center_fed(waveguides=10**6), "waveguides.*1000000"),
    (lambda: center_fed(snap_ports="no"), "snap_ports.*'no'"),
    (lambda: cpass.end_fed(200), "ports = 200"),
    (lambda: cpass.colocated(400), "ports = 400"),
    (lambda: System(port_x_m=[5], antenna_x_m=[9, 1]), "antenna_x_m must rise"),
    (lambda: System(port_x_m=[5], antenna_x_m=[5]), "antenna_x_m = 5.*port"),
    (lambda: System(port_x_m=[], antenna_x_m=[5]), "port_x_m.*empty"),
    (lambda: System(port_x_m=[0], antenna_x_m=[5], port_y_m=1), "y = 0 m lacks"),
    (lambda: System(port_x_m=[0], antenna_x_m=[5], port_y_m=[0, 0]), "port_y_m.*shape"),
    (
        lambda: System(port_x_m=[0, 0], port_y_m=[0, 1], antenna_x_m=[1, 2, 3], antenna_y_m=[0, 1, 0]),
        "by waveguide",
    ),
    (lambda: Design([1.5], [1], [5]), "forward_split.*1.5"),
    (lambda: Design([1], [-0.1], [5]), "radiation.*-0.1"),
    (lambda: Design([1], [1, 1], [5]), "radiation and antenna_x_m"),
    (lambda: Design(np.ones((2, 1)), np.ones((3, 1)), [5]), r"forward_split has \(2,\)"),
    (lambda: cpass.waveguide_matrix(SYSTEM, center_fed(3).initial_design()), r"design.forward_split.*\(3,\)"),
    (lambda: cpass.waveguide_matrix(SYSTEM, replace(START, antenna_x_m=[40, 50, 80])), "antenna_x_m = 40"),
    (lambda: cpass.waveguide_matrix("center"), "system must be a System"),
    (lambda: drop_users(4, drops=-1), "drops.*-1"),
    (lambda: drop_users(4000, drops=10**7), "drops x users"),
    (lambda: drop_users(4, seed=None), "seed.*None"),
    (lambda: drop_users(4, x_m=(9, 1)), r"x_m.*\(9, 1\)"),
    (lambda: optimize(SYSTEM, [1, 2]), r"users.*\(2,\)"),
    (lambda: optimize(SYSTEM, [(1, 2, 3)]), r"users.*\(1, 3\)"),
    (lambda: optimize(SYSTEM, [(1, 2), (3,)]), "users.*ragged"),
    (lambda: optimize(SYSTEM, [(1, np.nan)]), "users.*nan"),
    (lambda: optimize(SYSTEM, [("a", "b")]), "users.*'a'"),
    (lambda: optimize(center_fed(2, height_m=0), [(50.005, 0)]), r"users.*\(50.005, 0\)"),
    (lambda: cpass.effective_channel(center_fed(2, height_m=0), [(50, 0)]), r"users.*\(50, 0\)"),
    (lambda: optimize(SYSTEM, USERS, "best"), "method.*paper, direct.*'best'"),
    (lambda: optimize(SYSTEM, USERS, hold=["splits"]), "hold.*precoder, split.*'splits'"),
    (lambda: optimize(SYSTEM, USERS, hold=3), "hold.*got 3"),
    (
        lambda: optimize(SYSTEM, USERS, start=replace(START, antenna_x_m=[16, 50, 83])),
        "start.antenna_x_m.*16",
    ),
    (lambda: optimize(SYSTEM, USERS, grid_points=10**9), "grid_points.*1000000000"),
    (lambda: optimize(center_fed(1000), drop_users(1000), grid_points=1001), "grid_points.*limit"),
    (lambda: optimize(SYSTEM, USERS, tol=-1), "tol.*-1"),
    (lambda: optimize(SYSTEM, USERS, max_iterations=0), "max_iterations.*got 0"),
    (lambda: optimize(SYSTEM, USERS, n_jobs=0), "n_jobs.*got 0"),
    (lambda: cpass.sum_rate(np.ones((2, 3)), np.ones((2, 3)), 1), r"precoder.*\(2, 3\)"),
    (lambda: cpass.sum_rate([[1]], [[1]], 0), "noise_w.*got 0"),
    (lambda: cpass.wmmse([[np.inf]], 1, 1), "channel.*inf"),
    (lambda: Radio(carrier_hz="28e9"), "carrier_hz.*'28e9', which is text"),
    (lambda: optimize(SYSTEM, np.ma.masked_equal(USERS, 70)), "users has masked"),
    (lambda: optimize(SYSTEM, USERS, weights=[1, -1]), "weights.*-1"),
    (lambda: optimize(SYSTEM, USERS, weights=[1, np.inf]), "weights.*inf"),
    (lambda: optimize(SYSTEM, USERS, weights=[[1, 1], [0, 0]]), "weights must not all be zero"),
    (lambda: optimize(SYSTEM, USERS, weights=[1, 1, 1]), r"weights.*\(3,\)"),
    (lambda: optimize(SYSTEM, USERS, inner_tol=-1), "inner_tol.*-1"),
    (lambda: cpass.zf(np.ones((3, 2)), 1), "3 users and 2 ports.*rzf"),
    (lambda: cpass.zf(np.ones((2, 2)), 1), "rank 1.*rzf"),
    (lambda: cpass.wmmse(np.eye(2), 1, 1, start="zero"), "start.*equal-mrt.*'zero'"),
    (lambda: cpass.wmmse(np.eye(2), 1, 1, start=np.ones((3, 2))), r"start.*\(3, 2\)"),
    (lambda: center_fed(spacing_turns=1), "spacing_turns must be below 1"),
    (lambda: center_fed(spacing_turns=0.5, snap_ports=True), "snap_ports.*spacing_turns"),
    (lambda: SYSTEM.passive(0), "port_coupling.*got 0"),
    (lambda: SYSTEM.passive(1.5), "port_coupling.*1.5"),
]


@pytest.mark.parametrize(("call", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_is_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("method", ["paper", "direct"])
def test_containers_are_accepted_and_never_changed(method):
    users, split = np.array(USERS, float), np.array([0.5, 0.5])
    start = replace(START, forward_split=split)
    expected = optimize(SYSTEM, users, method, start=start).sum_rate
    for same in (
        USERS,
        tuple(USERS),
        np.array(USERS),
        np.asfortranarray(users),
        pd.DataFrame(users).convert_dtypes(),
    ):
        assert optimize(SYSTEM, same, method).sum_rate == expected
    assert_array_equal(users, USERS)
    assert_array_equal([split, start.forward_split], 0.5)
    assert split.flags.writeable


@pytest.mark.parametrize("value", [np.array(28e9), np.array([[28e9]]), np.float32(28e9), np.int64(28e9)])
def test_a_single_number_in_any_wrapping(value):
    assert Radio(carrier_hz=value).carrier_hz == pytest.approx(28e9)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_float32_start_at_its_limit(side):
    system = center_fed(6)
    start = replace(
        system.initial_design(), antenna_x_m=(system.antenna_x_m + side * 0.01).astype(np.float32)
    )
    found = optimize(system, USERS, hold="positions", start=start).design
    assert np.abs(found.antenna_x_m - system.antenna_x_m).max() <= 0.01 + 1e-12
