"""Scenarios, optimal control and sensitivity."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from fracepi.report import plots
from fracepi.report import wording as w
from fracepi.report.blocks import Block, Bullets, Folded, Heading, Plot, Row, Table, Text, TimePlot
from fracepi.report.charts import Chart, Layer, as_days
from fracepi.report.pages import MISSING
from fracepi.report.saved import SavedPlace, of_fit
from fracepi.report.style import BLUE, PALETTE, SOFT_INK
from fracepi.report.time_charts import count_label, fan

ASSUMPTIONS = (
    "These are consequences of the model's assumptions, not estimates of a policy's effect."
)
_MOST_SCENARIOS_DRAWN = 6
_MOST_PARAMETERS_DRAWN = 12


def _first_with_rows(place: SavedPlace, table: str) -> tuple[str, pd.DataFrame]:
    """The main fit's rows, or those of the first fit that has any."""
    for fit in place.main_first:
        if len(rows := place.analysis(table, fit.name)):
            return fit.name, rows
    return place.main.name, pd.DataFrame()


def _notes(place: SavedPlace, fit: str, part: str) -> list[Block]:
    notes = place.analysis("notes", fit)
    texts = notes.loc[notes["part"] == part, "text"] if len(notes) else []
    return [Text(text, "soft") for text in dict.fromkeys(texts)]


def _against_baseline(row: pd.Series, name: str, **rounding: int) -> list[str]:
    """A quantity with the change, and with no change."""
    return w.compared([w.levels(row, name), w.levels(row, f"baseline_{name}")], **rounding)


def _effects_table(name: str, effects: pd.DataFrame, caption: str) -> Table:
    shares = effects[[f"averted_share_{level}" for level in w.LEVELS]] * 100
    totals = [_against_baseline(row, "total", finest=0) for row in effects.iloc]
    shown = {
        "Series": [
            w.spoken(row["series"]) + ("" if row["kind"] == "flow" else ", person-days")
            for row in effects.iloc
        ],
        "With no change": [baseline for _, baseline in totals],
        "With the change": [changed for changed, _ in totals],
        "Averted": [w.count(row, "averted") for row in effects.iloc],
        "Averted, %": [w.count(row, "averted_share") for row in shares.iloc],
    }
    caption += " A negative number averted means more."
    if effects["capped"].any():
        caption += " Some totals reach the population, and are capped there."
    return Table(name, pd.DataFrame(shown), caption, effects)


def _scenario_plot(paths: pd.DataFrame, effect: pd.Series, number: int, first: str) -> TimePlot:
    rows = paths[(paths["measure"] == "expected") & (paths["series"] == effect["series"])]
    x = as_days(rows["date"])
    baseline = pd.DataFrame({level: rows[f"baseline_{level}"] for level in w.LEVELS})
    layers = [*fan(x, baseline, "No change", SOFT_INK), *fan(x, rows, "Scenario", BLUE)]
    series, marks = w.spoken(effect["series"]), [(as_days([first])[0] - 0.5, "")]
    chart = Chart(f"Projected {series}", count_label(series, effect["kind"]), layers, marks)
    caption = f"Expected {series}, without reporting noise: medians and 90% bands."
    total, unchanged = _against_baseline(effect, "total", finest=0)
    description = (
        f"Projected {series}: {total} in all under the scenario, and {unchanged} with no change."
    )
    return TimePlot(f"scenario-{number}", chart, caption, description)


def _scenario_text(row: pd.Series, effect: pd.Series) -> Text:
    r, baseline_r = _against_baseline(row, "r")
    peak, baseline_peak = _against_baseline(effect, "peak", finest=0)
    text = (
        f"{w.capital(row['description']).rstrip('.')}. On {w.day(row['r_date'])} the effective R "
        f"is {r}, against {baseline_r} with no change, and the chance that it is below 1 is "
        f"{w.chance(row['prob_r_below_1'])}. The period's highest day has {peak} "
        f"{w.spoken(effect['series'])}, against {baseline_peak}."
    )
    if max(effect["prob_peak_at_end"], effect["baseline_prob_peak_at_end"]) > 0.5:
        text += " A curve is still rising on the last day, so its true peak comes later."
    if row["counterfactual"]:
        text += " This scenario starts within the data, so it rewrites the past."
    return Text(text)


def _scenario(place: SavedPlace, fit: str, row: pd.Series, number: int) -> Iterator[Block]:
    effects, paths = (
        rows[rows["scenario"] == row["scenario"]]
        for rows in (place.analysis(name, fit) for name in ("scenario_effects", "scenario_paths"))
    )
    yield Heading(row["scenario"])
    yield _scenario_text(row, effects.iloc[0])
    if number <= _MOST_SCENARIOS_DRAWN:
        yield _scenario_plot(paths, effects.iloc[0], number, row["first_day"])
    caption = f"Totals from {w.period(row['first_day'], row['last_day'])}, under `{fit}`."
    yield _effects_table(f"scenario-{number}", effects, caption)


def scenarios(place: SavedPlace) -> Iterator[Block]:
    """Each scenario under the first fit whose model it suits."""
    chosen: dict[str, tuple[str, pd.Series]] = {}
    for fit in place.main_first:
        for row in place.analysis("scenarios", fit.name).iloc:
            chosen.setdefault(row["scenario"], (fit.name, row))
    if chosen:
        yield Text(
            f"{ASSUMPTIONS} “No change” holds transmission at its last fitted value, so it is not "
            "the forecast.",
            "notice",
        )
    for number, (name, row) in enumerate(chosen.values(), 1):
        yield from _scenario(place, name, row, number)
    yield from _notes(place, place.main.name, "scenarios")


def _schedule_plot(schedule: pd.DataFrame) -> TimePlot:
    controls = schedule.groupby("control", sort=False)
    layers = [
        Layer("line" if i % 2 == 0 else "dashed", str(name), colour, as_days(r["date"]), r["value"])
        for i, ((name, r), colour) in enumerate(zip(controls, cycle(PALETTE)))
    ]
    told = [f"{name} reaches {w.fixed(rows['value'].max())}" for name, rows in controls]
    return TimePlot(
        "control",
        Chart("The best schedule", "Strength of the control", layers),
        "The one schedule with the least mean cost over the posterior's draws.",
        f"The controls by day: {w.listed(told)}.",
    )


def _costs_table(costs: pd.DataFrame) -> Table:
    shown = {
        "Weights": [f"\N{MULTIPLICATION SIGN} {factor:g}" for factor in costs["cost_factor"]],
        "Mean cost, % of no control": (costs["cost"] / costs["cost_uncontrolled"]).map(w.percent),
        "Chance of a net benefit": costs["prob_benefit"].map(w.chance),
        "Search converged": costs["converged"].map({True: "yes", False: "no"}),
    }
    caption = "The weights that price the controls are a choice, so others are tried too."
    return Table("control-costs", pd.DataFrame(shown), caption, costs)


def control(place: SavedPlace) -> Iterator[Block]:
    fit, costs = _first_with_rows(place, "control_costs")
    if len(costs):
        chosen = costs.iloc[np.abs(np.log(costs["cost_factor"])).argmin()]
        schedule, effects = (
            rows[rows["cost_factor"] == chosen["cost_factor"]]
            for rows in (place.analysis(name, fit) for name in ("control", "control_effects"))
        )
        yield Text(
            f"{ASSUMPTIONS} Under `{fit}`, the schedule weighs the burden `{chosen['burden']}` "
            "against the cost of the controls.",
            "notice",
        )
        if not chosen["converged"]:
            yield Text(
                "The search did not converge: a better schedule may exist.", "notice warning"
            )
        yield _schedule_plot(schedule)
        caption = f"Totals from {w.period(chosen['first_day'], chosen['last_day'])}."
        yield _effects_table("control-effects", effects, caption)
        yield _costs_table(costs)
    yield from _notes(place, fit, "control")


def _threshold(row: pd.Series) -> str:
    if pd.isna(row["threshold"]):
        return "any value tried" if row["already_met"] else "not enough alone"
    return f"{w.spoken(row['direction'])} {w.rough(row['threshold'])}"


def _thresholds_table(fit: str, rows: pd.DataFrame) -> Table:
    levers = rows.drop_duplicates("name")
    shown = {
        "Change": levers["name"].tolist(),
        "Now": [w.rough(value) for value in levers["current"]],
    }
    for probability, own in rows.groupby("probability"):
        shown[f"For a {w.percent(probability)} chance"] = [_threshold(row) for row in own.iloc]
    shown["Meaning"] = levers["description"].tolist()
    caption = (
        f"What one change must reach for an effective R below 1 on {w.day(rows['date'].iloc[0])}, "
        f"under `{fit}`. {ASSUMPTIONS}"
    )
    if rows["already_met"].any():
        caption += " Where the chance is already that high, it is how far things may relax."
    return Table("thresholds", pd.DataFrame(shown), caption, rows)


def _influence(fit: str, rows: pd.DataFrame) -> Iterator[Block]:
    strongest = rows.head(_MOST_PARAMETERS_DRAWN)

    def plot(measure: str, label: str, caption: str) -> Plot:
        values = np.array([w.levels(row, measure) for row in strongest.iloc])
        told = [f"{row['parameter']} {w.fixed(row[f'{measure}_median'])}" for row in strongest.iloc]
        figure = plots.intervals(strongest["parameter"].tolist(), values, label, level=0.0)
        return Plot(measure, figure, caption, f"{label}: {', '.join(told)}.")

    elasticity = f"The per cent change in R if a parameter grows by 1%, under `{fit}`."
    prcc = "Partial rank correlations with R, as each parameter varies around each draw."
    yield Row([plot("elasticity", "Elasticity", elasticity), plot("prcc", "PRCC", prcc)])
    shown = {
        "Parameter": rows["parameter"],
        "Elasticity": [w.estimate(row, "elasticity", finest=-3) for row in rows.iloc],
        "PRCC": [w.estimate(row, "prcc", finest=-2) for row in rows.iloc],
        "Meaning": rows["description"],
    }
    table = Table("sensitivity", pd.DataFrame(shown), "Medians, with 90% intervals.", rows)
    yield Folded("These as a table", [table])


def _robustness(place: SavedPlace) -> Iterator[Block]:
    """Refits with another start and other phase thresholds."""
    rows = of_fit(place.table("robustness"), place.main.name)
    if rows.empty:
        return
    r_name = place.r0_name
    shown = {
        "Choice": rows["label"],
        "Start": rows["start"].map(w.day),
        "Phases": rows["phases"].map(w.exact),
        r_name: w.compared([w.levels(row, "r0") for row in rows.iloc]),
        "Latest R": w.compared([w.levels(row, "r_last") for row in rows.iloc]),
    }
    if place.judged and len(judged := of_fit(place.table("robustness"), place.judged.name)):
        by_label = judged.set_index("label").reindex(rows["label"])
        shown["Order"] = [w.estimate(row, "order") for row in by_label.iloc]
        shown["Memory"] = [w.VERDICT_NAMES.get(one, MISSING) for one in by_label["order_verdict"]]
    yield Heading("Other starts and phases")
    if len(usable := rows[rows["status"] == "ok"]):
        figures = []
        for key, name in (("r0", r_name), ("r_last", "The latest R")):
            values = np.array([w.levels(row, key) for row in usable.iloc])
            told = "; ".join(f"{row['label']} {w.estimate(row, key)}" for row in usable.iloc)
            figure = plots.intervals(usable["label"].tolist(), values, name)
            caption = f"{name} under each choice, with 90% intervals."
            figures.append(Plot(f"robustness-{key}", figure, caption, f"{name}: {told}."))
        yield Row(figures)
    caption = f"`{place.main.name}` fitted again with another start, or other phase thresholds."
    if place.judged and "Order" in shown:
        caption += f" The order and the verdict on memory are those of `{place.judged.name}`."
    yield Table("robustness", pd.DataFrame(shown), caption, place.table("robustness"))
    if len(failed := rows[rows["status"] != "ok"]):
        yield Bullets([f"{w.capital(row['label'])}: {row['reason']}" for row in failed.iloc])


def sensitivity(place: SavedPlace) -> Iterator[Block]:
    fit, rows = _first_with_rows(place, "sensitivity")
    if len(rows):
        yield from _influence(fit, rows)
    yield from _notes(place, fit, "sensitivity")
    fit, rows = _first_with_rows(place, "thresholds")
    if len(rows):
        yield _thresholds_table(fit, rows)
    yield from _notes(place, fit, "thresholds")
    yield from _robustness(place)
