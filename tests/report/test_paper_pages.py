"""The papers' pages in a browser, and their links with the index of places."""

import shutil
from contextlib import chdir

import pytest
from page_checks import assert_readable

from fracepi.papers.settings import PAPERS, PapersSettings
from fracepi.papers.writing import write_paper
from fracepi.pipeline.steps.pages import publish_index, publish_papers


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    """One real paper, whose checks also stand in for the other four."""
    folder = tmp_path_factory.mktemp("papers")
    write_paper("seir", folder, PapersSettings())
    for name in set(PAPERS) - {"seir"}:
        shutil.copytree(folder / "seir", folder / name)
    return folder


def test_a_phone_shows_every_verdict_and_print_opens_every_fold(visit, papers):
    page = visit(papers / "seir.html", 390)
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = false)")
    page.evaluate(
        "addEventListener('beforeprint', () => "
        "window.stillFolded = document.querySelectorAll('details:not([open])').length)"
    )
    page.pdf()
    assert page.evaluate("window.stillFolded") == 0
    assert page.locator("details:not([open])").count() > 0
    assert_readable(page)


@pytest.mark.parametrize("is_run_first", [True, False])
def test_the_two_indexes_link_to_each_other(results, papers, tmp_path, is_run_first):
    copy = shutil.copytree(results, tmp_path / "results")
    shutil.copytree(papers, copy / "papers")
    with chdir(tmp_path):
        if not is_run_first:
            (copy / "index.html").unlink()
        publish_papers()
        if not is_run_first:
            assert "../index.html" not in (copy / "papers/index.html").read_text()
            publish_index("fracepi")
    assert 'href="papers/index.html"' in (copy / "index.html").read_text()
    assert 'href="../index.html"' in (copy / "papers/index.html").read_text()
