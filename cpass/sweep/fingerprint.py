"""joblib's hash of a value, extended to the code that the value can run.

joblib hashes a function by its name, which says nothing of an edit or of a value that it closes over.
So we follow the user's own functions and classes into their code, closures and globals. An installed
library counts by its version, and the part of `cpass` that computes counts by its files.
"""

import dis
import hashlib
import importlib
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import scipy
from joblib.hashing import NumpyHasher

import cpass

_ROOT = Path(cpass.__file__).parent
_CORE = [
    *sorted(_ROOT.glob("model/*.py")),
    *sorted(_ROOT.glob("solve/*.py")),
    *(_ROOT / "sweep" / f"{name}.py" for name in ("study", "experiment", "table", "cache")),
]
# Read on import, so that it describes the code that is running even if the files are edited later.
_CORE_DIGEST = hashlib.sha256(b"\0".join(path.read_bytes() for path in _CORE)).hexdigest()
_LIBRARY_FOLDERS = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]


def _is_library(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return False
    if (file := getattr(module, "__file__", None)) is None:
        return module.__name__.partition(".")[0] in sys.stdlib_module_names
    if Path(file).is_relative_to(_ROOT):
        return Path(file) in _CORE
    return any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS))


def _release(module_name: str) -> tuple[str, str]:
    return module_name, str(getattr(sys.modules.get(module_name.partition(".")[0]), "__version__", ""))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _reachable(value: Any, names: list[str], visited: tuple[Any, ...] = ()) -> Any:
    """Of one of the user's own modules, only the attributes that a function names."""
    if not isinstance(value, ModuleType) or _is_library(value):
        return value
    members = {} if value in visited else vars(value)
    return {name: _reachable(members[name], names, (*visited, value)) for name in names if name in members}


def _function(function: FunctionType) -> list[Any]:
    steps = [step for step in _instructions(function.__code__) if step.opcode in dis.hasname]
    names, used = sorted({step.argval for step in steps}), []
    for step in steps:
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            used.append(function.__globals__.get(step.argval))
        for dots in ("", ".") if step.opname == "IMPORT_NAME" else ():
            with suppress(ImportError, TypeError, ValueError):
                used.append(
                    importlib.import_module(dots + step.argval, function.__globals__.get("__package__"))
                )
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            used.append(cell.cell_contents)
    own = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
    return [*own, *(_reachable(value, names) for value in used)]


def _members(owner: type | ModuleType) -> dict[str, Any]:
    """Its own attributes and special methods, without Python's bookkeeping."""
    return {
        name: value
        for name, value in vars(owner).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _described(code: Any) -> Any:
    """Plain data that changes whenever the behaviour of a function, class or module can."""
    if isinstance(code, CodeType):
        signature = [code.co_argcount, code.co_kwonlyargcount, code.co_varnames]
        return [*signature, code.co_code, code.co_exceptiontable, code.co_consts, code.co_names]
    if isinstance(code, ModuleType):
        return _release(code.__name__) if _is_library(code) else _members(code)
    if _is_library(sys.modules.get(code.__module__)) and "<locals>" not in code.__qualname__:
        return [_release(code.__module__), code.__qualname__]
    return [code.__qualname__, code.__bases__, _members(code)] if isinstance(code, type) else _function(code)


class _CodeHasher(NumpyHasher):
    # joblib sorts a dict, but its order can change a result.
    _batch_setitems = pickle._Pickler._batch_setitems  # type: ignore[attr-defined]

    def __init__(self) -> None:
        super().__init__()
        self.seen: list[Any] = []

    def save(self, value: Any) -> None:
        if isinstance(value, FunctionType | type | ModuleType | CodeType):
            earlier = [j for j, other in enumerate(self.seen) if other is value]  # code may call itself
            self.seen.append(value)
            value = ["as before", earlier[0]] if earlier else _described(value)
        elif isinstance(value, property):
            value = [value.fget, value.fset]
        elif isinstance(value, cached_property):
            value = [value.func]
        elif isinstance(value, np.ma.MaskedArray):
            value = [value.data, value.mask]
        elif isinstance(value, frozenset):
            value = set(value)  # which joblib sorts
        elif isinstance(value, staticmethod | classmethod) or hasattr(type(value), "cache_info"):
            value = [value.__wrapped__]
        super().save(value)


def fingerprint(value: Any) -> str:
    """A name that changes with `value`, with any code that it reaches, and with `cpass`."""
    versions = [sys.version, np.__version__, scipy.__version__, cpass.__version__, _CORE_DIGEST]
    try:
        return str(_CodeHasher().hash([versions, value]))
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise ValueError(
            "cache can't tell when the measure or the study changes, since one of them uses a value that "
            f"can't be pickled ({error}). Make that value inside the measure, or leave out cache"
        ) from None
