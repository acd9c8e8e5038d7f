"""Checking the parameters that papermill injects into a notebook. papermill itself only warns."""

import ast
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

INJECTED = "# Parameters\n"  # how papermill begins its cell


def _assigned(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its literal value, or else None. Nothing is run."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return {}
    found: dict[str, Any] = {}
    for statement in statements:
        if isinstance(statement, ast.Assign) and isinstance(target := statement.targets[0], ast.Name):
            found[target.id] = None
            with suppress(ValueError, TypeError):
                found[target.id] = ast.literal_eval(statement.value)
    return found


def _like(value: Any, default: Any) -> Any:
    """`value` in the type of `default`. YAML reads 28e9 as text, so text that is a number is converted."""
    if default is None or default == []:
        return value
    if isinstance(default, list) and isinstance(value, list):
        return [_like(item, default[0]) for item in value]
    if type(value) is type(default) or (type(value) is int and type(default) is float):
        return value
    if type(default) in (int, float) and type(value) in (str, float):
        number = float(value)
        if type(default) is float or number.is_integer():
            return type(default)(number)
    raise ValueError


def checked_parameters(history: Sequence[str], namespace: dict[str, Any]) -> dict[str, Any]:
    """The injected parameters in their right types, given the cells run so far in any order."""
    injections = [place for place, source in enumerate(history) if source.startswith(INJECTED)]
    if not injections:
        return {}
    defaults: dict[str, Any] = {}
    for source in history[: injections[-1]]:
        if not source.startswith(INJECTED):
            defaults = _assigned(source) | defaults
    checked = {}
    for name in _assigned(history[injections[-1]]) if defaults else ():
        if name.startswith("PAPERMILL_"):  # from --inject-paths
            continue
        if name not in defaults:
            raise ValueError(f"unknown parameter {name}; this notebook takes {', '.join(defaults)}")
        try:
            checked[name] = _like(namespace[name], defaults[name])
        except ValueError:
            kind = f"{type(defaults[name]).__name__}, like {defaults[name]!r}"
            raise TypeError(f"parameter {name} must be of type {kind}; got {namespace[name]!r}") from None
    return checked
