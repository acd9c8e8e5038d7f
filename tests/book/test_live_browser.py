"""The live lab in Chromium, served from a subfolder. Python starts slowly, so most tests share one tab."""

import csv
import re
import sys
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import cpass
from benchmarks.browser import LAB_PAGE, PATIENCE_MS, LabUnavailable, run_script, serving, settle
from book import preview
from book.extension.live import site_model
from book.live.scene import FIRST_PLACES_M, FIXED_LAYOUTS, LAYOUTS
from tests.helpers import run

RADIO = cpass.Radio(power_dbm=20, attenuation_np_per_m=0.08 * (np.log(10) / 20))
ROUNDING = 0.0501  # the page shows one decimal


@pytest.fixture(scope="module")
def built(runtime, browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab") / "any" / "folder"
    preview.build(folder)
    return folder


@pytest.fixture(scope="module")
def site(built):
    with serving(built.parent.parent) as address:
        yield f"{address}any/folder/"


@pytest.fixture(scope="module")
def shared_tab(watched_tab, site):
    options = {"viewport": {"width": 1280, "height": 900}, "has_touch": True, "reduced_motion": "reduce"}
    with watched_tab(**options) as tab:
        tab.set_default_timeout(PATIENCE_MS)
        tab.goto(site + LAB_PAGE)
        settle(tab)
        yield tab


@pytest.fixture
def lab(shared_tab):
    """The shared tab, back at its first scene."""
    press(shared_tab, "A first room")
    if shared_tab.locator("#lab-restore").is_visible():
        shared_tab.locator("#lab-restore").click()
    return shared_tab


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def enter(page, name, text, form="settings"):
    field = page.locator(f"#lab-{form}-{name}")
    field.fill(text)
    field.blur()
    settle(page)


def choose(page, label, value):
    page.locator("#lab-room").get_by_label(label, exact=True).select_option(value)
    settle(page)


def numbers(page, selector):
    texts = " ".join(page.locator(selector).all_text_contents()).replace("\N{MINUS SIGN}", "-")
    return [float(number) for number in re.findall(r"-?\d+\.\d+", texts)]


def rates(page, kind="own"):
    return numbers(page, f"#lab-user-rates .lab-{kind}")


def sum_rate(page, kind="own"):
    (value,) = numbers(page, f"#lab-sum-{kind} .lab-value")
    return value


def place(page):
    return [float(page.locator(f"#lab-{axis}").input_value()) for axis in "xy"]


def native_system(layout="center_fed"):
    range_m = 2.49 if layout == "colocated" else 2.5  # its ports leave no space for more
    options = {} if layout in FIXED_LAYOUTS else {"max_shift_m": range_m}
    return getattr(cpass, layout)(4, RADIO, 30, 3, **options).passive()


def native_rates(system, users, design=None):
    channel = cpass.effective_channel(system, users, design)
    return cpass.user_rates(
        channel, cpass.best_precoder(channel, RADIO.power_w, RADIO.noise_w), RADIO.noise_w
    )


def design_in_the_address(page):
    page.wait_for_function("location.search.includes('antenna_x_m')")
    given = dict(parse_qsl(urlsplit(page.url).query))
    names = ("forward_split", "radiation", "antenna_x_m")
    return cpass.Design(*([float(text) for text in given[name].split("_")] for name in names))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_rates_are_the_native_packages(layout, lab):
    system = native_system(layout)
    choose(lab, "Layout", layout)
    assert_allclose(rates(lab), native_rates(system, FIRST_PLACES_M), atol=ROUNDING)
    fixed = native_rates(native_system("distributed_antennas"), FIRST_PLACES_M)
    assert_allclose(rates(lab, "fixed"), fixed, atol=ROUNDING)
    assert sum_rate(lab, "bound") == pytest.approx(cpass.rate_ceiling(system, FIRST_PLACES_M), abs=ROUNDING)
    for solver in ("paper", "direct"):
        choose(lab, "Solver", solver)
        press(lab, "Optimize")
        expected = cpass.optimize(system, FIRST_PLACES_M, solver).sum_rate
        assert sum_rate(lab) == pytest.approx(expected, abs=ROUNDING)


def test_the_map_is_bright_near_the_selected_user(lab):
    brightness = """along => {
        const map = document.querySelector("#lab-map");
        const [red, green] = map.getContext("2d").getImageData(along * map.width, map.height / 2, 1, 1).data;
        return red + green;
    }"""
    press(lab, "Optimize")
    for user, near, far in (("User 1", 0.15, 0.85), ("User 4", 0.85, 0.15)):
        press(lab, user)
        assert lab.evaluate(brightness, near) > lab.evaluate(brightness, far) + 50


def test_the_papers_junctions_have_no_upper_bound(lab):
    choose(lab, "Junctions", "paper")
    expect(lab.locator("#lab-sum-bound")).to_be_hidden()


def drag_with_the_mouse(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def drag_with_a_finger(page, start, end):
    session = page.context.new_cdp_session(page)
    for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
        touches = [{"x": x, "y": y} for x, y in points]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})


@pytest.mark.parametrize("drag", [drag_with_the_mouse, drag_with_a_finger])
def test_a_drag_keeps_the_design_and_makes_the_precoder_anew(drag, lab):
    lab.wait_for_function("!location.search.includes('antenna_x_m')")
    press(lab, "Optimize")
    design, before = design_in_the_address(lab), rates(lab)
    assert_allclose(numbers(lab, "#lab-shift-list"), design.antenna_x_m - [3, 9, 15, 21, 27], atol=ROUNDING)
    user = lab.get_by_role("button", name="User 2")
    user.click()
    assert place(lab) == [11, -4]  # a click moves nothing
    floor, box = lab.locator("#lab-floor").bounding_box(), user.bounding_box()
    end = floor["x"] + floor["width"] / 2, floor["y"] + floor["height"] / 6
    drag(lab, (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), end)
    settle(lab)
    users = np.array(FIRST_PLACES_M)
    users[1] = place(lab)
    assert_allclose(users[1], [15, 6], atol=0.1)
    assert_allclose(rates(lab), native_rates(native_system(), users, design), atol=ROUNDING)
    assert rates(lab) != before


def test_keys_move_a_user_and_the_walls_stop_it(lab):
    user = lab.get_by_role("button", name="User 4")
    for key in ["Shift+ArrowUp"] * 3 + ["ArrowRight"] * 10:
        user.press(key)
    settle(lab)
    assert place(lab) == [30, -4.997]
    assert_allclose(
        rates(lab), native_rates(native_system(), [*FIRST_PLACES_M[:3], place(lab)]), atol=ROUNDING
    )


def test_one_feed_carries_one_stream(lab):
    press(lab, "One feed, one stream")
    end_fed, center_fed = numbers(lab, "#lab-sentence")
    assert np.count_nonzero(rates(lab)) == 1 and sum_rate(lab) == end_fed
    press(lab, f"User {rates(lab).index(0) + 1}")
    expect(lab.locator("#lab-unserved")).to_contain_text("does not serve")
    choose(lab, "Layout", "center_fed")
    press(lab, "Optimize")
    assert np.count_nonzero(rates(lab)) == 4 and sum_rate(lab) == center_fed > 2 * end_fed


def test_algorithm_1_stalls(lab):
    press(lab, "Algorithm 1 stalls")
    stalled, reached = numbers(lab, "#lab-sentence")
    assert sum_rate(lab) == stalled
    choose(lab, "Solver", "direct")
    press(lab, "Optimize")
    assert sum_rate(lab) == reached > 1.2 * stalled


def test_a_millimeter_undoes_most_of_the_gain(lab):
    press(lab, "A millimeter undoes the gain")
    still, moved, mean, fixed_mean = numbers(lab, "#lab-sentence")
    assert sum_rate(lab) == moved < still
    assert mean - fixed_mean < (still - fixed_mean) / 2


def test_the_corridors_gain_survives_movement(lab):
    press(lab, "The corridor")
    gain, mean_gain = numbers(lab, "#lab-sentence")
    assert numbers(lab, "#lab-gain") == [gain] and mean_gain > gain / 2 > 0
    expect(lab.locator("#lab-size")).to_have_text("100 m × 4 m, not to scale")


def test_a_link_shares_the_scene_and_the_site_but_not_the_script(lab, page):
    press(lab, "Algorithm 1 stalls")
    script = lab.locator("#lab-script").input_value()
    lab.locator("#lab-script").fill("private = 1")
    enter(lab, "height_m", "7.5", form="site-settings")
    lab.wait_for_function("location.search.includes('site.height_m=7.5')")
    assert "private" not in lab.url
    page.goto(lab.url)
    settle(page)
    assert rates(page) == rates(lab) and page.locator("#lab-script").input_value() == script
    expect(page.locator("#lab-site-settings-height_m")).to_have_value("7.5")
    press(lab, "The chapter’s corridor")


def test_a_link_to_a_site_waits_for_its_values_and_runs_when_opened(browser, site):
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page = context.new_page()
        page.goto(site + LAB_PAGE)
        for name, text in {"drops": "2", "power_dbm": "100 mW"}.items():  # Python is still loading
            page.locator(f"#lab-site-settings-{name}").fill(text)
        page.locator("#lab-site-share").click()
        page.wait_for_function(
            "document.querySelector('#lab-site-share').textContent == 'Link copied'", timeout=PATIENCE_MS
        )
        link = page.evaluate("navigator.clipboard.readText()")
        assert link.endswith("?site.power_dbm=20&site.drops=2#your-own-site")
        page.close()
        page = context.new_page()  # the first tab would only scroll, since it has this address already
        page.goto(link)
        expect(page.locator("#lab-site-status")).to_contain_text("over 2 drops", timeout=PATIENCE_MS)
        expect(page.locator("#lab-verdict")).to_contain_text("the best with pinches")


def test_back_returns_to_the_scene_before_a_preset(lab):
    enter(lab, "users", "3")
    own = rates(lab)
    press(lab, "The corridor")
    corridor = rates(lab)
    lab.get_by_role("link", name="write Python").click()
    for go, users, expected in (
        (lab.go_back, "4", corridor),
        (lab.go_back, "3", own),
        (lab.go_forward, "4", corridor),
    ):
        go()
        expect(lab.locator("#lab-settings-users")).to_have_value(users, timeout=PATIENCE_MS)
        settle(lab)
        assert rates(lab) == expected


def test_a_bad_link_gets_messages_and_the_page_works(page, site):
    page.goto(f"{site}{LAB_PAGE}?ports=1e9&layout=<b>x</b>&users=2&places=1_x&site.users=many&other=1")
    settle(page)
    expect(page.locator("#lab-settings-ports-message")).to_contain_text("from 1 to 12; got '1e9'")
    expect(page.locator("#lab-settings-layout-message")).to_contain_text("got '<b>x</b>'")
    expect(page.get_by_role("alert")).to_contain_text("The users in this link could not be used")
    assert_allclose(rates(page), native_rates(native_system(), FIRST_PLACES_M[:2]), atol=ROUNDING)
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#lab-site-settings-users-message")).to_contain_text("'many'", timeout=PATIENCE_MS)


def test_bad_input_gets_a_message_beside_its_field(lab):
    before, message = rates(lab), lab.locator("#lab-settings-users-message")
    enter(lab, "users", "1000000")
    expect(message).to_have_text(re.compile("from 1 to 10; got '1000000'. The room still uses 4"))
    assert rates(lab) == before
    enter(lab, "power_dbm", "30")
    assert sum(rates(lab)) > sum(before) and message.inner_text()
    enter(lab, "users", "6")
    assert len(rates(lab)) == 6 and not message.inner_text()


def test_a_refused_value_is_taken_once_it_fits(lab):
    enter(lab, "width_m", "4")
    choose(lab, "Layout", "multi_waveguide")
    expect(lab.locator("#lab-settings-layout-message")).to_contain_text("still uses C-PASS")
    enter(lab, "width_m", "8")
    expect(lab.locator(".lab-waveguide")).to_have_count(4)
    expect(lab.locator("#lab-settings-layout-message")).to_be_empty()


def test_the_site_can_start_from_the_room(lab):
    enter(lab, "ports", "3")
    enter(lab, "loss_db_per_m", "0.5")
    press(lab, "The room above")
    for name, text in {"rf_chains": "3", "waveguide_db_per_m": "0.5", "length_m": "30"}.items():
        expect(lab.locator(f"#lab-site-settings-{name}")).to_have_value(text)
    press(lab, "The chapter’s corridor")


def test_the_script_gives_the_rates_on_the_screen_here_and_natively(lab):
    for button in ("Optimize", "Move users 1 mm"):
        press(lab, button)
        printed = run_script(lab)
        on_screen = [*rates(lab), *(sum_rate(lab, kind) for kind in ("own", "fixed", "bound"))]
        assert_allclose(numbers(lab, "#lab-log"), on_screen, atol=ROUNDING + 0.005)
        assert run(sys.executable, "-c", lab.locator("#lab-script").input_value()).split() == printed.split()


def test_an_edited_script_stays_and_cannot_break_the_room(lab):
    source = "import cpass\nusual, cpass.optimize = cpass.optimize, None\nprint('<b>é</b>', end='')\n1 / 0"
    output = run_script(lab, source)
    assert output.startswith("<b>é</b>Traceback") and "line 4" in output and "ZeroDivisionError" in output
    before = sum_rate(lab)
    press(lab, "Optimize")
    assert sum_rate(lab) > before and lab.locator("#lab-script").input_value() == source
    assert "Only NumPy" in run_script(lab, "import scipy") and "micropip" not in lab.inner_text("#lab-log")
    assert run_script(lab, "import os; os._exit(1)")  # it ends that Python, and the next run gets a new one
    press(lab, "Replace with the room’s script")
    assert "Sum rate" in run_script(lab)


def test_stop_ends_an_endless_loop(lab):
    lab.locator("#lab-script").fill("while True:\n    print('again')")
    press(lab, "Run")
    expect(lab.get_by_role("log")).to_contain_text("Further output is not shown", timeout=PATIENCE_MS)
    press(lab, "Optimize")  # the room works meanwhile
    press(lab, "Stop")
    expect(lab.get_by_role("log")).to_contain_text("Stopped.")
    assert run_script(lab, "print(6 * 7)").strip() == "42"


def test_a_comparison_can_be_stopped_and_gives_the_chapters_rates(lab):
    status = lab.locator("#lab-site-status")
    enter(lab, "drops", "2000", form="site-settings")
    press(lab, "Compare")
    expect(status).to_contain_text("of 2000 drops", timeout=PATIENCE_MS)
    press(lab, "Stop the comparison")
    expect(status).to_have_text(re.compile(r"Stopped after [1-9]\d* drops"))

    enter(lab, "drops", "2", form="site-settings")
    enter(lab, "width_m", "6", form="site-settings")
    expect(lab.locator("#lab-stale")).to_be_visible()
    press(lab, "Compare")
    expect(status).to_contain_text("Finished", timeout=PATIENCE_MS)
    model = site_model()
    expected = [values.mean() for values in model.rates(model.Site(width_m=6), 2, 0).values()]
    assert_allclose(numbers(lab, "#lab-results td:nth-child(3)")[::2], expected, atol=ROUNDING)
    assert not re.search("undefined|NaN", lab.inner_text("#lab-results"))
    with lab.expect_download() as download:
        press(lab, "Save CSV")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert_allclose([float(row["sum_rate"]) for row in rows], expected, atol=1e-3)
    assert {(row["width_m"], row["drops"]) for row in rows} == {("6", "2")}

    lab.get_by_label("Gain over").select_option("Phased arrays")
    gains = np.delete(np.subtract(expected, expected[1]), 1)
    assert_allclose(numbers(lab, "#lab-results td:nth-child(4)")[::2], gains, atol=ROUNDING)
    expect(lab.locator("#lab-stale")).to_be_hidden()


def test_a_phone_needs_no_sideways_scrolling(lab):
    enter(lab, "ports", "12")
    lab.set_viewport_size({"width": 390, "height": 800})
    press(lab, "Optimize")
    outside = """[...document.querySelectorAll(".lab :is(button, input, select, .lab-value, td)")]
        .filter(node => node.getBoundingClientRect().right > 390).length"""
    assert lab.evaluate(outside) == 0 and lab.evaluate("document.documentElement.scrollWidth") <= 390
    lab.set_viewport_size({"width": 1280, "height": 900})


def test_while_python_loads_the_first_scene_shows_under_a_progress_bar(page, site):
    page.route("**/worker.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
    page.goto(site + LAB_PAGE)
    expect(page.locator("#lab-progress")).to_be_visible()
    expect(page.get_by_role("button", name="Optimize")).to_be_disabled()
    expect(page.get_by_label("Python", exact=True)).to_have_value(re.compile("import cpass"))
    assert_allclose(rates(page), native_rates(native_system(), FIRST_PLACES_M), atol=ROUNDING)


@pytest.mark.parametrize("answer", [{"status": 404}, {"body": "no", "content_type": "application/wasm"}])
def test_if_pyodide_fails_the_picture_stays_and_the_page_says_why(answer, browser, site):
    with browser.new_context() as context:
        context.route("**/*.wasm", lambda route: route.fulfill(**answer))
        page = context.new_page()
        page.goto(site + LAB_PAGE)
        with pytest.raises(LabUnavailable, match="could not start.*(not be downloaded|WebAssembly)"):
            settle(page)
        expect(page.locator("#lab-map")).to_be_visible()
        assert "could not start" in run_script(page)


def test_opened_as_a_file_it_shows_its_picture_and_says_why(browser, built):
    with browser.new_page() as page:
        page.goto((built / LAB_PAGE).as_uri())
        expect(page.locator("img.lab-picture")).to_be_visible()
        expect(page.get_by_text("make serve")).to_be_visible()
