"""A `Table` is what came out of an experiment: every drop, and each mean with its interval."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.special

from cpass.model import checks
from cpass.model.checks import Array
from cpass.sweep.levels import as_typed, label

INTERVAL_ENDS = ("_low", "_high")
_UPPER_QUANTILE = 0.975


def _matches(labels: pd.Series, wanted: Any) -> pd.Series:
    """Where the labels are `wanted`, or failing that, where they are what was meant by it."""
    exact = labels.isin([wanted])
    if exact.any() or not isinstance(wanted, float):
        return exact
    levels = set(labels)
    return labels.isin([level for level in levels if as_typed(wanted, levels - {level}) == level])


def _is_proportion(values: pd.Series) -> bool:
    return values.dtype == bool or set(values.unique()) == {0, 1}


def _wilson(share: pd.Series, drops: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Wilson's 95% interval for a proportion. It stays within [0, 1], and has a width even at its ends."""
    pull = scipy.special.ndtri(_UPPER_QUANTILE) ** 2 / drops
    centre = (share + pull / 2) / (1 + pull)
    half = (pull * share * (1 - share) + pull**2 / 4) ** 0.5 / (1 + pull)
    return (centre - half).clip(0, share), (centre + half).clip(share, 1)


@dataclass(frozen=True, eq=False)
class Table:
    """The outcome of an experiment.

    Attributes:
        samples: A row for each point and drop. A table with nothing random in it has no `drop` column.
        axes: The columns that label a point.
        parameters: The study that it came from. An axis overrides the parameter of its name.
        proportions: The columns whose mean is a share of the drops. By default they are those that hold
            True and False, or both 0 and 1 and nothing else.
    """

    samples: pd.DataFrame = field(repr=False)
    axes: tuple[str, ...]
    parameters: dict[str, Any]
    proportions: tuple[str, ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.proportions is None:  # decided once, so that a part of the table agrees with the whole
            shares = tuple(name for name in self._measured() if _is_proportion(self.samples[name]))
            object.__setattr__(self, "proportions", shares)

    def _measured(self) -> list[str]:
        return [name for name in self.samples if name not in (*self.axes, "drop")]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point, with each mean and its 95% interval in `_low` and `_high`.

        The interval is Student's t, or Wilson's for a proportion.
        """
        if "drop" not in self.samples:
            return self.samples
        point = self.samples.groupby(list(self.axes), sort=False, dropna=False).ngroup().to_numpy()
        first_rows = np.unique(point, return_index=True)[1]
        columns = dict(self.samples[list(self.axes)].iloc[first_rows].reset_index(drop=True))
        for name in self._measured():
            values = self.samples[name].astype(float).groupby(point)
            mean, drops = values.mean(), values.size()
            half = values.sem() * scipy.special.stdtrit(drops - 1, _UPPER_QUANTILE)
            ends = _wilson(mean, drops) if name in (self.proportions or ()) else (mean - half, mean + half)
            columns |= {name: mean} | {name + end: v for end, v in zip(INTERVAL_ENDS, ends, strict=True)}
        return pd.DataFrame(columns).iloc[np.argsort(first_rows)].reset_index(drop=True)

    def where(self, **point: Any) -> "Table":
        """The part of the table where these axes have these values."""
        rows = self.samples
        for axis, value in point.items():
            have = rows[checks.choice("axis", axis, self.axes)]
            if not (chosen := _matches(have, label(value))).any():
                raise ValueError(f"{axis} must be one of {have.unique().tolist()} here, got {value!r}")
            rows = rows[chosen]
        return replace(self, samples=rows)

    def levels(self, axis: str, **point: Any) -> list[Any]:
        """The values that an axis takes, in order, where the other axes have these values."""
        return list(self.where(**point).samples[checks.choice("axis", axis, self.axes)].unique().tolist())

    def values(self, column: str = "sum_rate", **point: Any) -> Array:
        """One column at one point, (drops,)."""
        rows = self.where(**point).samples
        if open_axes := [axis for axis in self.axes if rows[axis].nunique(dropna=False) > 1]:
            raise ValueError(f"{point} must name one point, but leaves {', '.join(open_axes)} open")
        return np.array(rows[checks.choice("column", column, list(rows))])

    def mean(self, column: str = "sum_rate", **point: Any) -> float:
        """The mean of `values`."""
        return float(self.values(column, **point).mean())
