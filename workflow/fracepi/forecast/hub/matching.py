"""Matching a config to a round's rules. Whatever the hub would reject is an error here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from fracepi.errors import InputError, suggestion
from fracepi.forecast.hub.form import MISSING, Output, PlaceForm, TargetForm, rejection
from fracepi.forecast.hub.rounds import DatedRound
from fracepi.forecast.hub.settings import HubSettings
from fracepi.forecast.hub.tasks import ModelTask, OutputType, Target

_END_COLUMNS = ("target_end_date", "target_date")
_RATE = re.compile(r"\b(rates?|per|percent\w*|proportions?|shares?|fractions?)\b|%|/", re.I)
_USUAL_SAMPLES = 100


@dataclass
class Matcher:
    round: DatedRound
    settings: HubSettings
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        rules = self.round.rules
        if "csv" not in (rules.file_format or ["csv"]):
            raise rejection("file_format", "This round takes no CSV file, and fracepi writes one.")
        self._open = [
            task
            for task in rules.model_tasks
            if str(self.round.day) in task.allowed(self.round.column)
        ]
        self.targets = {
            series: self._target(name) for series, name in self.settings.targets.items()
        }
        if len({target.target_id for _, target in self.targets.values()}) < len(self.targets):
            raise rejection("rows_unique", "Two series of `hub.targets` have the same target.")
        self._check_required_targets()
        for name in self.settings.task_ids.keys() - set(rules.columns):
            raise rejection("colnames", f"It has no '{name}'.{suggestion(name, rules.columns)}")
        rates = [_RATE.search(target.target_units) for _, target in self.targets.values()]
        if self.settings.rate_per and not any(rates):
            raise InputError("hub.rate_per: the hub takes these targets as counts. Leave it out.")

    def _target(self, name: str) -> tuple[ModelTask, Target]:
        known = {
            alias: (task, target)
            for task in self._open[::-1]
            for target in task.target_metadata
            for alias in (" ".join(target.columns.values()), target.target_id)
            if alias
        }
        if name not in known:
            cause = f"Round {self.round.id} has no target '{name}'.{suggestion(name, known)}"
            raise rejection("valid_vals", cause)
        task, target = known[name]
        is_weekly = target.is_step_ahead and target.time_unit == "week" and task.horizons
        is_total = re.search(r"\bcum", target.target_id.replace("_", " "), re.I)
        if is_total or not (is_weekly and task.allowed("location")):
            raise InputError(
                f"hub.targets: fracepi forecasts each week's count, by `location` and `horizon`. "
                f"'{name}' is another kind of target."
            )
        return task, target

    def _check_required_targets(self) -> None:
        """The hub asks for a task's required values once a row has its optional ones."""
        chosen = list(self.targets.values())
        for task in self._open:
            columns = [one for name, one in task.task_ids.items() if name != self.round.column]
            is_compulsory = all(one.needed or not one.allowed for one in columns) and any(
                output.is_needed for output in task.output_type.values()
            )
            if not (is_compulsory or any(task is own for own, _ in chosen)):
                continue
            for target in task.target_metadata:
                is_needed = all(text in task.needed(name) for name, text in target.columns.items())
                if is_needed and (task, target) not in chosen:
                    cause = f"It requires the target '{target.target_id}'. Add it to `hub.targets`."
                    raise rejection("req_vals", cause)

    @property
    def locations(self) -> list[str]:
        codes = (code for task, _ in self.targets.values() for code in task.allowed("location"))
        return list(dict.fromkeys(codes))

    @property
    def required_locations(self) -> list[str]:
        codes = (code for task, _ in self.targets.values() for code in task.needed("location"))
        return list(dict.fromkeys(codes))

    def _weeks(self, task: ModelTask, until: date, weeks: int) -> dict[int, dict[str, str]]:
        """The hub's horizon and week's end, for each of fracepi's horizons that it takes."""
        zero = self.round.day + timedelta(days=self.settings.horizon_offset_days)
        end_column = next((name for name in _END_COLUMNS if task.allowed(name)), None)
        ends = task.allowed(end_column or "")
        if ends and not {str(zero + timedelta(weeks=n)) for n in range(-9, 10)} & set(ends):
            raise rejection(
                "valid_vals",
                f"None of its weeks near {zero} ends on a {zero:%A}. Set "
                "`hub.horizon_offset_days` to the days from a round's date to the end of horizon "
                "0's week, which the hub's instructions give.",
            )
        lead, odd_days = divmod((zero - until).days, 7)
        if odd_days:
            raise rejection(
                "valid_vals",
                f"Its weeks end on a {zero:%A}, but the data end on {until:%A}, {until}. Set "
                f"`until: {zero - timedelta(weeks=lead + 1)}`; or, if a row is dated by the first "
                "day of its week, `dated_by: start`.",
            )
        found = {}
        for horizon in task.horizons:
            ours = horizon + lead
            end = str(until + timedelta(weeks=ours))
            is_needed = str(horizon) in task.needed("horizon")
            if ends and end not in ends:
                continue
            if 1 <= ours <= weeks:
                found[ours] = {"horizon": str(horizon), **({end_column: end} if end_column else {})}
            elif ours > weeks:
                remedy = f"Set `forecast_weeks: {ours}` or more."
                if is_needed:
                    raise rejection("req_vals", f"It requires horizon {horizon}. {remedy}")
                self.warnings.append(f"The hub's horizon {horizon} is left out. {remedy}")
            elif is_needed:
                before = until + timedelta(weeks=ours - 1)
                raise rejection(
                    "req_vals",
                    f"It requires horizon {horizon}, the week to {end}, but fracepi forecasts "
                    f"only the weeks after the data. Set `until: {before}`.",
                )
        if not found:
            raise rejection(
                "valid_vals",
                f"No horizon of round {self.round.id} is among the {weeks} weeks after {until}. "
                "Check `hub.round`, `until` and `forecast_weeks`.",
            )
        return found

    def _other_cell(self, task: ModelTask, column: str) -> str:
        allowed, needed = task.allowed(column), task.needed(column)
        if not allowed:
            return MISSING
        only = needed or allowed
        cell = self.settings.task_ids.get(column, only[0] if len(only) == 1 else None)
        if cell is None or cell not in allowed:
            raise rejection(
                "valid_vals",
                f"Its column '{column}' takes one of: {', '.join(allowed[:12])}. Choose as in "
                f"`hub: {{task_ids: {{{column}: {allowed[0]}}}}}`.",
            )
        if set(needed) - {cell}:
            cause = f"It requires each {column} of {', '.join(needed)}, and a run forecasts one."
            raise rejection("req_vals", cause)
        return cell

    def _sample_ids(self, output: OutputType, series: str, code: str) -> list[str]:
        """Rows with one id are one joint draw, so places never share one."""
        sampling, task = output.output_type_id_params, self.targets[series][0]
        if sampling is None or "location" not in (sampling.compound_taskid_set or ["location"]):
            return []
        most, least = sampling.max_samples_per_task, sampling.min_samples_per_task
        count = min(max(_USUAL_SAMPLES, least), most)
        tasks, names = [own for own, _ in self.targets.values()], list(self.targets)
        apart = set(sampling.compound_taskid_set or task.task_ids)
        is_joint = not apart >= self.targets[series][1].columns.keys()
        group = tasks.index(task) if is_joint else names.index(series)
        before = (self.locations.index(code) * len(names) + group) * count
        ids = [str(before + number) for number in range(1, count + 1)]
        return ids if len(ids[-1]) <= (sampling.max_length or len(ids[-1])) else []

    def _outputs(self, series: str, code: str, is_count: bool) -> Iterator[Output]:
        task, target = self.targets[series]
        for kind, output in task.output_type.items():
            ids = [MISSING] if kind in ("mean", "median") else []
            if kind == "quantile":
                ids = sorted(output.output_type_id.allowed, key=float)
            if kind == "sample":
                ids = self._sample_ids(output, series, code)
            if ids:
                bounds = output.value
                is_whole = bounds.type == "integer" or (is_count and kind != "mean")
                yield Output(
                    kind=kind,
                    ids=ids,
                    is_whole=is_whole,
                    minimum=bounds.minimum,
                    maximum=bounds.maximum,
                )
                continue
            cause = f"fracepi cannot give the hub's output type '{kind}' of '{target.target_id}'"
            if kind == "sample":
                cause += ", since its paths are numbered and drawn place by place"
            if output.is_needed:
                raise rejection("req_vals", f"{cause}. The hub requires it.")
            self.warnings.append(f"{cause}. It is optional, and is left out.")

    def _target_form(
        self, series: str, code: str, population: float, until: date, weeks: int
    ) -> TargetForm:
        task, target = self.targets[series]
        is_count = not _RATE.search(target.target_units)
        if not (is_count or self.settings.rate_per):
            raise InputError(
                f"hub.targets: '{target.target_id}' is in '{target.target_units}', and fracepi "
                "forecasts counts. For a rate in the population, set `hub.rate_per`, as to 100000."
            )
        if not (outputs := list(self._outputs(series, code, is_count))):
            raise InputError(
                f"hub.targets: the hub takes '{target.target_id}' only as "
                f"{' or '.join(task.output_type)}, and fracepi gives quantiles and sample paths."
            )
        shared = {self.round.column: str(self.round.day), "location": code, **target.columns}
        cells = {
            horizon: {
                column: (shared | own).get(column) or self._other_cell(task, column)
                for column in self.round.rules.columns
            }
            for horizon, own in self._weeks(task, until, weeks).items()
        }
        scale = 1 if is_count else (self.settings.rate_per or 1) / population
        return TargetForm(
            series=series, name=target.target_id, cells=cells, scale=scale, outputs=outputs
        )

    def form(self, fit: str, code: str, population: float, until: date, weeks: int) -> PlaceForm:
        """For the place with this code, whose forecast is for some `weeks` after `until`."""
        targets = [
            self._target_form(series, code, population, until, weeks)
            for series, (task, _) in self.targets.items()
            if code in task.allowed("location")
        ]
        return PlaceForm(fit=fit, columns=self.round.rules.columns, targets=targets)
