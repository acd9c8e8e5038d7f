"""What each of the paper's figures really draws, against its table. Data, and not pixels."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import cpass
from cpass.paper import diagrams, experiments, plots
from cpass.paper.catalogue import FIGURES
from cpass.sweep import Study
from cpass.sweep.study import LAYOUTS as ALL_LAYOUTS

PORTS, POWER, RATE = "Ports $M$", "Transmit power $P_T$ (dBW)", "Sum rate (bit/s/Hz)"
LAYOUTS = {"C-PASS": "center_fed", "End-fed": "end_fed", "Multi-waveguide": "multi_waveguide"}
FIG_4 = {
    r"Upper bound $\bar{P}_R$": "bound_dbw",
    "Our position search": "tuned_dbw",
    "Scheme 1, by Algorithm 1": "scheme_1_dbw",
}
COLUMNS = ("capacity", "sum_rate", "running_rate", *FIG_4.values())
AXES = {PORTS: "ports", POWER: "power_dbw", "Iteration": "iteration"}


def ablation(held):
    holds = {"All optimized": "nothing"} | held
    return [
        (
            f"$P_T$ = {p} dBW",
            PORTS,
            RATE,
            {k: ("sum_rate", f"hold == '{v}' & power_dbw == {p}") for k, v in holds.items()},
        )
        for p in (0, 30)
    ]


def layouts(query, count=3):
    names = list(LAYOUTS)[:: 4 - count]
    return {name: ("sum_rate", f"layout == '{LAYOUTS[name]}' & {query}") for name in names}


# For each panel: its title, its axis labels, and for each curve's label the column and rows behind it.
PANELS = {
    "dof": [
        (
            "",
            POWER,
            "Capacity (bit/s/Hz)",
            {
                f"$M$ = {m}, $K$ = {k}": ("capacity", f"ports == {m} & users == {k}")
                for m, k in ((8, 8), (8, 4), (4, 4), (2, 4))
            },
        )
    ],
    "power-scaling": [
        (
            f"$P_T$ = {p} dBW",
            PORTS,
            "Received power (dBW)",
            {k: (v, f"power_dbw == {p}") for k, v in FIG_4.items()},
        )
        for p in (0, 30)
    ],
    "convergence": [
        (
            "",
            "Iteration",
            RATE,
            {
                f"$M$ = {m}, {p} dBW": ("running_rate", f"ports == {m} & power_dbw == {p}")
                for m in (1, 4)
                for p in (0, 10, 20)
            },
        )
    ],
    "transmit-ablation": ablation({"Fixed splitting ratios": "split", "Fixed precoder": "precoder"}),
    "pinching-ablation": ablation(
        {"Fixed positions": "positions", "Fixed radiation": "radiation", "Both fixed": "positions+radiation"}
    ),
    "architectures": [
        panel
        for k in (1, 4)
        for panel in (
            (f"$K$ = {k}, $P_T$ = 30 dBW", PORTS, RATE, layouts(f"users == {k} & power_dbw == 30")),
            (f"$K$ = {k}, $M$ = 4", POWER, "", layouts(f"users == {k} & ports == 4")),
        )
    ],
    "attenuation": [
        (
            f"$K$ = 10, $P_T$ = 30 dBW\n$\\alpha$ = {a} Np/m",
            PORTS,
            "" if a else RATE,
            layouts(f"attenuation_np_per_m == {a} & power_dbw == 30", 2),
        )
        for a in (0, 0.0092, 0.2095)
    ],
}


def table_of(name, **axes):
    """The figure's own points, or all combinations of the given ones, with a different number in each."""
    rng = np.random.default_rng(0)

    def made_up(study):
        return {column: rng.random((3, *map(len, experiment.inner.values()))) for column in COLUMNS}

    experiment = FIGURES[name].experiment
    where = "" if axes else experiment.where
    return replace(experiment, measure=made_up, thinning=1, where=where)(Study(drops=3), **axes)


def assert_draws(figure, table, panels):
    for axes, (title, x_label, y_label, curves) in zip(figure.axes, panels, strict=True):
        assert (axes.get_title(), axes.get_xlabel(), axes.get_ylabel()) == (title, x_label, y_label)
        lines = [line for line in axes.lines if line.get_linestyle() != ":"]  # dotted ones are guides
        assert sorted(line.get_label() for line in lines) == sorted(curves)
        for line, band in zip(lines, axes.collections, strict=True):
            column, rows = curves[line.get_label()]
            drops = table.samples.query(rows).groupby(AXES[x_label])[column]
            assert_allclose(line.get_xydata(), drops.mean().reset_index())
            outline = band.get_paths()[0].vertices
            for x, values in drops:
                edges = outline[outline[:, 0] == x, 1]
                assert_allclose(
                    [edges.min(), edges.max()], scipy.stats.ttest_1samp(values, 0).confidence_interval()
                )
    (legend,) = figure.legends
    for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
        named = [line for axes in figure.axes for line in axes.lines if line.get_label() == text.get_text()]
        assert {(line.get_color(), line.get_marker()) for line in named} == {
            (handle.get_color(), handle.get_marker())
        }


@pytest.mark.parametrize("name", [name for name, entry in FIGURES.items() if entry.number > 2])
def test_each_curve_is_its_column(name):
    assert_draws(FIGURES[name].plot(table_of(name)), table_of(name), PANELS[name])


@pytest.mark.parametrize(
    ("name", "column", "axes"),
    [
        ("dof", "capacity", {"ports": (3, 5), "users": (2,), "power_dbw": (0, 10)}),
        ("power-scaling", "tuned_dbw", {"ports": (3, 5)}),
        ("convergence", "running_rate", {"ports": (2, 3, 8), "power_dbw": (5,)}),
        ("transmit-ablation", "sum_rate", {"hold": ("nothing", "split+precoder", "split+positions")}),
        ("pinching-ablation", "sum_rate", {"hold": ("radiation+positions", ("split", "positions"))}),
        ("architectures", "sum_rate", {"layout": ("segmented", "fixed_array"), "power_dbw": (-10, 5)}),
        ("architectures", "sum_rate", {"ports": (2, 3), "power_dbw": (5,), "users": (1, 2, 3)}),
        ("architectures", "sum_rate", {"ports": (2,), "power_dbw": (5,)}),
        ("attenuation", "sum_rate", {"layout": ("segmented",), "power_dbw": (0, 10), "users": (2, 3)}),
        ("attenuation", "sum_rate", {"attenuation_np_per_m": (0.1,), "power_dbw": (0,), "ports": (3,)}),
    ],
)
def test_every_point_of_a_readers_table_is_drawn(name, column, axes):
    table = table_of(name, **axes)
    figure = FIGURES[name].plot(table)
    lines = [line for panel in figure.axes for line in panel.lines]
    assert set(table.summary[column]) <= {y for line in lines for y in line.get_ydata()}
    for panel in figure.axes:
        curves = [line for line in panel.lines if line.get_linestyle() != ":"]
        looks = {(line.get_color(), str(line._unscaled_dash_pattern)) for line in curves}
        assert len(looks) == len(curves) > 0
        assert all(np.max(line.get_ydata()) <= panel.get_ylim()[1] for line in curves)


def test_an_ablation_with_none_of_its_holds_is_refused():
    with pytest.raises(ValueError, match="split or precoder.*positions"):
        plots.transmit_ablation(table_of("transmit-ablation", hold=("positions",)))


def test_the_ticks_of_fig_9_stand_apart():
    figure = plots.attenuation(table_of("attenuation"))
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert len(boxes) > 3
        assert all(after.x0 - before.x1 > boxes[0].width for before, after in pairwise(boxes))


def test_a_swapped_column_fails(monkeypatch):
    curve, table = plots.curve, table_of("power-scaling")
    monkeypatch.setattr(
        plots,
        "curve",
        lambda axes, part, x, y, *rest: curve(axes, part, x, y.replace("tuned", "bound"), *rest),
    )
    with pytest.raises(AssertionError):
        assert_draws(plots.power_scaling(table), table, PANELS["power-scaling"])


def test_a_swapped_label_fails(monkeypatch):
    table = table_of("architectures")
    monkeypatch.setitem(plots.ALL_LAYOUT_NAMES, "center_fed", "End-fed")
    monkeypatch.setitem(plots.ALL_LAYOUT_NAMES, "end_fed", "C-PASS")
    with pytest.raises(AssertionError, match="Not equal"):
        assert_draws(plots.architectures(table), table, PANELS["architectures"])


def test_the_guides_have_their_slopes():
    (axes,) = plots.dof(table_of("dof")).axes
    guides = [np.diff(line.get_xydata(), axis=0)[0] for line in axes.lines if line.get_linestyle() == ":"]
    for (db, bits), text in zip(guides, axes.texts, strict=True):
        assert text.get_text().strip() == f"slope {bits / np.log2(10 ** (db / 10)):.6g}"
    for axes in plots.power_scaling(table_of("power-scaling")).axes:
        ports, level_db = axes.lines[-1].get_data()
        assert_allclose(np.diff(level_db), np.diff(10 * np.log10(ports)))


def points(axes, label):
    return np.vstack([line.get_xydata() for line in axes.lines if line.get_label() == label])


def test_fig_1_draws_port_2():
    (axes,) = plots.architecture(table := experiments.architecture()).axes
    shares = [text.get_text() for text in axes.texts if "radiated" in text.get_text()]
    assert shares == [f"{share:.0%} radiated" for share in table.where(port=2).samples["radiated"]]
    assert_allclose(points(axes, "Pinching antenna")[:, 0], [10, 30, 50, 70, 90])
    assert points(axes, "Backward wave")[:, 0].max() == 40 == points(axes, "Forward wave")[:, 0].min()
    assert axes.get_xlabel() == "Position along the waveguide (m)"


def test_fig_2_draws_the_first_drop():
    (axes,) = plots.downlink(experiments.downlink()).axes
    assert_allclose(points(axes, "User"), Study().places()[0])
    assert_allclose(points(axes, "Port")[:, 0], [20, 40, 60, 80])
    assert_allclose(points(axes, "Pinching antenna")[:, 0], [10, 30, 50, 70, 90])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$x$ (m)", "$y$ (m)")


def assert_fills(axes, places, axis=0):
    """The places are all in view, and take a good part of it."""
    low, high = (axes.get_xlim, axes.get_ylim)[axis]()
    assert low < places.min() and places.max() < high and np.ptp(places) > 0.3 * (high - low)


@pytest.mark.parametrize("coupling", [None, 0.5, 1])
@pytest.mark.parametrize("options", [{"waveguides": 2}, *({"layout": name} for name in ALL_LAYOUTS)], ids=str)
def test_the_diagrams_draw_any_system_in_any_room(options, coupling):
    study = Study(length_m=8, x_m=(-3, 12), y_m=(2, 6), ports=3, users=9, port_coupling=coupling, **options)
    system = study.system()
    (axes,) = plots.architecture(experiments.architecture(study)).axes
    assert all(np.isfinite(line.get_xydata()).all() for line in axes.lines)
    assert np.ptp(axes.get_xlim()) < 10
    assert len(points(axes, "Pinching antenna")) == (system.routes.ahead | system.routes.behind)[1].sum()

    (axes,) = plots.downlink(experiments.downlink(study)).axes
    drawn = np.vstack([points(axes, label) for label in ("User", "Port", "Pinching antenna")])
    for axis in (0, 1):
        assert_fills(axes, drawn[:, axis], axis)
    guides = points(axes, "Waveguide")
    assert set(guides[:, 1]) == set(system.antenna_y_m)
    assert len(guides) / 2 == len(np.unique(system.routes.ahead | system.routes.behind, axis=0))
    assert_allclose(points(axes, "Feed line")[2::3], points(axes, "Port"))


@pytest.mark.parametrize("length_m", [4, 500])
def test_side_by_side_is_as_long_as_its_systems(length_m):
    systems = {
        name: getattr(cpass, name)(4, length_m=length_m).passive() for name in ("end_fed", "multi_waveguide")
    }
    for axes in diagrams.side_by_side(systems)[0].axes:
        assert_fills(axes, np.append(points(axes, "Port")[:, 0], points(axes, "Antenna")[:, 0]))
