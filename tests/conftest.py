"""Fixtures for every test, and the order of the tests."""

from pathlib import Path

import pytest

from fracepi.locations import prepare_environment

prepare_environment()

QUICK_FOLDERS = ("data", "models", "graphs", "forecast")


def pytest_collection_modifyitems(items):
    """The quick tests come last, so that no worker ends long after the others."""
    items.sort(key=lambda item: item.path.parent.name in QUICK_FOLDERS)


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of real data files beside the checkout. Skips the test where there is none."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data files are not beside this checkout")
    return folder
