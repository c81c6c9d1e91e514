"""Real reports, opened in Chromium."""

import json
import shutil

import pandas as pd
import pytest
from report_study import EMPTY, FAILED, GOOD, LONG, SCENARIO, STALE, TITLE

from fracepi.report.index import write_index
from fracepi.results import read_table

DAY = 86_400
UNFOLD = "document.querySelectorAll('details').forEach(one => one.open = true)"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def scale(figure, name):
    return figure.evaluate(f"one => ['min', 'max'].map(end => one.plot.scales.{name}[end])")


def days_shown(figure):
    first, last = scale(figure, "x")
    return (last - first) / DAY


def plot_area(figure):
    figure.scroll_into_view_if_needed()
    return figure.locator(".u-over").bounding_box()


def order_of_places(page):
    return page.locator("#places tbody a").all_text_contents()


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("name", [GOOD, STALE, LONG, FAILED, EMPTY, None], ids=range(6))
def test_a_page_opens_offline_without_errors_or_sideways_scrolling(
    visit, results, folders, name, width
):
    page = visit(folders[name] / "report.html" if name else results / "index.html", width)
    page.evaluate(UNFOLD)
    charts = page.locator("figure.chart").count()
    page.wait_for_function(f"document.querySelectorAll('canvas').length === {charts}")
    assert page.evaluate(OVERFLOW) == 0
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")


def test_users_words_stay_text(visit, results, folders):
    page = visit(folders[GOOD] / "report.html")
    assert page.inner_text("h1") == GOOD
    assert page.inner_text("#scenarios h3") == SCENARIO
    assert page.evaluate("window.ran") is None
    page = visit(results / "index.html")
    assert page.inner_text("h1") == TITLE
    assert GOOD in order_of_places(page)
    assert page.evaluate("window.ran") is None


def test_dragging_zooms_and_a_double_click_shows_all(visit, folders):
    page = visit(folders[GOOD] / "report.html")
    figure = page.locator("#figure-fit-cases")
    area, whole, top = plot_area(figure), days_shown(figure), scale(figure, "y")[1]
    page.mouse.move(area["x"] + 0.1 * area["width"], area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.35 * area["width"], area["y"] + 50, steps=4)
    page.mouse.up()
    assert days_shown(figure) == pytest.approx(whole / 4, rel=0.05)
    assert scale(figure, "y")[1] < top / 2
    figure.locator(".u-over").dblclick()
    assert days_shown(figure) == whole


def test_buttons_zoom_and_pan_on_a_phone(visit, folders):
    figure = visit(folders[GOOD] / "report.html", 390, has_touch=True).locator("#figure-fit-cases")
    first, last = scale(figure, "x")
    figure.get_by_role("button", name="Zoom in").tap()
    assert scale(figure, "x") == [(first + last) / 2, last]
    figure.get_by_role("button", name="Earlier").tap()
    assert scale(figure, "x")[1] == last - (last - first) / 4
    figure.get_by_role("button", name="Show all").tap()
    assert scale(figure, "x") == [first, last]


def test_the_log_switch_spaces_powers_of_ten_evenly_and_keeps_the_zoom(visit, folders):
    page = visit(folders[GOOD] / "report.html")
    figure = page.locator("#figure-data-cases")
    figure.get_by_role("button", name="Zoom in").click()
    zoomed = scale(figure, "x")

    def ratio_of_gaps():
        a, b, c = figure.evaluate("one => [1, 10, 100].map(y => one.plot.valToPos(y, 'y'))")
        return (c - b) / (b - a)

    assert ratio_of_gaps() == pytest.approx(10)
    for switch in page.get_by_role("button", name="Log scale").all():
        switch.click()
    assert ratio_of_gaps() == pytest.approx(1)
    assert scale(figure, "x") == zoomed
    figure.get_by_role("button", name="Log scale").click()
    assert ratio_of_gaps() == pytest.approx(10)


def test_the_pointer_shows_the_days_count_in_any_time_zone(visit, folders):
    page = visit(folders[GOOD] / "report.html", timezone_id="America/Los_Angeles")
    row = read_table(folders[GOOD] / "series.csv").iloc[-5]
    date, figure = pd.Timestamp(row["date"]), page.locator("#figure-data-cases")
    area = plot_area(figure)
    left = figure.evaluate(f"one => one.plot.valToPos({date.timestamp()}, 'x')")
    page.mouse.move(area["x"] + left, area["y"] + 50)
    lines = figure.locator(".readout").inner_text().splitlines()
    assert lines[0] == f"{date.day} {date:%b %Y}"
    assert f"Reported: {row['cases']:,.0f}" in lines


def test_print_and_a_page_without_scripts_show_the_figures(visit, folders):
    printed = visit(folders[GOOD] / "report.html")
    assert not printed.locator("#figure-fit-cases > img").is_visible()
    printed.emulate_media(media="print")
    for page in (printed, visit(folders[GOOD] / "report.html", java_script_enabled=False)):
        assert page.locator("#figure-fit-cases > img").is_visible()
        assert not page.locator("#figure-fit-cases .live").is_visible()


def test_the_index_sorts_by_number_with_missing_values_last(visit, results, folders):
    summary = read_table(results / "summary.csv").drop_duplicates("place").set_index("place")
    r0 = {name: summary.r0_median[folders[name].name] for name in (GOOD, STALE, LONG)}
    page = visit(results / "index.html")
    for expected in (sorted(r0, key=r0.get), sorted(r0, key=r0.get, reverse=True)):
        page.locator("#places").get_by_role("button", name="R0").click()
        assert order_of_places(page)[:3] == expected
    page.locator("#places").get_by_role("button", name="Last R").click()
    assert order_of_places(page)[:2] == [LONG, GOOD]  # An old R does not rank with current ones.


def test_an_index_of_many_places_finds_one(visit, results, folders, tmp_path):
    shutil.copy(results / "manifest.json", tmp_path)
    names = {f"P{number}": f"São Place {number}" for number in range(12)}
    for place, name in names.items():
        skipped = shutil.ignore_patterns("*.nc", "figures", "history")
        file = shutil.copytree(folders[LONG], tmp_path / place, ignore=skipped) / "place.json"
        file.write_text(json.dumps(json.loads(file.read_bytes()) | {"place": place, "name": name}))
    row = read_table(folders[LONG] / "summary.csv")
    pd.concat(row.assign(place=place) for place in names).to_csv(tmp_path / "summary.csv")
    write_index(tmp_path)
    page = visit(tmp_path / "index.html")
    page.get_by_label("Find a place").fill("sao place 7")
    assert page.locator("#places tbody a:visible").all_text_contents() == ["São Place 7"]
