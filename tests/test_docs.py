"""The examples of the manual run, and print what it says they print."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import spn
from spn.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = [page for page in PAGES if re.search("^(```python|spn )", page.read_text(), re.M)]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code, printed in BLOCK.findall(page.read_text()):
        if saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall("^spn (.*)", code, re.M) if language == "sh" else ():
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line, comments=True))
        found, flags = capsys.readouterr().out, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert not printed or doctest.OutputChecker().check_output(printed, found, flags), found


def test_the_examples_in_docstrings_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [each.name for each in pkgutil.walk_packages(spn.__path__, "spn.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    failed, attempted = map(sum, zip(*map(doctest.testmod, modules), strict=True))
    assert attempted
    assert not failed


def test_every_link_leads_to_a_file():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
