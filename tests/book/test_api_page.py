"""The API page: its summary table is complete, and its examples run and check something."""

import doctest
import re

import pytest

import cpass
from book.runner import ROOT

PAGE = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
SUMMARY = PAGE.partition("\n## ")[0]
TO_USE = PAGE.partition("\n## The chapters' helpers")[0]
ENTRIES = dict(re.findall(r"^\.\. auto\w+:: (\S+)\n((?:   .*\n|\n)*)", TO_USE, re.MULTILINE))
EACH = pytest.mark.parametrize("name", sorted({*ENTRIES, *(f"cpass.{name}" for name in cpass.__all__)}))


def run(text, namespace):
    """Run doctest lines, and return the names that they leave."""
    test = doctest.DocTestParser().get_doctest(text, namespace, "book/api.md", None, 0)
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    return test.globs


@pytest.fixture(scope="module")
def opening():
    return run(re.search(r"```pycon\n(.*?)```", PAGE, re.DOTALL)[1], {})


@EACH
def test_has_a_row(name):
    assert re.search(rf"[~<]{re.escape(name)}>?` \| \S", SUMMARY), f"the summary table lacks {name}"


@EACH
def test_has_an_example_that_holds(name, opening, tmp_path, monkeypatch):
    entry = ENTRIES.get(name, "")
    examples = doctest.DocTestParser().get_examples(entry)
    assert any(example.want for example in examples), f"{name} needs an example that shows a result"
    code = "".join(example.source for example in examples)
    members = re.findall(r"\w+", "".join(re.findall(r":members: (.*)", entry)))
    assert [used for used in (name.split(".")[-1], *members) if not re.search(rf"\b{used}\b", code)] == []
    monkeypatch.chdir(tmp_path)
    run(entry, opening)
