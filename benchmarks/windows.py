"""How long fractional fits take on 26 weeks from mid-epidemic. See docs/performance.md.

    .venv/bin/python benchmarks/windows.py JHU_FOLDER [--folder FOLDER] [--count 100] [--seed 1]

Each fit is kept as it ends, so the study resumes, and two copies share the work.
"""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import cyclopts
import numpy as np
import pandas as pd
from validation import carry_out

from fracepi.cores import SPARE_CORES
from fracepi.data.preparation import prepare
from fracepi.data.reading import read_source
from fracepi.data.settings import DataSettings
from fracepi.data.window import Window
from fracepi.inference.fitting import fit

_FIRST, _LAST = date(2020, 10, 1), date(2023, 3, 1)
_OPERATORS = ("caputo", "cf", "abc")


def drawn(jhu: Path, seed: int) -> Iterator[tuple[Window, str]]:
    """Any country, date and operator, if the window starts mid-epidemic and has enough counts."""
    source, rng = read_source(jhu), np.random.default_rng(seed)
    places = sorted(place.id for place in source.select("all").places)
    while True:
        place, operator = str(rng.choice(places)), str(rng.choice(_OPERATORS))
        until = _FIRST + timedelta(days=int(rng.integers((_LAST - _FIRST).days)))
        window = prepare(source.data(place), DataSettings(until=until, window_weeks=26)).window
        if not (window.from_outbreak_start or window.too_little_data):
            yield window, operator


def timed(window: Window, operator: str) -> dict[str, Any]:
    began = time.process_time()
    status = fit(window, "seiaqhr", operator).status
    labels = {"place": window.place, "until": str(window.until), "operator": operator}
    return labels | {"status": status, "seconds": time.process_time() - began}


def main(jhu: Path, *, folder: Path = Path("store"), count: int = 100, seed: int = 1) -> None:
    SPARE_CORES.set(lambda: 0)
    windows, part = list(islice(drawn(jhu, seed), count)), f"windows-{seed}"
    timed(*windows[0])  # Imports and compiling are not timed.
    carry_out(part, ((str(i), partial(timed, *one)) for i, one in enumerate(windows)), folder)
    fits = pd.DataFrame(
        pd.read_json(one, typ="series") for one in (folder / part).glob("[!.]*.json")
    )
    print(fits.nlargest(10, "seconds").round(1).to_markdown(index=False))
    median, slowest = fits["seconds"].median(), fits["seconds"].max()
    print(f"\n{(fits['status'] == 'ok').sum()} of {len(fits)} are ok.")
    print(f"The median takes {median:.1f} s, and the slowest {slowest / median:.1f} times that.")


if __name__ == "__main__":
    cyclopts.run(main)
