"""A seed gives the same posterior whether the code was just compiled or comes from the cache."""

import os
import subprocess
import sys

PRINT_DRAWS = """
import fracepi

series = fracepi.load_series("bundled", "Egypt", until="2020-05-15")
print(*fracepi.fit(series, "seiaqhr", "abc").draws("r0").tolist())
"""


def test_the_first_fit_on_a_machine_agrees_with_later_ones_to_the_last_bit(tmp_path):
    caches = {"FRACEPI_CACHE": tmp_path, "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}/pytensor"}
    command, environment = [sys.executable, "-c", PRINT_DRAWS], {**os.environ, **caches}
    first, later = (subprocess.check_output(command, env=environment).split() for _ in range(2))
    assert all(any((tmp_path / cache).rglob("*.nbc")) for cache in ("numba", "pytensor"))
    assert len(first) >= 1000
    assert first == later
