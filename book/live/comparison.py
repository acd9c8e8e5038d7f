"""Comparing the architectures on the reader's own site. `model` holds the `model` cells of chapter 16."""

import csv
import dataclasses
import io
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

import cpass
from book.live.fields import Field, Messages, Values, checked, defaults

RUN_FIELDS = (
    Field("drops", "Drops", 100, 2, 2000, whole=True, group="Run"),
    Field("seed", "Seed", 0, 0, 99_999, whole=True, group="Run"),
)
CONVENTIONAL = ("Fixed distributed antennas", "Phased arrays", "Switched antennas")
FIRST_BATCHES = (2, 8)  # drops; a small batch answers soon, and a large one costs less for each drop
LATER_BATCH = 10
SEEDS_PER_RUN = 1000  # more than a run has batches
Samples = dict[str, list[float]]  # each architecture's sum rate in each drop


def fields(model: ModuleType) -> list[Field]:
    """The form: one field for each of the model's `Site`, and those of the run."""
    found = []
    for part in dataclasses.fields(model.Site):
        about = part.metadata
        options = {name: about[name] for name in ("low", "high", "unit", "group", "hint") if name in about}
        choices = {choice: choice[:1].upper() + choice[1:] for choice in about.get("choices", ())}
        found.append(
            Field(part.name, about["label"], part.default, whole=part.type is int, choices=choices, **options)
        )
    choices = {name: name for name in CONVENTIONAL}
    return [*found, *RUN_FIELDS, Field("baseline", "Gain over", model.FIXED, choices=choices, group="Run")]


def _site(model: ModuleType, settings: Values) -> Any:
    return model.Site(**{part.name: settings[part.name] for part in dataclasses.fields(model.Site)})


def check(model: ModuleType, given: Mapping[str, Any]) -> dict[str, Values | Messages]:
    """The settings in the form's text, and a message for each field that is bad."""
    form = fields(model)
    settings, messages = checked(form, given, defaults(form))
    if not messages:
        try:
            _site(model, settings)
        except ValueError as error:  # a rule across fields; its message starts with the name of one
            name, _, rest = str(error).partition(" ")
            messages[name] = f"{next(one.label for one in form if one.name == name)} {rest}."
    return {"settings": settings, "messages": messages}


def student_95(freedom: int) -> float:
    """The t that |T| stays below with probability 0.95. SciPy has it, but a browser has no SciPy.

    With t = sqrt(freedom) tan(a), the angle a has a density in proportion to cos(a)^(freedom - 1).
    """
    edges = np.linspace(0, np.pi / 2, 20_001)
    mass = np.cumsum(np.cos((edges[1:] + edges[:-1]) / 2) ** (freedom - 1))
    return float(np.sqrt(freedom) * np.tan(np.interp(0.95, mass / mass[-1], edges[1:])))


def summary(samples: Samples, baseline: str) -> list[dict[str, Any]]:
    """For each architecture, the mean sum rate and the mean paired gain, with their 95% intervals."""
    drops, rows = len(samples[baseline]), []
    margin_per_deviation = student_95(drops - 1) / np.sqrt(drops)
    for name, rates in samples.items():
        row: dict[str, Any] = {"architecture": name}
        for column, values in (
            ("sum_rate", np.array(rates)),
            ("gain", np.subtract(rates, samples[baseline])),
        ):
            mean, margin = values.mean(), margin_per_deviation * values.std(ddof=1)
            row |= {column: mean, f"{column}_low": mean - margin, f"{column}_high": mean + margin}
        rows.append(row)
    return rows


def verdict(samples: Samples, bandwidth_mhz: float) -> str:
    """A sentence that compares the best architecture with pinches and the best one without."""
    ranked = sorted(samples, key=lambda name: -np.mean(samples[name]))
    conventional = next(name for name in ranked if name in CONVENTIONAL)
    pinching = next(name for name in ranked if name not in CONVENTIONAL)
    row = next(row for row in summary(samples, conventional) if row["architecture"] == pinching)
    gain, margin = row["gain"], row["gain_high"] - row["gain"]
    best = f"the best with pinches, “{pinching}”,", f"the best without pinches, “{conventional}”"
    if abs(gain) <= margin:
        return f"These drops do not tell {best[0]} from {best[1]}."
    return (
        f"With these settings {best[0]} gives {abs(gain):.1f} ± {margin:.1f} bit/s/Hz "
        f"{'more' if gain > 0 else 'less'} than {best[1]}. "
        f"In {bandwidth_mhz:g} MHz, that is about {float(f'{abs(gain) * bandwidth_mhz:.2g}'):,g} Mbit/s."
    )


def _csv(rows: list[dict[str, Any]], settings: Values) -> str:
    rows = [row | settings | {"cpass_version": cpass.__version__} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def batch(model: ModuleType, settings: Values, number: int, samples: Samples) -> dict[str, Any]:
    """Add the batch with this `number`, counted from 0, to the `samples` of the earlier ones.

    The answer has a report for each baseline, so that the reader can choose another without a new run.
    """
    size = FIRST_BATCHES[number] if number < len(FIRST_BATCHES) else LATER_BATCH
    size = min(size, settings["drops"] - len(samples.get(model.FIXED, [])))
    found = model.rates(_site(model, settings), size, SEEDS_PER_RUN * settings["seed"] + number)
    samples = {name: samples.get(name, []) + rates.tolist() for name, rates in found.items()}
    drops, reports = len(samples[model.FIXED]), {}
    for baseline in CONVENTIONAL:
        rows = summary(samples, baseline)
        reports[baseline] = {
            "rows": rows,
            "csv": _csv(rows, settings | {"drops": drops, "baseline": baseline}),
        }
    sentence = verdict(samples, settings["bandwidth_mhz"])
    return {"samples": samples, "drops": drops, "reports": reports, "verdict": sentence}
