"""A run's submission to a hub: its round, and each place's code and form."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from fracepi.config import Config
from fracepi.data.places import Place, code_key, find_country
from fracepi.data.window import Window
from fracepi.errors import InputError, suggestion
from fracepi.forecast.hub.form import PlaceForm, Submission, rejection
from fracepi.forecast.hub.matching import Matcher
from fracepi.forecast.hub.rounds import choose_round
from fracepi.forecast.hub.settings import HubSettings
from fracepi.forecast.hub.tasks import read_rounds
from fracepi.pipeline.planning.places import PlaceInputs
from fracepi.pipeline.tasks import Plan
from fracepi.results import POOLED


def _is_called(place: Place, name: str) -> bool:
    country = find_country(name) if place.is_country else None
    is_named = code_key(name) in map(code_key, (place.id, place.name, *place.aliases))
    return is_named or (country is not None and country.id == place.id)


def _code(place: Place, codes: Sequence[str], given: Mapping[str, str]) -> str | None:
    for name, code in given.items():
        if _is_called(place, name):
            if code not in codes:
                cause = f"It has no location '{code}'.{suggestion(code, codes)}"
                raise rejection("valid_vals", cause)
            return code
    found = [code for code in codes if _is_called(place, code)]
    return found[0] if len(found) == 1 else None


def _fit(inputs: PlaceInputs, settings: HubSettings, windows: Mapping[str, Window]) -> str:
    """The `model_id` of the forecast to submit."""
    series = {
        f"{model}-{operator}": set(window.series)
        for model, window in windows.items()
        for operator in inputs.config.operators
    }
    if len(series) > 1:
        series[POOLED] = set().union(*series.values())
    chosen, place = settings.fit or POOLED, inputs.data.place.name
    chosen = [*series][-1] if chosen == POOLED else chosen
    if chosen not in series:
        raise InputError(f"hub.fit: {place} has no fit '{chosen}'.{suggestion(chosen, series)}")
    if any(window.period > 7 for window in windows.values()):
        raise InputError(f"hub: the rows of {place} are monthly or slower, and a hub takes weeks.")
    if not any(window.too_little_data for window in windows.values()):
        for name in settings.targets.keys() - series[chosen]:
            raise InputError(
                f"hub.targets: in {place}, {chosen} forecasts no series '{name}'."
                f"{suggestion(name, sorted(series[chosen]))}"
            )
    return chosen


def plan_submission(plan: Plan, config: Config, places: list[PlaceInputs]) -> dict[str, PlaceForm]:
    """Give the plan its submission, if the config asks for one. Returns the forms by place."""
    if (settings := config.hub) is None:
        return {}
    rounds, windows = read_rounds(Path(settings.tasks)), {}
    for inputs in places:
        # The place's own plan meets the same error, and reports it.
        with suppress(InputError):
            own = {model.name: inputs.prepare([model]).window for model in inputs.models}
            windows[inputs.data.place.id] = own
    if not windows:
        return {}
    until = max(window.until for own in windows.values() for window in own.values())
    matcher = Matcher(choose_round(rounds, settings, until), settings)
    forms, codes, unknown = {}, dict[str, str](), []
    for inputs in (one for one in places if one.data.place.id in windows):
        place = inputs.data.place
        if (code := _code(place, matcher.locations, settings.location_codes)) is None:
            unknown.append(place.name)
            continue
        if code in codes.values():
            raise rejection("rows_unique", f"{place.name} and another place are both '{code}'.")
        fit, (window, *_) = _fit(inputs, settings, windows[place.id]), windows[place.id].values()
        weeks, codes[place.id] = inputs.config.forecast_weeks, code
        forms[place.id] = matcher.form(fit, code, window.population, window.until, weeks)
    if unknown and (config.countries not in ("all", None) or not forms):
        raise rejection(
            "valid_vals",
            f"It has no location for {', '.join(unknown[:5])}; its codes are such as "
            f"'{matcher.locations[-1]}'. Give its table of codes and names as `locations`, or "
            f"write `hub: {{location_codes: {{{unknown[0]}: ...}}}}`.",
        )
    if unknown:
        plan.warnings.append(f"The hub has no location for: {'; '.join(unknown)}. Left out.")
    plan.warnings += dict.fromkeys(matcher.warnings)
    plan.submission = Submission(
        model_id=settings.model_id,
        round_id=matcher.round.id,
        due=matcher.round.due,
        locations=codes,
        required=matcher.required_locations,
    )
    plan.submission.check_required(codes, "Add them to `countries`.")
    return forms
