"""For the index: what the places say of the order together."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fracepi.report import plots
from fracepi.report import wording as w
from fracepi.report.saved import of_fit, optional_table
from fracepi.report.style import BLUE, GREY, ORANGE, save_figure, styled
from fracepi.results import split_warnings

_MOST_PLACES = 20


@styled()
def _figure(pooled: pd.Series, places: pd.DataFrame, names: Mapping[str, str]) -> Figure:
    """The places whose own intervals are narrowest, by their order."""
    widths = places["order_q95"] - places["order_q05"]
    shown = places.loc[widths.nsmallest(_MOST_PLACES).index].sort_values("order_median")
    figure, axes = plots.half_page(1.3 + 0.26 * len(shown))
    axes.axvspan(
        *w.levels(pooled, "order")[1:], color=ORANGE, alpha=0.3, linewidth=0, label="Shared"
    )
    for prefix, label, colour, shift in (
        ("order", "Alone", GREY, -0.15),
        ("shrunken", "Pooled", BLUE, 0.15),
    ):
        rows, (median, low, high) = np.arange(len(shown)) + shift, w.levels(shown, prefix)
        axes.hlines(rows, low, high, color=colour, linewidth=1.5)
        axes.plot(median, rows, "o", color=colour, markersize=4, label=label)
    plots.label_rows(axes, [names[place] for place in shown["place"]])
    axes.set_xlabel("Order (1 is no memory)")
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    return figure


def pooled_order(results: Path, into: Path, names: Mapping[str, str]) -> dict[str, Any] | None:
    """Writes the first row's figure as `pooled.svg`."""
    table = optional_table(results / "pooled.csv")
    if table.empty:
        return None
    first, places = table.iloc[0], optional_table(results / "pooled_places.csv")
    places = of_fit(places, f"{first['model']}-{first['operator']}")
    answers = [
        {
            "fit": f"{row['model']}-{row['operator']}",
            "verdict": w.VERDICT_NAMES[row["order_verdict"]],
            "text": f"{w.counted(row['places'], 'place')} share an order of "
            f"{w.estimate(row, 'order')}, with a log Bayes factor for memory of "
            f"{w.fixed(row['log_bayes_factor'], 2, '+')}. {row['explanation']}",
            "warnings": split_warnings(row["warnings"]),
        }
        for row in table.iloc
    ]
    caption = (
        "Each place's order with its 90% interval: alone, and pooled with orders that may differ."
    )
    caption += f" These are the {_MOST_PLACES} that say most." * (len(places) > _MOST_PLACES)
    svg = save_figure(_figure(first, places, names), into / "pooled.svg")
    return {"answers": answers, "svg": svg, "caption": caption}
