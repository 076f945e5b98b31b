"""The manual's examples run as printed, in the folder that the demo makes, and its links lead somewhere."""

import doctest
import re

import pytest

from tests.support import ROOT, mediavol

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mediavol("demo", ".", status=0)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python-api.md"])
def test_python_sessions(page, demo):
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    outcome = doctest.DocTestRunner().run(session)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", ["docs/test-cards.md", "docs/reader-emulators.md"])
def test_the_emulators_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mediavol("emulate", "cards", "testcards", status=0)
    (code,) = blocks(page, "python")
    exec(re.sub(r".*# raises .*", "", code), {})
    assert re.search("63c3|Mustermann", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else ()
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in PAGES[0].read_text()] == []


def test_the_readme_names_the_packages_that_ci_installs():
    installed = re.search(r"packages=\((.*?)\)", (ROOT / ".ci/run").read_text(), re.DOTALL)[1].split()
    assert re.search("^apt install (.*)", PAGES[0].read_text(), re.MULTILINE)[1].split() == installed
