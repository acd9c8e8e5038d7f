"""The live lab's Python, run natively: its checks, its links, its script and its statistics."""

import base64
import csv
import dataclasses
import io
import json
import re

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import cpass
from book.extension.live import site_model
from book.live import comparison, console
from book.live.calls import call
from book.live.scene import FIELDS, LAYOUTS, Scene, system_of
from cpass.paper.explorers import beam_maps

FIRST = {"scene": dataclasses.asdict(Scene())}


def act(action, before=FIRST, **arguments):
    """Through JSON, as the page does it."""
    return json.loads(call(f"room.{action}", json.dumps({"scene": before["scene"], **arguments})))


@pytest.fixture(scope="module")
def optimized():
    return act("optimize", solver="direct")


@pytest.fixture(scope="module")
def model():
    return site_model()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_script_gives_the_rates_of_each_kind_of_scene(layout, capsys):
    initial = act("change", given={"layout": layout, "ports": "3", "carrier_ghz": "28.1", "range_m": "100"})
    solved = act("optimize", initial, solver="paper")
    moved = act("change", act("move", solved, user=1, given={"x": 7.25}), given={"junctions": "paper"})
    assert moved["scene"]["design"] == solved["scene"]["design"]
    for answer in (initial, solved, moved):
        exec(answer["script"], found := {})
        assert_allclose(found["rates"], answer["view"]["rates"], atol=1e-9)
        assert_allclose(found["fixed_rates"], answer["view"]["fixed_rates"], atol=1e-9)
        assert ("Upper bound" in capsys.readouterr().out) == (answer is not moved)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("field", [field for field in FIELDS if not field.choices], ids=lambda f: f.name)
def test_both_ends_of_each_range_give_a_scene_or_a_message(layout, field):
    before = act("change", given={"layout": layout, "ports": 2, "users": 2, "range_m": 100})
    for value in (field.low, field.high):
        answer = act("change", before, given={field.name: value})
        assert (answer["scene"]["settings"][field.name] == value) != (field.name in answer["messages"])
        assert answer["view"]["sum_rate"] <= answer["view"]["upper_bound"] + 1e-9
        assert len(answer["scene"]["places"]) == answer["scene"]["settings"]["users"]


def test_too_much_movement_range_becomes_the_full_range():
    answer = act("change", given={"range_m": "50"})
    assert answer["view"]["range_m"] == 2.99 and "±2.99 m" in answer["notes"]["range_m"]  # ports are 3 m away


@pytest.mark.parametrize(
    "text", ["", "four", "2.5", "0", "1e9", "nan", "inf", "9" * 5000, "__import__('os')"]
)
def test_a_bad_value_gets_a_message_and_changes_nothing(text, optimized):
    answer = act("change", optimized, given={"ports": text})
    assert re.fullmatch(
        r"Ports must be a whole number from 1 to 12; got .{1,40}", answer["messages"]["ports"]
    )
    assert answer["scene"] == optimized["scene"]


def test_values_that_do_not_fit_together_are_refused():
    answer = act("change", act("change", given={"width_m": 4}), given={"layout": "multi_waveguide"})
    assert "at least 6 m wide" in answer["messages"]["layout"]
    assert answer["scene"]["settings"]["layout"] == "center_fed"


def test_a_design_that_no_longer_fits_is_dropped(optimized):
    assert act("change", optimized, given={"power_dbm": 0})["scene"]["design"] == optimized["scene"]["design"]
    for given in ({"range_m": 0.01}, {"ports": 5}, {"length_m": 31}):
        assert act("change", optimized, given=given)["scene"]["design"] is None


def test_a_nudge_is_a_millimeter(optimized):
    steps_m = np.subtract(act("nudge", optimized, seed=3)["scene"]["places"], optimized["scene"]["places"])
    assert_allclose(np.hypot(*steps_m.T), 1e-3, atol=1e-6)


@pytest.mark.parametrize("preset", ["first", "stall", "millimeter"])
def test_a_link_keeps_every_digit(preset):
    shared = act("preset", name=preset)
    opened = act("open_link", given=shared["address"])
    assert opened["messages"] == {} and opened["scene"] == shared["scene"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("places", "1_2"),
        ("places", "_".join(["1"] * 7 + ["nan"])),
        ("places", "_".join(["999"] * 8)),
        ("places", "1_" * 100_000),
        ("radiation", "2_2_2_2_2"),
        ("antenna_x_m", "0.1_9_15_21_27"),
        ("forward_split", "print(1)"),
        ("solver", 'direct"); print("'),
        ("precoder", "_".join(["1e200"] * 32)),
    ],
    ids=lambda text: text[:12],
)
def test_a_damaged_link_gets_a_message(name, text, optimized):
    answer = act("open_link", given=optimized["address"] | {name: text})
    assert name in answer["messages"]["link"] and len(answer["messages"]["link"]) < 200
    assert answer["scene"]["solver"] is None and answer["view"]["sum_rate"] > 0


def test_the_map_is_that_of_the_explorers(optimized):
    system, grid = system_of(Scene().settings), optimized["view"]["map"]
    result = cpass.optimize(system, Scene().places, "direct")
    x_m, y_m = np.linspace(0, 30, grid["columns"]), np.linspace(-9, 9, grid["rows"])
    expected_db = 10 * np.log10(beam_maps(system, result, x_m, y_m, fringes=False) / system.radio.noise_w)
    levels = np.transpose([np.frombuffer(base64.b64decode(beam), "<u2") for beam in grid["beams"]]) / 65535
    shown_db = grid["low_db"] + levels * (grid["high_db"] - grid["low_db"])
    assert_allclose(shown_db, expected_db.reshape(shown_db.shape).clip(min=grid["low_db"]), atol=1e-3)


def test_a_script_starts_afresh_and_its_error_names_its_line(capsys):
    assert console.run("secret = 1\nprint(__name__)") == "" and capsys.readouterr().out == "__main__\n"
    error = console.run("\nprint(secret)")
    assert '"script.py", line 2' in error and "NameError" in error and "console.py" not in error
    assert console.MISSING in console.run("import no_such_library")
    assert console.run("raise SystemExit(3)") == "SystemExit: 3\n"


@pytest.mark.parametrize("freedom", [1, 2, 9, 99, 1999])
def test_students_t(freedom):
    assert comparison.student_95(freedom) == pytest.approx(scipy.stats.t.ppf(0.975, freedom), rel=1e-5)


def test_the_form_has_every_field_of_the_site_and_starts_as_the_chapter_does(model):
    form = {field.name: str(field.default) for field in comparison.fields(model)}
    answer = comparison.check(model, form)
    assert answer["messages"] == {}
    assert answer["settings"] == dataclasses.asdict(model.Site()) | {
        "drops": 100,
        "seed": 0,
        "baseline": model.FIXED,
    }


def test_a_rule_across_fields_is_told_beside_a_field(model):
    messages = comparison.check(model, {"length_m": 500, "width_m": 200, "pillar_density": 20})["messages"]
    assert list(messages) == ["pillar_density"] and messages["pillar_density"].startswith("Pillars must")


@pytest.mark.parametrize(("text", "dbm"), [("200 mW", 23.0103), ("1W", 30), ("1 kW", 60), ("23 dBm", 23)])
def test_a_power_may_come_with_its_unit(text, dbm, model):
    assert comparison.check(model, {"power_dbm": text})["settings"]["power_dbm"] == pytest.approx(dbm)


@pytest.mark.parametrize("text", ["200", "0 W", "-1 mW", "W", "1 MW", "inf W", "3 GHz"])
def test_a_bad_power_is_refused_with_advice(text, model):
    assert "as in 200 mW" in comparison.check(model, {"power_dbm": text})["messages"]["power_dbm"]


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ([13, 23, 33], "3.0 ± 0.0 bit/s/Hz more than"),
        ([8, 18, 28], "less than the best without pinches, “Phased arrays”. In 400 MHz, that is about 800 "),
        ([9, 22, 31], "do not tell"),
    ],
)
def test_the_verdict_compares_the_best_of_each_kind(own, words):
    samples = {"Switched antennas": [1, 2, 3], "Phased arrays": [10, 20, 30], "Worse": [4, 5, 6], "Own": own}
    sentence = comparison.verdict(samples, 400)
    assert words in sentence and "“Own”" in sentence


@pytest.mark.parametrize("baseline", comparison.CONVENTIONAL)
def test_batches_add_up_to_the_models_rates_with_paired_intervals(baseline, model):
    settings = comparison.check(model, {"rf_chains": 2, "users": 2, "drops": 5, "seed": 7})["settings"]
    done = comparison.batch(model, settings, 1, comparison.batch(model, settings, 0, {})["samples"])
    site = model.Site(rf_chains=2, users=2)
    batches = model.rates(site, 2, 7000), model.rates(site, 3, 7001)
    rates = {name: np.concatenate([batch[name] for batch in batches]) for name in model.ARCHITECTURES}
    rows = list(csv.DictReader(io.StringIO(done["reports"][baseline]["csv"])))
    assert [row["architecture"] for row in rows] == list(rates)
    assert {row["baseline"] for row in rows} == {baseline}
    for row in (row for row in rows if row["architecture"] != baseline):
        own = rates[row["architecture"]]
        for column, values in (("sum_rate", own), ("gain", own - rates[baseline])):
            interval = scipy.stats.ttest_1samp(values, 0).confidence_interval()
            assert_allclose([float(row[f"{column}_{end}"]) for end in ("low", "high")], interval, atol=1e-4)
        assert (row["drops"], row["seed"], row["rf_chains"]) == ("5", "7", "2")
