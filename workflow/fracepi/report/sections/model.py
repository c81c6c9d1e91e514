"""What goes into a paper: the model's own parameters, its compartments and its equilibria."""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from fracepi.report import model_plots
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Folded, Plot, Row, Table
from fracepi.report.equations import symbol_html
from fracepi.report.latex import escaped, latex_symbol
from fracepi.report.pages import MISSING
from fracepi.report.saved import SavedFit, SavedPlace
from fracepi.report.sections.parameters import prior_range

_MOST_PAIRED = 8
_MOST_PHASES = 8


def _symbols(fit: SavedFit) -> dict[str, tuple[str, str]]:
    """The rows of parameters.csv that are the model's, each with its HTML and its LaTeX."""
    model, rows = fit.loaded.model, fit.parameters["parameter"].unique()
    first_r = "R_0" if w.first_r_name(fit.record) == "R0" else "R_start"
    names = {"r0": first_r, "order": "s", "fractal_dimension": "d"}
    names |= {row: f"s_{row.removeprefix('order_')}" for row in rows if row.startswith("order_")}
    for name in (*model.parameters, *model.formulas):
        names[f"parameter_{name}" if f"parameter_{name}" in rows else name] = name
    found = {row: (symbol_html(name), latex_symbol(name)) for row, name in names.items()}
    for name in model.compartments:
        row = f"initial_{name}" + "_people" * (f"initial_{name}_people" in rows)
        found[row] = Markup("{}(0)").format(symbol_html(name)), f"{latex_symbol(name)}(0)"
    return {row: one for row, one in found.items() if row in rows}


def _parameter_table(place: SavedPlace, fit: SavedFit) -> Table:
    table, symbols = fit.parameters, _symbols(fit)
    rows = pd.concat([table[table["parameter"] == name] for name in symbols])
    rows = rows[~(rows["phase"] > _MOST_PHASES)]
    is_phased = rows["parameter"].duplicated(keep=False)
    phases = [
        f", phase {n:.0f}" if shown else ""
        for n, shown in zip(rows["phase"], is_phased, strict=True)
    ]
    labels = [
        (*symbols[name], phase) for name, phase in zip(rows["parameter"], phases, strict=True)
    ]
    shown = {
        "Symbol": pd.Series([html + phase for html, _, phase in labels], dtype=object),
        "Median (90%)": [w.estimate(row) for row in rows.iloc],
        "Prior (90%)": [prior_range(row) if row["fitted"] else "fixed" for row in rows.iloc],
    }
    if len(squares := place.analysis("least_squares", fit.name)):
        best = {
            row["parameter"]: w.exact(float(f"{row['estimate']:.3g}")) + "*" * bool(row["at_bound"])
            for row in squares.iloc
        }
        shown["Least squares"] = [best.get(name, MISSING) for name in rows["parameter"]]
    shown["Meaning"] = rows["description"].tolist()
    caption = (
        f"The values in the solved equations of `{fit.name}`, with time in "
        f"{fit.loaded.model.time_unit}s."
    )
    caption += " A star marks a value at a bound." * bool(
        len(squares) and squares["at_bound"].any()
    )
    latex = [f"${tex}${escaped(phase)}" for _, tex, phase in labels]
    return Table(f"symbols-{fit.name}", pd.DataFrame(shown), caption, rows, True, latex)


def _compartments(place: SavedPlace, fit: SavedFit) -> Iterator[Plot]:
    alike = [one for one in place.main_first if one.record["model"] == fit.record["model"]]
    tables = {one.name: table for one in alike if len(table := one.table("compartments"))}
    if tables:
        caption = f"Each compartment: medians, with the 90% band of `{fit.name}`."
        figure = model_plots.compartments(tables)
        yield Plot(
            f"compartments-{fit.record['model']}", figure, caption, caption.replace("`", ""), True
        )


def _pairs(fit: SavedFit) -> Iterator[Plot]:
    table = fit.parameters.dropna(subset="contraction")
    rows = table[table["parameter"].isin(_symbols(fit))].nlargest(_MOST_PAIRED, "contraction")
    if len(names := rows.sort_index()["parameter"].tolist()) > 1:
        yield Plot(
            f"pairs-{fit.name}",
            model_plots.pairs({name: fit.draws(name) for name in names}),
            f"Draws from the posterior of `{fit.name}`. Along a narrow ridge the counts fix only a "
            "mix of the two.",
            f"Scatter plots of each pair of {w.listed(names)}.",
            is_wide=len(names) > 3,
        )


def _order_profile(place: SavedPlace) -> Iterator[Plot]:
    fit = place.judged
    if fit and len(profile := place.analysis("order_profile", fit.name)):
        best = w.fixed(profile["order"][profile["rmse"].idxmin()], 3)
        caption = (
            f"The least squared error of `{fit.name}` at each order, which is lowest at {best}. It "
            "weighs large counts most and has no priors, so it need not agree with the posterior."
        )
        figure = model_plots.order_profile(profile, w.levels(fit.record, "order")[1:])
        yield Plot(f"profile-{fit.name}", figure, caption, caption.replace("`", ""))


def _bifurcation(place: SavedPlace, fit: SavedFit) -> Iterator[Plot]:
    if len(branch := place.analysis("bifurcation", fit.name)):
        caption = "The equilibria against R0, at the posterior's medians."
        if branch["r0"].min() < 1 - 1e-3:
            caption += f" Infection can persist down to an R0 of {w.fixed(branch['r0'].min())}."
        figure = model_plots.bifurcation(branch, w.levels(fit.record, "r0")[1:])
        yield Plot(f"bifurcation-{fit.name}", figure, caption, caption)


def the_model(place: SavedPlace) -> Iterator[Block]:
    main = place.main
    if not main.ok:
        return
    others = [_parameter_table(place, fit) for fit in place.fits if fit.ok and fit is not main]
    blocks: list[Block] = [_parameter_table(place, main), *_compartments(place, main)]
    if not main.is_as_written:
        yield Folded("Parameters and compartments", [*blocks, *others])
        return
    yield from (*blocks, *_pairs(main))
    if plots := [*_order_profile(place), *_bifurcation(place, main)]:
        yield Row(plots)
    if others:
        rival_pairs = _pairs(place.rival) if place.rival else ()
        yield Folded("The other fits' parameters", [*others, *rival_pairs])
