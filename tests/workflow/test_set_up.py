import os
import shutil
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement

from fracepi.locations import shipped


def pins():
    lines = shipped("envs/requirements.txt").read_text().splitlines()
    return [line for line in lines if not line.startswith("#")]


def test_every_dependency_is_pinned_within_its_range():
    pinned = {one.name: next(iter(one.specifier)).version for one in map(Requirement, pins())}
    declared = tomllib.loads(shipped("pyproject.toml").read_text())["project"]["dependencies"]
    for one in map(Requirement, declared):
        assert pinned[one.name.lower()] in one.specifier, "run envs/update"


def test_conda_gets_the_same_pins():
    environment = yaml.safe_load(shipped("envs/environment.yaml").read_text())
    assert environment["dependencies"][-1]["pip"] == pins(), "run envs/update"


def test_run_says_what_is_wrong_with_a_python(tmp_path):
    shutil.copy(shipped("run"), tmp_path)
    shutil.copy(shipped("pyproject.toml"), tmp_path)
    shutil.copytree(shipped("envs"), tmp_path / "envs")
    environment = {**os.environ, "PYTHON": "false"}
    ended = subprocess.run([tmp_path / "run"], env=environment, capture_output=True, text=True)
    assert ended.returncode == 2
    assert "Python 3.12" in ended.stderr


def test_caches_go_elsewhere_if_home_cannot_be_written(tmp_path):
    # A file in its place stops root too, unlike permissions.
    (tmp_path / "home").touch()
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "PATH": os.defpath}
    code = (
        "from fracepi.locations import *; prepare_environment()\n"
        "import matplotlib, numba, pytensor\n"
        "print(cache_folder(), matplotlib.get_cachedir(), pytensor.config.compiledir,"
        " user_cache_path('snakemake'), numba.get_num_threads(), sep='\\n')"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    *folders, threads = printed.splitlines()
    assert all(folder.startswith(str(tmp_path / "fracepi-")) for folder in folders)
    assert threads == "1"
