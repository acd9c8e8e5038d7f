"""A `Study` is one set of assumptions: the hardware, the users and the solver."""

from dataclasses import dataclass, fields
from typing import Any

from cpass.model import checks, layouts
from cpass.model.checks import Array
from cpass.model.radio import DBM_PER_DBW, Radio
from cpass.model.system import System
from cpass.model.users import MAX_SEED, drop_users
from cpass.solve.driver import Result, checked_job, optimize
from cpass.solve.workers import checked_jobs

FIXED_LAYOUTS = ("fixed_array", "distributed_antennas")  # their antennas don't slide
LAYOUTS = ("center_fed", "end_fed", "multi_waveguide", "colocated", "segmented", *FIXED_LAYOUTS)
CENTER_FED_OPTIONS = ("antennas_per_region", "waveguides", "snap_ports")


@dataclass(frozen=True, kw_only=True)
class Study:
    """Everything that a result depends on. The defaults are the paper's, or ours where it is silent.

    The fields are the arguments of `Radio`, the layouts, `drop_users` and `optimize`, except for those
    below. For anything else, write a subclass: decorate it with ``@dataclass(frozen=True, kw_only=True)``,
    add fields, and override `system` or `places`. Its fields can be swept, cached and exported like these.

    Attributes:
        layout: The name of a layout function.
        power_dbw: The paper's P_T, which it gives in "dB".
        power_offset_db: Added to `power_dbw`. With -30, the paper's powers are read as dBm.
        x_m: The range of the users' x. None is (0, `length_m`).
        spacing_turns: As in `center_fed`. The other layouts ignore it, so one sweep can hold them all.
        port_coupling: As in `System.passive`. None is the paper's model.
        hold: The block that stays at its start, several joined by "+", or "nothing".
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
    length_m: float = 100.0
    x_m: tuple[float, float] | None = None
    max_shift_m: float = 0.01
    refractive_index: float = Radio.refractive_index
    spacing_turns: float | None = None
    port_coupling: float | None = None
    inner_tol: float | None = None

    def __post_init__(self) -> None:
        for part in fields(Study):
            object.__setattr__(self, part.name, checks.plain(getattr(self, part.name)))
        # A confidence interval needs two drops.
        object.__setattr__(self, "drops", checks.count("drops", self.drops, checks.MAX_DROPS, low=2))
        object.__setattr__(self, "seed", checks.count("seed", self.seed, MAX_SEED, low=0))
        checked_jobs(self.n_jobs)
        # Refuse the rest now, or a sweep would fail only when it reached the bad value.
        checked_job(self.system(), **self._solver_options())
        drop_users(self.users, **self._area())

    def _solver_options(self) -> dict[str, Any]:
        names = ("method", "hold", "grid_points", "tol", "max_iterations", "start_precoder", "inner_tol")
        options = {name: getattr(self, name) for name in names}
        if isinstance(self.hold, str):
            options["hold"] = () if self.hold == "nothing" else self.hold.split("+")
        return options

    def _area(self) -> dict[str, Any]:
        return {"x_m": (0, self.length_m) if self.x_m is None else self.x_m, "y_m": self.y_m}

    def _radio(self) -> Radio:
        power_dbw = checks.number("power_dbw", self.power_dbw, -230, 170)
        power_dbw += checks.number("power_offset_db", self.power_offset_db, -200, 200)
        given = {part.name: getattr(self, part.name) for part in fields(Radio) if hasattr(Study, part.name)}
        return Radio(power_dbm=power_dbw + DBM_PER_DBW, **given)

    def system(self) -> System:
        """The hardware."""
        layout = checks.choice("layout", self.layout, LAYOUTS)
        options = {k: getattr(self, k) for k in CENTER_FED_OPTIONS if getattr(self, k) != getattr(Study, k)}
        if layout == "center_fed":
            options["spacing_turns"] = self.spacing_turns
        elif options:
            raise ValueError(f"only center_fed takes {options}, but layout is {layout!r}")
        if layout not in FIXED_LAYOUTS:
            options["max_shift_m"] = self.max_shift_m
        system = getattr(layouts, layout)(self.ports, self._radio(), self.length_m, self.height_m, **options)
        return system if self.port_coupling is None else system.passive(self.port_coupling)

    def places(self) -> Array:
        """The users, (drops, K, 2). They are the same for every scheme, so comparisons are paired."""
        return drop_users(self.users, self.drops, self.seed, **self._area())

    def solve(self) -> Result:
        """Optimise every drop."""
        return optimize(self.system(), self.places(), n_jobs=self.n_jobs, **self._solver_options())
