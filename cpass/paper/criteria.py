"""The arithmetic of each claim. A comparison counts only where it is significant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cpass.model.checks import Array
from cpass.paper import remarks
from cpass.paper.evidence import ROUNDING, TAIL, Evidence, Finding, above_zero, grows, with_interval
from cpass.paper.experiments import DOF_PAIRS, HIGH_LOSS_NP_PER_M, LOW_LOSS_NP_PER_M

DB_PER_BIT = 10 * np.log10(2)  # of one user's rate, far above the noise


def none_of(failures: Sequence[bool], reads: str) -> Finding:
    count = np.array([sum(failures)])
    return Finding(count, reads.replace("{all}", f"{len(failures):,}"), count == 0)


def _loss(value: Array, reproduced: float, partly: float, what: str, note: str = "") -> Finding:
    reads, gains = f"{what} costs {{}}", f"{what} even gains {{}}"
    return Finding(value, reads, value <= reproduced, value <= partly, note, gains)


def _slope_errors(slopes: Sequence[Array], predicted: Sequence[int]) -> Finding:
    value = 100 * np.abs(np.array(slopes).T / predicted - 1).max(axis=1)
    found = ", ".join(f"{slope[0]:.2f}" for slope in slopes)
    note = f"The claim predicts {', '.join(map(str, predicted))}."
    return Finding(value, f"The slopes are {found}", value <= 2, note=note)


def dof(evidence: Evidence) -> Finding:
    lower, upper = sorted(evidence.table.levels("power_dbw"))[-2:]
    curves = [evidence.along("power_dbw", lower, "capacity", ports=m, users=k) for m, k in DOF_PAIRS]
    slopes = [(after - before) * DB_PER_BIT / (upper - lower) for before, after in curves]
    return _slope_errors(slopes, [min(pair) for pair in DOF_PAIRS])


def capped_dof(evidence: Evidence, layout: str, cap: int) -> Finding:
    slopes = evidence.along("ports", cap, "slope", layout=layout)
    return _slope_errors(list(slopes), [cap] * len(slopes))


def waveguides_dof(evidence: Evidence) -> Finding:
    sizes = [(m, g) for m in evidence.levels("ports", 1) for g in evidence.levels("waveguides", 2)]
    slopes = [evidence.mean("slope", layout="center_fed", ports=m, waveguides=g) for m, g in sizes]
    return _slope_errors(slopes, [m * g for m, g in sizes])


def robust_dof(evidence: Evidence) -> Finding:
    slopes = evidence.along("ports", 1, "disturbed_slope", layout="center_fed", waveguides=1)
    return _slope_errors(list(slopes), evidence.levels("ports", 1))


def power_scaling(evidence: Evidence) -> Finding:
    ports_db = 10 * np.log10(evidence.levels("ports", 64))
    value, ours = (
        np.polyfit(ports_db, evidence.along("ports", 64, column, power_dbw=30), 1)[0]
        for column in ("scheme_1_dbw", "tuned_dbw")
    )
    note = f"With our own search it is {with_interval(ours)}."
    return Finding(value, "The slope is {}", np.abs(value - 1) <= 0.1, note=note)


def bound_tight(evidence: Evidence) -> Finding:
    def means_db(column: str) -> Array:
        return np.vstack([evidence.along("ports", 16, column, power_dbw=power) for power in (0, 30)])

    papers_db, ours_db = (means_db("bound_dbw") - means_db(name) for name in ("scheme_1_dbw", "tuned_dbw"))
    close = papers_db <= 0.5
    note = f"Our own search stays up to {with_interval(ours_db.max(axis=0), ' dB')} below it."
    reads = "Scheme 1 stays below the bound by up to {}"
    return Finding(papers_db.max(axis=0), reads, close.all(axis=0), close.any(axis=0), note)


def array_gain(evidence: Evidence) -> Finding:
    counts = evidence.levels("antennas_per_region", 1)
    direct, paper = (evidence.along("antennas_per_region", 1, method=m) for m in ("direct", "paper"))
    gain_db, papers_db = (DB_PER_BIT * (rates[-1] - rates[0]) for rates in (direct, paper))
    note = f"With Algorithm 1 the change is {with_interval(papers_db, ' dB')}."
    reads = f"Going from {counts[0]} to {counts[-1]} antennas changes the received power by {{}}"
    return Finding(gain_db, reads, grows(direct), note=note)


def end_fed_guarantee() -> Finding:
    reached_w, bound_w = remarks.end_fed_counterexample()
    value = np.array([10 * np.log10(reached_w / bound_w)])
    reads = "For one user, end feeding beats a proved bound on every C-PASS design by {}"
    note = "The user stands under the first antenna, with M = 4. It rests on energy that the model creates."
    return Finding(value, reads, value <= 0, note=note)


def monotone(evidence: Evidence) -> Finding:
    falls = evidence.table.where(iteration=0).samples["largest_fall"] > ROUNDING
    return none_of(list(falls), "The rate falls in {} of {all} runs")


def stationary(evidence: Evidence) -> Finding:
    stuck = evidence.table.values("fixed") & (evidence.table.values("step_gain") > 1e-6)
    return none_of(list(stuck), "In {} of {all} drops it stands still beside a better grid point")


def ten_iterations(evidence: Evidence) -> Finding:
    settings = evidence.table.where(iteration=0).samples.groupby(["ports", "power_dbw"])["iterations"]
    medians = np.array([np.median(np.asarray(counts)[evidence.rows], axis=1) for _, counts in settings])
    quick = (medians <= 10).sum(axis=0)
    note = f"The median is 10 or less in {quick[0]} of the {len(medians)} settings."
    reads = "In the slowest setting, the median number of iterations is {}"
    return Finding(medians.max(axis=0), reads, quick == len(medians), quick >= 4, note)


def coarse_grid(evidence: Evidence) -> Finding:
    coarse, *_, fine = evidence.along("grid_points", 2)
    return _loss(100 * (1 - coarse / fine), 5, 10, "A tenth of the grid")


def ports_beat_power(evidence: Evidence) -> Finding:
    ports, power = (evidence.mean(ports=m, power_dbw=p, iteration=0) for m, p in ((4, 0), (1, 20)))
    reads = ("The ports gain {} more than the power", "The ports gain {} less than the power")
    return Finding(ports - power, reads[0], above_zero(ports - power), reads_below_zero=reads[1])


def small_loss(evidence: Evidence, hold: str) -> Finding:
    held, free = (evidence.mean(hold=name, ports=4, power_dbw=30) for name in (hold, "nothing"))
    return _loss(100 * (1 - held / free), 5, 10, "Fixing them")


def fixed_precoder(evidence: Evidence) -> Finding:
    free, held = (
        np.array([evidence.along("ports", 1, hold=hold, power_dbw=power) for power in (0, 30)])
        for hold in ("nothing", "precoder")
    )
    loss = free - held  # (powers, sizes, resamples)
    with_ports = grows(loss[0]) & grows(loss[1])
    rises, falls = above_zero(loss[1] - loss[0]), above_zero(loss[0] - loss[1])
    with_power = np.asarray(rises.any(axis=0) & ~falls.any(axis=0))
    verbs = np.where([with_ports[0], with_power[0]], "grows", "does not grow throughout")
    note = "The loss {} with M, and {} with the power.".format(*verbs)
    value = small_loss(evidence, "precoder").value
    return Finding(value, "Fixing it costs {}", (value >= 25) & with_power & with_ports, value >= 25, note)


def two_state(evidence: Evidence) -> Finding:
    def kept_percent(column: str, method: str) -> Array:
        part, full, end_fed = (evidence.mean(c, method=method) for c in (column, "sum_rate", "end_fed_rate"))
        return 100 * (part - end_fed) / (full - end_fed)

    value = kept_percent("two_state_rate", "direct")
    note = f"With no switching at all it is {with_interval(kept_percent('always_on_rate', 'direct'), '%')}."
    return Finding(value, "They keep {} of the gain", value >= 75, value >= 50, note)


def single_user_parity(evidence: Evidence) -> Finding:
    layouts = ("center_fed", "end_fed", "multi_waveguide")
    point: dict[str, Any] = {"users": 1, "ports": 4, "power_dbw": 30}
    ours, *baselines = (evidence.mean(layout=name, **point) for name in layouts)
    value = 100 * np.abs(np.array(baselines) / ours - 1).max(axis=0)
    rows = evidence.table.where(**point).samples
    idle = "iterations" in rows and rows["iterations"].median() == 1
    note = bool(idle) * (
        "Algorithm 1 stops after one iteration here, so this compares the initial designs. The end-fed one "
        "is our choice."
    )
    return Finding(value, "The baselines differ from C-PASS by up to {}", value <= 5, value <= 10, note)


def beats(evidence: Evidence, baseline: str) -> Finding:
    point: dict[str, Any] = {"users": 4, "power_dbw": 30}
    ours, theirs = (evidence.along("ports", 2, layout=name, **point) for name in ("center_fed", baseline))
    lead = ours - theirs
    ahead, behind = above_zero(lead), above_zero(-lead)
    worst = f"At its worst size, M = {evidence.levels('ports', 2, **point)[lead[:, 0].argmin()]}, C-PASS"
    note = f"It is significantly ahead at {ahead[:, 0].sum()} of {len(lead)} sizes, and behind at "
    note += f"{behind[:, 0].sum() or 'none'}."
    somewhere = ahead.any(axis=0)
    always = somewhere & ~behind.any(axis=0)
    return Finding(
        lead.min(axis=0), f"{worst} leads by {{}}", always, somewhere, note, f"{worst} trails by {{}}"
    )


def _largest(evidence: Evidence, np_per_m: float, layout: str = "center_fed") -> Array:
    return evidence.mean(layout=layout, attenuation_np_per_m=np_per_m, ports=17, power_dbw=30)


def low_attenuation(evidence: Evidence) -> Finding:
    value = 100 * (1 - _largest(evidence, LOW_LOSS_NP_PER_M) / _largest(evidence, 0))
    return _loss(value, 5, 10, "The attenuation")


def half_db_loss(evidence: Evidence) -> Finding:
    value = 10 * np.log10(_largest(evidence, 0) / _largest(evidence, HIGH_LOSS_NP_PER_M))
    return _loss(value, 0.75, 1.5, "The attenuation")


def baseline_decays(evidence: Evidence) -> Finding:
    lossless, lossy = (_largest(evidence, loss, "multi_waveguide") for loss in (0, HIGH_LOSS_NP_PER_M))
    value = 100 * (1 - lossy / lossless)
    return Finding(value, "They lose {} of their rate", value >= 25, value >= 10)


def gain_grows_with_loss(evidence: Evidence) -> Finding:
    losses = (0, LOW_LOSS_NP_PER_M, HIGH_LOSS_NP_PER_M)
    ratios = np.array([_largest(evidence, a) / _largest(evidence, a, "multi_waveguide") for a in losses])
    note = "At the three attenuations the ratio is {:.2f}, {:.2f} and {:.2f}.".format(*ratios[:, 0])
    reads = "From no loss to high loss, the ratio of mean rates is multiplied by {}"
    return Finding(ratios[-1] / ratios[0], reads, grows(ratios), above_zero(ratios[-1] - ratios[0]), note)


def _power_gap(evidence: Evidence, layout: str, rate: Array) -> str:
    """How far from 30 dBW a layout's mean rate is `rate`, interpolated between the table's powers."""
    point: dict[str, Any] = {"layout": layout, "attenuation_np_per_m": HIGH_LOSS_NP_PER_M, "ports": 17}
    gaps_db = np.sort(evidence.table.levels("power_dbw", **point)) - 30
    curves = np.maximum.accumulate(evidence.along("power_dbw", -np.inf, **point), axis=0)
    if np.mean((rate < curves[0]) | (rate > curves[-1])) > TAIL:
        return f"over {np.abs(gaps_db).max():g} dB"
    found_db = [np.interp(goal, curve, gaps_db) for goal, curve in zip(rate, curves.T, strict=True)]
    return with_interval(np.abs(found_db), " dB")


def ten_db_gain(evidence: Evidence) -> Finding:
    ours, theirs = (_largest(evidence, HIGH_LOSS_NP_PER_M, n) for n in ("center_fed", "multi_waveguide"))
    value, note = 10 * np.log10(ours / theirs), ""
    if len(evidence.table.levels("power_dbw")) > 1 and value[0] > 0:
        note = (
            f"Read as the power saved at equal rate, it is {_power_gap(evidence, 'center_fed', theirs)} "
            f"at the baseline's rate, and {_power_gap(evidence, 'multi_waveguide', ours)} at C-PASS's."
        )
    return Finding(value, "The ratio of mean rates is {}", value >= 9.5, value >= 5, note)
