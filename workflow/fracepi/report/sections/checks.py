"""What changed since the last run, and whether the fits can be trusted."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from fracepi.report import wording as w
from fracepi.report.blocks import Block, Bullets, Folded, Heading, Table, Text
from fracepi.report.pages import MISSING
from fracepi.report.saved import SavedFit, SavedPlace, optional_json

_MOST_REVISIONS_SHOWN = 200
_REMEDIES = {
    "too_little_data": (
        "Check the counts below: is this the place, and the series, that you meant?",
        "Give the fit more days, with an earlier `start`, a later `until` or more `window_weeks`.",
        "Add small places together, or wait for more reports.",
    ),
    "not_converged": (
        "Look for a reporting fault in the counts below, and name its days in "
        "`cleaning: {drop_dates: [...]}`.",
        "Sample for longer: `sampler: {draws: 2000, retries: 8}`.",
        "Fit fewer weeks: `window_weeks: 26`.",
        "Ask less of the counts: narrow a parameter's `range`, or fix `priors: {order: 0.9}`.",
    ),
    "timed_out": (
        "Allow more time: `sampler: {time_limit_seconds: 3600}`.",
        "Fit fewer weeks: `window_weeks: 26`.",
    ),
}


def _quantity_names(place: SavedPlace) -> dict[str, str]:
    return {"r0": place.r0_name, "r_last": "Latest R", "order": "Order"}


def _reasons(fits: list[SavedFit]) -> Iterator[Block]:
    by_reason: dict[tuple[str, str], list[str]] = {}
    for fit in fits:
        by_reason.setdefault((fit.record["status"], fit.record["reason"]), []).append(fit.name)
    for (status, reason), names in by_reason.items():
        which = w.listed([f"`{name}`" for name in names])
        yield Text(f"{which}: {w.STATUS_NAMES[status]}. {w.capital(reason)}", "notice warning")


def failure(place: SavedPlace) -> Iterator[Block]:
    """The top of a report that has no estimates at all."""
    if place.main.latest:
        return
    yield from _reasons(place.every_fit)
    yield Text("The numbers of a failed fit could be far off, so none is shown or saved.")
    yield Heading("What to try")
    statuses = dict.fromkeys(fit.record["status"] for fit in place.every_fit)
    yield Bullets(list(dict.fromkeys(tip for status in statuses for tip in _REMEDIES[status])))
    yield Text(f"To change this place alone, put the keys under `places: {{{place.id}: ...}}`.")


def _moved_estimates(place: SavedPlace, estimates: list[dict[str, Any]]) -> Table:
    def told(sides: list[dict[str, Any]], quantity: str) -> list[str]:
        texts = iter(
            w.compared([w.levels(one[quantity]) for one in sides if one["status"] == "ok"])
        )
        return [
            next(texts) if one["status"] == "ok" else w.STATUS_NAMES[one["status"]] for one in sides
        ]

    rows = [
        (f"{fit['model']}-{fit['operator']}", name, *told([fit["earlier"], fit["now"]], key))
        for fit in estimates
        for key, name in _quantity_names(place).items()
        if key != "order" or fit["operator"] != "classical"
    ]
    shown = pd.DataFrame(rows, columns=["Fit", "Quantity", "Earlier", "Now"])
    return Table("changes", shown, "The estimates then and now, with 90% intervals.")


def _forecast_checks(checks: pd.DataFrame) -> Table:
    shown = {
        "Fit": checks["model"] + "-" + checks["operator"],
        "Series": checks["target"],
        "Up to": checks["target_end_date"].map(w.day),
        "Forecast": [w.count(row) for row in checks.iloc],
        "Reported": checks["observed"].map(w.exact),
        "Inside": checks["inside_90"].map({True: "yes", False: "no"}),
    }
    caption = (
        f"The earlier forecasts beside the reports since: {checks['inside_90'].sum()} of "
        f"{len(checks)} lie in their 90% intervals."
    )
    return Table("earlier-forecasts", pd.DataFrame(shown), caption, checks)


def _revisions(revised: pd.DataFrame) -> Table:
    last = revised.sort_values("date").tail(_MOST_REVISIONS_SHOWN)
    shown = {
        "Date": last["date"].map(w.day),
        "Series": last["series"],
        "Earlier": last["earlier"].map(w.exact),
        "Now": last["now"].map(w.exact),
    }
    caption = "Counts that differ after cleaning"
    caption += f": the last {len(last)}, and the file has all." if len(last) < len(revised) else "."
    return Table("revisions", pd.DataFrame(shown), caption, revised)


def changes(place: SavedPlace) -> Iterator[Block]:
    found = optional_json(place.folder / "changes.json")
    if not (earlier := found.get("earlier")):
        return
    revised = pd.DataFrame(found["revised_counts"])
    yield Text(
        f"The run of {w.day(earlier['run_date'])} had data to {w.day(earlier['data_date'])}. This "
        f"one has {w.counted(found['new_days'], 'new day')} and "
        f"{w.counted(len(revised), 'revised count')}."
    )
    if found["estimates"]:
        yield _moved_estimates(place, found["estimates"])
    if found["forecast_checks"]:
        yield _forecast_checks(pd.DataFrame(found["forecast_checks"]))
    if len(revised):
        yield Folded("The revised counts", [_revisions(revised)])


def _sampler_table(fits: list[SavedFit]) -> Table:
    columns = ["status", "rhat_max", "ess_min", "divergences", "coverage_90", "sampling_seconds"]
    numbers = pd.DataFrame([fit.record for fit in fits]).reindex(columns=columns)
    numbers.insert(0, "fit", [fit.name for fit in fits])
    attempts = [fit.record.get("attempts", []) for fit in fits]
    shown = {
        "Fit": numbers["fit"],
        "Status": numbers["status"].map(w.STATUS_NAMES),
        "Worst R-hat": [w.fixed(value, 3) for value in numbers["rhat_max"]],
        "Least ESS": [w.fixed(value, 0) for value in numbers["ess_min"]],
        "Divergent": [
            f"{made[-1]['divergences']:,} of {made[-1]['draws']:,}" if made else MISSING
            for made in attempts
        ],
        "Counts in 90% band": numbers["coverage_90"].map(w.percent),
        "Attempts": [str(len(made) or MISSING) for made in attempts],
        "Seconds": [w.fixed(value, 0) for value in numbers["sampling_seconds"]],
    }
    caption = (
        "A fit is ok if, over all its quantities, R-hat is at most 1.01, the bulk and tail "
        "effective sample sizes (ESS) are at least 400, and at most 0.5% of the draws diverge."
    )
    return Table("diagnostics", pd.DataFrame(shown), caption, numbers)


def _prior_influence(place: SavedPlace) -> Iterator[Block]:
    fit = place.main
    table = fit.table("prior_sensitivity")
    shown = {
        "Quantity": table["parameter"].map(_quantity_names(place)),
        "To the priors": table["prior"].map(w.fixed),
        "To the counts": table["likelihood"].map(w.fixed),
        "Reading": table["reading"],
    }
    caption = (
        f"How far the estimates of `{fit.name}` move when the priors, or the counts, are given "
        "more weight (power-scaling). Above 0.05 is sensitive."
    )
    yield Table("prior-sensitivity", pd.DataFrame(shown), caption, table)
    yield Text(
        f"Before fitting, the priors' own 90% bands held "
        f"{w.percent(fit.record['prior_coverage_90'])} of the counts. A low share means priors "
        "that are at odds with the data."
    )


def diagnostics(place: SavedPlace) -> Iterator[Block]:
    fits = place.every_fit
    if place.main.latest:
        yield from _reasons([fit for fit in fits if not fit.ok])
    if sampled := [fit for fit in fits if fit.record["status"] != "too_little_data"]:
        yield _sampler_table(sampled)
    others = [fit for fit in fits if fit.ok and fit not in (place.main, place.main.latest)]
    if notes := [f"`{fit.name}`: {note}" for fit in others for note in fit.record.get("notes", [])]:
        yield Bullets(notes)
    if place.main.ok:
        yield from _prior_influence(place)
