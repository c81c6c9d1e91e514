"""HTML pages from templates. Everything is escaped, and a page needs no other file."""

import base64
import math
import re
from functools import cache
from importlib.resources import files
from numbers import Real
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from fracepi.files import write_text
from fracepi.version import __version__

MISSING = "\N{EN DASH}"


def number(value: Any, digits: int = 4) -> str:
    """A number for reading, to `digits` significant digits or whole. Text is left as it is."""
    if value is None:
        return MISSING
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    amount = float(value)
    if math.isnan(amount):
        return MISSING
    if 10 ** (digits - 1) <= abs(amount) < 1e15:
        return f"{amount:,.0f}"
    return f"{amount:,.{digits}g}"


def data_address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def image_address(content: bytes) -> str:
    """A data address that holds an SVG or PNG image."""
    return data_address(content, "image/png" if content.startswith(b"\x89PNG") else "image/svg+xml")


def with_interval(cell: Any) -> Markup:
    """Escaped text, marked so that a narrow cell breaks between a median and its interval."""
    return Markup(
        re.sub(r" (\([^()]+ to [^()]+\))$", r' <span class="interval">\1</span>', escape(cell))
    )


def with_code(text: str) -> Markup:
    """Escaped text, with the words between backticks as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", escape(text)))


def asset(name: str) -> Markup:
    """One of the package's own scripts or style sheets, to embed in a page."""
    return Markup(files("fracepi.report").joinpath("assets", name).read_text(encoding="utf-8"))


@cache
def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("fracepi.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(
        number=number,
        data_address=data_address,
        image_address=image_address,
        with_code=with_code,
        with_interval=with_interval,
    )
    templates.globals.update(version=__version__, asset=asset)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def render(template: str, /, **context: Any) -> str:
    return environment().get_template(template).render(**context)


def write_page(path: Path, template: str, /, **context: Any) -> None:
    write_text(path, render(template, **context))
