"""What a report's sections are made of. templates/blocks.html shows each by its `kind`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from matplotlib.figure import Figure

from fracepi.report.charts import Chart


@dataclass(frozen=True)
class Text:
    """A paragraph. Words between backticks are shown as code."""

    kind: ClassVar[str] = "text"
    text: str
    look: str = ""


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True)
class Pairs:
    """Terms with their values."""

    kind: ClassVar[str] = "pairs"
    items: Mapping[str, str]
    look: str = "facts"


@dataclass(frozen=True)
class Table:
    """`shown` holds text. The CSV file holds `numbers` where they are given."""

    kind: ClassVar[str] = "table"
    name: str
    shown: pd.DataFrame
    caption: str
    numbers: pd.DataFrame | None = None
    latex: bool = False
    symbols: Sequence[str] = ()  # The first column in LaTeX, if it is mathematics.


@dataclass(frozen=True)
class Plot:
    """A figure narrow enough for a phone, unless it `is_wide`. `description` is its alt text."""

    kind: ClassVar[str] = "plot"
    name: str
    figure: Figure
    caption: str
    description: str
    is_wide: bool = False


@dataclass(frozen=True)
class TimePlot:
    """Interactive on a screen, and a figure in print or without scripts."""

    kind: ClassVar[str] = "time_plot"
    name: str
    chart: Chart
    caption: str
    description: str


@dataclass(frozen=True)
class Row:
    """Blocks side by side, where there is room."""

    kind: ClassVar[str] = "row"
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    kind: ClassVar[str] = "folded"
    title: str
    blocks: Sequence["Block"]


type Block = Text | Heading | Bullets | Pairs | Table | Plot | TimePlot | Row | Folded


@dataclass(frozen=True)
class Section:
    """One without blocks is left out."""

    id: str
    title: str
    blocks: Sequence[Block]


def walk(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Row | Folded):
            yield from walk(block.blocks)
