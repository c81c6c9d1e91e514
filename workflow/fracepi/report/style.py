"""One look for every figure, in colours that colour-blind readers can tell apart."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from fracepi.files import write_bytes

# The palette of Okabe and Ito, without its yellow, which is faint on white.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#8A8F98"
SOFT_INK = "#59606A"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)

WIDTH_INCHES = 9.6

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # Else every tick is measured again, in case one lies above the plot.
    "axes.xmargin": 0.01,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#E8EAED",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    # With a fixed salt and no date, the same figure is the same bytes.
    "svg.hashsalt": "fracepi",
    "text.color": INK,
    # A place's name may hold dollar signs, and is never a formula.
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, as `with styled():` or as the decorator `@styled()`."""
    with mpl.rc_context(_STYLE):
        yield


def panels(
    count: int = 1, columns: int = 3, height: float = 2.5, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure of `count` panels, each `height` inches high. Call it when `styled`."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH_INCHES, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def ramp(count: int) -> list[Any]:
    """Colours from dark to light, for curves that have an order."""
    return list(mpl.colormaps["viridis"](np.linspace(0.05, 0.85, count)))


def short_number(value: float) -> str:
    """1,500,000 as 1.5M."""
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.6g}{suffix}"
    return f"{value:.6g}"


def count_axis(axes: Axes, which: str = "y", log: bool = False) -> None:
    """Label an axis as 20k, 1.5M. Make log axes with this too: the default labels are formulas."""
    axis = axes.yaxis if which == "y" else axes.xaxis
    if log:
        axes.set(**{f"{which}scale": "log"})
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
    axis.set_minor_formatter(NullFormatter())


def date_axis(axes: Axes, most_ticks: int = 8) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=most_ticks)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def shared_legend(figure: Figure, title: str | None = None, columns: int = 5) -> None:
    """One legend under all the panels, with each label once."""
    handles = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles[label] = handle
    figure.legend(
        handles.values(), handles.keys(), loc="outside lower center", ncols=columns, title=title
    )


def figure_bytes(figure: Figure, file_format: str = "svg") -> bytes:
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    buffer, layout = io.BytesIO(), figure.get_layout_engine()
    with styled():
        # Left to `savefig`, the layout would cost a second drawing of the whole figure.
        if layout:
            layout.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(buffer, format=file_format, metadata=undated.get(file_format))
        figure.set_layout_engine(layout)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> bytes:
    """Write a figure in the format of the path's suffix, and return what was written."""
    content = figure_bytes(figure, path.suffix.lstrip("."))
    write_bytes(path, content)
    return content
