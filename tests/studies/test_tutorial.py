"""docs/tutorial.md, followed block by block."""

import os
import re
import subprocess
import sys
from pathlib import Path

from fracepi.results import read_table

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


def test_the_tutorial_leads_from_a_model_file_to_its_posterior(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text(), re.DOTALL | re.MULTILINE)
    names = {}
    for language, text in blocks:
        if language == "yaml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text)
        elif language == "sh":
            done = subprocess.run(["sh", "-ec", text], capture_output=True, text=True, check=False)
            assert done.returncode == 0, done.stdout + done.stderr
        elif language == "python":
            exec(text, names)

    summary = read_table(Path("results/summary.csv")).set_index("operator")
    assert set(summary["status"]) == {"ok"}
    assert summary.loc["caputo", "order_verdict"] == "fractional"
    for name, truth in (("order", 0.8), ("r0", 2.5)):
        low, high = names["posterior"][name].quantile([0.005, 0.995])
        assert low < truth < high
    assert Path("results/counts/report.html").exists()
