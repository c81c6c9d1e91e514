"""Rewrite the tables of keys in README.md from the settings. Run it after changing one."""

from pathlib import Path

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from fracepi.config import Config, PlaceConfig
from fracepi.validation import fields_of

README = Path(__file__).with_name("README.md")
MARK = "<!-- config/update_readme.py writes all that follows. -->\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) or value in (None, (), [], {}):
        return ""
    listed = yaml.safe_dump([to_jsonable_python(value)], default_flow_style=True, width=1000)
    return f"`{listed.strip()[1:-1]}`"


def _table(title: str, fields: dict[str, FieldInfo]) -> str:
    rows = [
        f"| `{key}` | {_default(field)} | {(field.description or '').replace('|', r'\|')} |\n"
        for key, field in fields.items()
    ]
    return f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|\n{''.join(rows)}"


def updated_readme() -> str:
    fields = fields_of(Config)
    top = {key: field for key, field in fields.items() if "." not in key}
    for_place = {key: top[key] for key in sorted(top) if key in PlaceConfig.model_fields}
    text = README.read_text(encoding="utf-8").split(MARK)[0] + MARK
    text += _table("Keys for the whole run", {k: v for k, v in top.items() if k not in for_place})
    text += _table("Keys that may differ by place", for_place)
    for section in sorted(top):
        if inside := {k: v for k, v in fields.items() if k.startswith(f"{section}.")}:
            text += _table(f"`{section}`", inside)
    return text


if __name__ == "__main__":
    README.write_text(updated_readme(), encoding="utf-8")
