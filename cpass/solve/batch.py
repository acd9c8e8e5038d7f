"""Running many drops: each stops by its own test, and chunks of them go to joblib."""

import math
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, Self, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from cpass.model import checks
from cpass.model.checks import Array

CACHE_ENTRIES = 24_000
QUIET_S = 2  # before a progress bar shows


@dataclass
class Drops:
    """Base of a solver's state: every array field has the drops as its first axis."""

    def _arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def take(self, rows: Array) -> Self:
        """A copy of the chosen drops."""
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def put(self, rows: Array, other: Self) -> None:
        """Overwrite the chosen drops with those of `other`."""
        for name, values in self._arrays().items():
            values[rows] = getattr(other, name)


S = TypeVar("S", bound=Drops)


@dataclass(frozen=True)
class Stop:
    """Stop when the objective rises by no more than `tol` of itself, or after `max_iterations`."""

    tol: float
    max_iterations: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", checks.number("tol", self.tol, 0, 1))
        object.__setattr__(self, "max_iterations", checks.count("max_iterations", self.max_iterations, 10**6))


@dataclass
class Run(Generic[S]):
    """Where an ascent ended, and how it got there."""

    state: S
    history: Array  # (drops, steps); the last value repeats
    iterations: Array
    converged: Array


def ascend(start: S, iterate: Callable[[S], None], objective: Callable[[S], Array], stop: Stop) -> Run[S]:
    """Apply `iterate` to a copy of `start` until each drop meets `stop`. Finished drops cost nothing more."""
    history = [objective(start)]
    active = np.arange(len(history[0]))
    final, state = start.take(active), start.take(active)
    iterations = np.zeros(len(active), dtype=int)
    while len(active) and len(history) <= stop.max_iterations:
        iterate(state)
        before, after = history[-1][active], objective(state)
        history.append(history[-1].copy())
        history[-1][active] = after
        iterations[active] += 1
        if (done := after - before <= stop.tol * before).any():
            final.put(active[done], state.take(done))
            active, state = active[~done], state.take(~done)
    final.put(active, state)
    return Run(final, np.stack(history, axis=1), iterations, ~np.isin(np.arange(len(iterations)), active))


def cache_blocks(drops: int, *shape: int) -> list[slice]:
    """Cut an array (drops, *shape) into runs of drops that fit in a core's cache."""
    step = max(CACHE_ENTRIES // math.prod(shape), 1)
    return [slice(first, first + step) for first in range(0, drops, step)]


def same_length(histories: Sequence[Array]) -> list[Array]:
    """Repeat the last value of each history (drops, steps) up to the length of the longest."""
    steps = max(history.shape[1] for history in histories)
    return [np.pad(history, [(0, 0), (0, steps - history.shape[1])], mode="edge") for history in histories]


def checked_jobs(n_jobs: Any, name: str = "n_jobs") -> int:
    """Return a number of workers. As in joblib, -1 is every core and -2 is all but one."""
    if checks.count(name, n_jobs, 4096, low=-4096) == 0:
        raise ValueError(f"{name} must be a number of workers, or -1 for every core; got 0")
    return int(n_jobs)


_inside_task = ContextVar("inside_task", default=False)
_blas = cache(ThreadpoolController)


def _task(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    # One BLAS thread everywhere: workers don't compete, and results can't depend on their number.
    token = _inside_task.set(True)
    try:
        with _blas().limit(limits=1):
            return function(*arguments)
    finally:
        _inside_task.reset(token)


def spread(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], n_jobs: int) -> list[Any]:
    """Call `function` on each tuple of arguments, in order, with a progress bar if that takes long."""
    n_jobs = checked_jobs(n_jobs)
    results = joblib.Parallel(n_jobs if len(tasks) > 1 else 1, return_as="generator")(
        joblib.delayed(_task)(function, arguments) for arguments in tasks
    )
    in_notebook = "ipykernel" in sys.modules
    stream = sys.stdout if in_notebook else sys.stderr  # a notebook paints stderr red, like an error
    if (in_notebook or (stream is not None and stream.isatty())) and not _inside_task.get():
        results = tqdm(results, "cpass", len(tasks), leave=False, file=stream, delay=QUIET_S, unit="batch")
    return list(results)
