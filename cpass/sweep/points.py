"""Getting each point's outcome: from the cache, from a worker, or by measuring it in this process."""

import contextlib
import os
import pickle
import random
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cpass.model.checks import Array
from cpass.solve.workers import spread
from cpass.sweep import cache, parcel
from cpass.sweep.study import Study, settings

Outcome = Mapping[str, Array]
Measure = Callable[[Study], Outcome]
SHARED_RANDOMNESS = (
    "measure draws from global random numbers, or from a generator made outside it, so its points are "
    "neither cached nor shared among workers. "
    "Make one inside it: rng = np.random.default_rng([study.seed, 1])"
)


class _FailedInWorker(Exception):
    """Holds the number of the point, and the error as text."""


def _random_state(generators: list[Any]) -> bytes:
    return pickle.dumps([np.random.get_state(legacy=False), random.getstate(), generators])  # noqa: NPY002


def _measured(
    measure: Measure, study: Study, entry: Path | None, generators: list[Any]
) -> tuple[Outcome, bool]:
    """A point's outcome, and whether it is repeatable. If so, it is kept at once: a sweep may be cut off."""
    if (outcome := cache.read(entry)) is not None:  # another process has finished it meanwhile
        return outcome, True
    before = _random_state(generators)
    measured = measure(study)
    if repeatable := _random_state(generators) == before:
        cache.write(entry, measured)
    return measured, repeatable


def _in_worker(
    content: bytes, sender: Any, folder: str, point: int, entry: Path | None
) -> tuple[Outcome, bool]:
    try:
        if os.path.isdir(folder):  # the reader may have changed folders since the worker started
            os.chdir(folder)
        (measure, study, points), generators = parcel.unpack(content, sender)
        return _measured(measure, replace(study, **points[point], n_jobs=1), entry, generators)
    except Exception as error:
        raise _FailedInWorker(point, repr(error)) from None


def _entries(folder: Path, measure: Measure, studies: list[Study]) -> tuple[list[Path | None], list[Any]]:
    """Where each point is kept, and the random generators that the points can reach."""
    code, generators = cache.fingerprint([measure, type(studies[0])])
    entries: list[Path | None] = []
    for study in studies:
        name, own_generators = cache.fingerprint([code, settings(study) | {"n_jobs": 1}])
        entries.append(folder / f"{name}.npz")
        generators += own_generators
    return entries, generators


@contextlib.contextmanager
def _or_warn(consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # pickling runs the reader's code, and a new Python may bring new types
        message = f"cpass can't tell all that the measure and the study use ({error}), so {consequence}"
        warnings.warn(message, stacklevel=5)


def outcomes(
    measure: Measure, study: Study, points: list[dict[str, Any]], folder: Path | None
) -> list[Outcome]:
    """Measure the study at each point. Neither `n_jobs` nor the cache in `folder` may change a number."""
    studies = [replace(study, **point) for point in points]
    entries: list[Path | None] = [None] * len(points)
    generators: list[Any] = []
    if folder is not None:
        with _or_warn("it computes every point and keeps none"):
            entries, generators = _entries(folder, measure, studies)
    found = {j: outcome for j, outcome in enumerate(map(cache.read, entries)) if outcome is not None}

    def here(point: int) -> tuple[Outcome, bool]:
        return _measured(measure, studies[point], entries[point], generators)

    missing, content = [j for j in range(len(points)) if j not in found], b""
    if study.n_jobs != 1 and len(missing) > 1:  # a lone point shares out its drops
        with _or_warn("it computes the points in this process"):
            packer = parcel.Packer()
            content = packer.pack((measure, study, points))
            generators += packer.generators
    if content:
        tasks = [(content, parcel.process(), os.getcwd(), j, entries[j]) for j in missing]
        failure = None
        try:
            done = zip(missing, spread(_in_worker, tasks, study.n_jobs), strict=True)
            found |= {j: outcome for j, (outcome, repeatable) in done if repeatable}
        except _FailedInWorker as error:
            failure = error.args
        if failure:
            here(failure[0])  # a fault of the measure is raised here, with its own type and traceback
            warnings.warn(f"a worker failed with {failure[1]}, so this process does its work", stacklevel=3)

    missing = [j for j in missing if j not in found]
    for j, (outcome, repeatable) in zip(missing, spread(here, [(j,) for j in missing], 1), strict=True):
        found[j] = outcome
        if not repeatable and (folder is not None or content):
            warnings.warn(SHARED_RANDOMNESS, stacklevel=3)
    return [found[j] for j in range(len(points))]
