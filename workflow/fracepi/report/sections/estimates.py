"""R and the verdict on memory, what they rest on, and the rival fit beside the leading one."""

from collections.abc import Iterator

import pandas as pd

from fracepi.report import wording as w
from fracepi.report.blocks import Block, Pairs, Row, Table, Text
from fracepi.report.caveats import other_warnings
from fracepi.report.headline import direction
from fracepi.report.saved import SavedFit, SavedPlace
from fracepi.report.sections.comparison import order_plot

_VERDICT_LEADS = {
    "fractional": "The counts support it",
    "classical": "The counts do not need it",
    "not_identified": "The counts do not tell whether there is any",
}
_PRIORS_DOMINATE = "mostly by the priors"


def _prior_note(fit: SavedFit, quantity: str) -> str:
    readings = dict(fit.table("prior_sensitivity")[["parameter", "reading"]].to_numpy())
    is_assumed = _PRIORS_DOMINATE in readings.get(quantity, "")
    note = " It rests more on the priors, the ranges assumed beforehand, than on the counts."
    return note if is_assumed else ""


def _latest_r(fit: SavedFit) -> str:
    record, above_one = fit.record, fit.prob_r_above_one
    text = (
        f"{w.estimate(record, 'r_last')} on {w.day(record['last_report'])}: the number of people "
        f"that one case infects. The chance that it was above 1 is {w.chance(above_one)}."
    )
    if direction(above_one) != direction(fit.prob_growing):
        cause = "Memory and the time" if fit.is_fractional else "The time"
        text += f" {cause} from infection to report can set R and the counts' trend apart."
    return text + _prior_note(fit, "r_last")


def _first_r(fit: SavedFit) -> str:
    record, (first, *later) = fit.record, fit.phase_starts
    days = w.period(first, later[0] - pd.Timedelta(days=1) if later else record["last_report"])
    meaning = "the number that one case would infect if nobody were immune"
    if fit.is_as_written:
        meaning += f", from the model's own formula with its rates fitted to {days}"
    elif record["from_outbreak_start"]:
        meaning += f", in the outbreak's first phase ({days})"
    else:
        meaning += (
            f", from {days}. These counts miss the outbreak's first growth, so it is not the "
            "disease's basic reproduction number"
        )
    return f"{w.estimate(record, 'r0')}: {meaning}.{_prior_note(fit, 'r0')}"


def _days(row: pd.Series) -> str:
    unit, days = ("years", 365.25) if row["median"] > 730 else ("days", 1)
    row = row[list(w.LEVELS)] / days
    is_fixed = row["q95"] < 1.001 * row["q05"]
    return f"{w.rough(row['median']) if is_fixed else w.estimate(row)} {unit}"


def _assumptions(fit: SavedFit) -> str:
    """Counts fix only a growth rate. These turn it into R."""
    model, is_stated = fit.loaded.model, fit.loaded.settings.generation_interval
    stages = f"has the stages of {model.disease}" if model.disease else "names none"
    source = "as the config states" if is_stated else "from the model's rates"
    text = (
        f"The disease: the model `{model.name}` {stages}. The generation interval, or mean "
        f"time from one infection to the next: {_days(fit.parameter('generation_interval'))}, "
        f"{source}. The start date: {w.day(fit.record['start'])}."
    )
    if not fit.is_as_written:
        text += " A longer interval would put R further from 1, and another start would move"
        text += f" {w.first_r_name(fit.record)}."
    return text


def _memory(place: SavedPlace, judged: SavedFit) -> str:
    return (
        "In a model with memory, the distant past keeps acting on the present. "
        f"{_VERDICT_LEADS[judged.verdict['verdict']]}, and this page leads with the fit "
        f"{place.main.memory_label}."
    )


def _side_by_side(place: SavedPlace, fits: list[SavedFit]) -> Table:
    latest = [fit.latest or fit for fit in fits]
    rows = {
        "Latest R": w.compared([w.levels(fit.record, "r_last") for fit in latest]),
        place.r0_name: w.compared([w.levels(fit.record, "r0") for fit in fits]),
        "Order": [w.estimate(fit.record, "order") for fit in fits],
        "Chance of growth": [w.chance(fit.prob_growing) for fit in latest],
    }
    name = latest[0].leading_series
    if all(name in fit.targets for fit in fits):
        label = f"{w.capital(w.spoken(name))} next {w.period_name(place.period)}"
        rows[label] = w.compared([w.levels(fit.ahead(name, 1)) for fit in fits], finest=0)
    headings = [w.capital(fit.memory_label) for fit in fits]
    shown = pd.DataFrame(
        [[label, *cells] for label, cells in rows.items()], columns=["Quantity", *headings]
    )
    caption = (
        f"The leading fit, `{fits[0].name}`, beside `{fits[1].name}`. The order measures memory: "
        "1 is none, and lower is more."
    )
    return Table("with-and-without-memory", shown, caption)


def r_and_memory(place: SavedPlace) -> Iterator[Block]:
    main, judged = place.main, place.judged
    if not main.latest:
        return
    answers = {"Latest R": _latest_r(main.latest)}
    if main.ok:
        answers[place.r0_name] = _first_r(main)
    answers["R rests on"] = _assumptions(main if main.ok else main.latest)
    if judged:
        answers["Memory"] = _memory(place, judged)
    yield Pairs(answers, "answers")
    beside: list[Block] = [_side_by_side(place, [main, place.rival])] if place.rival else []
    if judged and judged.has_fitted_order:
        beside.append(order_plot(judged))
    if beside:
        yield Row(beside)
    for warning in other_warnings(place):
        yield Text(warning, "notice")
