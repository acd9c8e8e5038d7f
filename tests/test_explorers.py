"""The data behind the diagrams and the explorers."""

import numpy as np
from numpy.testing import assert_allclose

import cpass
from cpass.paper import experiments, explorers


def test_power_flow_accounts_for_all_power():
    system = cpass.center_fed(4, cpass.Radio(attenuation_np_per_m=0))
    flow = experiments.power_flow(system, system.initial_design()).query("port == 2")
    assert_allclose(flow["entering"], [0.25, 0.5, 0.5, 0.25, 0.125])
    assert_allclose(flow["radiated"], [0.25, 0.25, 0.25, 0.125, 0.125])


def test_a_smooth_map_is_the_mean_of_the_fringes():
    system = cpass.center_fed(4)
    result, patch_m = (
        cpass.optimize(system, cpass.drop_users(4, seed=3), "direct"),
        np.linspace(-0.2, 0.2, 300),
    )
    fine = explorers.beam_maps(system, result, 45 + patch_m, 20 + patch_m, fringes=True)
    smooth = explorers.beam_maps(system, result, np.array([45]), np.array([20]), fringes=False)
    assert_allclose(fine.mean(axis=(0, 1)), smooth[0, 0], rtol=0.02)
