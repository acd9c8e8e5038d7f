"""The cache: it computes what is missing, and never returns a stale answer."""

import importlib
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cpass
from cpass.sweep import Experiment, Study, cache, parcel

STUDY = Study(drops=3)


def stamp(study):
    """A new number at each call, which shows whether a point was computed or read."""
    return {"x": np.random.default_rng().random(study.drops)}


def stamps(folder, study=STUDY, ports=(1, 2), measure=stamp):
    return Experiment({"ports": ports}, measure)(study, cache=folder).summary.set_index("ports")["x"]


def test_only_what_is_missing_is_computed(tmp_path):
    first = stamps(tmp_path)
    assert_array_equal(stamps(tmp_path, ports=(3, 2, 1))[[1, 2]], first)
    assert_array_equal(stamps(tmp_path, replace(STUDY, n_jobs=2, power_dbw=30)), first)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"drops": 4}, {"y_m": (0, 1)}, {"port_coupling": 1}, {"tol": 0}]
)
def test_a_changed_field_is_computed_again(change, tmp_path):
    assert np.all(stamps(tmp_path) != stamps(tmp_path, replace(STUDY, **change)))


PRELUDE = (
    "import functools, numpy as np\ndef measure(study): return {'x': np.full(study.drops, value(study))}\n"
)


@pytest.mark.parametrize(
    "source",
    [
        "def value(study): return N",
        "SCALE = np.array([N])\ndef value(study): return SCALE[0]",
        "def value(study, scale=N): return scale",
        "def make(scale): return lambda study: scale\nvalue = make(N)",
        "value = functools.partial(lambda scale, study: scale, N)",
        "def inner(): return N\ndef value(study): return max(inner() for _ in range(2))",
        "@functools.cache\ndef inner(): return N\ndef value(study): return inner()",
        "class C:\n    @property\n    def p(self): return N\ndef value(study): return C().p",
        "class C:\n    @staticmethod\n    def f(study): return N\nvalue = lambda study: C.f(study)",
        "class C:\n    @functools.cached_property\n    def p(self): return N\nvalue = lambda study: C().p",
        "class C:\n    def f(self, study): return self.p\nc = C()\nc.p = N\nvalue = c.f",
        "def value(study, n=2): return value(study, n - 1) if n else N",
        "D = dict.fromkeys([N, 5 - N])\ndef value(study): return next(iter(D))",
        "A = np.ma.masked_equal([2, 3], 5 - N)\ndef value(study): return A.sum()",
    ],
)
def test_a_change_to_anything_that_the_measure_uses(source, tmp_path):
    for number in (2, 3, 2):
        cell = {"__name__": "__main__"}
        exec(PRELUDE + source.replace("N", str(number)), cell)
        assert stamps(tmp_path, ports=[1], measure=cell["measure"])[1] == number
    assert len(list(tmp_path.iterdir())) == 2


def test_a_changed_module_or_subclass_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def through_the_module(study):
        import room

        return {"x": np.full(study.drops, room.size())}

    for number in (2, 3):
        lines = ["from cpass.sweep import Study", f"def size(): return {number}", "class Room(Study):"]
        (tmp_path / "room.py").write_text("\n".join([*lines, "    def size(self): return size()"]))
        sys.modules.pop("room", None)
        importlib.invalidate_caches()
        own = importlib.import_module("room").Room(drops=3)
        assert stamps(tmp_path / "cache", measure=through_the_module)[1] == number
        assert stamps(tmp_path / "cache", own, measure=lambda s: {"x": np.full(3, s.size())})[1] == number


SWEEP = """
import numpy as np
from cpass.sweep import Experiment, Study
stamp = lambda study: {"x": np.random.default_rng().random(2)}
print(Experiment({"ports": range(1, 40)}, stamp)(Study(drops=2), cache="cache").samples.x.sum())
"""


def test_processes_share_a_folder_until_cpass_changes(tmp_path):
    shutil.copytree(Path(cpass.__file__).parent, tmp_path / "cpass")
    command = [sys.executable, "-W", "error", "-c", SWEEP]
    sweeps = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [sweep.wait() for sweep in sweeps] == [0, 0]
    assert len(list((tmp_path / "cache").iterdir())) == 39

    def after_editing(name):
        path = tmp_path / "cpass" / name
        path.parent.mkdir(exist_ok=True)
        with path.open("a") as file:
            file.write("EDITED = True\n")
        return subprocess.check_output(command, cwd=tmp_path)

    assert after_editing("sweep/style.py") == after_editing("paper/plots.py")
    assert (
        len({after_editing(name) for name in ("paper/plots.py", "model/rates.py", "solve/new/deep.py")}) == 3
    )


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b.replace(b"<f8", b"<i8")]
)
def test_a_damaged_entry_is_computed_again(damage, tmp_path):
    first = stamps(tmp_path)
    entry = next(tmp_path.iterdir())
    entry.write_bytes(damage(entry.read_bytes()))
    second = stamps(tmp_path)
    assert np.sum(first != second) == 1 and second.between(0, 1).all()
    assert_array_equal(stamps(tmp_path), second)


def until_interrupted(flag, study):
    if study.ports == 3 and flag.exists():
        raise KeyboardInterrupt
    return stamp(study)


def test_an_interrupted_sweep_keeps_its_finished_points(tmp_path):
    (flag := tmp_path / "flag").touch()
    sweep = partial(stamps, tmp_path / "cache", measure=partial(until_interrupted, flag))
    with pytest.raises(KeyboardInterrupt):
        sweep(ports=(1, 2, 3))
    kept = {path: path.read_bytes() for path in (tmp_path / "cache").iterdir()}
    flag.unlink()
    assert len(sweep(ports=(1, 2, 3))) == len(list((tmp_path / "cache").iterdir())) == 3
    assert len(kept) == 2 and all(path.read_bytes() == content for path, content in kept.items())


def test_what_cannot_be_fingerprinted_is_computed_with_a_warning(tmp_path):
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="can't tell.*lock.*computes every point"):
        first, second = (stamps(tmp_path, measure=lambda study: lock and stamp(study)) for _ in range(2))
    assert np.all(first != second) and not list(tmp_path.iterdir())


def test_a_change_of_one_attributes_name(tmp_path):
    def down(study):
        return {"x": np.floor([0.5, 0.5])}

    def up(study):
        return {"x": np.ceil([0.5, 0.5])}

    up.__name__, up.__qualname__ = down.__name__, down.__qualname__  # as if it had been edited
    for measure, expected in ((down, 0), (up, 1)):
        assert Experiment({"ports": (1,)}, measure)(Study(drops=2), cache=tmp_path).mean("x") == expected


def test_another_version_of_a_library_is_computed_again(tmp_path):
    record = tmp_path / "library-1.0.dist-info" / "RECORD"
    record.parent.mkdir()
    program = (
        "from cpass.sweep import Experiment, Study; Experiment({'ports': (1,)})(Study(drops=2), cache='kept')"
    )
    for digest, entries in (("old", 1), ("old", 1), ("new", 2)):
        record.write_text(f"library.py,sha256={digest},1")
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
        assert len(list((tmp_path / "kept").iterdir())) == entries


@pytest.mark.parametrize(
    "metadata", ["library.dist-info/METADATA", "library.egg-info/PKG-INFO", "library.egg-info"]
)
def test_a_library_without_a_list_of_files_counts_by_its_version(metadata, tmp_path, monkeypatch):
    def environment(folder, version):
        path = tmp_path / folder / metadata
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"Name: library\nVersion: {version}\n")
        monkeypatch.syspath_prepend(tmp_path / folder)
        return cache._environment()

    without = cache._environment()
    assert environment("source-tree", 1) == without  # or the cache would depend on the current folder
    first, again, upgraded = (environment("dist-packages", version) for version in (1, 1, 2))
    assert without != first == again != upgraded


def test_a_set_is_hashed_with_one_search_for_modules(monkeypatch):
    """The search takes milliseconds, so it must not be repeated for each member."""
    searches = []
    monkeypatch.setattr(parcel, "_own_modules", lambda: searches.append(1) or {})
    cells = {(x, y) for x in range(50) for y in range(40)} | {frozenset("ab"), object()}
    assert cache.fingerprint(cells)[0] != cache.fingerprint(cells - {(7, 7)})[0]
    assert len(searches) == 2
