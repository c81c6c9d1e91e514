"""The pages, tables and figures of a yearly model that is fitted as written."""

import shutil
import subprocess

import numpy as np
import pytest
from page_checks import assert_controls_work, assert_readable

from fracepi.results import read_table


def test_the_analyses_find_the_truth(as_written):
    squares = read_table(as_written / "analysis/least_squares.csv").query("operator == 'caputo'")
    best = squares.set_index("parameter")["estimate"]
    assert best[["β_h", "order"]].tolist() == pytest.approx([0.75, 1], abs=0.02)
    profile = read_table(as_written / "analysis/order_profile.csv")
    assert profile["order"][profile["rmse"].idxmin()] == pytest.approx(best["order"])
    branch = read_table(as_written / "analysis/bifurcation.csv")
    np.testing.assert_allclose(branch["infected"], 1e5 * (1 - 1 / branch["r0"]), atol=1)


def test_the_report_speaks_of_years_and_has_every_figure(as_written):
    page = (as_written / "report.html").read_text()
    assert "Next year <small>to 31 Dec 2020" in page and "fitted as written" in page
    assert "next week" not in (as_written.parent / "index.html").read_text().lower()
    drawn = {file.stem.partition("-")[0] for file in (as_written / "figures").iterdir()}
    assert {"compartments", "overlay", "pairs", "profile", "bifurcation"} <= drawn


@pytest.mark.parametrize("width", [390, 1280])
def test_the_page_fits_the_screen(as_written, visit, width):
    page = visit(as_written / "report.html", width)
    assert_readable(page)
    assert_controls_work(page.locator("#figure-fit-cases"))
    assert "∫ [Γ2 Ih] dt" in " ".join(page.text_content("#method").split())
    assert "βh" in page.inner_text("#model table")


def test_the_table_is_in_the_model_s_symbols_and_compiles(as_written, tmp_path):
    table = (as_written / "tables/symbols-sis-caputo.tex").read_text()
    assert all(one in table for one in (r"$\beta_{h}$", r"$\Gamma_{2}$", "$I_{h}(0)$", "$R_{0}$"))
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed")
    tables = table + (as_written / "tables/parameters-sis-caputo.tex").read_text()
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{tables}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
