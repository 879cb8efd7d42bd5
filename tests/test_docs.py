"""The manual's examples run. A block whose first line is `# NAME.py` or `# NAME.toml` is saved under that name."""

import ast
import doctest
import importlib
import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from oracles import ROOT

import pespbench as pb
from pespbench.bench import suites

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon|toml|sh|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
WITH_EXAMPLES = [path for path in sorted((ROOT / "pespbench").rglob("*.py")) if ">>>" in path.read_text("utf-8")]


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_examples(page, cli, monkeypatch):
    cut = {name: own | {"instances": own["instances"][-2:], "seeds": 1} for name, own in suites.catalogue().items()}
    monkeypatch.setattr(suites, "catalogue", lambda: cut)  # a whole suite takes minutes
    monkeypatch.syspath_prepend(Path.cwd())  # as in a user's own session
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\S+\.(py|toml))\n", code):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "console":  # builds a program whose source lies in a folder named like the page
            shutil.copytree(page.with_suffix(""), ".", dirs_exist_ok=True)
            if not shutil.which((words := shlex.split(code))[0]):
                pytest.skip("there is no compiler")
            subprocess.run(words, check=True)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, None)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        else:
            lines = re.sub(r"--trials \d+", "--trials 4", code).splitlines()  # further trials only repeat these
            for program, *words in filter(None, (shlex.split(line, comments=True) for line in lines)):
                done = cli(*words)
                assert (program, done.status) == ("pespbench", 0), done.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_code_names_only_pages_that_exist():
    sources = " ".join(path.read_text("utf-8") for path in (ROOT / "pespbench").rglob("*.py"))
    named = set(re.findall(r"docs/[\w/-]+\.md", sources))
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_drawings_are_of_the_worked_example():
    folder = ROOT / "docs" / "tutorials" / "drawings"
    subprocess.run([sys.executable, folder / "draw.py", "."], check=True)
    assert {path.name for path in Path().glob("*.svg")} == {path.name for path in folder.glob("*.svg")}
    page = (folder.parent / "example.md").read_text("utf-8")
    drawn = runpy.run_path(folder / "draw.py")["ACTIVITIES"]
    assert [ast.literal_eval(row) for row in re.findall(r'\.\.\. +(\(".*\)),', page)] == drawn


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_docstrings(path):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, tried = doctest.testmod(module, extraglobs={"pb": pb, "np": np})
    assert tried and not failed


@pytest.mark.parametrize("name", [name for name in pb.__all__ if name != "__version__"])
def test_a_public_name_has_an_example_and_describes_its_parameters(name):
    thing = getattr(pb, name)
    assert ">>>" in thing.__doc__
    if inspect.isfunction(thing) and name != "compare":  # which refers to `solve`
        assert [one for one in inspect.signature(thing).parameters if f" {one}: " not in thing.__doc__] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_are_stored_with_their_pictures(path):
    def pictures(notebook):
        return str(notebook.cells).count("image/png")

    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    NotebookClient(notebook, timeout=400, resources={"metadata": {"path": path.parent}}).execute()
    assert pictures(notebook) == stored > 0
