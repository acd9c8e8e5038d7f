"""Solving many drops at once, each of which stops by its own test."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np

from cpass.model import checks
from cpass.model.checks import Array

CACHE_ENTRIES = 48_000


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


StateT = TypeVar("StateT", bound=Drops)


@dataclass(frozen=True)
class Stop:
    """Stop when the objective rises by no more than `tol` of itself, or after `max_iterations`.

    `inner_tol` is the same for the passes over one block of Algorithm 1. None is a single pass.
    """

    tol: float
    max_iterations: int
    inner_tol: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", checks.number("tol", self.tol, 0, 1))
        object.__setattr__(self, "max_iterations", checks.count("max_iterations", self.max_iterations, 10**6))
        if self.inner_tol is not None:
            object.__setattr__(self, "inner_tol", checks.number("inner_tol", self.inner_tol, 0, 1))


@dataclass
class Run(Generic[StateT]):
    """The final state of `ascend`, with the objective after each iteration."""

    state: StateT
    history: Array  # (drops, steps); the last value repeats
    iterations: Array
    converged: Array


def ascend(
    start: StateT, iterate: Callable[[StateT], None], objective: Callable[[StateT], Array], stop: Stop
) -> Run[StateT]:
    """Apply `iterate` to a copy of `start` until each drop meets `stop`. Finished drops leave the batch."""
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
            active = active[~done]
            state = state.take(~done)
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


def flattened(values: Array, drops: tuple[int, ...], own_axes: int) -> Array:
    """Broadcast an array to the leading axes `drops`, and make those one axis."""
    own = values.shape[values.ndim - own_axes :]
    return np.broadcast_to(values, (*drops, *own)).reshape(-1, *own)
