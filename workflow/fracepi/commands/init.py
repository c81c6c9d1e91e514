"""`fracepi init`: a commented config to start from."""

from pathlib import Path

from fracepi.errors import InputError
from fracepi.files import write_bytes
from fracepi.locations import shipped


def init(file: Path = Path("config.yaml"), /, *, dir: Path = Path()) -> None:
    """Write a commented config to start from.

    Parameters
    ----------
    file
        The file to write, or a folder for a config.yaml.
    dir
        The project's folder.
    """
    path = dir.expanduser() / file.expanduser()
    if path.is_dir() or not path.suffix:
        path /= "config.yaml"
    try:
        if path.exists():
            raise InputError(f"{path} exists. Edit it, or name another: fracepi init other.yaml")
        write_bytes(path, shipped("config/config.yaml").read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    flag = "" if path == Path("config.yaml") else f" --config '{path}'"
    print(f"Wrote {path}. Edit it, then: fracepi run{flag}")
