"""Input checks. Every message names the argument, its value and what is allowed."""

import math
import numbers
import reprlib
from collections.abc import Collection
from decimal import Decimal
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


def unwrapped(value: Any) -> Any:
    """Unwrap a NumPy scalar, or an array of one entry as `np.load` and `scipy.io.loadmat` return it."""
    single = isinstance(value, np.ndarray | np.generic) and value.size == 1 and not np.ma.is_masked(value)
    return value.item() if single else value


def _real(name: str, value: Any, rule: str) -> Any:
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        # Name the type, since '28e9' and True look as if they met the rule.
        kind = "text" if isinstance(value, str) else type(value).__name__
        raise TypeError(f"{name} must be {rule}, got {reprlib.repr(value)}, which is {kind} and not a number")
    return value


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, if it is a real number in [low, high]."""
    rule = f"a number from {low:g} to {high:g}"
    value = _real(name, value, rule)
    if not low <= value <= high:
        raise ValueError(f"{name} must be {rule}, got {reprlib.repr(value)}")
    return float(value)


def count(name: str, value: Any, high: int, low: int = 1) -> int:
    """Return `value` as an int, if it is a whole number in [low, high]."""
    rule = f"a whole number from {low} to {high:,}"
    value = _real(name, value, rule)
    if not low <= value <= high or value != math.floor(value):
        raise ValueError(f"{name} must be {rule}, got {reprlib.repr(value)}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool. 0 and 1 pass too, since a .mat file stores a logical that way."""
    value = unwrapped(value)
    if not isinstance(value, int) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}, a {type(value).__name__}")
    return bool(value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value`, if it is one of the `allowed` names."""
    value = unwrapped(value)
    if not isinstance(value, str) or value not in allowed:
        kind = "" if isinstance(value, str) else f", which is {type(value).__name__} and not one name"
        raise ValueError(f"{name} must be one of {', '.join(allowed)}; got {reprlib.repr(value)}{kind}")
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


def has_masked(value: Any) -> bool:
    """Whether an array, or a nested list of arrays, has masked entries. `np.asarray` would drop the mask."""
    if isinstance(value, list | tuple):
        return any(has_masked(item) for item in value if not isinstance(item, float | int))
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.is_masked(value))


def numeric(name: str, value: Any, kinds: str = "iuf") -> Array:
    """Return `value` as an array of one of NumPy's `kinds`: b for bool, i, u, f, and c for complex."""
    if has_masked(value):
        raise ValueError(f"{name} has masked entries; leave them out or fill them in")
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of one length, got ragged {reprlib.repr(value)}") from None
    what = "numbers" if "c" in kinds else "real numbers"
    if given.dtype == object:  # as pandas' nullable columns give
        for entry in given.flat:
            if not isinstance(entry, numbers.Number | np.bool_):
                raise TypeError(f"{name} must hold {what}, got the entry {reprlib.repr(entry)}")
        given = np.array(given.tolist())
        given = given.astype(float) if given.dtype == object else given
    if given.dtype.kind not in kinds:
        found = {"U": "text", "S": "text"}.get(given.dtype.kind, given.dtype.name)
        raise TypeError(f"{name} must hold {what}, got {found} in {reprlib.repr(value)}")
    return given


def array(name: str, value: Any, axes: str, low: float, high: float, dtype: type = float) -> Array:
    """Return a copy of `value` with shape (..., *axes) and entries (or moduli) in [low, high].

    `axes` names the trailing axes, as in "K, 2"; a digit fixes the length.
    """
    given = numeric(name, value, "iufc" if dtype is complex else "iuf")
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
