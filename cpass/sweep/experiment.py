"""An `Experiment` takes one measurement at each point of a grid of studies."""

import itertools
import math
import os
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpass.model import checks
from cpass.model.checks import Array
from cpass.solve.workers import spread
from cpass.sweep import cache as kept
from cpass.sweep.study import Study
from cpass.sweep.table import INTERVAL_ENDS, Table, label, label_column

Measure = Callable[[Study], Mapping[str, Array]]
Folder = str | os.PathLike[str] | None


def optimised(study: Study) -> dict[str, Array]:
    """The default measure."""
    result = study.solve()
    return {"sum_rate": result.sum_rate, "iterations": result.iterations}


def _combinations(grid: Mapping[str, Sequence[Any]], queries: Sequence[str]) -> list[dict[str, Any]]:
    """The distinct combinations of the levels that meet every query."""
    distinct = {label(levels): levels for levels in itertools.product(*grid.values())}
    table = pd.DataFrame(dict(zip(grid, map(label_column, zip(*distinct, strict=True)), strict=True)))
    for query in filter(None, queries):
        rule = f"where must be a condition on {', '.join(grid)}, as pandas' query takes it; got {query!r}"
        try:
            chosen = table.eval(query)
        except (NameError, SyntaxError, TypeError, ValueError, AttributeError, NotImplementedError) as error:
            raise ValueError(f"{rule} ({error})") from None
        if not isinstance(chosen, pd.Series) or chosen.dtype != bool:
            raise ValueError(f"{rule}, which is not true or false at each point")
        if (table := table[chosen]).empty:
            raise ValueError(f"where = {query!r} leaves none of the combinations of {grid}")
    combinations = list(distinct.values())
    return [dict(zip(grid, combinations[row], strict=True)) for row in table.index]


@dataclass(frozen=True)
class _Columns:
    """What a measure must return to fit the table."""

    drops: int
    axes: tuple[str, ...]
    inner_shape: tuple[int, ...]

    def checked(self, measured: Any) -> dict[str, Array]:
        if not isinstance(measured, Mapping | pd.DataFrame):
            raise TypeError(f"measure must return a dict of named arrays, got {reprlib.repr(measured)}")
        ours = {*self.axes, "drop"}
        for name in measured:
            checks.instance("each name that measure returns", name, str)
            clashes = {name} & ours | {name + end for end in INTERVAL_ENDS} & {*ours, *measured}
            if clashes:
                raise ValueError(
                    f"measure returns {name!r}, so the table would have two columns named "
                    f"{min(clashes)!r}; choose another name"
                )
        return {name: self._values(name, values) for name, values in measured.items()}

    def _values(self, name: str, given: Any) -> Array:
        values = checks.numeric(f"measure's {name}", given, "biuf")
        if values.shape[:1] != (self.drops,):
            raise ValueError(
                f"measure must give {name} for each of {self.drops} drops, along its first axis; "
                f"got shape {values.shape}"
            )
        own, inner = ([n for n in shape if n > 1] for shape in (values.shape[1:], self.inner_shape))
        if own not in ([], inner, [math.prod(inner)]):
            raise ValueError(
                f"measure gives {name} the shape {values.shape}, but the table takes "
                f"{(self.drops, *self.inner_shape)}. Reduce it, as with .min(axis=1), or name each further "
                f"axis, as with Experiment(..., inner={{'user': range({own[0]})}})"
            )
        if not (finite := np.isfinite(values)).all():
            drop = np.argwhere(~finite)[0, 0]
            raise ValueError(f"measure must give a finite {name}, got {values[~finite][0]} in drop {drop}")
        return values


def _measured(measure: Measure, columns: _Columns, study: Study, entry: Path | None) -> dict[str, Array]:
    """One point. The worker checks and keeps it, so a fault shows early and an interrupt loses little."""
    if (outcome := kept.read(entry)) is None:  # another process may have finished it meanwhile
        outcome = columns.checked(measure(study))
        kept.write(entry, outcome)
    return outcome


@dataclass(frozen=True, eq=False)
class Experiment:
    """A measurement on a grid of studies. Call it to get a `Table`.

    Attributes:
        axes: The values to try for some fields of `Study`, in every combination.
        measure: Takes a study, and returns named real arrays with one entry for each drop. Give an outage
            or any other share as True and False. The default gives the optimised `sum_rate` and the
            `iterations` that it took.
        where: A condition on the axes, as pandas' `query` takes it, which keeps only some combinations.
        inner: An axis that `measure` covers in one go, as a second axis of its arrays.
        thinning: Divides the number of drops, for a costly experiment.
    """

    axes: Mapping[str, Sequence[Any]]
    measure: Measure = optimised
    where: str = ""
    inner: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    thinning: int = 1

    def __call__(
        self, study: Study = Study(), where: str = "", *, cache: Folder = None, **axes: Sequence[Any]
    ) -> Table:
        """Run it. Keywords replace or add axes, and `where` narrows the combinations further.

        With a folder as `cache`, each finished point is kept there, and only the missing ones are
        computed. A change to the study, to the measure, to any code or value that they use, or to `cpass`
        means computing again. A file that they read is not watched. Several processes may share the
        folder, and it may be deleted at any time.
        """
        checks.instance("study", study, Study)
        grid = self._grid(study, axes)
        points = _combinations(grid, (self.where, where))
        thinning = checks.count("thinning", self.thinning, checks.MAX_DROPS)
        study = replace(study, drops=max(study.drops // thinning, 2))
        studies = [replace(study, **point) for point in points]
        columns = _Columns(study.drops, (*grid, *self.inner), tuple(map(len, self.inner.values())))

        entries = kept.entries(cache, self.measure, studies)
        outcomes = {j: found for j, found in enumerate(map(kept.read, entries)) if found is not None}
        missing = [j for j in range(len(studies)) if j not in outcomes]
        # The workers share out the points, or else the drops of a single point.
        each = {j: replace(studies[j], n_jobs=1) if len(missing) > 1 else studies[j] for j in missing}
        tasks = [(self.measure, columns, each[j], entries[j]) for j in missing]
        outcomes |= dict(zip(missing, spread(_measured, tasks, study.n_jobs), strict=True))

        samples = self._samples(study.drops, points, [columns.checked(outcomes[j]) for j in sorted(outcomes)])
        return Table(samples, columns.axes, asdict(study))

    def _grid(self, study: Study, axes: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
        grid, names = {**self.axes, **axes}, [part.name for part in fields(study)]
        checks.count("the number of axes", len(grid), len(names))
        for name in grid:
            checks.choice("axis", name, [n for n in names if n not in ("drops", "n_jobs", *self.inner)])
        for name, levels in {**grid, **self.inner}.items():
            if name == "drop":
                raise ValueError("an axis can't be named 'drop', since that column numbers the drops")
            if isinstance(levels, str) or not np.iterable(levels) or not len(levels):
                raise TypeError(f"{name} must be a list of values to try, got {levels!r}")
        return grid

    def _samples(
        self, drops: int, points: list[dict[str, Any]], outcomes: list[dict[str, Array]]
    ) -> pd.DataFrame:
        """A row for each point, inner level and drop, in that order."""
        levels = {name: [label(level) for level in given] for name, given in self.inner.items()}
        within = pd.DataFrame({"drop": range(drops)})
        for name in reversed(levels):
            within = pd.DataFrame({name: label_column(levels[name])}).merge(within, how="cross")
        labels = {name: label_column([label(point[name]) for point in points]) for name in points[0]}
        samples = pd.DataFrame(labels).merge(within, how="cross")
        for point, outcome in zip(points, outcomes, strict=True):
            if outcome.keys() != outcomes[0].keys():
                raise ValueError(
                    f"measure must return the same names at every point, got {list(outcomes[0])} "
                    f"at {points[0]} and {list(outcome)} at {point}"
                )
        for name in outcomes[0]:
            by_level = (outcome[name].reshape(drops, -1).T for outcome in outcomes)
            shape = (len(within) // drops, drops)
            samples[name] = np.concatenate([np.broadcast_to(values, shape) for values in by_level]).ravel()
        return samples
