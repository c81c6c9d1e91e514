"""Laying a preset, the `calibration` section and a config's changes over a model file."""

from collections.abc import Collection
from dataclasses import dataclass, field

from fracepi.errors import suggestion
from fracepi.models.entries import Entry
from fracepi.models.model import Recipe

_OPTIONS = ("normalisation", "rates_to_order")
_FILE_KEYS = (
    *("name", "description", "compartments", "infected", "parameters", "flows", "observe"),
    *(
        "initial",
        "inputs",
        "controls",
        "burden",
        "presets",
        "calibration",
        "disease",
        "equations",
        "people",
        "time_unit",
        "forecast",
        *_OPTIONS,
    ),
)
_PRESET_KEYS = ("description", "default", "parameters", "flows", "initial", *_OPTIONS)
_CHANGE_KEYS = (
    *("parameters", "flows", "observe", "initial", "population_share", "controls", "burden"),
    *_OPTIONS,
)
_PRIOR_KEYS = ("prior", "mean", "sd")
# Each section's keys. The first is the one that a bare value stands for.
_ITEM_KEYS = {
    "parameters": ("value", "range", "by_phase", "share", "signed", *_PRIOR_KEYS, "description"),
    "flows": ("rate", "from", "to", "new_infection", "description"),
    "observe": ("flow", "stock", "reporting", "fatality_ratio", "optional", "description"),
    "controls": ("cost", "max", "description"),
    "starts": ("value", "range", "share", *_PRIOR_KEYS),
}
_MOST_ITEMS = {"parameters": 500, "flows": 500, "observe": 60, "controls": 60, "presets": 500}


@dataclass
class Item:
    """One parameter, flow, series, control or start, and the entry that last changed it."""

    entry: Entry
    keys: dict[str, Entry]

    def flag(self, key: str) -> bool:
        return key in self.keys and self.keys[key].flag()

    @property
    def description(self) -> str:
        return self.keys["description"].text() if "description" in self.keys else ""

    def required(self, key: str, example: str) -> Entry:
        if key not in self.keys:
            raise self.entry.error(f"'{key}' is missing. Add it, as in {example}.")
        return self.keys[key]


@dataclass
class Layers:
    """A file's sections once every layer is applied."""

    file: Item
    items: dict[str, dict[str, Item]]
    initial: dict[str, Entry]
    presets: dict[str, Item]
    unobserved: set[str] = field(default_factory=set)


def flatten(recipe: Recipe) -> Layers:
    if not recipe.document.is_mapping:
        raise recipe.document.error(
            "this is not a model file. One has the keys compartments, infected, parameters "
            "and flows."
        )
    file = _item(recipe.document, _FILE_KEYS)
    layers = Layers(
        file,
        items={
            section: {name: _item(entry, keys) for name, entry in _section(file, section).items()}
            for section, keys in _ITEM_KEYS.items()
        },
        initial=_section(file, "initial"),
        presets={
            name: _item(entry, _PRESET_KEYS) for name, entry in _section(file, "presets").items()
        },
    )
    if preset := recipe.preset or _default_preset(layers.presets):
        _apply_preset(layers, layers.presets[preset])
    for name, entry in layers.initial.items():
        if entry.is_mapping:
            layers.items["starts"][name] = _item(entry, _ITEM_KEYS["starts"])
    changes = list(recipe.overrides)
    if recipe.calibrated and "calibration" in file.keys:
        changes.insert(0, file.keys["calibration"])
    for entry in changes:
        _apply_changes(layers, Item(entry, entry.mapping(_CHANGE_KEYS)))
    return layers


def _item(entry: Entry, allowed: tuple[str, ...]) -> Item:
    if not entry.is_mapping and entry.value is not None:
        return Item(entry, {allowed[0]: entry})
    keys = entry.mapping(allowed)
    return Item(entry, {key: child for key, child in keys.items() if child.value is not None})


def _section(item: Item, name: str) -> dict[str, Entry]:
    entries = item.keys[name].mapping() if name in item.keys else {}
    if len(entries) > _MOST_ITEMS.get(name, len(entries)):
        raise item.keys[name].error(
            f"{len(entries)} entries are over the limit of {_MOST_ITEMS[name]}. Use fewer."
        )
    return entries


def _default_preset(presets: dict[str, Item]) -> str | None:
    defaults = [name for name, preset in presets.items() if preset.flag("default")]
    if len(defaults) > 1:
        raise presets[defaults[1]].entry.error(f"'{defaults[0]}' is the default too. Keep one.")
    return defaults[0] if defaults else None


def _check_known(name: str, entry: Entry, known: Collection[str], kind: str) -> None:
    if name not in known:
        raise entry.error(f"the model has no {kind} '{name}'.{suggestion(name, known)}")


def _update(items: dict[str, Item], name: str, entry: Entry, section: str) -> None:
    """Change the keys that `entry` names; a key set to null is removed."""
    removed = entry.mapping() if entry.is_mapping else {}
    before = items[name].keys if name in items else {}
    kept = {key: value for key, value in before.items() if key not in removed}
    items[name] = Item(entry, kept | _item(entry, _ITEM_KEYS[section]).keys)


def _apply_preset(layers: Layers, preset: Item) -> None:
    for name, entry in _section(preset, "parameters").items():
        _check_known(name, entry, layers.items["parameters"], "parameter")
        _update(layers.items["parameters"], name, entry, "parameters")
    for name, entry in _section(preset, "flows").items():
        _update(layers.items["flows"], name, entry, "flows")
    layers.initial |= _section(preset, "initial")
    layers.file.keys |= {key: preset.keys[key] for key in _OPTIONS if key in preset.keys}


def _apply_changes(layers: Layers, changes: Item) -> None:
    for name, entry in _section(changes, "parameters").items():
        _check_known(name, entry, layers.items["parameters"], "parameter")
        _change_parameter(layers.items["parameters"], name, entry)
    for name, entry in _section(changes, "observe").items():
        _change_series(layers, name, entry)
    for section in ("flows", "controls"):
        for name, entry in _section(changes, section).items():
            _update(layers.items[section], name, entry, section)
    for name, entry in _section(changes, "initial").items():
        layers.items["starts"][name] = _item(entry, _ITEM_KEYS["starts"])
    for key in ("population_share", "burden", *_OPTIONS):
        if key in changes.keys:
            layers.file.keys[key] = changes.keys[key]


def _change_parameter(parameters: dict[str, Item], name: str, entry: Entry) -> None:
    given = _item(entry, _ITEM_KEYS["parameters"]).keys
    kept = parameters[name].keys
    replaced: tuple[str, ...] = ()
    if "value" in given and not given.keys() & {"range", "by_phase", *_PRIOR_KEYS}:
        replaced = ("range", "by_phase", *_PRIOR_KEYS)
        if "prior" in kept and str(given["value"].value).startswith("-"):
            kept["signed"] = entry.child("signed", True)
    elif given.keys() & {"range", "mean", "sd"}:
        replaced = ("mean", "sd") if "range" in given else ("range",)
    for key in replaced:
        kept.pop(key, None)
    _update(parameters, name, entry, "parameters")


def _change_series(layers: Layers, name: str, entry: Entry) -> None:
    series = layers.items["observe"]
    if entry.value is None or isinstance(entry.value, bool):
        _check_known(name, entry, series, "series")
        if not entry.value:
            layers.unobserved.add(name)
            return
        series[name].keys.pop("optional", None)
    else:
        if name in series and {"flow", "stock"} & _item(entry, _ITEM_KEYS["observe"]).keys.keys():
            for key in ("flow", "stock"):
                series[name].keys.pop(key, None)
        _update(series, name, entry, "observe")
    layers.unobserved.discard(name)
