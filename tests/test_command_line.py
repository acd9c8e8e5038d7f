"""The command line, and what installing and importing the package give."""

import json
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from book.runner import ROOT
from cpass.__main__ import main
from cpass.paper import claims
from cpass.paper.catalogue import FIGURES

KINDS = ("csv", "json", "mat", "pdf", "png")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_of(*names):
    return {f"{name}.{kind}" for name in names for kind in KINDS}


def listing(folder):
    return {path.name for path in folder.iterdir()}


def test_the_same_seed_gives_the_same_files(tmp_path):
    for folder, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        main(["figures", "convergence", "--drops", "3", "--seed", seed, "--out", str(tmp_path / folder)])
    assert listing(tmp_path / "a") == files_of("convergence")
    for kind in ("csv", "pdf", "png"):
        a, b, c = ((tmp_path / folder / f"convergence.{kind}").read_bytes() for folder in "abc")
        assert a == b != c


def test_claims(capsys):
    main(["claims", "--drops", "2", "--json"])
    rows = json.loads(capsys.readouterr().out)
    assert [row["id"] for row in rows] == list(claims.CLAIMS)
    main(["claims", "--drops", "2"])
    text = capsys.readouterr().out
    for row in rows:
        assert isinstance(row["value"], float)
        assert re.search(f"^{row['id']} +{row['verdict']}", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("figures fig3 --out new", "NAME must be one of architecture, downlink, dof.*'fig3'"),
        ("figures --out taken/below", "--out must be a writable folder.*taken/below"),
        ("figures --out new --drops 0", "drops.*got 0"),
        ("figures --out new --drops many", "--drops.*'many'"),
        ("claims --seed -1", "seed.*-1"),
        ("claims --jobs 0", "--jobs.*got 0"),
        ("figures", "--out"),
    ],
)
def test_bad_input_gets_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("taken").touch()
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert listing(tmp_path) == {"taken"}


def test_ctrl_c_leaves_the_finished_files(tmp_path):
    command = [sys.executable, "-m", "cpass", "figures", "downlink", "attenuation", "--out", tmp_path]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        assert process.stdout.readline().startswith("Fig. 2")
        process.send_signal(signal.SIGINT)
        assert len(process.stderr.read().splitlines()) == 1
    assert process.returncode == 130
    assert listing(tmp_path) == files_of("downlink")


def test_ctrl_c_during_a_write_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupted(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "downlink.csv").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(SystemExit, match="130"):
        main(["figures", "downlink", "--out", str(tmp_path)])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"downlink.csv": "old"}


def test_import_is_light():
    loaded = run(sys.executable, "-c", "import sys, cpass; print(*sys.modules)").split()
    assert "numpy" in loaded and not {"matplotlib", "sympy", "pandas"} & set(loaded)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installs_in_a_clean_environment(source, tmp_path):
    copy, environment = tmp_path / "copy", tmp_path / "environment"
    shutil.copytree(ROOT / "cpass", copy / "cpass", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", copy)
        (target,) = (copy / "dist").iterdir()
        assert zipfile.Path(target, "cpass/py.typed").exists()
    else:
        for step in (
            "init",
            "add .",
            "-c user.name=test -c user.email= -c commit.gpgsign=false commit -m test",
        ):
            run("git", *step.split(), cwd=copy)
        target = f"git+{copy.as_uri()}"
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin/pip", "install", "--no-compile", "-c", ROOT / "requirements.txt", target)
    shutil.rmtree(copy)
    run(environment / "bin/cpass", "figures", "--quick", "--jobs", 2, "--out", "figures", cwd=tmp_path)
    assert listing(tmp_path / "figures") == files_of(*FIGURES)
