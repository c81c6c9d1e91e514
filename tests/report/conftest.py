import json
import os
import shutil
from contextlib import chdir

import pytest
from library_run import run_config, run_stages
from report_study import TITLE, write_report_study, write_yearly_study

from fracepi.locks import lock
from fracepi.pipeline.steps.pages import publish_index, publish_report
from fracepi.pipeline.steps.summary import publish_summary
from fracepi.pipeline.steps.tables import publish_analysis
from fracepi.pipeline.tasks import read_plan


def _run_with_reports(folder):
    run_config(folder / "config.yaml", folder)
    with chdir(folder):
        made = run_stages()
        for place in read_plan("run").places.values():
            publish_analysis(place.id, made[place.analysis].parent, place.analysis)
            publish_report(place.id, TITLE)
        publish_summary({"title": TITLE})
        publish_index(TITLE)


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """The results of one real run, which all test processes share. Do not change them."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "report-study"
    with lock(folder.with_suffix(".lock")):
        if not (folder / "results/index.html").exists():
            folder.mkdir(exist_ok=True)
            write_report_study(folder)
            _run_with_reports(folder)
    return folder / "results"


@pytest.fixture(scope="module")
def as_written(tmp_path_factory):
    """The folder of a place whose yearly model is fitted as written."""
    folder = tmp_path_factory.mktemp("as-written")
    write_yearly_study(folder)
    _run_with_reports(folder)
    return folder / "results/counts"


@pytest.fixture(scope="session")
def folders(results):
    """Each place's folder, by its name."""
    files = results.glob("*/place.json")
    return {json.loads(file.read_bytes())["name"]: file.parent for file in files}


@pytest.fixture
def copy_of(folders, tmp_path):
    """A place's folder in a results folder of its own, to change."""
    return lambda name: shutil.copytree(folders[name], tmp_path / "results" / folders[name].name)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # Chromium's sandbox does not start under root.
        options = ["--no-sandbox"] if os.geteuid() == 0 else []
        launched = playwright.chromium.launch(executable_path=program, args=options)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page logs an error or asks for anything else."""
    faults, contexts = [], []

    def is_own(request):
        return request.is_navigation_request() or request.url.startswith("data:")

    def open_page(file, width=1280, **options):
        size = {"width": width, "height": 900}
        contexts.append(browser.new_context(viewport=size, offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda asked: is_own(asked) or faults.append(asked.url))
        page.goto(file.resolve().as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
