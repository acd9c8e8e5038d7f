"""The files around the package: the README's example, the workflow and the citation."""

import re
import subprocess
import sys

import pytest

from book.extension import repository_links
from book.runner import ROOT


def test_the_readmes_example(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    paper, direct = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert direct > paper > 0


@pytest.mark.parametrize(
    ("schema", "path"),
    [("github-workflows", ".github/workflows/book.yml"), ("citation-file-format", "CITATION.cff")],
)
def test_fits_its_schema(schema, path):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", f"vendor.{schema}", path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_links_need_an_address():
    assert repository_links("") == {}
    assert repository_links("https://example.org/a/b")["repository_url"] == "https://example.org/a/b"
