"""Judging over the whole turn of the port spacing's phase, which the paper leaves to accident."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from cpass.model.checks import Array
from cpass.sweep import Experiment, Study
from cpass.sweep.experiment import Measure

PHASES = 8


def phase_is_accidental(study: Study) -> bool:
    """Whether a study leaves the phase of its port spacing to accident."""
    return study.layout == "center_fed" and study.spacing_turns is None and not study.snap_ports


def _share_of_drops(study: Study, first: int, turns: float) -> Study:
    """The study at one phase, whose `places` are every PHASES-th of its drops."""
    places = study.places()[first::PHASES]

    class Share(type(study)):  # type: ignore[misc]  # a subclass keeps what the reader's study overrides
        def places(self) -> Array:
            return places

    settings = {part.name: getattr(study, part.name) for part in fields(study)}
    return Share(**settings | {"spacing_turns": turns})


@dataclass(frozen=True)
class _OverTheTurn:
    measure: Measure

    def __call__(self, study: Study) -> Mapping[str, Array]:
        if not phase_is_accidental(study):
            return self.measure(study)
        firsts = range(min(PHASES, study.drops))
        parts = [self.measure(_share_of_drops(study, first, first / PHASES)) for first in firsts]
        order = np.argsort(np.concatenate([np.arange(first, study.drops, PHASES) for first in firsts]))
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def over_the_turn(experiment: Experiment) -> Experiment:
    """The same experiment on the same users, with C-PASS's drop j at `spacing_turns` = (j mod 8) / 8.

    Its means are then over the phase as well as the users. A study that fixes the phase keeps it.
    """
    return replace(experiment, measure=_OverTheTurn(experiment.measure))
