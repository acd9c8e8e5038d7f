"""The paper's figures and claims: `experiments` return tables, `plots` draw them, `claims` judges them."""

from cpass.paper import claims, experiments, files, plots, study, style
from cpass.sweep import Experiment, Study, Table, export

__all__ = [
    "Experiment",
    "Study",
    "Table",
    "claims",
    "experiments",
    "export",
    "files",
    "plots",
    "study",
    "style",
]
