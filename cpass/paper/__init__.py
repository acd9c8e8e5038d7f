"""The paper's figures and claims: `experiments` return tables, `plots` draw them, `claims` judges them."""

from cpass.paper import claims, experiments, plots
from cpass.paper.files import export
from cpass.paper.study import Experiment, Study, Table

__all__ = ["Experiment", "Study", "Table", "claims", "experiments", "export", "plots"]
