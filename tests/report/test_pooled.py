"""The pooled order, from a run's fits to its index."""

from contextlib import chdir

import pytest
from library_run import run_config
from page_checks import assert_readable
from small_study import write_study

from fracepi.pipeline.steps.pages import publish_index
from fracepi.pipeline.steps.pooled import _further_draws, _member
from fracepi.pipeline.steps.summary import publish_summary
from fracepi.pipeline.tasks import read_plan
from fracepi.results import read_table


def run(folder, countries):
    write_study(folder, operators=["caputo"], countries=countries)
    results = run_config(folder / "config.yaml", folder)
    with chdir(folder):
        publish_summary({})
        publish_index("fracepi")
    return results


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    return run(tmp_path_factory.mktemp("pooled"), ["North", "South"])


def test_each_place_without_the_other_is_its_own_posterior(pooled):
    (row,) = read_table(pooled / "pooled.csv").itertuples()
    assert (row.model, row.operator, row.places) == ("sir", "caputo", 2)
    own = read_table(pooled / "summary.csv").query("operator == 'caputo'")["order_median"]
    without = read_table(pooled / "pooled_places.csv")["order_without"]
    assert without[::-1].tolist() == pytest.approx(own.tolist(), abs=0.015)


def test_further_draws_stay_within_their_bounds_and_are_kept(pooled):
    with chdir(pooled.parent):
        key = next(iter(read_plan("run").places.values())).fits["sir-caputo"].whole
        fits = {"north": _member(key)}
        first = _further_draws(fits, "north", (0.9, 0.95))
        assert 0.9 < first.draws.min() < first.draws.max() < 0.95
        (kept,) = pooled.parent.glob("store/fit/*/order.json")
        made = kept.stat().st_mtime_ns
        assert (_further_draws(fits, "north", (0.9, 0.95)).draws == first.draws).all()
        assert kept.stat().st_mtime_ns == made


@pytest.mark.parametrize("width", [390, 1280])
def test_the_index_opens_with_the_pooled_verdict_and_links_its_figure(pooled, visit, width):
    page = visit(pooled / "index.html", width)
    assert_readable(page)
    verdict = page.get_by_role("link", name="memory (a lasting effect of the past) is")
    assert verdict.bounding_box()["y"] < page.locator("#places").bounding_box()["y"]
    verdict.press("Enter")
    assert "2 places share an order" in page.inner_text(":target")
    with page.expect_download() as saved:
        page.locator("#pooled").get_by_text("SVG", exact=True).click()
    assert saved.value.path().read_bytes() == (pooled / "pooled.svg").read_bytes()


def test_one_place_leaves_no_pooled_answer_behind(pooled):
    results = run(pooled.parent, ["North"])
    assert not list(results.glob("pooled*"))
    assert 'id="pooled"' not in (results / "index.html").read_text()
