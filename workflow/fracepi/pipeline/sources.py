"""The sources and model files that a config names, and keeping an address's secrets off disk."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fracepi.config import Config, PlaceConfig, parse_config
from fracepi.data.fetch.download import Snapshot, address_key, is_remote, public_address, stored
from fracepi.data.settings import DataSettings
from fracepi.pipeline.layout import DOWNLOADS
from fracepi.store import digest

_ADDRESSES = "FRACEPI_ADDRESSES"


def download_folder(config: Config) -> Path:
    return Path(config.download_folder or DOWNLOADS)


def source_key(settings: DataSettings) -> str:
    """It is the same whether or not the address's secrets are hidden."""
    named = {"jhu": settings.download.jhu, "who": settings.download.who}
    address = named.get(settings.source, settings.source)
    return digest(settings.source in named, _hidden(address), settings.checksum)


def sources(config: Config) -> dict[str, PlaceConfig]:
    """Each source once, the one for all places first."""
    found: dict[str, PlaceConfig] = {}
    for settings in (config, *map(config.for_place, config.places)):
        found.setdefault(source_key(settings), settings)
    return found


def to_download(config: Config) -> dict[str, PlaceConfig]:
    """The remote sources that no checksum ties to a version which is stored already."""
    found = sources(config).items()
    return {key: one for key, one in found if is_remote(one.source) and not one.checksum}


def model_files(config: Config) -> list[str]:
    everywhere = (config, *map(config.for_place, config.places))
    return sorted({name for one in everywhere for name in one.models if Path(name).is_absolute()})


def other_files(config: Config) -> list[str]:
    """Those that are neither counts nor models."""
    return [name for name in (config.locations, config.hub and config.hub.tasks) if name]


def stored_snapshots(config: Config) -> dict[str, Snapshot]:
    return {key: stored(one, download_folder(config)) for key, one in sources(config).items()}


def rewrite_addresses(config: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Pass each URL through `change`, those of places too."""
    rewritten = dict(config)
    for key, value in config.items():
        if key in ("source", "jhu", "who") and isinstance(value, str) and "://" in value:
            rewritten[key] = change(value)
        elif key == "download" and value:
            rewritten[key] = rewrite_addresses(value, change)
        elif key == "places":
            rewritten[key] = {k: own and rewrite_addresses(own, change) for k, own in value.items()}
    return rewritten


def _addresses() -> dict[str, str]:
    return dict(json.loads(os.environ.get(_ADDRESSES, "{}")))


def _hidden(address: str) -> str:
    public = public_address(address)
    is_hidden = address.startswith(f"{public}#hidden-")
    return address if public == address or is_hidden else f"{public}#hidden-{address_key(address)}"


def without_secrets(config: PlaceConfig) -> dict[str, Any]:
    """The config's keys, fit to be saved. Child processes get the secrets in their environment."""

    def hide(address: str) -> str:
        if _hidden(address) != address:
            os.environ[_ADDRESSES] = json.dumps(_addresses() | {_hidden(address): address})
        return _hidden(address)

    return rewrite_addresses(config.model_dump(mode="json", by_alias=True), hide)


def with_secrets(keys: Mapping[str, Any]) -> Config:
    return parse_config(rewrite_addresses(keys, lambda address: _addresses().get(address, address)))
