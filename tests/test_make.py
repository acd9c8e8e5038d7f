"""`make.py`: which pins a target installs, how `.venv` is mended, and the server."""

import mimetypes
import re
import shutil
import sys
import threading
import urllib.request

import pytest

from book import environment, serve, targets
from book.environment import ROOT
from tests.helpers import run

PROJECT = """
[project]
name = "cpass-companion"
version = "1"
dependencies = ["six"]
optional-dependencies.book = ["tabulate"]
[tool.setuptools]
packages = ["cpass"]
"""


def names(*wanted):
    return {pin.partition("==")[0] for pin in environment.pins(wanted)}


def test_it_runs_on_the_standard_library_and_has_the_makefiles_targets():
    printed = run(sys.executable, "-S", ROOT / "make.py", "--help")  # -S leaves out site-packages
    (listed,) = re.findall(r"TARGETS := (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert set(listed.split()) == set(targets.TARGETS) == set(re.findall(r"(?m)^  ([a-z][a-z-]+) ", printed))
    released = "book serve pdf pictures test eslint bench bench-live baselines lab requirements"
    assert listed.startswith("book ") and set(released.split()) <= set(targets.TARGETS)


def test_a_target_gets_only_the_pins_that_it_needs():
    pinned = set(re.findall(r"(?m)^([\w-]+)==", (ROOT / "requirements.txt").read_text(encoding="utf-8")))
    assert {"numpy", "pillow", "mpmath"} <= names() < names("book") and "ipython" not in names()
    assert "sphinx" in names("book") and not {"jupyterlab", "lark", "playwright", "dask"} & names("book")
    assert names(*targets.FOR_TESTS, *environment.FOR_JUPYTERLAB) == pinned


class MadeAgain(Exception):
    pass


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A tiny project, set up for real. Its folder is called cpass, as a reader's clone may be."""
    root = tmp_path_factory.mktemp("my work").resolve() / "cpass"
    (root / "cpass").mkdir(parents=True)
    (root / "cpass" / "__init__.py").write_text("SIZE = 1", encoding="utf-8")
    layout = re.findall(r"(?m)^package-dir.*", (ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (root / "pyproject.toml").write_text("\n".join([PROJECT, *layout]), encoding="utf-8")
    shutil.copy(ROOT / "requirements.txt", root)
    environment.prepare((), root)
    return root


@pytest.fixture
def steps(clone, monkeypatch):
    """What a setup would install, which it doesn't do."""

    def note(root, *arguments):
        listed = arguments[0] == "--requirement"
        noted.extend(re.findall(r"(?m)^[\w-]+", arguments[1].read_text("utf-8")) if listed else ["cpass"])

    def make_again(*arguments, **options):
        raise MadeAgain

    noted, notes = [], clone / ".venv" / "setup.json"
    before = notes.read_bytes()
    monkeypatch.setattr(environment, "_pip_install", note)
    monkeypatch.setattr(environment.venv, "create", make_again)
    yield noted
    notes.write_bytes(before)


@pytest.fixture
def six(clone):
    """The folder of one library's metadata, which a test may damage."""
    (folder,) = clone.glob(".venv/**/six-*.dist-info")
    kept = shutil.copytree(folder, clone / "kept")
    yield folder
    shutil.rmtree(folder, ignore_errors=True)
    kept.rename(folder)


def test_a_script_beside_a_clone_called_cpass_finds_the_package(clone):
    found = run(environment.python(clone), "-c", "import cpass, six; print(cpass.SIZE)", cwd=clone.parent)
    assert found.strip() == "1"


def test_only_what_is_missing_is_installed(clone, steps):
    for wanted in ((), ["book"], ["book"], ()):
        environment.prepare(wanted, clone)
    assert steps == ["tabulate"]


def test_a_changed_pin_is_installed_and_so_is_the_old_one_after_that(clone, steps):
    pins = clone / "requirements.txt"
    usual = pins.read_bytes()
    for text in (usual.replace(b"six==", b"six==0."), usual):
        pins.write_bytes(text)
        environment.prepare((), clone)
    assert steps == ["six", "six"]


def test_a_library_that_was_removed_or_upgraded_comes_back(clone, steps, six):
    shutil.rmtree(six)
    environment.prepare((), clone)
    assert "six" in steps


def test_an_install_that_was_cut_off(clone, steps, six):
    (six / "RECORD").unlink()
    with pytest.raises(MadeAgain):
        environment.prepare((), clone)


def test_an_installed_copy_of_cpass_gives_way_to_the_clones(clone, steps, six):
    other = shutil.copytree(clone / "cpass", six.parent / "cpass")  # as after `pip install .`
    environment.prepare((), clone)
    shutil.rmtree(other)
    assert steps == ["cpass"]


@pytest.mark.parametrize("with_notes", [True, False])
def test_a_copied_clone_gets_its_own_environment(with_notes, clone, steps, tmp_path):
    if not with_notes:  # as an earlier release left it
        (clone / ".venv" / "setup.json").unlink()
    copy = shutil.copytree(clone, tmp_path / "copy", symlinks=True)
    environment.prepare((), clone)
    with pytest.raises(MadeAgain):
        environment.prepare((), copy)


def test_a_folder_without_python(steps, tmp_path):
    (tmp_path / ".venv").mkdir()
    with pytest.raises(MadeAgain):
        environment.prepare((), tmp_path)


def test_a_failing_step_fails_the_target():
    with pytest.raises(SystemExit, match="3"):
        targets._run(sys.executable, "-c", "raise SystemExit(3)")


def test_the_server_does_not_trust_the_registry(tmp_path, monkeypatch):
    for guess in ("guess_type", "guess_file_type"):
        monkeypatch.setattr(mimetypes, guess, lambda *_: ("text/plain", None), raising=False)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    expected = {
        "js": "text/javascript",
        "mjs": "text/javascript",
        "wasm": "application/wasm",
        "css": "text/css",
    }
    with serve.server(tmp_path, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for kind, media_type in expected.items():
            (tmp_path / f"a.{kind}").touch()
            with direct.open(f"http://127.0.0.1:{server.server_port}/a.{kind}") as answer:
                assert answer.headers["Content-Type"] == media_type
        server.shutdown()
