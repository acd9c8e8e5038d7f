"""Input checks. Every message names the argument, its value and what is allowed."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MAX_PORTS = 2_048
MAX_ANTENNAS = 4_096
MAX_USERS = 4_096
MAX_DROPS = 10_000_000
MAX_ENTRIES = 200_000_000  # in any one array
MAX_DISTANCE_M = 1e6


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, if it is a real number in [low, high]."""
    message = f"{name} must be a number from {low:g} to {high:g}, got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    if not low <= value <= high:  # type: ignore[operator]
        raise ValueError(message)
    return float(value)


def count(name: str, value: Any, high: int, low: int = 1) -> int:
    """Return `value` as an int, if it is a whole number in [low, high]."""
    message = f"{name} must be a whole number from {low} to {high:,}, got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    if not low <= value <= high or value != math.floor(value):  # type: ignore[operator]
        raise ValueError(message)
    return int(math.floor(value))


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value`, if it is one of the `allowed` names."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}; got {reprlib.repr(value)}")
    return value


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a `value` that is not a `kind`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {reprlib.repr(value)}")


def size(what: str, *lengths: int) -> None:
    """Refuse an array with these axis lengths, before it is allocated, if it is too large."""
    if math.prod(lengths) > MAX_ENTRIES:
        shape = " x ".join(f"{length:,}" for length in lengths)
        raise ValueError(f"{what} is {shape}, past the limit of {MAX_ENTRIES:,} entries in one array")


def array(name: str, value: Any, axes: str, low: float, high: float, dtype: type = float) -> Array:
    """Return a copy of `value` with shape (..., *axes) and entries (or moduli) in [low, high].

    `axes` names the trailing axes, as in "K, 2"; a digit fixes the length.
    """
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have shape (..., {axes}), got ragged {reprlib.repr(value)}") from None
    if given.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        kind = "numbers" if dtype is complex else "real numbers"
        raise TypeError(f"{name} must hold {kind}, got {reprlib.repr(value)}")
    wanted = axes.split(", ")
    lengths = zip(wanted[::-1], given.shape[::-1], strict=False)
    if given.ndim < len(wanted) or not given.size or any(a.isdigit() and int(a) != n for a, n in lengths):
        raise ValueError(f"{name} must have shape (..., {axes}) and not be empty, got shape {given.shape}")
    size(name, *given.shape)
    result: Array = np.array(given, dtype=dtype, order="C")
    judged = np.abs(result) if dtype is complex else result
    outside = ~((judged >= low) & (judged <= high))
    if outside.any():
        raise ValueError(f"{name} must be finite and from {low:g} to {high:g}, got {result[outside][0]}")
    return result


def drop_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the leading (drop) axes of several arguments."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading (drop) axes must match or broadcast, but {listed}") from None
