"""The reader's code as this process has it, in one pickle: workers run it, and the cache hashes it.

Installed libraries and the core of `cpass` go by name. All other code goes by value: a function with the
values that it names, a class with its members, and a module whole if it is named or imported.
"""

import dis
import functools
import importlib.util
import io
import os
import pickle
import random
import re
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

CORE = ("cpass.model", "cpass.solve", "cpass.sweep")
# Through these, a function can reach code or values that it doesn't name.
LOOKUPS = {"globals", "eval", "exec", "__import__", "import_module", "modules", "exec_module", "run_path"}
BOOKKEEPING = {"__builtins__", "__cached__", "__loader__", "__spec__", "__warningregistry__"}
GENERATORS = (np.random.BitGenerator, np.random.RandomState, random.Random)
_LAUNCH = uuid.uuid4()
_registry_lock = threading.RLock()


@functools.cache
def _is_installed(place: str) -> bool:
    path = Path(place)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def _is_own(name: str, places: list[str]) -> bool:
    """Whether the module of this name, which lives in these files or folders, goes by value."""
    root = name.partition(".")[0]
    if root == "cpass":
        return name != root and not name.startswith(CORE)
    if root in sys.stdlib_module_names and not any(place.endswith(".py") for place in places):
        return False
    return root == "__main__" or not any(map(_is_installed, places))


def _is_own_namespace(namespace: dict[str, Any]) -> bool:
    name = str(namespace.get("__name__", "__main__"))
    home = getattr(sys.modules.get(name.partition(".")[0]), "__dict__", namespace)
    return _is_own(name, [home["__file__"]] if home.get("__file__") else list(home.get("__path__") or ()))


def _own_modules() -> dict[str, ModuleType]:
    loaded = {name: module for name, module in sys.modules.copy().items() if type(module) is ModuleType}
    return {n: m for n, m in loaded.items() if vars(m).get("__name__") == n and _is_own_namespace(vars(m))}


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)


def _import_ahead(function: FunctionType) -> Iterator[str]:
    """Import the own modules that a function would import when it runs, and give their packages' names."""
    steps = list(_steps(function.__code__))
    for place, step in enumerate(steps):
        if step.opcode in dis.hasname and step.argval in LOOKUPS:
            raise pickle.PicklingError(f"{function.__qualname__} uses {step.argval}")
        if step.opname == "IMPORT_NAME":
            level, members = (earlier.argval for earlier in steps[place - 2 : place])
            name = importlib.util.resolve_name(
                "." * level + step.argval, function.__globals__.get("__package__")
            )
            root = name.partition(".")[0]
            if root not in sys.modules:
                if (found := importlib.util.find_spec(root)) is None:
                    raise pickle.PicklingError(f"{function.__qualname__} imports {name}, which is not found")
                if not _is_own(root, list(found.submodule_search_locations or [str(found.origin)])):
                    continue
            if root != "cpass":  # which counts by its files
                __import__(name, fromlist=members)
                yield root


class _Call:
    """Becomes the result of a call when it is unpickled, and the same result wherever it stands."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self.call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.call


def _new_module(name: str, package: str | None) -> ModuleType:
    module = ModuleType(name)
    module.__package__ = package
    return module


def _same(module: ModuleType) -> ModuleType:
    return module


def _memoised(function: FunctionType, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


class Packer(cloudpickle.Pickler):
    """cloudpickle, with what it would send by name, or leave out, sent by value too."""

    def __init__(self) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self.imported: set[str] = set()
        self.generators: list[Any] = []
        self.blank_modules: dict[int, _Call] = {}

    def _blank_module(self, namespace: dict[str, Any]) -> _Call:
        """A module's copy and the copies of its functions must share their globals, as the originals do."""
        blank = _Call(_new_module, namespace.get("__name__", "__main__"), namespace.get("__package__"))
        return self.blank_modules.setdefault(id(namespace), blank)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and _is_own_namespace(vars(value)):
            members = {name: member for name, member in vars(value).items() if name not in BOOKKEEPING}
            return _same, (self._blank_module(vars(value)),), members
        if isinstance(value, functools.cached_property):  # it holds a lock in Python 3.11
            return type(value), (value.func,), {"attrname": value.attrname}
        if isinstance(value, GENERATORS):
            self.generators.append(value)
        recipe = super().reducer_override(value)
        if recipe is NotImplemented:
            return self._by_value_too(value)
        if isinstance(value, FunctionType):
            if _is_own_namespace(value.__globals__):
                self.imported.update(_import_ahead(value))
            shared = _Call(vars, self._blank_module(value.__globals__))
            arguments = [shared if type(part) is dict else part for part in recipe[1]]
        else:
            # cloudpickle gives a class a random number, by which a worker would reuse its earlier copy.
            arguments = [None if re.fullmatch("[0-9a-f]{32}", str(part)) else part for part in recipe[1]]
        return recipe[0], tuple(arguments), *recipe[2:]

    def _by_value_too(self, value: Any) -> Any:
        """pickle sends a memoised or a compiled function by its name, even if it is the reader's own."""
        home = sys.modules.get(getattr(value, "__module__", None) or "") if callable(value) else None
        if home is None or isinstance(value, staticmethod) or not _is_own_namespace(vars(home)):
            return NotImplemented
        if hasattr(value, "cache_parameters"):
            return _memoised, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, type) or isinstance(value.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str):
            raise pickle.PicklingError(f"{value!r} can only be sent by its name")
        return NotImplemented

    def pack(self, value: Any) -> bytes:
        """The value, then the modules that its code imports, then the random generators among all that."""
        sent: dict[str, ModuleType] = {}
        with _sent_by_value():
            self.dump(value)
        while waiting := sorted(self._imported_modules().keys() - sent.keys()):  # they may import more
            sent |= {name: sys.modules[name] for name in waiting}
            with _sent_by_value():
                self.dump(sent.copy())
        self.dump(self.generators.copy())
        return self.file.getvalue()

    def _imported_modules(self) -> dict[str, ModuleType]:
        own = _own_modules() if self.imported else {}  # the search takes milliseconds
        return {name: module for name, module in own.items() if name.partition(".")[0] in self.imported}


@contextmanager
def _sent_by_value() -> Iterator[None]:
    with _registry_lock:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [module for name, module in _own_modules().items() if name not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def process() -> tuple[uuid.UUID, int]:
    """Tells this process from any other, on any machine."""
    return _LAUNCH, os.getpid()


def unpack(content: bytes, sender: tuple[uuid.UUID, int]) -> tuple[Any, list[Any]]:
    """The value and its random generators. From now on, a worker's imports find the modules that came too."""
    reader = pickle.Unpickler(io.BytesIO(content))
    value = reader.load()
    while isinstance(part := reader.load(), dict):
        if sender != process():
            sys.modules.update(part)
    return value, part
