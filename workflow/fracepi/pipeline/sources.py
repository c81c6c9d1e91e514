"""The data sources that a config names, and the job that downloads one."""

from pathlib import Path

from fracepi.config import Config, PlaceConfig
from fracepi.data.download import Snapshot, is_remote, obtain
from fracepi.data.settings import DataSettings
from fracepi.files import write_text
from fracepi.pipeline.layout import DOWNLOADS, SCRATCH
from fracepi.store import digest

FETCHED = SCRATCH / "fetched"


def download_folder(config: Config) -> Path:
    return Path(config.download_folder or DOWNLOADS)


def source_key(settings: DataSettings) -> str:
    named = {"jhu": settings.download.jhu, "who": settings.download.who}
    return digest(settings.source, named.get(settings.source), settings.checksum)


def sources(config: Config) -> dict[str, PlaceConfig]:
    """Each source once, the one for all places first."""
    found: dict[str, PlaceConfig] = {}
    for settings in (config, *map(config.for_place, config.places)):
        found.setdefault(source_key(settings), settings)
    return found


def to_fetch(config: Config, refresh: bool) -> list[str]:
    """The keys of the sources for which the download rule has to run."""
    return [
        key
        for key, settings in sources(config).items()
        if is_remote(settings.source)
        and not settings.checksum
        and (refresh or not (FETCHED / key).exists())
    ]


def snapshots(config: Config) -> dict[str, Snapshot]:
    folder = download_folder(config)
    return {key: obtain(settings, folder) for key, settings in sources(config).items()}


def download(settings: DataSettings, folder: Path, refresh: bool) -> None:
    snapshot = obtain(settings, folder, refresh, progress=lambda line: print(line, flush=True))
    write_text(FETCHED / source_key(settings), f"{snapshot.checksum}\n")
