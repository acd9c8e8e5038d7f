"""Solving all phases of the port spacing as one batch gives what one phase at a time gives."""

import pytest
from pandas.testing import assert_frame_equal

from cpass.paper import Study, experiments
from cpass.paper.claims.turn import over_the_turn


class OnePhaseAtATime(Study):
    """Any subclass gets an ordinary `System` for each phase."""


@pytest.mark.parametrize(
    ("name", "where", "settings"),
    [
        ("power_scaling", "ports == 4", {"drops": 50}),
        ("two_state", "method == 'direct'", {"drops": 15, "users": 2}),
        ("coarse_grid", "grid_points == 21", {"drops": 9, "ports": 2, "waveguides": 2, "inner_tol": 0.01}),
        (
            "coarse_grid",
            "grid_points == 21",
            {"drops": 9, "ports": 2, "method": "direct", "port_coupling": 1},
        ),
    ],
)
def test_one_batch_equals_one_phase_at_a_time(name, where, settings):
    experiment = over_the_turn(getattr(experiments, name))
    together, apart = (experiment(kind(**settings), where).samples for kind in (Study, OnePhaseAtATime))
    assert_frame_equal(together, apart, rtol=1e-8)
