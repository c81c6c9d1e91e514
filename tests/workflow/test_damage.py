"""Each kind of file is cut, emptied or deleted in turn, in one real project."""

import os
import random
import subprocess
import sys

import pytest
from commands_run import FRACEPI, SNAKEMAKE, planned_jobs, run
from library_run import run_config
from small_study import counts_text, growing, write_study

from fracepi.results import read_rows

SEED = int(os.environ.get("FRACEPI_DAMAGE_SEED", "1"))
WORK = ".snakemake/fracepi"
# Drawing the pages again would take most of the time, so they have a test of their own.
TABLES = [
    *("results/summary.csv", "results/North/series.csv", "results/North/analysis/notes.csv"),
    "results/North/sir-classical/posterior.nc",
]
REBUILT = [
    "results/North/sir-classical/forecast.csv",
    "results/North/sir-classical/posterior.nc",
    "results/North/place.json",
    "results/North/analysis/sensitivity.csv",
    "results/North/.fracepi/tables.json",
    "results/North/history/2021-04-04-*/version.json",
    "results/North/history/2021-04-11-*/forecast-*.csv",
    "results/history.csv",
    "results/manifest.json",
    "results/manifests/*.json",
    "store/fit/*/.seal.json",
    "data/downloads/*/counts.csv",
    "data/downloads/latest/*.json",
    f"{WORK}/plan/run/plan.json",
    f"{WORK}/schedule/run.json",
    f"{WORK}/forecast/*/*/summary.csv",
    f"{WORK}/batch/*.json",
    ".snakemake/metadata/*",
]


def cut(file):
    os.truncate(file, file.stat().st_size // 2)


def empty(file):
    os.truncate(file, 0)


def damage(folder, pattern):
    """Returns what was done, and to which file."""
    chance = random.Random(f"{SEED} {pattern}")
    harm, file = chance.choice([cut, empty, os.unlink]), chance.choice(sorted(folder.glob(pattern)))
    harm(file)
    return harm.__name__, file


def tables(folder):
    """Every table but for the times, and the list of every other result."""
    files = [file for file in (folder / "results").rglob("[!.]*") if ".changed-" not in file.name]
    times = {"sampling_seconds": None, "run_date": None}
    return {
        file: [row | times for row in read_rows(file)]
        if file.suffix == ".csv"
        else file.stat().st_size > 0
        for file in files
    }


def make_tables(folder, *options):
    return run(folder, *SNAKEMAKE, *TABLES, *options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, site):
    """A project with two versions of its data in the history, and a download."""
    folder = tmp_path_factory.mktemp("damage")
    run_config(write_study(folder, {"North": growing(35)}, operators=["classical"]), folder)
    (site.folder / "counts.csv").write_text(counts_text({"North": growing(42)}))
    write_study(folder, operators=["classical"], source=f"{site.address}/counts.csv")
    assert run(folder, *FRACEPI, "prune").code == 0
    ended = make_tables(folder)
    assert ended.code == 0, ended.output
    assert run(folder, *FRACEPI, "prune").code == 0
    return folder


@pytest.mark.parametrize("pattern", REBUILT)
def test_the_next_run_ends_with_the_same_tables(folder, pattern):
    before = tables(folder)
    done = damage(folder, pattern)
    ended = make_tables(folder)
    assert ended.code == 0, (done, ended.output)
    assert tables(folder) == before, done
    for name in ("manifest.json", "North/place.json", "manifests/*", "North/history/*/*.json"):
        assert all(file.read_text().endswith("}\n") for file in folder.glob(f"results/{name}"))


def test_a_posterior_that_the_store_has_lost_comes_back_from_the_results(folder):
    (stored,) = folder.glob("store/fit/*/posterior.nc")
    stored.unlink()
    assert "rule fit" not in make_tables(folder).output
    assert stored.samefile(folder / TABLES[-1])


@pytest.mark.parametrize(
    "pattern", ["results/North/history/2021-04-04-*/series.csv", "data/downloads/*/counts.csv"]
)
def test_what_cannot_be_rebuilt_is_named_and_nothing_else_is_lost(folder, site, pattern):
    (site.folder / "counts.csv").write_text(counts_text({"North": growing(49)}))
    before, (file,) = tables(folder), folder.glob(pattern)
    content = file.read_bytes()
    damage(folder, pattern)
    ended = run(folder, *FRACEPI, "run")
    file.write_bytes(content)
    assert ended.code == 2
    assert f"{file.relative_to(folder)} is damaged or missing" in ended.output
    assert "backup" in ended.output and "Traceback" not in ended.output
    assert make_tables(folder).code == 0
    assert tables(folder) == before


def test_forcing_the_rule_fit_samples_again(folder):
    posterior = folder / TABLES[-1]
    with posterior.open("rb") as earlier:
        before = tables(folder)
        assert planned_jobs(make_tables(folder, "--forcerun", "fit"))
        assert not os.path.samestat(os.fstat(earlier.fileno()), posterior.stat())
    assert tables(folder) == before
    assert "Nothing to be done" in make_tables(folder).output


def test_damaged_pages_and_figures_are_drawn_again(folder):
    assert run(folder, *FRACEPI, "run").code == 0
    pages = {file: file.read_bytes() for file in folder.glob("results/**/*.svg")}
    pages[folder / "results/index.html"] = (folder / "results/index.html").read_bytes()
    for pattern in ("results/North/figures/*.svg", "results/index.html"):
        damage(folder, pattern)
    assert run(folder, *FRACEPI, "run").code == 0
    assert {file: file.read_bytes() for file in pages} == pages


USE_CACHE = '''
import ctypes
import sympy
from fracepi.compile_cache import repairing_cache
from fracepi.solver._compiled.native import load_source
from fracepi.solver.formulas import Formulas

SOURCE = """import numba
@numba.njit(cache=True)
def grow(x):
    x += 1
    x *= 10
    return x
"""
x, numbers = sympy.Symbol("x"), (ctypes.c_double * 1)(3)
address = int(Formulas((x,), (x**2,)).kernels.addresses[0])
ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)(address)(numbers, numbers)
print(repairing_cache(lambda: load_source(SOURCE).grow(numbers[0]), print))
'''


def test_a_damaged_compile_cache_is_compiled_again(tmp_path):
    def use_cache():
        environment = {**os.environ, "FRACEPI_CACHE": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", USE_CACHE], env=environment, text=True
        )

    assert use_cache() == "100.0\n"
    for pattern in ("*.py", "*.nbi", "*.nbc"):
        for file in (*tmp_path.rglob(pattern), *tmp_path.rglob("*.o")):
            # Without its last line the source still runs, and gives another answer.
            os.truncate(file, file.stat().st_size - len("    return x\n"))
        said = use_cache()
        assert said.endswith("100.0\n") and ("damaged" in said or pattern == "*.py")
