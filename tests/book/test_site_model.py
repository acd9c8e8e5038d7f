"""Chapter 16's model of a site against independent truth, and chapter 15's smaller one."""

import ast
import itertools
import sys
import types
from dataclasses import fields, replace

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize

import cpass
from book import runner
from tests.helpers import figure_data


def loaded(name, is_wanted):
    """Some code cells of a chapter, run as a module."""
    cells = runner.read(runner.NOTEBOOKS[name]).cells
    module = sys.modules[name] = types.ModuleType(name)  # dataclasses look their module up
    module.source = "\n".join(cell.source for cell in cells if cell.cell_type == "code" and is_wanted(cell))
    exec(module.source, vars(module))
    return module


model = loaded("16-your-site", lambda cell: "model" in cell.metadata.get("tags", []))
Site, ALL = model.Site, set(model.ARCHITECTURES)
ELECTRONIC = {model.FIXED, model.ARRAYS, model.SWITCH}
PINCHING = ALL - ELECTRONIC
NO_PILLARS = np.zeros((0, 1))


def coordinates(points):
    return np.stack([points.real, points.imag], axis=-1)


def built(site, name, drops=4):
    scene = model.draw_scene(site, drops, 0)
    return scene, model.BUILDERS[name](site, scene)


def test_the_model_needs_only_numpy_and_the_top_level_of_cpass():
    nodes = list(ast.walk(ast.parse(model.source)))
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"numpy", "cpass"}
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and getattr(n.value, "id", "") == "cpass"}
    assert used and used <= set(cpass.__all__)


# Another value for each field, and the architectures whose rates it must change. It may change no other.
CONCERNS = {
    "length_m": (60, ALL),
    "width_m": (8, ALL),
    "height_m": (10, ALL),
    "wall_permittivity": (5.3, ALL),
    "pillar_density": (20, ALL),
    "carrier_ghz": (28, ALL),
    "bandwidth_mhz": (400, ALL),
    "power_dbm": (20, ALL),
    "noise_figure_db": (9, ALL),
    "rf_chains": (3, ALL),
    "cable_db_per_m": (0.1, ALL),
    "users": (3, ALL),
    "step_m": (1, ALL),
    "max_user_rate": (3, ALL),
    "waveguide_db_per_m": (0.5, PINCHING | {model.SWITCH}),
    "range_share": (0.2, PINCHING),
    "pinches": (2, PINCHING),
    "pinch_error_mm": (1, PINCHING),
    "side_loss_db": (2, {model.COMBINERS, model.ONE_SIDE}),
    "pinch_pattern": ("downward patch", PINCHING),
    "antenna_pattern": ("downward patch", ELECTRONIC),
    "array_elements": (8, {model.ARRAYS}),
    "shifter_loss_db": (1, {model.ARRAYS}),
    "shifter_bits": (1, {model.ARRAYS}),
    "switch_antennas": (2, {model.SWITCH}),
    "switch_loss_db": (0, {model.SWITCH}),
}
EACH_FIELD = pytest.mark.parametrize("part", fields(Site), ids=lambda part: part.name)


@pytest.fixture(scope="module")
def corridor_rates():
    return model.rates(Site(), 3, 0)


@EACH_FIELD
def test_a_field_reaches_exactly_the_architectures_that_it_concerns(part, corridor_rates):
    value, concerned = CONCERNS[part.name]
    found = model.rates(Site(**{part.name: value}), 3, 0)
    changed = {name for name in ALL if not np.allclose(found[name], corridor_rates[name], rtol=1e-7)}
    assert changed == concerned


@EACH_FIELD
def test_a_bad_value_is_named_with_its_field(part):
    bad = ["many", None, True, np.nan, np.inf, [1]]
    if part.type is not str:
        bad += [part.metadata["low"] - 1, part.metadata["high"] + 1]
    for value in bad + [1.5] * (part.type is int):
        with pytest.raises(ValueError, match=f"^{part.name} must") as error:
            Site(**{part.name: value})
        assert repr(value) in str(error.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Site(width_m=200, pillar_density=20), "^pillar_density.*20"),
        (lambda: Site(length_m=10, carrier_ghz=2, pinches=32), "^pinches.*32"),
        (lambda: model.rates(Site(), 0, 0), "^drops.*0"),
        (lambda: model.rates(Site(), 2, -1), "^seed.*-1"),
        (lambda: model.rates(Site(), 2, 0, ["Horns"]), "^architecture.*Horns"),
    ],
)
def test_other_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("seed", range(12))
def test_the_ends_of_the_ranges_give_finite_rates(seed):
    rng, site = np.random.default_rng(seed), Site()
    for part in rng.permutation(fields(Site)):
        about = part.metadata
        ends = about.get("choices") or (about["low"], about["high"])
        if part.name in ("users", "rf_chains", "pillar_density"):  # their largest values are slow
            ends = (about["low"], 3, 5)
        try:
            site = replace(site, **{part.name: ends[rng.integers(len(ends))]})
        except ValueError as error:
            assert str(error).startswith(("pinches", "pillar_density"))
    for rates in model.rates(site, 1, seed).values():
        assert rates.shape == (1,) and np.isfinite(rates).all() and rates >= 0


def test_a_rate_does_not_depend_on_the_other_architectures(corridor_rates):
    alone = model.rates(Site(), 3, 0, [model.ONE_SIDE])
    np.testing.assert_allclose(alone[model.ONE_SIDE], corridor_rates[model.ONE_SIDE])


def test_the_noise_is_thermal():
    k_t_b = 1.380649e-23 * 290 * 400e6
    assert Site(bandwidth_mhz=400, noise_figure_db=10).radio.noise_w / k_t_b == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(("users", "chains"), [(1, 4), (4, 4), (7, 4), (16, 4), (64, 8), (5, 1)])
def test_every_user_has_a_turn(users, chains):
    scene = model.draw_scene(Site(users=users, rf_chains=chains), 1, 0)
    turns = np.unique(scene.after, return_counts=True)[1]
    assert len(turns) == users and np.ptp(turns) <= 1 and scene.after.shape[-1] == chains


@pytest.mark.parametrize("name", model.PATTERNS)
def test_a_pattern_radiates_the_power_that_it_is_fed(name):
    def gain(azimuth, z):
        return model.PATTERNS[name](np.sqrt(1 - z**2) * np.cos(azimuth), z)

    assert scipy.integrate.dblquad(gain, -1, 1, 0, 2 * np.pi)[0] == pytest.approx(4 * np.pi)


def test_a_reflection_follows_fermat_and_fresnel():
    site, user, antenna = Site(wall_permittivity=5.3), np.array([10, 1.5, 0]), np.array([17, -0.5, 3])
    ends = np.array([10 + 1.5j]), np.array([17 - 0.5j])
    found = list(model.paths(site, NO_PILLARS, *ends, "isotropic", reflections=2))
    for walls_y, (amplitude, length_m) in zip([(-2, 2), (-2,), (), (2,), (2, -2)], found, strict=True):

        def legs(x_and_z, walls_y=walls_y):
            hits = [(x_and_z[2 * j], y, x_and_z[2 * j + 1]) for j, y in enumerate(walls_y)]
            return np.diff([user, *hits, antenna], axis=0)

        best = scipy.optimize.minimize(lambda v: np.linalg.norm(legs(v), axis=1).sum(), [12, 1, 15, 2])
        first = legs(best.x)[0]
        incident = np.arccos(abs(first[1]) / np.linalg.norm(first))
        refracted = np.arcsin(np.sin(incident) / np.sqrt(5.3))
        fresnel = -np.sin(incident - refracted) / np.sin(incident + refracted)
        expected = fresnel ** len(walls_y) * site.radio.wavelength_m / (4 * np.pi * best.fun)
        np.testing.assert_allclose([length_m[0], amplitude[0]], [best.fun, expected], rtol=1e-3)


@pytest.mark.parametrize(
    ("pillar", "blocked"),
    [(15 + 0.2j, [0]), (15 + 0.3j, []), (21, []), (12.5 + 1j, [1]), (17.5 + 1j, [1]), (17.5 - 1j, [-1])],
)
def test_a_pillar_blocks_the_paths_that_meet_it(pillar, blocked):
    ends = np.array([10 + 0j]), np.array([20 + 0j])
    found = model.paths(Site(wall_permittivity=5.3), np.array([[pillar]]), *ends, "isotropic", reflections=1)
    assert [order for order, (amplitude, _) in enumerate(found, -1) if amplitude == 0] == blocked


@pytest.mark.parametrize("count", range(1, 9))
def test_the_assignment_is_the_best(count):
    values = np.random.default_rng(count).random((5, count, count))
    for value, users, total in zip(values, *model.assign(values), strict=True):
        chains, expected = scipy.optimize.linear_sum_assignment(value.T, maximize=True)
        assert list(users) == list(expected) and total == pytest.approx(value[expected, chains].sum())


def as_the_package_has_it(site, **coordinates):
    radio = replace(site.radio, attenuation_np_per_m=site.waveguide_db_per_m * np.log(10) / 20)
    return cpass.System(radio=radio, height_m=site.height_m, max_shift_m=0, **coordinates).passive()


@pytest.mark.parametrize("offset_hz", [0, 40e6])
def test_c_pass_with_combiners_is_the_passive_system_of_the_package(offset_hz):
    site = Site(height_m=5)
    scene, hardware = built(site, model.COMBINERS)
    found = model.element_channels(site, scene, hardware, offset_hz).sum(axis=-1)
    shifted, port_x_m = replace(site, carrier_ghz=77 + offset_hz / 1e9), np.array([20, 40, 60, 80])
    for drop, x_m in enumerate(hardware.points[:, 0, :, 0].real):
        antenna_x_m = np.arange(10.0, 100, 20)
        antenna_x_m[(x_m // 20).astype(int)] = x_m
        system = as_the_package_has_it(shifted, port_x_m=port_x_m, antenna_x_m=antenna_x_m)
        design = cpass.Design(1.0 * (x_m > port_x_m), np.ones(5), antenna_x_m)
        expected = cpass.effective_channel(system, coordinates(scene.after[drop]), design)
        np.testing.assert_allclose(found[drop], expected, rtol=1e-3)


def test_a_cluster_is_a_waveguide_of_the_package_with_equal_powers():
    site = Site(pinches=5, rf_chains=1, users=1)
    scene, hardware = built(site, model.SEGMENTED, drops=1)
    system = as_the_package_has_it(site, port_x_m=[0], antenna_x_m=hardware.points.real.ravel())
    found = model.element_channels(site, scene, hardware).sum(axis=-1)
    np.testing.assert_allclose(found, cpass.effective_channel(system, coordinates(scene.after)), rtol=1e-6)


@pytest.mark.parametrize("name", sorted(PINCHING))
@pytest.mark.parametrize(
    "changes", [{"pinches": 4}, {"pinches": 32}, {"pinches": 16, "carrier_ghz": 6, "height_m": 1.5}]
)
def test_a_cluster_is_in_phase_and_can_be_built(name, changes):
    site = Site(step_m=0, **changes)
    scene, hardware = built(site, name, drops=30)
    h = model.element_channels(site, scene, hardware)
    np.testing.assert_allclose((abs(h.sum(axis=-1)) / abs(h).sum(axis=-1)).max(axis=2), 1, atol=1e-6)
    x_m = np.sort(hardware.points.real)
    assert np.diff(x_m).min() > 0.48 * site.radio.wavelength_m
    stretch_m = {model.SEGMENTED: 25, model.SEPARATE: 100}.get(name, 20)
    assert (x_m[..., 0] // stretch_m == x_m[..., -1] // stretch_m).all()


@pytest.mark.parametrize("name", model.ARCHITECTURES)
@pytest.mark.parametrize(("users", "pinches"), [(4, 3), (16, 1), (10, 2), (8, 5)])
def test_no_rf_chain_radiates_more_than_it_is_fed(name, users, pinches):
    site = Site(users=users, pinches=pinches, waveguide_db_per_m=0, shifter_loss_db=0, switch_loss_db=0)
    radiated = (abs(built(site, name)[1].weights) ** 2).sum(axis=-1)
    assert set(radiated.round(9).ravel()) == ({0.5, 1} if name == model.COMBINERS else {1})


@pytest.mark.parametrize("name", sorted(PINCHING))
def test_pinches_stand_still_through_the_slots_and_do_not_foresee_the_steps(name):
    scene, hardware = built(Site(users=16), name)
    assert all(len(np.unique(points)) <= 4 + name.startswith("C-PASS") for points in hardware.points)
    np.testing.assert_array_equal(hardware.points, built(Site(users=16, step_m=5), name)[1].points)


@pytest.mark.parametrize("pinches", [1, 4])
def test_without_combiners_no_stretch_is_fed_from_both_sides(pinches):
    site = Site(users=16, pinches=pinches)
    stretches = model.place(site, model.draw_scene(site, 30, 0), model.c_pass(site, False))[0]
    for drop in stretches:
        assert all(len(set(np.nonzero(drop == stretch)[1])) <= 1 for stretch in range(5))


def test_c_pass_is_ahead_of_segments_because_its_ports_choose_a_side():
    site = Site()
    scene, c_pass, segments = model.draw_scene(site, 100, 0), model.c_pass(site, False), model.segmented(site)
    no_choice = replace(c_pass, routes=c_pass.routes[2:3])
    center_fed_segments = replace(segments, ports=segments.centers + 1e-3)
    designs = [model.pinched(site, scene, layout) for layout in (c_pass, center_fed_segments, no_choice)]
    with_choice, segmented, without = model.sum_rates(site, scene, designs).mean(axis=1)
    assert with_choice > segmented + 1 and without < segmented


def test_one_element_without_a_shifter_or_a_switch_is_a_fixed_antenna():
    found = model.rates(Site(array_elements=1, switch_antennas=1), 3, 0, sorted(ELECTRONIC))
    np.testing.assert_allclose([found[model.ARRAYS], found[model.SWITCH]], [found[model.FIXED]] * 2)


def test_the_switch_is_near_the_best_of_all_its_settings():
    site = Site(bandwidth_mhz=0.001, power_dbm=-20)
    scene, hardware = built(site, model.SWITCH, drops=40)
    line_m = abs(hardware.points - np.array([[12.5], [37.5], [62.5], [87.5]]))
    all_on = replace(hardware, weights=10 ** (-(2 + 0.08 * line_m) / 20))
    every = model.element_channels(site, scene, all_on)
    settings = np.array([every[..., range(4), on] for on in itertools.product(range(4), repeat=4)])
    chosen = model.element_channels(site, scene, hardware).sum(axis=-1)
    best, found = (cpass.capacity(H, site.radio.power_w, site.radio.noise_w) for H in (settings, chosen))
    assert 0 <= (best.max(axis=0) - found).mean() < 0.4


@pytest.mark.parametrize(
    "changes", [{}, {"switch_antennas": 2}, {"switch_antennas": 16}, {"users": 16}, {"waveguide_db_per_m": 1}]
)
def test_the_switch_has_about_the_best_of_its_spans(changes, monkeypatch):
    site, found = Site(**changes), {}
    chosen = model.best_span(site)
    for span in (1, 1.5, 2.5):
        monkeypatch.setattr(model, "best_span", lambda site, span=span: span)
        found[span] = model.rates(site, 600 // site.users, 0, [model.SWITCH])[model.SWITCH].mean()
    assert found[chosen] > max(found.values()) - 0.4 and np.ptp(list(found.values())) > 0.4


@pytest.mark.parametrize("changes", [{}, {"rf_chains": 2}, {"width_m": 100}])
def test_the_antennas_of_the_switches_are_in_the_room_and_the_same_in_every_batch(changes):
    site = Site(**changes)
    points = model.switched_antennas(site, model.draw_scene(site, 2, 0)).points
    assert points.real.min() > 0 and points.real.max() < site.length_m
    for seed in range(1, 6):
        model.best_span.cache_clear()
        np.testing.assert_array_equal(
            model.switched_antennas(site, model.draw_scene(site, seed, seed)).points, points
        )


@pytest.mark.parametrize("name", [model.COMBINERS, model.ONE_SIDE])
def test_the_left_right_loss_costs_as_much_as_less_power(name):
    lossy, quiet = (
        model.rates(site, 5, 0, [name])[name] for site in (Site(side_loss_db=2), Site(power_dbm=28))
    )
    np.testing.assert_allclose(lossy, quiet, rtol=1e-6)


@pytest.mark.parametrize(
    ("share", "x_m"), [(0, [12.5, 37.5, 62.5, 87.5]), (0.5, [25, 37.5, 62.5, 75]), (1, [50, 50, 50, 50])]
)
def test_the_ranges_of_separate_waveguides_are_staggered(share, x_m):
    np.testing.assert_allclose(model.separate(Site(range_share=share)).centers.real, x_m, atol=0.01)


def test_no_other_even_spacing_helps_the_baseline_much():
    site = Site()
    scene = model.draw_scene(site, 200, 0)
    rows = [50 + spacing_m * (np.arange(4)[:, None] - 1.5) + 0j for spacing_m in (15, 20, 22.5, 28)]
    designs = [model.fixed_antennas(site, scene), *(model.Hardware(x, 1.0, 0.0, "isotropic") for x in rows)]
    ours, *others = model.sum_rates(site, scene, designs).mean(axis=1)
    assert max(others) < ours + 0.2


@pytest.fixture(scope="module")
def chapter_15():
    definitions = {"cell-1", "cell-2", "cell-8", "case", "cell-10", "cell-12", "cell-14"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cpass.notebook.setup", lambda: None)
        return loaded("15-what-survives", lambda cell: cell.id in definitions)


def test_chapter_15_gives_every_system_the_same_room_and_radio(chapter_15):
    case = replace(chapter_15.corridor, height_m=10, carrier_hz=28e9, length_m=40, noise_dbm=-80)
    for build in chapter_15.LOOKS:
        system = replace(case, build=build).system()
        assert (system.height_m, system.radio.carrier_hz, system.radio.noise_dbm) == (10, 28e9, -80)
        assert system.antenna_x_m.mean() == pytest.approx(20)


@pytest.mark.parametrize("height_m", [3, 10])
def test_the_placement_does_as_well_as_the_general_search_of_chapter_15(chapter_15, height_m):
    case = replace(chapter_15.corridor, drops=60, height_m=height_m, step_m=0.1, band_hz=100e6)
    searched = chapter_15.best_rate(replace(case, build=chapter_15.FULL_RANGE))
    placed = model.rates(Site(height_m=height_m), 60, 0, [model.COMBINERS])[model.COMBINERS]
    assert placed.mean() == pytest.approx(searched.mean(), abs=0.5)


RATE, GAIN = "sum_rate,sum_rate_low,sum_rate_high", "lead,lead_low,lead_high"
RELEASED_COLUMNS = {
    "loop-phase": "psi_turns,r = 0.8,r = 0.1",
    "two-causes": f"width_m,build,{GAIN},phases,phases_low,phases_high,paths,paths_low,paths_high",
    "movement": f"build,step_m,{RATE},{GAIN},precoder",
    "bandwidth": f"build,band_hz,{RATE},{GAIN}",
    "lead-against-power": f"build,power_dbm,{RATE},{GAIN},scene",
    "cable-loss": f"cable_db_per_m,build,{RATE},{GAIN},scene",
    "width-and-travel": f"build,width_m,travel_share,{RATE},{GAIN}",
    "lasting-lead": f"build,step_m,{RATE},{GAIN},varied,attenuation_np_per_m,switch_db",
    "what-survives": f"power_dbm,width_m,build,condition,{RATE},{GAIN}",
}


def test_the_released_figures_keep_their_names_and_columns():
    executed = runner.run(True, ["15-what-survives", "16-your-site"]).values()
    outputs = (output for path in executed for output in runner.outputs(runner.read(path)))
    data = figure_data(outputs)
    assert {name: data[name][0] for name in RELEASED_COLUMNS} == RELEASED_COLUMNS
