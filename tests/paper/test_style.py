"""The figures' style, and the chapters' helpers on a reader's own machine."""

import codecs
import io
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from matplotlib.image import imread

from cpass import notebook as nb
from cpass.model.layouts import FIXED_LAYOUTS, LAYOUTS
from cpass.model.radio import NEPERS_PER_DB
from cpass.notebook.download import csv_file
from cpass.paper import experiments, plots
from cpass.sweep import Experiment, Study, Table, style
from cpass.sweep.files import pictures, render


@pytest.mark.parametrize("key", LAYOUTS)
def test_a_layout_is_described_as_it_is_built(key):
    layout = LAYOUTS[key]
    assert layout.build.__name__ == key
    assert layout.moves == bool(np.any(layout.build().max_shift_m)) == (key not in FIXED_LAYOUTS)


def test_a_neper_divides_the_amplitude_by_e():
    assert np.log(10 ** (1 / NEPERS_PER_DB / 20)) == pytest.approx(1, rel=1e-14)


def colors(*layouts):
    rows = pd.DataFrame({"layout": layouts, "ports": 1, "rate": 2.0, "rate_low": 1.0, "rate_high": 3.0})
    _, (axes,) = style.panels()
    names = {layout: layout for layout in layouts}
    style.curves(axes, Table(rows, ("ports", "layout"), {}), "ports", "rate", "layout", names)
    return {line.get_label(): line.get_color() for line in axes.lines}


def test_a_layout_keeps_its_color_in_any_company():
    assert colors("multi_waveguide", "center_fed") == {
        "multi_waveguide": style.GREEN,
        "center_fed": style.BLUE,
    }
    assert colors("mine", "center_fed") == {"mine": style.RED, "center_fed": style.BLUE}


@pytest.mark.parametrize("label", ["C-PASS", "Fixed distributed antennas", "A very long name " * 5])
def test_a_legend_fits_a_journals_column(label):
    figure, (axes,) = style.panels(width_in=3.5)
    for number in range(4):
        axes.plot([0, number], label=f"{label} {number}")
    style.legend(figure, 4).draw_without_rendering()
    (legend,) = figure.legends
    box = legend.get_window_extent()
    assert figure.get_figwidth() == 3.5 and len(legend.texts) == 4
    assert box.x0 >= 0 and box.x1 <= figure.bbox.width


def test_plus_minus_is_students_interval():
    values = np.random.default_rng(0).normal(-3, 1, 7)
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert nb.plus_minus(values, 3) == f"−{-(low + high) / 2:.3f} ± {(high - low) / 2:.3f}"
    assert nb.plus_minus([-0.01, -0.01], signed=True) == "+0.0 ± 0.0"


@pytest.mark.parametrize("values", [[1.0], [1.0, np.nan], [[1.0, 2.0], [3.0, 4.0]]])
def test_plus_minus_never_prints_nan(values):
    with pytest.raises(ValueError, match="values must be"):
        nb.plus_minus(values)


def test_a_chapter_ignores_the_readers_matplotlibrc():
    def picture(settings):
        with matplotlib.rc_context(settings):
            nb.setup()
            return render(plots.architecture(experiments.architecture()), "png")

    assert picture({"text.color": "white", "savefig.facecolor": "black", "text.usetex": True}) == picture({})


def test_a_script_can_be_redirected_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "stdout", file := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    nb.say("✓ 1 ± 2")
    file.seek(0)
    assert file.read() == "\\u2713 1 ± 2\n"


def downloaded(figure, rows):
    return pd.read_csv(io.BytesIO(csv_file(figure, rows)))


@pytest.mark.filterwarnings("ignore:the axis .* changes no sample")
def test_a_download_names_its_curves_and_groupby_keeps_every_row():
    def measure(study):
        return {"rate": np.ones(2), "bound": np.full(2, 2.0)}  # equal values must not mix the names up

    table = Experiment({"spacing_turns": [None, 0.5, 0.25], "ports": [1, 2]}, measure)(Study(drops=2))
    figure, (axes,) = style.panels()
    style.curves(axes, table, "ports", "rate", "spacing_turns", {None: "$L$ as given", 0.5: "Trimmed"})
    rows = downloaded(figure, table.summary)
    assert list(rows) == [*table.summary, "legend"]
    assert rows.groupby("legend").size().to_dict() == {"L as given": 2, "Trimmed": 2, "not drawn": 2}
    assert rows.query("legend == 'Trimmed'").spacing_turns.tolist() == [0.5, 0.5]

    style.curve(axes, table.where(spacing_turns=0.25), "ports", "bound", "Upper bound")
    rows = downloaded(figure, table.summary)
    assert rows.rate_legend[0] == "L as given" and rows.bound_legend[5] == "Upper bound"


def test_a_download_is_marked_as_utf_8_only_if_it_must_be():
    figure, _ = style.panels()
    assert csv_file(figure, pd.DataFrame({"a": ["m2"]})).startswith(b"a")
    assert csv_file(figure, pd.DataFrame({"a": ["m²"]})).startswith(codecs.BOM_UTF8)
    assert downloaded(figure, pd.DataFrame({"a": ["m²"]})).a[0] == "m²"


@pytest.mark.parametrize("size_pt", [8, 8.5, 9.5])
def test_the_png_fits_the_layout_of_the_pdf(size_pt):
    figure, (axes,) = style.panels()
    axes.set_yticks([0], ["With four users, C-PASS outperforms one end-fed waveguide"], fontsize=size_pt)
    engine = figure.get_layout_engine()
    pixels = imread(io.BytesIO(pictures(figure)["png"]))
    margin_px = np.flatnonzero(pixels.min(axis=(0, 2)) < 1)[0]
    assert 6 <= margin_px <= 12  # the layout leaves 3 pt, or 8 pixels
    assert figure.get_layout_engine() is engine
