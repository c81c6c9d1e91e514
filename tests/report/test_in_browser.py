"""Real reports, opened in Chromium."""

import base64
import json
import re
import shutil

import pandas as pd
import pytest
from page_checks import (
    assert_controls_work,
    assert_readable,
    days_shown,
    drag,
    plot_area,
    readout,
    scale,
)
from report_study import EMPTY, FAILED, GOOD, LONG, SCENARIO, STALE, TITLE, write_backtest

from fracepi.files import write_csv
from fracepi.report.country import write_report
from fracepi.report.index import write_index
from fracepi.results import read_table

WIDTHS = pytest.mark.parametrize("width", [390, 1280])


def order_of_places(page):
    return page.locator("#places tbody th > a").all_text_contents()


@pytest.fixture(scope="module")
def backtested(folders, tmp_path_factory):
    """A report with a backtest, and with a forecast too wide for its plot."""
    folder = tmp_path_factory.mktemp("backtested") / "results" / folders[LONG].name
    shutil.copytree(folders[LONG], folder)
    write_backtest(folder, {"baseline": 40, "sir-classical": 10, "sir-caputo": 5, "pooled": 7})
    forecast = read_table(folder / "sir-classical/forecast.csv")
    forecast.loc[forecast["output_type_id"] > 0.9, "value"] *= 20
    write_csv(folder / "sir-classical/forecast.csv", forecast)
    write_report(folder.parent, folder.name)
    return folder / "report.html"


@WIDTHS
@pytest.mark.parametrize(
    ("name", "figure"),
    [(GOOD, "control"), (STALE, "effective-r"), (FAILED, "data-cases"), (EMPTY, None)],
    ids=["control", "stale", "failed", "empty"],
)
def test_a_report_is_readable_offline_and_its_plots_answer(visit, folders, name, figure, width):
    page = visit(folders[name] / "report.html", width)
    assert_readable(page)
    if figure:
        assert_controls_work(page.locator(f"#figure-{figure}"))


@WIDTHS
def test_so_is_one_with_a_backtest(visit, backtested, width):
    page = visit(backtested, width)
    assert_readable(page)
    assert_controls_work(page.locator("#figure-outcomes-cases"))
    assert "6 past dates, 12 of 12 outcomes for cases fell in" in page.inner_text("#trust")
    assert "pooled is a mixture of the fits" in page.inner_text("#backtest")


@WIDTHS
def test_so_is_the_index(visit, results, width):
    assert_readable(visit(results / "index.html", width))


def test_a_phone_s_first_screen_has_the_trend_the_fourth_week_and_the_trust(visit, folders):
    page = visit(folders[GOOD] / "report.html", 390)
    assert "In 4 weeks" in page.inner_text("#weeks")
    for part in ("#outlook h2", "#weeks", "#trust h2"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 660  # What a phone's browser leaves of the screen.


def test_users_words_stay_text(visit, results, folders):
    page = visit(folders[GOOD] / "report.html")
    assert page.inner_text("h1") == GOOD
    assert page.inner_text("#scenarios h3") == SCENARIO
    assert page.evaluate("window.ran") is None
    page = visit(results / "index.html")
    assert page.inner_text("h1") == TITLE
    assert GOOD in order_of_places(page)
    assert page.evaluate("window.ran") is None


def test_a_drag_zooms_a_slip_does_not_and_a_double_click_shows_all(visit, folders):
    figure = visit(folders[GOOD] / "report.html").locator("#figure-fit-cases")
    whole, top = days_shown(figure), scale(figure, "y")[1]
    drag(figure, 0.5, 3)
    assert days_shown(figure) == whole
    drag(figure, 0.1, plot_area(figure)["width"] / 4)
    assert days_shown(figure) == pytest.approx(whole / 4, rel=0.05)
    assert scale(figure, "y")[1] < top / 2
    drag(figure, 0.5, 20)
    assert days_shown(figure) >= 10
    figure.locator(".u-over").dblclick()
    assert days_shown(figure) == whole


@WIDTHS
def test_a_second_click_in_the_same_spot_zooms_further(visit, folders, width):
    page = visit(folders[LONG] / "report.html", width)
    figure = page.locator("#figure-data-cases")
    plot_area(figure)
    figure.get_by_role("button", name="Zoom in").hover()
    whole = days_shown(figure)
    for share in (1 / 2, 1 / 4):
        page.mouse.down()
        page.mouse.up()
        assert days_shown(figure) == share * whole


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


def test_a_cropped_band_is_noted_and_the_log_scale_shows_both_its_ends(visit, backtested):
    figure = visit(backtested).locator("#figure-recent-cases")
    layers = json.loads(figure.locator("script").text_content())["layers"]
    ends = [end for one in layers if one["low"] for end in (*one["low"], *one["y"]) if end]
    assert scale(figure, "y")[1] < max(ends)
    note = figure.locator(".cropped").inner_text()
    assert f"reaches {float(f'{max(ends):.3g}'):,.0f}" in note
    printed = base64.b64decode(figure.locator("> img").get_attribute("src").partition(",")[2])
    assert note.removesuffix(" Log scale shows it.") in printed.decode()
    figure.get_by_role("button", name="Log scale").click()
    low, high = scale(figure, "y")
    assert low < min(ends) and max(ends) < high
    assert "at the top" not in figure.locator(".cropped").inner_text()


def test_the_pointer_shows_the_days_count_in_any_time_zone(visit, folders):
    page = visit(folders[GOOD] / "report.html", timezone_id="America/Los_Angeles")
    row = read_table(folders[GOOD] / "series.csv").iloc[-5]
    date, figure = pd.Timestamp(row["date"]), page.locator("#figure-data-cases")
    area = plot_area(figure)
    left = figure.evaluate(f"one => one.plot.valToPos({date.timestamp()}, 'x')")
    page.mouse.move(area["x"] + left, area["y"] + 50)
    lines = readout(figure)
    assert lines[0] == f"{date.day} {date:%b %Y}"
    assert f"Reported: {row['cases']:,.0f}" in lines


def test_the_arrow_keys_read_each_week_s_total_and_move_the_view_along(visit, folders):
    page = visit(folders[LONG] / "report.html")
    figure = page.locator("#figure-recent-cases")
    figure.get_by_role("button", name="Zoom in").click()
    figure.locator(".canvas").press("Home")
    for week in read_table(folders[LONG] / "sir-classical/recent/fitted.csv").itertuples():
        lines = readout(figure)
        assert f"{pd.Timestamp(week.end):%-d %b %Y}" in lines[0]
        assert lines[1].startswith(f"Reported: {week.observed:,} (")
        page.keyboard.press("ArrowRight")
    page.keyboard.press("Escape")
    assert not figure.locator(".readout").is_visible()


def test_a_report_sent_alone_saves_files_that_name_their_place(visit, folders, tmp_path):
    folder = folders[LONG]
    page = visit(shutil.copy2(folder / "report.html", tmp_path / "alone.html"))
    address = page.url
    for link, file in (
        (page.locator("#figure-effective-r").get_by_text("SVG"), "figures/effective-r.svg"),
        (page.locator("#r").get_by_text("CSV"), "tables/phases.csv"),
    ):
        with page.expect_download() as saved:
            link.click()
        assert saved.value.suggested_filename == f"{folder.name}-{file.partition('/')[2]}"
        content = saved.value.path().read_text(encoding="utf-8")
        assert LONG in content and content == (folder / file).read_text(encoding="utf-8")
    assert page.url == address


def test_print_and_a_page_without_scripts_show_the_figures(visit, folders):
    printed = visit(folders[GOOD] / "report.html")
    assert not printed.locator("#figure-fit-cases > img").is_visible()
    printed.emulate_media(media="print")
    for page in (printed, visit(folders[GOOD] / "report.html", java_script_enabled=False)):
        assert page.locator("#figure-fit-cases > img").is_visible()
        assert not page.locator("#figure-fit-cases .live").is_visible()


def test_the_index_sorts_by_number_with_missing_values_last(visit, results, folders):
    summary = read_table(results / "summary.csv").query("operator == 'classical'")
    medians = summary.set_index("place")["r0_median"]
    r0 = {name: medians[folders[name].name] for name in (GOOD, STALE, LONG)}
    page = visit(results / "index.html")
    for expected in (sorted(r0, key=r0.get), sorted(r0, key=r0.get, reverse=True)):
        page.locator("#places").get_by_role("button", name="R0").press("Enter")
        assert order_of_places(page)[:3] == expected
    page.locator("#places").get_by_role("button", name="Latest R").click()
    assert order_of_places(page)[:2] == [LONG, GOOD]  # An old R does not rank with current ones.
    assert GOOD in page.locator("#fits tbody th").all_text_contents()


def test_an_index_of_many_places_finds_one_also_after_back(visit, results, folders, tmp_path):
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
    shown = page.locator("#places tbody th > a:visible")
    page.get_by_label("Find a place").fill("Atlantis")
    assert page.get_by_role("status").inner_text() == "No place matches “Atlantis”."
    page.get_by_label("Find a place").fill("sao place 7")
    assert shown.all_text_contents() == ["São Place 7"]
    shown.click()
    page.wait_for_url(re.compile("P7/report.html"))
    page.go_back()
    page.wait_for_selector("tr[data-place=P0]", state="hidden", timeout=5000)
    assert shown.all_text_contents() == ["São Place 7"]
