"""Places: countries, keyed on ISO3 codes, and the user's own."""

import csv
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from fracepi.locations import shipped

# A place's id names its folder under results/, beside these.
_RESERVED_IDS = {"backtest", "papers", "check", "logs", "all", "manifests"}
_LONGEST_ID = 60
_SHORT_FORMS = {"st": "saint", "the": "", "and": ""}


@dataclass(frozen=True)
class Place:
    id: str
    """The ISO3 code, or a form of the name that is safe in a path."""
    name: str
    population: float | None = None
    is_country: bool = False
    aliases: tuple[str, ...] = field(default=(), compare=False)
    """Its codes and names in the config's table of `locations`."""

    @classmethod
    def named(cls, name: str, population: float | None = None) -> "Place":
        return cls(safe_id(name), name, population)


@cache
def name_key(name: str) -> str:
    """A name without the case, accents, punctuation and footnote marks that sources differ in."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\[\d+\]", "", name)).casefold()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", plain)
    if len(words) > 1:
        words = [_SHORT_FORMS.get(word, word) for word in words]
    return "".join(words) or name.strip()


def code_key(code: str) -> str:
    """As `name_key`, and without the leading zeros that a spreadsheet drops."""
    return str(int(code)) if code.isdecimal() else name_key(code)


@cache
def country_names() -> dict[str, Place]:
    """Every country under each of its names and codes."""
    with shipped("data/bundled/countries.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    names = {}
    for row in rows:
        population = float(row["population"]) if row["population"] else None
        country = Place(row["iso3"], row["name"], population, is_country=True)
        for name in (row["name"], row["iso3"], row["iso2"], *row["aliases"].split("|")):
            if name:
                names[name] = country
    return names


@cache
def _countries_by_key() -> dict[str, Place]:
    return {name_key(name): country for name, country in country_names().items()}


def as_name(name: object) -> str:
    """A place's name from a config. YAML 1.1 reads Norway's bare code, NO, as false."""
    return "NO" if name is False else str(name).strip()


def find_country(name: object) -> Place | None:
    """The country with this name or ISO code, in any source's spelling."""
    return _countries_by_key().get(name_key(as_name(name)))


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]


def safe_id(name: str) -> str:
    """A form of the name that is safe as a folder's name, in a command and in an address."""
    decomposed = unicodedata.normalize("NFKD", name)
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", re.sub(r"[\u0300-\u036f]", "", decomposed)).strip("_-")
    lost_letters = any(letter.isalpha() and not letter.isascii() for letter in decomposed)
    if not plain or lost_letters or len(plain) > _LONGEST_ID or plain.lower() in _RESERVED_IDS:
        return f"{plain[:_LONGEST_ID] or 'place'}-{_digest(name)}"
    return plain


def distinct_ids(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Each name's safe id, kept apart even on a file system that ignores case."""
    ids = {name: safe_id(name) for name in names}
    uses = Counter(one.lower() for one in (*ids.values(), *taken))
    return {
        name: one if uses[one.lower()] == 1 else f"{one}-{_digest(name)}"
        for name, one in ids.items()
    }
