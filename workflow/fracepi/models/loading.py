"""Finding and reading model files."""

import unicodedata
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from fracepi.errors import InputError, suggestion
from fracepi.models.building import build_model, check_preset
from fracepi.models.entries import Entry
from fracepi.models.model import Model, Recipe
from fracepi.yaml_text import parse_yaml, read_text

_BUILT_IN = Path(__file__).parent / "builtin"


def built_in_models() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.yaml")))


def model_path(name_or_path: str | PathLike[str]) -> Path:
    """The file of a built-in model, or else the file that was named."""
    if str(name_or_path).lower() in built_in_models():
        return _BUILT_IN / f"{str(name_or_path).lower()}.yaml"
    path = Path(name_or_path).expanduser()
    try:
        if path.exists():
            return path
    except OSError:
        pass
    hint = suggestion(str(name_or_path), built_in_models())
    raise InputError(f"'{name_or_path}' is neither a model file nor a built-in model.{hint}")


def load_model(name_or_path: str | PathLike[str] | Model) -> Model:
    """A model at its default preset. `name_or_path` is a built-in name or a YAML file."""
    if isinstance(name_or_path, Model):
        return name_or_path
    path = model_path(name_or_path)
    return parse_model(read_text(path), str(path))


def parse_model(text: str, origin: str = "model") -> Model:
    """The model that YAML text spells. `origin` names the text in messages."""
    return build_model(_checked_recipe(unicodedata.normalize("NFC", text), origin))


@lru_cache(maxsize=32)
def _checked_recipe(text: str, origin: str) -> Recipe:
    """Check every section now, so that no slip waits until a fit or a preset needs it."""
    model = build_model(Recipe(text, Entry(parse_yaml(text, origin), origin), build_model))
    model.for_calibration()
    for name in model.presets:
        check_preset(model, name)
    return model.recipe


def model_record(model: Model) -> dict[str, Any]:
    """As plain JSON."""
    recipe = model.recipe
    return {
        "name": model.name,
        "text": recipe.text,
        "preset": recipe.preset,
        "calibrated": recipe.calibrated,
        "overrides": [entry.value for entry in recipe.overrides],
    }


def model_from(record: dict[str, Any]) -> Model:
    model = parse_model(record["text"], f"{record['name']}.yaml")
    model = model.with_preset(record["preset"]) if record["preset"] else model
    model = model.for_calibration() if record["calibrated"] else model
    for sections in record["overrides"]:
        model = model.with_overrides(**sections)
    return model
