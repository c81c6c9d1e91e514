"""Which of a hub's rounds a run is for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from fracepi.forecast.hub.form import rejection
from fracepi.forecast.hub.settings import HubSettings
from fracepi.forecast.hub.tasks import Round

_DATE_COLUMNS = ("reference_date", "origin_date", "forecast_date")
# A round that closes later than this after the data end is for data yet to come.
_LONGEST_WAIT = timedelta(days=13)


@dataclass(frozen=True)
class DatedRound:
    rules: Round
    column: str
    day: date

    @property
    def id(self) -> str:
        return str(self.day) if self.rules.round_id_from_variable else self.rules.round_id

    @property
    def due(self) -> date:
        end = self.rules.submissions_due.end
        return end if isinstance(end, date) else self.day + timedelta(days=end)


def _dated(rules: Round) -> Iterator[DatedRound]:
    """One entry of tasks.json usually stands for all the rounds of a season."""
    names = [rules.round_id] if rules.round_id_from_variable else _DATE_COLUMNS
    for column in [name for name in names if name in rules.columns][:1]:
        for text in {text for task in rules.model_tasks for text in task.allowed(column)}:
            with suppress(ValueError):
                yield DatedRound(rules, column, date.fromisoformat(text))


def choose_round(rounds: list[Round], settings: HubSettings, until: date) -> DatedRound:
    """`until` is the last day of the data."""
    every = sorted((one for rules in rounds for one in _dated(rules)), key=lambda one: one.day)
    offset = timedelta(days=settings.horizon_offset_days)
    for one in every:
        is_next = until < one.due <= until + _LONGEST_WAIT and one.day + offset >= until
        if one.day == settings.round if settings.round else is_next:
            return one
    wanted = settings.round or until
    nearest = sorted(sorted((one.day for one in every), key=lambda day: abs(day - wanted))[:2])
    cause = (
        f"It has no round on {wanted}."
        if settings.round
        else f"The data end on {until}, and it has no round for the week after."
    )
    raise rejection(
        "round_id_valid",
        f"{cause} Its nearest dated rounds are: {', '.join(map(str, nearest)) or 'none'}. Update "
        "the data or tasks.json, or set `until` or `hub.round`.",
    )
