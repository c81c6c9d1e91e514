"""The places that a config asks for, each with its data, its settings and its models."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fracepi.config import DEFAULT_COUNTRIES, NAMED_SOURCES, Config, PlaceConfig
from fracepi.data.fetch.download import Snapshot
from fracepi.data.places import Place, find_country, name_key
from fracepi.data.preparation import Prepared, prepare
from fracepi.data.read.locations import read_locations, with_locations
from fracepi.data.read.settings import ReadSettings
from fracepi.data.read.source import PlaceData, Source
from fracepi.data.read.source_files import checksum
from fracepi.data.reading import read_source
from fracepi.data.settings import DataSettings
from fracepi.errors import InputError
from fracepi.inference.fitting import check_delays, check_fit_settings
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import load_model
from fracepi.models.model import Model
from fracepi.models.series import series_read_by
from fracepi.pipeline.sources import source_key
from fracepi.store import digest

# Each place may have its own of these two, without the source being read again for it.
_READING_KEYS = ReadSettings.model_fields.keys() - {"population", "as_of"}
_MODEL_KEYS = {"models", "preset", "parameters", "initial", "observe", "population_share"}


def _no_deaths(config: PlaceConfig) -> bool:
    return not config.observe.get("deaths", True)


@dataclass(frozen=True)
class PlaceInputs:
    """A place's data, with the settings and models that the config gives it."""

    data: PlaceData
    config: PlaceConfig
    snapshot: Snapshot
    models: tuple[Model, ...]

    def prepare(self, models: Sequence[Model], **changes: Any) -> Prepared:
        """The series that these models read. `changes` are data settings, such as `until`."""
        settings = self.config.part(DataSettings).model_copy(update=changes)
        is_as_written = self.config.transmission == "as_written"
        wanted = series_read_by(models, not (_no_deaths(self.config) or is_as_written))
        prepared = prepare(self.data, settings, **wanted)
        return prepared.as_written if is_as_written else prepared


@dataclass
class ChosenPlaces:
    places: list[PlaceInputs] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """The places that `countries: all` passes over, and why."""
    unused: list[str] = field(default_factory=list)
    """The names under `places` that `countries` does not choose."""


class _Models:
    """Builds a place's models once for all places that share its settings."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._built: dict[str, tuple[Model, ...]] = {}
        everywhere = (config, *map(config.for_place, config.places))
        self._files = {name: load_model(name) for one in everywhere for name in one.models}

    def of(self, place: PlaceConfig) -> tuple[Model, ...]:
        settings = place.part(FitSettings)
        key = digest(place.model_dump_json(include=_MODEL_KEYS), settings)
        if key not in self._built:
            models = tuple(self._changed(self._files[name], place) for name in _once(place.models))
            if len({model.name.lower() for model in models}) < len(models):
                raise InputError(
                    f"Two of the models {', '.join(place.models)} have the same name, and would "
                    "share a folder of results. Change `name` in one of the files."
                )
            check_delays([*self._files.values(), *models], settings)
            for model in models:
                check_fit_settings(model, settings)
            self._built[key] = models
        return self._built[key]

    def _changed(self, model: Model, place: PlaceConfig) -> Model:
        if place.preset and self._applies(place.preset, "presets", model, place):
            model = model.with_preset(place.preset)
        parameters, initial = (
            {k: v for k, v in changes.items() if self._applies(k, section, model, place)}
            for changes, section in (
                (place.parameters, "parameters"),
                (place.initial, "compartments"),
            )
        )
        observe = dict(place.observe)
        if _no_deaths(place) and "deaths" not in model.observe:
            del observe["deaths"]
        return model.for_calibration().with_overrides(
            parameters=parameters,
            initial=initial,
            observe=observe,
            population_share=place.population_share,
        )

    def _applies(self, name: str, section: str, model: Model, place: PlaceConfig) -> bool:
        """A name is for the models that have it. One that none has is left for them to refuse."""
        shared = name in (*self._config.parameters, *self._config.initial, self._config.preset)
        others = [self._files[file] for file in (self._files if shared else place.models)]
        return name in getattr(model, section) or not any(
            name in getattr(other, section) for other in others
        )


def model_for(config: Config, place: PlaceConfig, name: str) -> Model:
    """One of the config's models with a place's changes, even if the place has other models."""
    return _Models(config).of(place.model_copy(update={"models": (name,)}))[0]


def _once(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _identity(name: str) -> str:
    country = find_country(name)
    return country.id if country else name_key(name)


class _Places:
    """Finds each place in its own source, which is read once."""

    def __init__(self, config: Config, snapshots: Mapping[str, Snapshot]) -> None:
        self._config, self._snapshots = config, snapshots
        self._locations = read_locations(Path(config.locations)) if config.locations else []
        self._read: dict[str, Source] = {}
        self.own: dict[str, tuple[str, Place]] = {}
        for name in config.places:
            place = self.source(config.for_place(name)).find(name)
            if place.id in self.own:
                raise InputError(
                    f"Under `places`, '{self.own[place.id][0]}' and '{name}' are both "
                    f"{place.name}. Put their settings together."
                )
            self.own[place.id] = (name, place)

    def source(self, settings: PlaceConfig) -> Source:
        snapshot = self._snapshots[source_key(settings)]
        keys = settings.model_dump_json(include=_READING_KEYS)
        key = digest(snapshot.path, keys, bool(settings.population))
        if key not in self._read:
            source = read_source(snapshot.path, settings.part(DataSettings), snapshot.earlier)
            self._read[key] = with_locations(source, self._locations)
            if checksum(snapshot.path) != snapshot.checksum:
                raise InputError(
                    f"{snapshot.path} changed while it was being read. Run again once it is saved."
                )
        return self._read[key]

    def settings(self, place: Place) -> PlaceConfig:
        return self._config.for_place(self.own[place.id][0] if place.id in self.own else None)

    def chosen(self) -> tuple[list[Place], dict[str, str]]:
        config = self._config
        countries = config.countries
        if countries is None and config.source in NAMED_SOURCES:
            countries = DEFAULT_COUNTRIES
        if countries is None and not self.own:
            return self.source(config).select(None).places, {}
        own = [place for _, place in self.own.values()]
        if countries is None and self.source(config).names_no_place:
            return own, {}
        if countries is None or countries == "all":
            found = self.source(config).select(
                "all", lambda place: bool(place.population or self.settings(place).population)
            )
            places = {place.id: place for place in (*found.places, *own)}
            names = {place.name for place in own}
            return list(places.values()), {
                k: v for k, v in found.left_out.items() if k not in names
            }
        return self._named(countries), {}

    def _named(self, names: Sequence[str]) -> list[Place]:
        own = {_identity(name): place for name, place in self.own.values()}
        shared = [name for name in names if _identity(name) not in own]
        if shared:
            self.source(self._config).select(shared)
        places = [
            own.get(_identity(name)) or self.source(self._config).find(name) for name in names
        ]
        return list({place.id: self.own.get(place.id, (0, place))[1] for place in places}.values())


def choose_places(config: Config, snapshots: Mapping[str, Snapshot]) -> ChosenPlaces:
    """Read the sources and the models, and check that they are what the config takes them for."""
    models = _Models(config)
    finder = _Places(config, snapshots)
    places, left_out = finder.chosen()
    if config.population and sum(place.is_country for place in places) > 1:
        raise InputError(
            "`population` would apply to every country. Remove it, or set it for one place, "
            f"as in places: {{{places[0].id}: {{population: {config.population:.0f}}}}}."
        )
    inputs = []
    for place in places:
        settings = finder.settings(place)
        data = finder.source(settings).data(place)
        inputs.append(
            PlaceInputs(data, settings, snapshots[source_key(settings)], models.of(settings))
        )
    chosen = {place.id for place in places}
    unused = [name for name, place in finder.own.values() if place.id not in chosen]
    return ChosenPlaces(inputs, left_out, unused)
