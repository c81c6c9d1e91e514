"""What every page must do in a browser, whatever it shows."""

import pytest

UNFOLD = "document.querySelectorAll('details').forEach(one => one.open = true)"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
CUT_TABLES = """[...document.querySelectorAll('.scroll')]
    .filter(one => one.scrollWidth > one.clientWidth + 1).map(one => one.innerText.slice(0, 60))"""
# A number on two lines has a box on each.
SPLIT_NUMBERS = """() => {
    const split = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const node = texts.currentNode;
        if (!node.parentElement.closest('td')) continue;
        for (const found of node.data.matchAll(/\\d[\\d.,]*(e[-+]\\d+)?/g)) {
            const range = new Range();
            range.setStart(node, found.index);
            range.setEnd(node, found.index + found[0].length);
            if (range.getClientRects().length > 1) split.push(found[0]);
        }
    }
    return split;
}"""


def scale(figure, name):
    return figure.evaluate(f"one => ['min', 'max'].map(end => one.plot.scales.{name}[end])")


def days_shown(figure):
    first, last = scale(figure, "x")
    return (last - first) / 86_400


def plot_area(figure):
    figure.locator(".u-over").scroll_into_view_if_needed()
    return figure.locator(".u-over").bounding_box()


def drag(figure, start, pixels):
    """From a share of the plot's width."""
    area, mouse = plot_area(figure), figure.page.mouse
    left = area["x"] + start * area["width"]
    mouse.move(left, area["y"] + 50)
    mouse.down()
    mouse.move(left + pixels, area["y"] + 50, steps=2)
    mouse.up()


def readout(figure):
    return figure.locator(".readout").inner_text().splitlines()


def assert_readable(page):
    """With every folded part open, nothing is off the screen, cut in two or missing."""
    page.evaluate(UNFOLD)
    charts = page.locator("figure.chart").count()
    page.wait_for_function(f"document.querySelectorAll('canvas').length === {charts}")
    assert page.evaluate(OVERFLOW) == 0
    assert page.evaluate(CUT_TABLES) == []
    assert page.evaluate(SPLIT_NUMBERS) == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")


def assert_controls_work(figure):
    """The mouse zooms in; then the keyboard alone shows all again, and reads both ends."""
    keyboard, opened = figure.page.keyboard, days_shown(figure)
    drag(figure, 0.2, 0.7 * plot_area(figure)["width"])
    assert days_shown(figure) == pytest.approx(0.7 * opened, rel=0.05)
    figure.get_by_role("button", name="Show all").focus()
    keyboard.press("Enter")
    assert days_shown(figure) >= opened
    for key in ("Tab", "Tab", "End"):
        keyboard.press(key)
    last = readout(figure)
    keyboard.press("Home")
    assert len(last) > 1 and readout(figure)[0] != last[0]
