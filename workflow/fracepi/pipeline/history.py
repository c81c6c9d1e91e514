"""A place's estimates and forecasts for each version of the data, under its `history/`.

A version is a source's checksum with the last day looked at. Running one again, with other
settings, replaces what is kept of it.
"""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fracepi.files import write_bytes, write_json
from fracepi.results import FORMAT_VERSION, VERSION_COLUMNS, check_format


@dataclass(frozen=True)
class Version:
    folder: Path
    record: dict[str, Any]

    @property
    def facts(self) -> dict[str, str]:
        return {column: self.record[column] for column in VERSION_COLUMNS}


def versions(place_folder: Path) -> list[Version]:
    """In the order in which they were last run."""
    found = []
    for file in place_folder.glob("history/*/version.json"):
        record = json.loads(file.read_bytes())
        check_format(record, file)
        found.append(Version(file.parent, record))
    return sorted(found, key=lambda version: version.record["position"])


def remember(place_folder: Path) -> list[Version]:
    """Keep the place's current results, and return all its versions with this one last."""
    place = json.loads((place_folder / "place.json").read_bytes())
    checksum = place["source"]["checksum"]
    folder = place_folder / "history" / f"{place['until']}-{checksum[:12]}"
    others = [version for version in versions(place_folder) if version.folder != folder]
    kept = {name: name for name in ("place.json", "series.csv", "summary.csv")}
    kept |= {
        f"forecast-{one['folder']}.csv": f"{one['folder']}/forecast.csv" for one in place["fits"]
    }
    for name, original in kept.items():
        if (place_folder / original).exists():
            write_bytes(folder / name, (place_folder / original).read_bytes())
        else:
            (folder / name).unlink(missing_ok=True)
    record = {
        "format_version": FORMAT_VERSION,
        "data_date": place["until"],
        "data_checksum": checksum,
        "run_date": datetime.now(UTC).date().isoformat(),
        "position": others[-1].record["position"] + 1 if others else 1,
    }
    # Written last: a folder without it is not yet a version.
    write_json(folder / "version.json", record)
    return [*others, Version(folder, record)]
