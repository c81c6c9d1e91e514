"""Turning pydantic's findings into messages that name the key and the remedy."""

from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from fracepi.errors import InputError, suggestion

_MOST_SHOWN = 5


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The settings that a field holds: itself, as an option, or in a list or mapping."""
    annotation = getattr(annotation, "__value__", annotation)
    if get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(section_of, get_args(annotation))), None)


def fields_of(settings: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every key, with those of sections as `section.key`."""
    fields = {}
    for name, field in settings.model_fields.items():
        key = prefix + (field.alias or name)
        fields[key] = field
        if section := section_of(field.annotation):
            fields |= fields_of(section, f"{key}.")
    return fields


def _unknown_key(root: type[BaseModel], path: tuple[str | int, ...]) -> str:
    settings = root
    for step in path[:-1]:
        for name, field in settings.model_fields.items():
            if step == (field.alias or name):
                settings = section_of(field.annotation) or settings
                break
    key = str(path[-1])
    if elsewhere := [known for known in fields_of(root) if known.split(".")[-1] == key]:
        section = elsewhere[0].rpartition(".")[0]
        home = f"under '{section}:'" if section else "at the top level, without indentation"
        return f"the key '{key}' belongs {home}."
    known = [field.alias or name for name, field in settings.model_fields.items()]
    hint = suggestion(key, known) or " `fracepi init` writes a config with the usual keys."
    return f"the key '{key}' is unknown.{hint}"


def _given_path(given: Any, location: tuple[str | int, ...]) -> str:
    """The keys that lead to a value, without the names of types that pydantic puts between."""
    steps = []
    for step in location:
        if isinstance(given, Mapping) and step in given:
            steps.append(str(step))
            given = given[step]
        elif isinstance(given, list) and isinstance(step, int) and step < len(given):
            given = given[step]
    return ".".join(steps)


def _describe(root: type[BaseModel], given: Any, found: Mapping[str, Any]) -> tuple[str, str]:
    location, kind, value = found["loc"], found["type"], found["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        return _given_path(given, location[:-1]), _unknown_key(root, location)
    path = _given_path(given, location)
    if kind == "missing":
        return path, f"'{location[-1]}' is missing. Add it."
    if kind == "value_error":
        text = str(found["ctx"]["error"])
        return path, text if text.endswith((".", "?")) else f"{text}."
    if kind.startswith("date"):
        wanted = "Write a date that exists as year-month-day, such as 2020-06-20"
    elif kind in ("model_type", "dict_type"):
        wanted = "Write 'key: value' pairs here"
    elif kind in ("tuple_type", "list_type"):
        wanted = "Write a list in square brackets"
    elif kind == "too_short":
        wanted = "List more, or leave the key out"
    elif kind in ("int_parsing", "float_parsing"):
        wanted = "Write a plain number, with a decimal point and no separators or units"
    else:
        wanted = found["msg"].replace("Input should", "It should")
    return path, f"found {str(value)[:60]!r}. {wanted}."


def validate[T: BaseModel](settings: type[T], given: Any, origin: str) -> T:
    """`given` as these settings, or an InputError that begins with `origin`."""
    try:
        return settings.model_validate(given)
    except ValidationError as error:
        problems: dict[tuple[str, Any], str] = {}
        for found in error.errors():
            path, text = _describe(settings, given, found)
            # A value that fits no member of a union is reported once for each member.
            same = (path, text if found["type"] == "extra_forbidden" else None)
            problems.setdefault(same, f"{origin}, {path}: {text}" if path else f"{origin}: {text}")
        raise InputError("\n".join(list(problems.values())[:_MOST_SHOWN])) from None
