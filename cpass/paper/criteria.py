"""The arithmetic of each claim. It runs on the drops as drawn and on bootstrap resamples of them at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpass.model.checks import Array
from cpass.paper.experiments import DOF_PAIRS, HIGH_LOSS_NP_PER_M, LOW_LOSS_NP_PER_M
from cpass.paper.study import Table

RESAMPLES = 1000
TAIL = 0.025  # outside each end of a 95% interval
ROUNDING = 1e-9  # a relative fall in the sum rate below this is rounding


class Evidence:
    """Statistics of a table, each (1 + RESAMPLES,): entry 0 from the drops as drawn, the rest from resamples.

    Every statistic uses the same resamples, which keeps comparisons paired.
    """

    def __init__(self, table: Table) -> None:
        drops, rng = table.parameters["drops"], np.random.default_rng(table.parameters["seed"])
        self.table = table
        self.rows = np.vstack([np.arange(drops), rng.integers(drops, size=(RESAMPLES, drops))])

    def mean(self, column: str = "sum_rate", **point: Any) -> Array:
        return self.table.values(column, **point)[self.rows].mean(axis=1)

    def along(self, axis: str, low: float, column: str = "sum_rate", **point: Any) -> Array:
        """The means at each level of an axis from `low` up, stacked."""
        levels = [level for level in self.table.levels(axis, **point) if level >= low]
        return np.array([self.mean(column, **point, **{axis: level}) for level in sorted(levels)])


@dataclass(frozen=True)
class Finding:
    """A claim's value and whether it meets each criterion: on every resample, or once if it is exact."""

    value: Array
    reproduced: ArrayLike
    partly: ArrayLike = False
    note: str = ""


def _in_db(values: Array) -> str:
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    return f"{values[0]:.1f} dB ({low:.1f} to {high:.1f})"


def none_of(failures: list[bool], what: str) -> Finding:
    count = np.array([sum(failures)])
    return Finding(count, count == 0, note=f"{len(failures):,} {what} checked.")


def _at_most(value: Array, reproduced: float, partly: float) -> Finding:
    return Finding(value, value <= reproduced, value <= partly)


def dof(evidence: Evidence) -> Finding:
    lower, upper = sorted(evidence.table.levels("power_dbw"))[-2:]
    doublings, errors = (upper - lower) / 10 * np.log2(10), []
    for ports, users in DOF_PAIRS:
        before, after = evidence.along("power_dbw", lower, "capacity", ports=ports, users=users)
        errors.append(np.abs((after - before) / doublings / min(ports, users) - 1))
    return _at_most(100 * np.max(errors, axis=0), 2, 2)


def _gaps_db(evidence: Evidence, fewest_ports: int) -> Array:
    bound, tuned = (
        evidence.along("ports", fewest_ports, c, power_dbw=30) for c in ("bound_dbw", "tuned_dbw")
    )
    return bound - tuned


def power_scaling(evidence: Evidence) -> Finding:
    ports = sorted(m for m in evidence.table.levels("ports") if m >= 64)
    value = np.polyfit(10 * np.log10(ports), evidence.along("ports", 64, "bound_dbw", power_dbw=30), 1)[0]
    linear, gap_db = np.abs(value - 1) <= 0.1, _gaps_db(evidence, 64).max(axis=0)
    return Finding(value, linear & (gap_db <= 4), linear, f"Largest gap: {_in_db(gap_db)}.")


def bound_tight(evidence: Evidence) -> Finding:
    gaps_db = _gaps_db(evidence, 16)
    close = gaps_db <= 0.5
    note = f"Within 0.5 dB at {close[:, 0].sum()} of {len(close)} sizes."
    return Finding(gaps_db.max(axis=0), close.all(axis=0), close.any(axis=0), note)


def monotone(evidence: Evidence) -> Finding:
    return none_of(list(evidence.table.where(iteration=0).samples["largest_fall"] > ROUNDING), "runs")


def ten_iterations(evidence: Evidence) -> Finding:
    settings = evidence.table.where(iteration=0).samples.groupby(["ports", "power_dbw"])["iterations"]
    medians = np.array([np.median(np.asarray(counts)[evidence.rows], axis=1) for _, counts in settings])
    quick = (medians <= 10).sum(axis=0)
    note = f"At most 10 in {quick[0]} of {len(medians)} settings."
    return Finding(medians.max(axis=0), quick == len(medians), quick >= 4, note)


def ports_beat_power(evidence: Evidence) -> Finding:
    ports, power = (evidence.mean(ports=m, power_dbw=p, iteration=0) for m, p in ((4, 0), (1, 20)))
    return Finding(ports - power, ports > power)


def small_loss(evidence: Evidence, hold: str) -> Finding:
    held, free = (evidence.mean(hold=name, ports=4, power_dbw=30) for name in (hold, "nothing"))
    return _at_most(100 * (1 - held / free), 5, 10)


def fixed_precoder(evidence: Evidence) -> Finding:
    free, held = (
        np.array([evidence.along("ports", 1, hold=hold, power_dbw=power) for power in (0, 30)])
        for hold in ("nothing", "precoder")
    )
    with_power, with_ports = ((np.diff(free - held, axis=axis) > 0).all(axis=(0, 1)) for axis in (0, 1))
    value, words = small_loss(evidence, "precoder").value, np.where([with_ports, with_power], "yes", "no")
    note = "Grows with M: {}. With the power: {}.".format(*words[:, 0])
    return Finding(value, (value >= 25) & with_power & with_ports, value >= 25, note)


def single_user_parity(evidence: Evidence) -> Finding:
    layouts = ("center_fed", "end_fed", "multi_waveguide")
    ours, *baselines = (evidence.mean(layout=name, users=1, ports=4, power_dbw=30) for name in layouts)
    return _at_most(100 * np.abs(np.array(baselines) / ours - 1).max(axis=0), 5, 10)


def beats(evidence: Evidence, baseline: str) -> Finding:
    ours, theirs = (
        evidence.along("ports", 2, layout=n, users=4, power_dbw=30) for n in ("center_fed", baseline)
    )
    ahead = ours > theirs
    note = f"Ahead at {ahead[:, 0].sum()} of {len(ahead)} sizes."
    return Finding((ours - theirs).min(axis=0), ahead.all(axis=0), ahead.any(axis=0), note)


def _largest(evidence: Evidence, np_per_m: float, layout: str = "center_fed") -> Array:
    return evidence.mean(layout=layout, attenuation_np_per_m=np_per_m, ports=17, power_dbw=30)


def low_attenuation(evidence: Evidence) -> Finding:
    return _at_most(100 * (1 - _largest(evidence, LOW_LOSS_NP_PER_M) / _largest(evidence, 0)), 5, 10)


def half_db_loss(evidence: Evidence) -> Finding:
    return _at_most(10 * np.log10(_largest(evidence, 0) / _largest(evidence, HIGH_LOSS_NP_PER_M)), 0.75, 1.5)


def _power_gap(evidence: Evidence, layout: str, rate: Array) -> str:
    """How far from 30 dBW a layout's mean rate is `rate`, interpolated between the table's powers."""
    point: dict[str, Any] = {"layout": layout, "attenuation_np_per_m": HIGH_LOSS_NP_PER_M, "ports": 17}
    gaps_db = np.sort(evidence.table.levels("power_dbw", **point)) - 30
    curves = np.maximum.accumulate(evidence.along("power_dbw", -np.inf, **point), axis=0)
    if np.mean((rate < curves[0]) | (rate > curves[-1])) > TAIL:
        return f"over {np.abs(gaps_db).max():g} dB"
    found_db = [np.interp(goal, curve, gaps_db) for goal, curve in zip(rate, curves.T, strict=True)]
    return _in_db(np.abs(found_db))


def ten_db_gain(evidence: Evidence) -> Finding:
    ours, theirs = (
        _largest(evidence, HIGH_LOSS_NP_PER_M, name) for name in ("center_fed", "multi_waveguide")
    )
    value, note = 10 * np.log10(ours / theirs), ""
    if len(evidence.table.levels("power_dbw")) > 1 and value[0] > 0:
        note = (
            f"Read as power for equal rate, the baseline needs {_power_gap(evidence, 'center_fed', theirs)} "
            f"more at its own rate, and {_power_gap(evidence, 'multi_waveguide', ours)} more at C-PASS's."
        )
    return Finding(value, value >= 9.5, value >= 5, note)
