"""The paper's claims, and the verdict that a table gives each. The thresholds are our own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cpass import theory
from cpass.model import checks
from cpass.paper import criteria, experiments
from cpass.paper.criteria import TAIL, Evidence, Finding
from cpass.paper.study import Study, Table

VERDICTS = ("not reproduced", "partly", "reproduced")


@dataclass(frozen=True)
class Claim:
    """A claim in our words, its place in the paper, our criterion, and what its value measures."""

    claim: str
    place: str
    criterion: str
    unit: str
    experiment: str  # empty for algebra, which needs no table
    finding: Callable[..., Finding]


def _algebra(claim: str, place: str, identities: Callable[[], theory.Identities]) -> Claim:
    def finding() -> Finding:
        return criteria.none_of([not theory.equal(*sides) for sides in identities().values()], "identities")

    return Claim(claim, place, "Every symbolic residual is zero", "non-zero residuals", "", cache(finding))


def _held(block: str, what: str, place: str) -> Claim:
    criterion, finding = "Loss at the defaults ≤ 5% (partly: 10%)", partial(criteria.small_loss, hold=block)
    return Claim(f"Fixed {what} cost little", place, criterion, "% loss", "ablation", finding)


def _beats(baseline: str, what: str) -> Claim:
    claim, finding = f"With four users, C-PASS beats {what}", partial(criteria.beats, baseline=baseline)
    criterion = "Ahead at every plotted M ≥ 2 (partly: at some)"
    return Claim(claim, "Fig. 8", criterion, "bit/s/Hz least lead", "architectures", finding)


# fmt: off
CLAIMS = {
    "determinant": _algebra("The determinant of Q₀ is a product", "App. A, B", theory.determinant_identities),
    "power-sum": _algebra("The power sum has a closed form", "App. C", theory.power_sum_identities),
    "dof": Claim(
        "The DoF is min(M, K)", "Thm. 1, Fig. 3", "All four high-power slopes within 2%",
        "% largest error", "dof", criteria.dof),
    "power-scaling": Claim(
        "Received power grows as M", "Thm. 2, Fig. 4",
        "Over M = 64 to 256, the bound's log-log slope is 0.9 to 1.1 and the tuned power is within 4 dB "
        "of it (partly: the slope only)", "slope", "power_scaling", criteria.power_scaling),
    "bound-tight": Claim(
        "Tuning the positions reaches the bound", "Fig. 4",
        "Within 0.5 dB at every plotted M ≥ 16 (partly: at some)",
        "dB largest gap", "power_scaling", criteria.bound_tight),
    "monotone": Claim(
        "Algorithm 1 never loses ground", "Sec. IV, Fig. 5", "No drop's sum rate ever falls, rounding aside",
        "runs fall", "convergence", criteria.monotone),
    "ten-iterations": Claim(
        "It converges within ten iterations", "Fig. 5", "Median ≤ 10 in all six settings (partly: in four)",
        "largest median", "convergence", criteria.ten_iterations),
    "ports-beat-power": Claim(
        "More ports gain more than more power", "Fig. 5",
        "M from 1 to 4 at 0 dBW gains more than 0 to 20 dBW at M = 1",
        "bit/s/Hz more", "convergence", criteria.ports_beat_power),
    "fixed-split": _held("split", "power splits", "Fig. 6"),
    "fixed-precoder": Claim(
        "A fixed precoder costs much", "Fig. 6",
        "Loss at the defaults ≥ 25%, and in bit/s/Hz it grows with M and with the power "
        "(partly: the first only)", "% loss", "ablation", criteria.fixed_precoder),
    "fixed-positions": _held("positions", "antenna positions", "Fig. 7"),
    "fixed-radiation": _held("radiation", "radiation coefficients", "Fig. 7"),
    "single-user-parity": Claim(
        "With one user, the architectures are alike", "Fig. 8",
        "At M = 4, both baselines within 5% (partly: 10%)",
        "% largest gap", "architectures", criteria.single_user_parity),
    "beats-end-fed": _beats("end_fed", "one end-fed waveguide"),
    "beats-multi-waveguide": _beats("multi_waveguide", "M waveguides"),
    "low-attenuation": Claim(
        "Low attenuation costs C-PASS little", "Fig. 9",
        "At M = 17, K = 10, α = 0.0092 costs ≤ 5% (partly: 10%)",
        "% loss", "attenuation", criteria.low_attenuation),
    "half-db-loss": Claim(
        "High attenuation costs it only 0.5 dB", "Fig. 9",
        "At M = 17, K = 10, α = 0.2095 costs ≤ 0.75 dB of mean rate (partly: 1.5 dB)",
        "dB loss", "attenuation", criteria.half_db_loss),
    "ten-db-gain": Claim(
        "At high attenuation it gains 10 dB over M waveguides", "Abstract, Fig. 9",
        "At M = 17, K = 10, α = 0.2095, the ratio of mean rates is ≥ 9.5 dB (partly: 5 dB)",
        "dB gain", "attenuation", criteria.ten_db_gain),
}
# fmt: on

# The points of each experiment that its claims read.
NEEDED = {
    "dof": "power_dbw >= 60",
    "power_scaling": "ports >= 16",
    "convergence": "",
    "ablation": "hold in ('nothing', 'precoder') or ports == 4 and power_dbw == 30",
    "architectures": "power_dbw == 30 and (ports == 4 or users == 4 and ports >= 2)",
    "attenuation": f"ports == 17 and (layout == 'center_fed' or {experiments.HIGH_LOSS})",
}


def _row(name: str, table: Table | None) -> dict[str, Any]:
    claim = CLAIMS[checks.choice("claim", name, CLAIMS)]
    if not claim.experiment:
        found = claim.finding()
    elif isinstance(table, Table) and set(table.axes) >= set(getattr(experiments, claim.experiment).axes):
        found = claim.finding(Evidence(table))
    else:
        raise TypeError(f"table must come from experiments.{claim.experiment} to judge {name}, got {table!r}")
    grade = np.where(found.reproduced, 2, np.asarray(found.partly, dtype=int))
    low, high = np.quantile(found.value, [TAIL, 1 - TAIL])
    return {
        "id": name,
        **{key: getattr(claim, key) for key in ("claim", "place", "criterion", "unit")},
        "value": float(found.value[0]),
        "low": low,
        "high": high,
        "exact": len(found.value) == 1,
        "verdict": VERDICTS[grade[0]],
        "borderline": bool(max(np.mean(grade < grade[0]), np.mean(grade > grade[0])) > TAIL),
        "note": found.note,
    }


def judge(table: Table | None, *ids: str) -> pd.DataFrame:
    """Judge the named claims on a table, or on None if they are algebra. Returns a row for each.

    `low` and `high` bound the 95% interval of `value`, from a paired bootstrap over the drops. A verdict
    is `borderline` if such an interval straddles one of its thresholds.
    """
    return pd.DataFrame([_row(name, table) for name in ids])


def about(experiment: str) -> list[str]:
    """The ids of the claims that an experiment decides."""
    checks.choice("experiment", experiment, NEEDED)
    return [name for name, claim in CLAIMS.items() if claim.experiment == experiment]


def scoreboard(study: Study = Study(), *, equal_rate_power: bool = True) -> pd.DataFrame:
    """Run just the points that the claims need, and `judge` them all.

    `equal_rate_power=False` skips the other powers, which only the note on `ten-db-gain` needs.
    """
    queries = dict(NEEDED)
    queries["attenuation"] += "" if equal_rate_power else " and power_dbw == 30"
    tables = {name: getattr(experiments, name)(study, where) for name, where in queries.items()}
    return pd.DataFrame([_row(name, tables.get(claim.experiment)) for name, claim in CLAIMS.items()])


def value_text(row: Mapping[str, Any]) -> str:
    """A judged claim's value with its unit and interval, to the precision that the interval supports."""
    unit = row["unit"] if row["unit"].startswith("%") else " " + row["unit"]
    if row["exact"]:
        return f"{row['value']:g}{unit}"
    digits = int(np.clip(-np.floor(np.log10(max((row["high"] - row["low"]) / 3, 1e-3))), 1, 3))
    return f"{row['value']:z.{digits}f}{unit} ({row['low']:z.{digits}f} to {row['high']:z.{digits}f})"
