"""A table as a .mat file, with a valid and distinct MATLAB variable for each column."""

import io
import itertools
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import scipy.io

from cpass.model.checks import Array

LONGEST_NAME = 63
_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor persistent "
    "return spmd switch try while"
)
RESERVED = {"about", *_KEYWORDS.split()}


def _spelt_out(column: str) -> str:
    """A column's name in MATLAB's alphabet: "sum rate" is sum_rate, "5th" is x5th, and a Greek α is alpha."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", column) if not unicodedata.combining(c))
    latin = re.sub("[Α-Ωα-ω]", lambda letter: unicodedata.name(letter[0], "_").split()[-1].lower(), bare)
    name = re.sub(r"\W", "_", latin, flags=re.ASCII)
    return (name if name[:1].isalpha() else f"x{name}")[:LONGEST_NAME]


def variable_names(columns: Iterable[str]) -> dict[str, str]:
    """The variable for each column that can't keep its own name."""
    wanted = {column: _spelt_out(str(column)) for column in columns}
    kept = {column for column, name in wanted.items() if name == column} - RESERVED
    renamed: dict[str, str] = {}
    for column in (column for column in wanted if column not in kept):
        numbered = (f"{wanted[column][: LONGEST_NAME - 6]}_{n}" for n in itertools.count(2))
        taken = {*RESERVED, *kept, *renamed.values()}
        renamed[column] = next(n for n in itertools.chain([wanted[column]], numbered) if n not in taken)
    return renamed


def _variable(column: pd.Series) -> Array:
    """Doubles wherever possible: arithmetic on MATLAB's integers rounds without a word."""
    entries = column.tolist()
    if all(isinstance(entry, numbers.Real | None) for entry in entries):
        return np.array(entries, dtype=float)
    if all(isinstance(entry, tuple) for entry in entries):
        try:
            return np.array(entries, dtype=float)  # a row for each point
        except (ValueError, TypeError):
            pass
    return np.array([str(entry) for entry in entries], dtype=object)


def mat_file(rows: pd.DataFrame, renamed: Mapping[str, str], about: str) -> bytes:
    """The columns as variables, and the text `about`."""
    content, variables = io.BytesIO(), {renamed.get(name, name): _variable(rows[name]) for name in rows}
    scipy.io.savemat(content, variables | {"about": about}, oned_as="column")
    return content.getvalue()
