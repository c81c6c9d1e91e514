"""Each figure and table of a report as a file of its own, which names its place."""

import re
from collections.abc import Iterable, Iterator

from fracepi.files import csv_text
from fracepi.report.blocks import Block, Plot, Table, TimePlot
from fracepi.report.charts import stacked
from fracepi.report.latex import latex_table
from fracepi.report.plots import shortened
from fracepi.report.style import SOFT_INK, figure_bytes, styled

_LONGEST_PLACE = 60


def exhibit_path(block: Plot | TimePlot | Table, suffix: str) -> str:
    """Its address from the report. A name may hold the user's words."""
    stem = re.sub(r"[^\w.-]+", "_", block.name)
    return f"{'tables' if isinstance(block, Table) else 'figures'}/{stem}.{suffix}"


@styled()
def _figure_file(block: Plot | TimePlot, name: str) -> bytes:
    figure = block.figure if isinstance(block, Plot) else stacked([block.chart])
    figure.suptitle(shortened(name, _LONGEST_PLACE), x=0.99, ha="right", size=8, color=SOFT_INK)
    return figure_bytes(figure)


def _table_files(block: Table, place: str, name: str) -> Iterator[tuple[str, bytes]]:
    table = block.shown if block.numbers is None else block.numbers
    yield exhibit_path(block, "csv"), csv_text(table.assign(place=place)).encode()
    if block.latex:
        caption = f"{name}. {block.caption.replace('`', '')}"
        yield exhibit_path(block, "tex"), latex_table(block.shown, caption, block.symbols).encode()


def exhibit_files(blocks: Iterable[Block], place: str, name: str) -> dict[str, bytes]:
    """By their addresses. `place` is the place's code, and `name` what people call it."""
    files = {}
    for block in blocks:
        if isinstance(block, Plot | TimePlot):
            files[exhibit_path(block, "svg")] = _figure_file(block, name)
        elif isinstance(block, Table):
            files.update(_table_files(block, place, name))
    return files
