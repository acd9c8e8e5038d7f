"""Averaging over the phase of the port spacing, which the paper does not choose."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from cpass.model.checks import Array
from cpass.model.system import System, with_x_for_each_drop
from cpass.sweep import Experiment, Study
from cpass.sweep.experiment import Measure

PHASES = 8


def phase_is_accidental(study: Study) -> bool:
    """Whether the phase of the study's port spacing is an accident of its length and its wavelength."""
    return study.layout == "center_fed" and study.spacing_turns is None and not study.snap_ports


def _fields(study: Study) -> dict[str, Any]:
    return {part.name: getattr(study, part.name) for part in fields(study)}


def _at_one_phase(study: Study, first: int, turns: float) -> Study:
    """The study at one phase, on every PHASES-th of its drops from drop `first`."""
    places = study.places()[first::PHASES]

    class OnePhase(type(study)):  # type: ignore[misc]  # a subclass keeps what the reader's study overrides
        def places(self) -> Array:
            return places

    return OnePhase(**_fields(study) | {"spacing_turns": turns})


def _at_all_phases(study: Study) -> Study:
    """The study with the coordinates of phase (j mod PHASES) / PHASES in drop j, to solve as one batch."""
    systems = [replace(study, spacing_turns=j / PHASES).system() for j in range(PHASES)]
    phase = np.arange(study.drops) % PHASES
    port_x_m = np.array([system.port_x_m for system in systems])[phase]
    antenna_x_m = np.array([system.antenna_x_m for system in systems])[phase]

    class AllPhases(Study):
        def system(self) -> System:
            usual = super().system()  # a measure may have replaced the power or the layout
            return with_x_for_each_drop(usual, port_x_m, antenna_x_m) if phase_is_accidental(self) else usual

    return AllPhases(**_fields(study))


@dataclass(frozen=True)
class _OverAllPhases:
    measure: Measure

    def __call__(self, study: Study) -> Mapping[str, Array]:
        if not phase_is_accidental(study):
            return self.measure(study)
        if type(study) is Study:
            return self.measure(_at_all_phases(study))
        # A subclass may expect an ordinary System, so it gets one phase at a time.
        firsts = range(min(PHASES, study.drops))
        parts = [self.measure(_at_one_phase(study, first, first / PHASES)) for first in firsts]
        order = np.argsort(np.concatenate([np.arange(first, study.drops, PHASES) for first in firsts]))
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def over_the_turn(experiment: Experiment) -> Experiment:
    """The same experiment on the same users, with C-PASS's drop j at `spacing_turns` = (j mod 8) / 8.

    Its means are then over the phase as well as the users. A study that fixes the phase keeps it.
    The measure must not change the study's geometry, except for its layout.
    """
    return replace(experiment, measure=_OverAllPhases(experiment.measure))
