"""The names of `cpass.sweep`, for programs that import them from here."""

from cpass.sweep import Experiment, Study, Table
from cpass.sweep.study import CENTER_FED_OPTIONS, LAYOUTS

__all__ = ["CENTER_FED_OPTIONS", "LAYOUTS", "Experiment", "Study", "Table"]
