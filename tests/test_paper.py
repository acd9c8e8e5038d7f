"""Experiments, verdicts, exports and explorers."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import cpass
from cpass.paper import Experiment, Study, Table, claims, experiments, explorers, export, style

STUDY = Study(drops=6, seed=3)


@pytest.fixture(scope="module")
def table():
    return Experiment({"layout": ("center_fed", "end_fed"), "ports": (1, 2)})(STUDY)


def test_an_experiment_is_optimize_at_each_point(table):
    rates = cpass.optimize(cpass.end_fed(2), cpass.drop_users(4, 6, seed=3)).sum_rate
    assert_array_equal(table.values(layout="end_fed", ports=2), rates)
    row = table.where(layout="end_fed", ports=2).summary.iloc[0]
    interval = scipy.stats.ttest_1samp(rates, 0).confidence_interval()
    assert_allclose(
        [row.sum_rate_low, row.sum_rate, row.sum_rate_high], [interval[0], rates.mean(), interval[1]]
    )


def test_workers_do_not_change_a_table(table):
    shared = Experiment({"layout": ("center_fed", "end_fed"), "ports": (1, 2)})(replace(STUDY, n_jobs=2))
    pd.testing.assert_frame_equal(shared.samples, table.samples, check_exact=True)


def test_an_inner_axis_keeps_its_drops_apart():
    progress = experiments.convergence(STUDY, ports=[4], power_dbw=[0])
    history = replace(STUDY, power_dbw=0).solve().history
    assert_array_equal(progress.values("running_rate", iteration=2), history[:, 2])


BAD = [
    (lambda table: Study(drops=1), "drops.*got 1"),
    (lambda table: Study(users=0), "users.*got 0"),
    (lambda table: Study(hold="splits"), "hold.*split.*'splits'"),
    (lambda table: Experiment({"method": ("paper", "best")}, pytest.fail)(STUDY), "method.*direct.*'best'"),
    (lambda table: Study(layout="ring"), "layout.*center_fed.*'ring'"),
    (lambda table: Study(layout="end_fed", waveguides=2), "only center_fed.*waveguides"),
    (lambda table: Experiment({"port": [1]})(STUDY), "axis.*ports.*'port'"),
    (lambda table: Experiment({"ports": 4})(STUDY), "ports must be a list.*4"),
    (lambda table: Experiment({"ports": [1]})(STUDY, "ports > 1"), "leaves none"),
    (lambda table: Experiment({"ports": [1]})(STUDY, "prots > 1"), "where.*ports.*'prots > 1'"),
    (lambda table: Experiment({})(STUDY), "axes.*got 0"),
    (lambda table: Experiment({"ports": [1]}, lambda s: {"x": np.full(6, np.nan)})(STUDY), "finite x"),
    (lambda table: table.where(ports=3), r"ports.*\[1, 2\].*3"),
    (lambda table: table.mean(ports=2), "leaves layout open"),
    (lambda table: claims.judge(table, "fast"), "claim.*dof.*'fast'"),
    (lambda table: claims.judge(None, "dof"), "table.*experiments.dof"),
    (lambda table: claims.judge(table, "fixed-split"), "table.*experiments.ablation"),
    (lambda table: export(table, ".", "../up"), "name.*'../up'"),
]


@pytest.mark.parametrize(("call", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_is_refused(table, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(table)


def invented(experiment, **columns):
    """A table on the experiment's own points, with each column made up by a function of the rows."""
    rows = replace(experiment, measure=lambda study: {}, thinning=1)(Study(drops=40))
    scatter = np.random.default_rng(0).uniform(0.5, 1.5, 40)
    samples = rows.samples.assign(scatter=scatter[rows.samples["drop"]]).assign(**columns)
    return Table(samples, rows.axes, rows.parameters)


def rates(experiment, query, factor):
    """Rates that vary widely from drop to drop, and are scaled by `factor` where `query` holds."""
    return invented(experiment, sum_rate=lambda t: 40 * t.scatter * np.where(t.eval(query), factor, 1))


def capacities(slope):
    return invented(
        experiments.dof,
        capacity=lambda t: slope * np.minimum(t.ports, t.users) * t.power_dbw * np.log2(10) / 10,
    )


def powers(slope, gap_db):
    return invented(
        experiments.power_scaling,
        bound_dbw=lambda t: slope * 10 * np.log10(t.ports),
        tuned_dbw=lambda t: t.bound_dbw - t.eval(gap_db),
    )


def runs(iterations="5", fall="0", rate="1"):
    formulas = {"iterations": iterations, "largest_fall": fall, "sum_rate": rate}
    return invented(experiments.convergence, **{k: lambda t, f=f: t.eval(f) for k, f in formulas.items()})


def held_precoder(free):
    return invented(experiments.ablation, sum_rate=lambda t: np.where(t.hold == "precoder", 1, t.eval(free)))


ABLATION, LAYOUTS, LOSSES = experiments.ablation, experiments.architectures, experiments.attenuation
# Each claim with a table that should be reproduced, partly (if it has that grade), and not reproduced.
LADDERS = {
    "dof": lambda: [capacities(0.985), None, capacities(0.975)],
    "power-scaling": lambda: [powers(1.09, "3.9"), powers(0.91, "4.1"), powers(1.11, "0")],
    "bound-tight": lambda: [powers(1, gap) for gap in ("0.4 + 9 * (ports < 16)", "ports / 40", "0.6")],
    "monotone": lambda: [runs(fall="1e-15"), None, runs(fall="1e-6 * (drop == 7)")],
    "ten-iterations": lambda: [runs(count) for count in ("10", "10 + (power_dbw == 0)", "10 + (ports == 4)")],
    "ports-beat-power": lambda: [
        runs(rate="7 * ports + power_dbw"),
        None,
        runs(rate="6 * ports + power_dbw"),
    ],
    "fixed-precoder": lambda: [held_precoder(f) for f in ("1 + ports + power_dbw", "2 + power_dbw", "1.3")],
    **{
        f"fixed-{block}": lambda b=block: [
            rates(ABLATION, f"hold == '{b}'", f) for f in (0.951, 0.901, 0.899)
        ]
        for block in ("split", "positions", "radiation")
    },
    "single-user-parity": lambda: [rates(LAYOUTS, "layout == 'end_fed'", f) for f in (0.96, 1.09, 0.89)],
    **{
        f"beats-{name.replace('_', '-')}": lambda name=name: [
            rates(LAYOUTS, f"layout == '{name}' and ports >= {ports}", 0.99) for ports in (2, 3, 9)
        ]
        for name in ("end_fed", "multi_waveguide")
    },
    "low-attenuation": lambda: [
        rates(LOSSES, "attenuation_np_per_m == 0.0092", f) for f in (0.96, 0.94, 0.89)
    ],
    "half-db-loss": lambda: [
        rates(LOSSES, experiments.HIGH_LOSS, 10 ** (-db / 10)) for db in (0.7, 1.4, 1.6)
    ],
    "ten-db-gain": lambda: [
        rates(LOSSES, "layout == 'center_fed'", 10 ** (db / 10)) for db in (9.6, 5.1, 4.9)
    ],
}


@pytest.mark.parametrize("name", [name for name, claim in claims.CLAIMS.items() if claim.experiment])
def test_each_verdict_follows_its_thresholds(name):
    for made_up, verdict in zip(LADDERS[name](), reversed(claims.VERDICTS), strict=True):
        if made_up is not None:
            row = claims.judge(made_up, name).iloc[0]
            # Paired resampling cancels the scatter between drops, so nothing here is borderline.
            assert (row.verdict, row.borderline) == (verdict, False)


def test_an_interval_that_straddles_a_threshold_says_so():
    noisy = invented(ABLATION, sum_rate=lambda t: np.where(t.hold == "split", 0.95 * t.scatter, 1))
    row = claims.judge(noisy, "fixed-split").iloc[0]
    assert row.borderline and row.low < 5 < row.high
    low, high = scipy.stats.ttest_1samp(
        100 * (1 - noisy.where(ports=4, power_dbw=30).values(hold="split")), 0
    ).confidence_interval()
    assert_allclose(row.high - row.low, high - low, rtol=0.15)


def test_the_power_for_equal_rate():
    lines = invented(
        LOSSES, sum_rate=lambda t: np.where(t.layout == "center_fed", 70 + t.power_dbw, 25 + t.power_dbw)
    )
    assert claims.judge(lines, "ten-db-gain").note[0].count("45.0 dB") == 2


def test_exports_read_back(table, tmp_path):
    figure, (axes,) = style.panels()
    style.curves(axes, table, "ports", "sum_rate", "layout", style.LAYOUT_NAMES)
    paths = export(table, tmp_path / "new", "rates", figure)
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    csv, mat, about, pdf, png = paths
    pd.testing.assert_frame_equal(pd.read_csv(csv), table.summary)
    matlab = scipy.io.loadmat(mat, squeeze_me=True)
    assert_array_equal(matlab["sum_rate"], table.summary["sum_rate"])
    assert list(matlab["layout"]) == list(table.summary["layout"])
    assert json.loads(matlab["about"]) == json.loads(about.read_text())
    assert asdict(Study(**json.loads(about.read_text())["parameters"])) == asdict(STUDY) | {"y_m": [-50, 50]}
    assert pdf.read_bytes().startswith(b"%PDF") and png.read_bytes().startswith(b"\x89PNG")


def test_power_flow_accounts_for_all_power():
    system = cpass.center_fed(4, cpass.Radio(attenuation_np_per_m=0))
    flow = experiments.power_flow(system, system.initial_design()).query("port == 2")
    assert_allclose(flow["entering"], [0.25, 0.5, 0.5, 0.25, 0.125])
    assert_allclose(flow["radiated"], [0.25, 0.25, 0.25, 0.125, 0.125])


def test_a_smooth_map_is_the_mean_of_the_fringes():
    system = cpass.center_fed(4)
    result, patch_m = cpass.optimize(system, STUDY.places()[0], "direct"), np.linspace(-0.2, 0.2, 300)
    fine = explorers.beam_maps(system, result, 45 + patch_m, 20 + patch_m, fringes=True)
    smooth = explorers.beam_maps(system, result, np.array([45]), np.array([20]), fringes=False)
    assert_allclose(fine.mean(axis=(0, 1)), smooth[0, 0], rtol=0.02)
