"""A seed gives the same posterior whether the density was just compiled or comes from the cache."""

import os
import subprocess
import sys

PRINT_DENSITY = """
import numpy as np, fracepi
from fracepi.inference.density import density_of
from fracepi.inference.design import Design
from fracepi.inference.settings import FitSettings

window = fracepi.load_series("bundled", "Egypt").window
design = Design(fracepi.load_model("seiaqhr").for_calibration(), window, "abc", FitSettings())
for position in np.random.default_rng(1).normal(0, 0.1, (20, design.dimension)):
    logp, gradient = density_of(design)(position)
    assert np.isfinite(logp)
    print(float(logp).hex(), *map(float.hex, gradient))
"""


def test_the_first_run_agrees_with_later_ones_to_the_last_bit(tmp_path):
    environment = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    first, later = (
        subprocess.check_output([sys.executable, "-c", PRINT_DENSITY], env=environment, text=True)
        for _ in range(2)
    )
    assert any(tmp_path.rglob("*.nbc"))
    assert len(first.splitlines()) == 20
    assert first == later
