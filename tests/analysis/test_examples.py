import re
from pathlib import Path

import pytest

from fracepi import load_model

DOCS = Path(__file__).resolve().parents[2] / "docs"


def run_examples(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL):
        exec(block, names)
    return names


def test_the_examples_of_the_analyses_do_what_they_say():
    names = run_examples("analyses.md")
    assert names["fit"].values["beta"] == pytest.approx(3e-9, rel=1e-3)
    assert names["r0_threshold"](load_model("seiaqhr"), "h", (0, 1)) == pytest.approx(
        0.49, abs=0.005
    )
    assert (names["shared"].burdens < names["shared"].burdens_uncontrolled).all()
