"""The examples in the manual and in docstrings, run as a reader would run them."""

import doctest
import importlib
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meanwatch

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW_PAGES = (
    "spark.md",
    "thresholds.md",
    "reports.md",
    "service-metrics.md",
    "prepare.md",
    "fixed-baseline.md",
)
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
    for path in (ROOT / "src").rglob("*.py")
    if ">>> " in path.read_text()
)


def squeezed(text):
    return " ".join(text.split())


def run_console(block):
    """Lines that start with `$ ` must succeed, and print the lines that follow. `...` is any text."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for step in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *expected = step.splitlines()
        done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        for line in expected:
            pattern = ".*".join(map(re.escape, squeezed(line).split("...")))
            printed = done.stdout + done.stderr
            assert any(re.search(pattern, squeezed(one)) for one in printed.splitlines()), (line, printed)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
        if BLOCK.search(page.read_text())
    ],
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("state", "*.csv"))
    names = {"__name__": "__main__"}
    if page.name == "spark.md":
        names["spark"] = request.getfixturevalue("spark")
    for language, block in BLOCK.findall(page.read_text()):
        if language == "console":
            run_console(block)
        elif block.startswith(">>> "):
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        else:
            exec(compile(block, str(page), "exec"), names)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (".spark" in name)) for name in WITH_EXAMPLES]
)
def test_the_examples_in_docstrings_give_what_they_show(name, request, monkeypatch):
    given = {"spark": request.getfixturevalue("spark")} if ".spark" in name else {}
    module = importlib.import_module(name)
    if name == "meanwatch.scanning._api":  # doctest passes over a class that names another module
        monkeypatch.setattr(module.ScanResult, "__module__", name)
    result = doctest.testmod(module, extraglobs=given)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize(
    "module", ["meanwatch", "meanwatch.river", pytest.param("meanwatch.spark", marks=pytest.mark.slow)]
)
def test_everything_public_documents_its_parameters_and_result_and_has_an_example(module):
    module, lacking = importlib.import_module(module), []
    for public in (getattr(module, name) for name in module.__all__):
        members = [getattr(public, name) for name in vars(public) if not name.startswith("_")]
        for one in [public, *(one for one in members if inspect.isfunction(one) or inspect.ismethod(one))]:
            text, wanted = inspect.getdoc(one), [">>> "]
            if inspect.isroutine(one):
                signature = inspect.signature(one)
                names = [name for name in signature.parameters if name != "self"]
                wanted += ["Parameters\n---"] * bool(names) + names
                wanted += ["Returns\n---"] * (signature.return_annotation not in (None, "None"))
            elif not issubclass(one, Exception):
                wanted.append("Attributes\n---" if "Attributes" in text else "Parameters\n---")
            lacking += [(one.__qualname__, part) for part in wanted if part not in text]
    assert not lacking


def test_every_link_between_pages_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert heading in [
                    re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
                ]
    assert all(page.relative_to(ROOT).as_posix() in PAGES[0].read_text() for page in PAGES[1:])


def test_the_lists_of_flags_and_config_keys_are_those_of_the_code():
    for path, make in runpy.run_path(str(ROOT / "scripts" / "make_reference.py"))["PAGES"].items():
        assert path.read_text(encoding="utf-8") == make(), "run `make docs`"


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: meanwatch\.(\w+)$", (ROOT / "docs/reference/api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(meanwatch.__all__)


def test_the_readmes_headline_figures_stand_on_the_page_of_figures():
    headlines = PAGES[0].read_text().partition("## What to expect")[2].partition("\n## ")[0]
    figures = (ROOT / "docs" / "figures.md").read_text()
    quoted = re.findall(r"\d+ of \d+|\d+\.\d+(?: times as long)?", headlines)
    assert quoted
    assert [figure for figure in quoted if figure not in figures] == []


def test_a_tutorial_shows_its_config_as_it_is():
    config = (ROOT / "examples" / "tutorials" / "latency.toml").read_text()
    assert config in (ROOT / "docs" / "tutorials" / "service-metrics.md").read_text()


def test_the_citation_names_this_release():
    assert f"\nversion: {meanwatch.__version__}\n" in (ROOT / "CITATION.cff").read_text()
