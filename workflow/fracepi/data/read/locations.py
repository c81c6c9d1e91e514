"""A table of places beside the counts, with the codes, names and populations that those lack."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from fracepi.data.places import Place, code_key, name_key
from fracepi.data.read.headers import with_names
from fracepi.data.read.numbers import read_numbers
from fracepi.data.read.settings import ReadSettings
from fracepi.data.read.source import Source
from fracepi.data.read.tables import read_table
from fracepi.errors import InputError

_NAMES = ("location name", "name", "place", "state name", "state", "region", "country")
_CODES = ("location", "code", "id", "fips", "abbreviation", "iso2", "iso3")
_POPULATION = "population"


def read_locations(path: Path) -> list[Place]:
    """A place for each row, whose `aliases` are its names and codes."""
    settings = ReadSettings(columns={name: name for name in (*_NAMES, *_CODES, _POPULATION)})
    try:
        table = read_table(path, settings)
    except InputError as error:
        raise InputError(
            f"locations: {error} This file needs no dates, but a header such as "
            "`location,location_name,population`."
        ) from None
    headers = with_names(table.columns, (*_NAMES, *_CODES))
    if not headers:
        raise InputError(f"{table.origin} names no places. Head a column `location` or `name`.")
    populations = np.full(len(table.rows), np.nan)
    for header in with_names(table.columns, [_POPULATION])[:1]:
        populations = read_numbers(table, header, settings, whole=True)
        for index in np.flatnonzero(populations < 1).tolist():
            raise InputError(f"{table.cell(index, header)}: a population must be 1 or more.")
    places = []
    for *cells, population in zip(*map(table.labels, headers), populations, strict=True):
        if aliases := tuple(dict.fromkeys(filter(None, cells))):
            known = None if np.isnan(population) else float(population)
            places.append(replace(Place.named(aliases[0], known), aliases=aliases))
    return places


def with_locations(source: Source, locations: list[Place]) -> Source:
    """The source's places keep their ids, and take the rest from the row that names them."""
    rows = defaultdict(list)
    for row in locations:
        for key in set(map(code_key, row.aliases)):
            rows[key].append(row)
    places, spellings = dict(source.grouping.places), dict(source.grouping.spellings)
    for id, place in places.items():
        found = list(dict.fromkeys(rows.get(code_key(place.name)) or rows.get(code_key(id), [])))
        if len(found) > 1:
            raise InputError(
                f"locations: {len(found)} rows are about '{place.name}'. Keep one of them."
            )
        for row in found:
            # A table of codes alone has no better name to give.
            name = row.name if len(row.aliases) > 1 and not place.is_country else place.name
            population = row.population or place.population
            places[id] = replace(place, name=name, population=population, aliases=row.aliases)
            for key in map(name_key, row.aliases):
                spellings[key] = list(dict.fromkeys([*spellings.get(key, ()), id]))
    return replace(source, grouping=replace(source.grouping, places=places, spellings=spellings))
