"""What a paper's page is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fracepi.analysis.sweeps import find_peak


@dataclass(frozen=True)
class Plot:
    """Saved as `<name>.svg`. A plot with a `folded` label stays closed until it is clicked."""

    name: str
    figure: Figure
    caption: str
    folded: str | None = None


@dataclass(frozen=True)
class Table:
    """Saved as `<name>.csv`, and shown on the page if it has a caption."""

    name: str
    frame: pd.DataFrame
    caption: str | None

    @property
    def shown(self) -> pd.DataFrame:
        return self.frame.rename(columns=lambda heading: heading.replace("_", " "))


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    parts: Sequence[Plot | Table]


@dataclass(frozen=True)
class Study:
    """A paper's values by the keys of its entries, and the sections of its page."""

    computed: Mapping[str, Any]
    sections: Sequence[Section]


def slug(name: str) -> str:
    return name.lower().replace(" ", "_")


def peak_entry(curve: pd.Series) -> dict[str, float]:
    peak = find_peak(curve)
    return {"size": peak.size, "day": peak.day}
