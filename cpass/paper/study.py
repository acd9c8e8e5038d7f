"""A `Study` is one set of assumptions; an `Experiment` varies some of them; a `Table` is what came out."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.special

from cpass.model import checks, layouts
from cpass.model.checks import Array
from cpass.model.radio import DBM_PER_DBW, Radio
from cpass.model.system import System
from cpass.model.users import MAX_SEED, drop_users
from cpass.solve.batch import checked_jobs, spread
from cpass.solve.driver import Result, checked_job, optimize

LAYOUTS = ("center_fed", "end_fed", "multi_waveguide", "colocated")
CENTER_FED_OPTIONS = ("antennas_per_region", "waveguides", "snap_ports")


@dataclass(frozen=True, kw_only=True)
class Study:
    """Everything that a result depends on. The defaults are the paper's, or ours where it is silent.

    The fields are the arguments of `Radio`, the layouts, `drop_users` and `optimize`, except for these.

    Attributes:
        layout: The name of a layout function.
        power_dbw: The paper's P_T, which it gives in "dB".
        power_offset_db: Added to `power_dbw`. With -30, the paper's powers are read as dBm.
        hold: One block that stays at its start, or "nothing".
    """

    seed: int = 0
    drops: int = 1000
    n_jobs: int = 1
    layout: str = "center_fed"
    ports: int = 4
    users: int = 4
    power_dbw: float = 30.0
    power_offset_db: float = 0.0
    attenuation_np_per_m: float = Radio.attenuation_np_per_m
    carrier_hz: float = Radio.carrier_hz
    noise_dbm: float = Radio.noise_dbm
    speed_of_light: float = Radio.speed_of_light
    height_m: float = 3.0
    y_m: tuple[float, float] = (-50, 50)
    antennas_per_region: int = 1
    waveguides: int = 1
    snap_ports: bool = False
    method: str = "paper"
    hold: str = "nothing"
    start_precoder: str = "mrt"
    grid_points: int = 201
    tol: float = 1e-3
    max_iterations: int = 100

    def __post_init__(self) -> None:
        # A confidence interval needs two drops.
        object.__setattr__(self, "drops", checks.count("drops", self.drops, checks.MAX_DROPS, low=2))
        object.__setattr__(self, "seed", checks.count("seed", self.seed, MAX_SEED, low=0))
        checks.number("power_dbw", self.power_dbw, -230, 170)
        checks.number("power_offset_db", self.power_offset_db, -200, 200)
        checked_jobs(self.n_jobs)
        # Refuse the rest now, or a sweep would fail only when it reached the bad value.
        drop_users(self.users, y_m=self.y_m)
        checked_job(self.system(), **self._solver_options())

    def _solver_options(self) -> dict[str, Any]:
        names = ("method", "grid_points", "tol", "max_iterations", "start_precoder")
        return {k: getattr(self, k) for k in names} | {"hold": () if self.hold == "nothing" else self.hold}

    def system(self) -> System:
        """The hardware."""
        given = {part.name: getattr(self, part.name) for part in fields(Radio) if hasattr(self, part.name)}
        radio = Radio(power_dbm=self.power_dbw + self.power_offset_db + DBM_PER_DBW, **given)
        options = {k: getattr(self, k) for k in CENTER_FED_OPTIONS if getattr(self, k) != getattr(Study, k)}
        if options and self.layout != "center_fed":
            raise ValueError(f"only center_fed takes {options}, but layout is {self.layout!r}")
        build = getattr(layouts, checks.choice("layout", self.layout, LAYOUTS))
        return build(self.ports, radio, height_m=self.height_m, **options)

    def places(self) -> Array:
        """The users, (drops, K, 2). They are the same for every scheme, so comparisons are paired."""
        return drop_users(self.users, self.drops, self.seed, y_m=self.y_m)

    def solve(self) -> Result:
        """Optimise every drop."""
        return optimize(self.system(), self.places(), n_jobs=self.n_jobs, **self._solver_options())


@dataclass(frozen=True, eq=False)
class Table:
    """The outcome of an experiment.

    Attributes:
        samples: A row for each point and drop. A table with nothing random in it has no `drop` column.
        axes: The columns that label a point.
        parameters: The study that it came from. An axis overrides the parameter of its name.
    """

    samples: pd.DataFrame = field(repr=False)
    axes: tuple[str, ...]
    parameters: dict[str, Any]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point, with each mean and its 95% interval (Student's t) in `_low` and `_high`."""
        if "drop" not in self.samples:
            return self.samples
        groups = self.samples.drop(columns="drop").groupby(list(self.axes), sort=False)
        means = groups.mean()
        half = groups.sem() * scipy.special.stdtrit(self.parameters["drops"] - 1, 0.975)
        wide = means.join([(means - half).add_suffix("_low"), (means + half).add_suffix("_high")])
        return wide[[name + end for name in means for end in ("", "_low", "_high")]].reset_index()

    def where(self, **point: Any) -> "Table":
        """The part of the table where these axes have these values."""
        rows = self.samples
        for axis, value in point.items():
            have = rows[checks.choice("axis", axis, self.axes)]
            if not (chosen := have == value).any():
                raise ValueError(f"{axis} must be one of {have.unique().tolist()} here, got {value!r}")
            rows = rows[chosen]
        return replace(self, samples=rows)

    def levels(self, axis: str, **point: Any) -> list[Any]:
        """The values that an axis takes, in order, where the other axes have these values."""
        return list(self.where(**point).samples[checks.choice("axis", axis, self.axes)].unique().tolist())

    def values(self, column: str = "sum_rate", **point: Any) -> Array:
        """One column at one point, (drops,)."""
        rows = self.where(**point).samples
        if open_axes := [axis for axis in self.axes if rows[axis].nunique() > 1]:
            raise ValueError(f"{point} must name one point, but leaves {', '.join(open_axes)} open")
        return np.array(rows[checks.choice("column", column, list(rows))])

    def mean(self, column: str = "sum_rate", **point: Any) -> float:
        """The mean of `values`."""
        return float(self.values(column, **point).mean())


def _optimised(study: Study) -> dict[str, Array]:
    result = study.solve()
    return {"sum_rate": result.sum_rate, "iterations": result.iterations}


@dataclass(frozen=True, eq=False)
class Experiment:
    """A measurement on a grid of studies. Call it to get a `Table`.

    Attributes:
        axes: The values to try for some fields of `Study`, in every combination.
        measure: Takes a study, and returns named arrays with one entry for each drop. The default gives
            the optimised `sum_rate` and the `iterations` that it took.
        where: A pandas query on the axes, which keeps only some of the combinations.
        inner: An axis that `measure` covers in one go, as a second axis of its arrays.
        thinning: Divides the number of drops, for a costly experiment.
    """

    axes: Mapping[str, Sequence[Any]]
    measure: Callable[[Study], Mapping[str, Array]] = _optimised
    where: str = ""
    inner: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    thinning: int = 1

    def __call__(self, study: Study = Study(), where: str = "", **axes: Sequence[Any]) -> Table:
        """Run it. Keywords replace or add axes, and `where` narrows the combinations further."""
        checks.instance("study", study, Study)
        grid = {**self.axes, **axes}
        checks.count("the number of axes", len(grid), len(vars(study)))
        allowed = [name for name in vars(study) if name not in ("drops", "n_jobs", *self.inner)]
        for name, levels in grid.items():
            checks.choice("axis", name, allowed)
            if isinstance(levels, str) or not np.iterable(levels) or not len(levels):
                raise TypeError(f"{name} must be a list of values to try, got {levels!r}")
        points = pd.DataFrame(itertools.product(*grid.values()), columns=list(grid)).drop_duplicates()
        for query in filter(None, (self.where, where)):
            try:
                points = points.query(query)
            except (NameError, SyntaxError):
                raise ValueError(
                    f"where must be a pandas query on {', '.join(grid)}; got {query!r}"
                ) from None
            if points.empty:
                raise ValueError(f"where = {query!r} leaves none of the combinations of {grid}")
        study, labels = replace(study, drops=max(study.drops // self.thinning, 2)), points.to_dict("records")
        # The workers share out the points, or else the drops of a single point.
        each = replace(study, n_jobs=1) if len(labels) > 1 else study
        outcomes = spread(self.measure, [(replace(each, **label),) for label in labels], study.n_jobs)
        parts = [self._rows(study.drops, *pair) for pair in zip(labels, outcomes, strict=True)]
        return Table(pd.concat(parts, ignore_index=True), (*grid, *self.inner), asdict(study))

    def _rows(self, drops: int, label: dict[str, Any], measured: Mapping[str, Array]) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product([*self.inner.values(), range(drops)], names=[*self.inner, "drop"])
        columns = {name: [value] * len(rows) for name, value in label.items()} | dict(
            rows.to_frame(index=False)
        )
        for name, values in measured.items():
            if np.shape(values)[:1] != (drops,) or not np.isfinite(values).all():
                raise ValueError(f"measure must give a finite {name} for each of {drops} drops, got {values}")
            columns[name] = np.broadcast_to(
                np.reshape(values, (drops, -1)).T, (len(rows) // drops, drops)
            ).ravel()
        return pd.DataFrame(columns)
