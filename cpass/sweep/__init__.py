"""Monte Carlo studies: describe one, sweep its parameters, cache the results and export them."""

from cpass.sweep import style
from cpass.sweep.experiment import Experiment
from cpass.sweep.files import export
from cpass.sweep.study import Study
from cpass.sweep.table import Table

__all__ = ["Experiment", "Study", "Table", "export", "style"]
