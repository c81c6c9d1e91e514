"""A model's compartments and flows, drawn from top to bottom."""

from graphlib import TopologicalSorter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from fracepi.models.model import Model
from fracepi.report.plots import half_page, shortened
from fracepi.report.style import GREY, INK, VERMILION, styled

type Spots = dict[str, np.ndarray]

_HALF_HEIGHT = 0.22
_BENDS = (0.0, 0.25, -0.25, 0.4, -0.4, 0.6, -0.6, 0.8, -0.8)


def _depths(model: Model, links: list[tuple[str, str]]) -> dict[str, int]:
    """The longest way to each compartment, without the links that lead back."""
    sources: dict[str, set[str]] = {}

    def visit(name: str, path: tuple[str, ...]) -> None:
        for target in (end for begin, end in links if begin == name and end not in path):
            is_new = target not in sources
            sources.setdefault(target, set()).add(name)
            if is_new:
                visit(target, (*path, target))

    for name in (model.susceptible, *model.compartments):
        if name not in sources:
            sources[name] = set()
            visit(name, (name,))
    depths: dict[str, int] = {}
    for name in TopologicalSorter(sources).static_order():
        depths[name] = max((depths[source] + 1 for source in sources[name]), default=0)
    return depths


def _spots(model: Model, depths: dict[str, int], spacing: float) -> Spots:
    spots = {}
    for depth in set(depths.values()):
        row = [name for name in model.compartments if depths[name] == depth]
        for position, name in enumerate(row):
            spots[name] = np.array([spacing * (position - (len(row) - 1) / 2), -depth])
    return spots


def _curve(begin: np.ndarray, end: np.ndarray, bend: float) -> np.ndarray:
    """Points along the path of Matplotlib's `arc3`."""
    step = end - begin
    control = (begin + end) / 2 + bend * np.array([step[1], -step[0]])
    along = np.linspace(0, 1, 40)[:, None]
    return (1 - along) ** 2 * begin + 2 * along * (1 - along) * control + along**2 * end


def _clear_bend(link: tuple[str, str], spots: Spots, half: np.ndarray, two_way: bool) -> float:
    """The least bend that keeps an arrow off the other boxes, and off its reverse."""
    others = [spot for name, spot in spots.items() if name not in link]

    def crossings(bend: float) -> int:
        curve = _curve(spots[link[0]], spots[link[1]], bend)
        return sum((abs(curve - spot) < half + 0.12).all(axis=1).any() for spot in others)

    return min((bend for bend in _BENDS if bend > 0 or not two_way), key=crossings)


def _box(
    axes: Axes, name: str, spot: np.ndarray, half: np.ndarray, infected: bool
) -> FancyBboxPatch:
    fill, edge = ("#FBE5D3", VERMILION) if infected else ("#F5F6F8", GREY)
    shape = "round,pad=0,rounding_size=0.08"
    box = FancyBboxPatch(
        tuple(spot - half), 2 * half[0], 2 * half[1], shape, fc=fill, ec=edge, zorder=3
    )
    axes.add_patch(box)
    axes.text(spot[0], spot[1], shortened(name), ha="center", va="center", fontsize=10, zorder=4)
    return box


@styled()
def flow_diagram(model: Model) -> Figure:
    moves = [flow for flow in model.flows if flow.source != flow.target]
    links = list(dict.fromkeys((f.source, f.target) for f in moves if f.source and f.target))
    infections = {(flow.source, flow.target) for flow in moves if flow.new_infection}
    letters = max(len(shortened(name)) for name in model.compartments)
    half = np.array([max(0.3, 0.12 + 0.075 * letters), _HALF_HEIGHT])
    depths = _depths(model, links)
    spots = _spots(model, depths, 2 * half[0] + 1)
    figure, axes = half_page(0.62 * (max(depths.values()) + 1) + 0.2)
    boxes = {n: _box(axes, n, spot, half, n in model.infected) for n, spot in spots.items()}
    for source, target in links:
        bend = _clear_bend((source, target), spots, half, (target, source) in links)
        infects = (source, target) in infections
        arrow = FancyArrowPatch(
            *(tuple(spots[source]), tuple(spots[target])),
            patchA=boxes[source],
            patchB=boxes[target],
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=11,
            color=VERMILION if infects else INK,
            linewidth=2 if infects else 0.9,
        )
        axes.add_artist(arrow)
        axes.update_datalim(_curve(spots[source], spots[target], bend))
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.03)
    axes.set_axis_off()
    return figure
