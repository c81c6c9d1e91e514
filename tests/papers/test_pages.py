import pandas as pd
import pytest

from fracepi.report.pages import environment, number
from fracepi.report.style import count_axis, figure_bytes, panels, styled

ODD_NAME = r"<script> $\x$ & co"


def test_text_in_a_table_stays_text():
    template = environment().from_string('{% import "parts.html" as p %}{{ p.table(t, c) }}')
    page = template.render(t=pd.DataFrame({ODD_NAME: [ODD_NAME]}), c=ODD_NAME)
    assert "<script>" not in page
    assert page.count("&lt;script&gt;") == 4


def test_text_in_a_figure_stays_text_and_the_figure_repeats_exactly():
    @styled()
    def draw():
        figure, (panel,) = panels()
        panel.plot([1, 2e6])
        panel.set_title(ODD_NAME)
        count_axis(panel, log=True)
        return figure_bytes(figure)

    image = draw()
    assert rb"&lt;script&gt; $\x$ &amp; co" in image
    assert b">1M<" in image
    assert draw() == image


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (0.123456, "0.1235"), (2.5e-9, "2.5e-09"), (True, "True")],
)
def test_numbers_are_written_for_reading(value, text):
    assert number(value) == text
