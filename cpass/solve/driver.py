"""The solvers' front door: check the input, cut the drops into chunks, and put the result together."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks, rates
from cpass.model.checks import Array
from cpass.model.system import Design, System, checked_design, drop_axes
from cpass.model.users import checked_users
from cpass.solve import alternating, direct, precoders, search
from cpass.solve.batch import Run, Stop, same_length, spread
from cpass.solve.moves import BLOCKS, Site, State

Solver = Callable[[State, Collection[str], Stop], Run[State]]

METHODS: dict[str, Solver] = {"paper": alternating.solve, "direct": direct.solve}
HOLDS = ("precoder", *BLOCKS)
START_PRECODERS = {"mrt": precoders.matched, "rzf": precoders.regularised}
# Complex numbers in a chunk's tables. Fixed, so that no result depends on n_jobs. A large chunk shares
# the cost of its slowest drops; the direct solver gains more from one that stays near the cache.
CHUNK_ENTRIES = 5_200_000
DIRECT_CHUNK_ENTRIES = 800_000


@dataclass(frozen=True, eq=False)
class Result:
    """What `optimize` found. The leading axes (...) are those of the drops.

    Attributes:
        design: The splits, radiation and positions.
        precoder: W, (..., M, K), in square-root watts.
        rates: Each user's rate in bit/s/Hz, (..., K).
        sum_rate: Their sum, (...).
        iterations: How many iterations each drop took, (...).
        converged: False where `max_iterations` ended the search, (...).
        history: The sum rate at the start and after each iteration, (..., steps). The last value repeats.
        radiated_fraction: Radiated over fed power, ``||Q^T W||^2 / ||W||^2``, (...). The model lets it
            exceed 1. It is 0 where nothing is fed.
    """

    design: Design
    precoder: Array
    rates: Array
    sum_rate: Array
    iterations: Array
    converged: Array
    history: Array
    radiated_fraction: Array


def initial_state(system: System, users: Array, design: Design, grid_points: int, precoder: str) -> State:
    """The solvers' state for checked users (D, K, 2)."""
    knobs = {name: np.full((len(users), part.shape[-1]), part) for name, part in vars(design).items()}
    site, unset = Site(system, users, grid_points), np.empty(0)
    state = State(unset, unset, site, np.arange(len(users)), free_space=unset, **knobs)
    state.refresh()
    state.precoder = START_PRECODERS[precoder](state.channel)
    return state


@dataclass(frozen=True)
class _Job:
    system: System
    solver: Solver
    hold: Collection[str]
    stop: Stop
    grid_points: int
    start_precoder: str

    def chunk(self, users: Array, *knobs: Array) -> dict[str, Array]:
        start = initial_state(self.system, users, Design(*knobs), self.grid_points, self.start_precoder)
        run = self.solver(start, self.hold, self.stop)
        state = run.state
        return {
            "forward_split": state.forward_split,
            "radiation": state.radiation,
            "antenna_x_m": state.antenna_x_m,
            "precoder": np.sqrt(self.system.radio.power_w) * state.precoder,
            "rates": rates.rates_from_gains(state.channel @ state.precoder),
            "sum_rate": state.sum_rate(),
            "iterations": run.iterations,
            "converged": run.converged,
            "history": run.history,
            "radiated_fraction": rates.squared(state.waveguide().mT @ precoders.unit(state.precoder)).sum(
                (1, 2)
            ),
        }

    def run(self, users: ArrayLike, start: Design | None, n_jobs: int) -> Result:
        system, design = self.system, checked_design(self.system, start, "start")
        if (too_far := np.abs(design.antenna_x_m - system.antenna_x_m) > system.max_shift_m + 1e-9).any():
            raise ValueError(
                f"start.antenna_x_m must be within max_shift_m = {system.max_shift_m:g} of the system's "
                f"antenna_x_m, got {design.antenna_x_m[too_far][0]:g}"
            )
        places = checked_users(system, users, system.antenna_x_m, system.max_shift_m)
        drops, count = checks.drop_shape(users=places.shape[:-2], start=drop_axes(design)), places.shape[-2]
        widest = max(system.antennas, system.ports, count)
        checks.size("drops x users x antennas", *drops, count, system.antennas)
        checks.size("drops x max_iterations", *drops, self.stop.max_iterations // 10)
        checks.size("users x antennas x grid_points", count, system.antennas, self.grid_points)
        per_drop = count * (system.antennas + 1) * self.grid_points + 2 * widest**2
        flat: list[Array] = [np.broadcast_to(places, (*drops, count, 2)).reshape(-1, count, 2)]
        flat += [
            np.broadcast_to(v, (*drops, v.shape[-1])).reshape(-1, v.shape[-1]) for v in vars(design).values()
        ]
        entries = DIRECT_CHUNK_ENTRIES if self.solver is direct.solve else CHUNK_ENTRIES
        pieces = min(math.ceil(len(flat[0]) * per_drop / entries), len(flat[0]))
        chunks = spread(
            self.chunk, list(zip(*(np.array_split(v, pieces) for v in flat), strict=True)), n_jobs
        )
        fields = {}
        for name in list(chunks[0]):
            parts = [chunk.pop(name) for chunk in chunks]
            joined = np.concatenate(same_length(parts) if name == "history" else parts)
            fields[name] = joined.reshape((*drops, *joined.shape[1:]))[()]
        return Result(Design(*(fields.pop(name) for name in vars(design))), **fields)


def _checked_grid(grid_points: int) -> int:
    return checks.count("grid_points", grid_points, 100_001, low=2)


def checked_job(
    system: System,
    method: str,
    hold: str | Iterable[str],
    grid_points: int,
    tol: float,
    max_iterations: int,
    start_precoder: str,
) -> _Job:
    """Check the options of `optimize`, without solving anything."""
    names = hold if isinstance(hold, Iterable) and not isinstance(hold, str) else [hold]
    return _Job(
        system,
        METHODS[checks.choice("method", method, METHODS)],
        {checks.choice("hold", name, HOLDS) for name in names},
        Stop(tol, max_iterations),
        _checked_grid(grid_points),
        checks.choice("start_precoder", start_precoder, START_PRECODERS),
    )


def optimize(
    system: System,
    users: ArrayLike,
    method: str = "paper",
    hold: str | Iterable[str] = (),
    start: Design | None = None,
    grid_points: int = 201,
    tol: float = 1e-3,
    max_iterations: int = 100,
    n_jobs: int = 1,
    *,
    start_precoder: str = "mrt",
) -> Result:
    """Maximise the sum rate over the precoder, splits, antenna positions and radiation, for each drop.

    Args:
        system: Any system.
        users: Their places in metres, (..., K, 2).
        method: "paper" is Algorithm 1. "direct" searches on the sum rate itself; it is slower, and on
            no drop worse.
        hold: The blocks that stay at their start: any of "precoder", "split", "positions", "radiation".
        start: The design to start from, one for all drops or one for each. None is the initial design.
        grid_points: Positions tried for each antenna, besides its current one.
        tol: A drop stops when an iteration raises its sum rate by no more than this share.
        max_iterations: Or after this many.
        n_jobs: Worker processes, or -1 for every core. The result does not depend on it.
        start_precoder: "mrt" or "rzf" (regularised zero-forcing with equal powers).
    """
    job = checked_job(system, method, hold, grid_points, tol, max_iterations, start_precoder)
    return job.run(users, start, n_jobs)


def tune_positions(
    system: System, users: ArrayLike, start: Design | None = None, grid_points: int = 201, n_jobs: int = 1
) -> Design:
    """The paper's Scheme 1: slide only the antennas, until the `capacity` stops rising.

    For one user this also maximises `received_power_w`, one antenna at a time. It stops at a relative
    gain of 1e-6 in a sweep, or after 100 sweeps. The arguments are those of `optimize`.
    """
    job = _Job(
        system,
        search.raise_capacity,
        {"split", "radiation"},
        Stop(1e-6, 100),
        _checked_grid(grid_points),
        "mrt",
    )
    return job.run(users, start, n_jobs).design
