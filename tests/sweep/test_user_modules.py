"""A reader's own modules, as a sweep meets them. Neither workers nor the cache may change a number."""

import importlib
import os
import random
import subprocess
import sys
import textwrap
import threading
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cpass.sweep import Experiment, Study

MODES = pytest.mark.parametrize("n_jobs", [1, 2])


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module, and import or reload it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write_module(name, text, load=True):
        path = tmp_path / f"{name.replace('.', '/')}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(text))
        importlib.invalidate_caches()
        if load:
            return (
                importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)
            )

    yield write_module
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def swept(measure, cache=None, kind=Study, **settings):
    """The distinct values of a sweep over three points."""
    table = Experiment({"ports": (1, 2, 3)}, measure)(kind(drops=2, **settings), cache=cache)
    return set(table.samples["x"])


WAYS = {
    "attribute": "import own_room\ndef value(): return own_room.SIZE",
    "function": "from own_room import size as value",
    "import inside": "def value():\n    import own_room\n    return own_room.size()",
    "from-import inside": "def value():\n    from own_room import SIZE\n    return SIZE",
    "argument": "import own_room\ndef read(module): return module.SIZE\ndef value(): return read(own_room)",
    "getattr": "import own_room\ndef value(): return getattr(own_room, 'size'.upper())",
    "class": "from own_room import Room\ndef value(): return Room().size()",
}
ROOM = "SIZE = {}\ndef size(): return SIZE\nclass Room:\n    def size(self): return SIZE"
MEASURE = "\ndef measure(study): return {'x': [value()] * study.drops}"


@MODES
@pytest.mark.parametrize("way", WAYS)
def test_a_module_that_is_edited_or_set_after_its_import(way, n_jobs, write, tmp_path):
    room, cache = write("own_room", ROOM.format(1)), tmp_path / "cache"
    measure = write("own_measure", WAYS[way] + MEASURE).measure
    assert swept(measure, cache, n_jobs=n_jobs) == {1}
    room.SIZE = 2
    assert swept(measure, cache, n_jobs=n_jobs) == swept(measure, n_jobs=n_jobs) == {2}
    write("own_room", ROOM.format(3))
    assert swept(measure, cache, n_jobs=n_jobs) == {3}
    write("own_room", ROOM.format(4), load=False)  # the file is not what this process has
    assert swept(measure, n_jobs=n_jobs) == swept(measure, cache) == {3}


@MODES
def test_a_relative_import_inside_an_import_inside_a_measure(n_jobs, write, tmp_path):
    write("own_lab.__init__", "", load=False)
    write("own_lab.outer", "def value():\n    from . import inner\n    return inner.SIZE", load=False)
    write("own_lab.inner", "SIZE = 1", load=False)
    text = "def value():\n    from own_lab import outer\n    return outer.value()"
    measure = write("own_measure", text + MEASURE).measure
    assert swept(measure, tmp_path / "cache", n_jobs=n_jobs) == {1}
    write("own_lab.inner", "SIZE = 2")
    assert swept(measure, tmp_path / "cache", n_jobs=n_jobs) == {2}


@MODES
@pytest.mark.parametrize("slots", [False, True])
def test_a_subclass_whose_method_is_replaced_in_place(slots, n_jobs, tmp_path):
    @dataclass(frozen=True, kw_only=True, slots=slots)
    class Room(Study):
        size: int = 1

    for factor in (1, 2):
        Room.area = lambda self, factor=factor: factor * self.size  # as %autoreload does
        for size in (1, 5):
            found = swept(lambda study: {"x": [study.area()] * 2}, tmp_path, Room, size=size, n_jobs=n_jobs)
            assert found == {factor * size}


@MODES
@pytest.mark.parametrize("change", ["a + b", "a - b", "b - a"])
def test_code_that_differs_only_in_its_instructions(change, n_jobs, write, tmp_path):
    for body in ("a * b", change):
        measure = write("own_measure", f"def value(a=2, b=5): return {body}" + MEASURE).measure
        assert swept(measure, tmp_path / "cache", n_jobs=n_jobs) == {eval(body, {"a": 2, "b": 5})}


@MODES
@pytest.mark.parametrize("lookup", ["globals()['SIZE']", "eval('SIZE')", "__import__('own_measure').SIZE"])
def test_code_that_looks_names_up_is_computed_with_a_warning(lookup, n_jobs, write, tmp_path):
    module = write("own_measure", f"def value(): return {lookup}" + MEASURE)
    for module.SIZE in (1, 2):
        with pytest.warns(UserWarning, match="can't tell"):
            assert swept(module.measure, tmp_path / "cache", n_jobs=n_jobs) == {module.SIZE}


def test_what_cannot_be_sent_is_computed_here():
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="can't tell.*in this process"):
        assert swept(lambda study: {"x": [lock.locked()] * 2}, n_jobs=2) == {False}


def test_workers_are_other_processes_in_the_readers_folder(tmp_path, monkeypatch):
    assert os.getpid() not in swept(lambda study: {"x": [os.getpid()] * 2}, n_jobs=2)
    (tmp_path / "size.txt").write_text("7")
    monkeypatch.chdir(tmp_path)
    assert swept(lambda study: {"x": [np.loadtxt("size.txt")] * 2}, n_jobs=2) == {7}


def test_each_point_comes_back_in_its_place(tmp_path):
    sweep = Experiment({"ports": (3, 1, 4, 2)}, lambda study: {"x": [study.ports] * 2})
    sweep(Study(drops=2), ports=[1], cache=tmp_path)
    for n_jobs in (2, 1):
        samples = sweep(Study(drops=2, n_jobs=n_jobs), cache=tmp_path).samples
        assert_array_equal(samples["x"], samples["ports"])


def test_a_fault_in_a_worker_keeps_its_type():
    with pytest.raises(ZeroDivisionError):
        swept(lambda study: {"x": [1 / (study.ports - 2)] * 2}, n_jobs=2)


@MODES
@pytest.mark.parametrize("source", ["numpy", "python", "outer generator"])
def test_shared_random_numbers(source, n_jobs, tmp_path):
    outer = np.random.RandomState()
    seed, draw = {
        "numpy": (np.random.seed, lambda: np.random.rand()),  # noqa: NPY002
        "python": (random.seed, lambda: random.random()),
        "outer generator": (outer.seed, lambda: outer.rand()),
    }[source]
    for number in (1, 2):
        seed(number)
        expected = {draw() for _ in range(3)}
        seed(number)
        with pytest.warns(UserWarning, match=r"default_rng\(\[study.seed, 1\]\)"):
            assert swept(lambda study: {"x": [draw()] * 2}, tmp_path, n_jobs=n_jobs) == expected
    assert not list(tmp_path.iterdir())


SCRIPT = """
from dataclasses import dataclass
import numpy as np
from cpass.sweep import Experiment, Study

KINDS = {"wall", "pillar", "door", "desk"}

@dataclass(frozen=True, kw_only=True, slots=SLOTS)
class Room(Study):
    pillars: int = 3

    def places(self) -> np.ndarray:
        return Study.places(self) / self.pillars

def measure(study: Room) -> dict:
    return {"x": np.random.default_rng().random(2) + len(KINDS) + study.places()[:, 0, 0]}

print(Experiment({"pillars": (1, 2)}, measure)(Room(drops=2, n_jobs=JOBS), cache="cache").samples.x.sum())
"""


@pytest.mark.parametrize("slots", ["False", "True"])
def test_a_later_process_finds_a_scripts_points(slots, tmp_path):
    def run(name, text):
        (tmp_path / name).write_text(text.replace("SLOTS", slots))
        return subprocess.check_output([sys.executable, "-W", "error", name], cwd=tmp_path)

    first = run("first.py", SCRIPT.replace("JOBS", "2"))
    assert run("first.py", "# Every line moves down.\n" + SCRIPT.replace("JOBS", "1")) == first
    assert run("first.py", SCRIPT.replace("JOBS", "1").replace("/ self", "* self")) != first
