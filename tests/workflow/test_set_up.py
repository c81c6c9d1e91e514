import os
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from fracepi.errors import InputError
from fracepi.locations import shipped
from fracepi.pipeline.driver import find_profile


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


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def run_script(tmp_path):
    """Runs a copy of ./run on a machine with no Python, but for the programs in `bin`."""
    for name in ("run", "pyproject.toml"):
        shutil.copy(shipped(name), tmp_path)
    shutil.copytree(shipped("envs"), tmp_path / "envs")
    (tmp_path / "bin").mkdir()
    for name in ("bash", "dirname", "cat", "cksum", "rm", "mkdir", "cp", "uname"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    script(tmp_path / "python", '[ "$2" != venv ] || { echo "made by $0" >&2; exit 7; }')

    def call(**variables):
        environment = {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path), **variables}
        return subprocess.run([tmp_path / "run"], env=environment, capture_output=True, text=True)

    return call


@pytest.mark.parametrize("variables", [{}, {"PYTHON": "false"}])
def test_run_says_what_is_wrong_with_a_python(run_script, variables):
    ended = run_script(**variables)
    assert ended.returncode == 2
    assert "Python 3.12" in ended.stderr


@pytest.mark.parametrize(
    ("tool", "folder"),
    [("uv", "$UV_PYTHON_INSTALL_DIR/cpython-3.12.9"), ("micromamba", "$5"), ("conda", "$5")],
)
def test_run_fetches_a_python_where_it_can(run_script, tmp_path, tool, folder):
    script(tmp_path / "bin/mamba", "exit 1")
    script(tmp_path / "bin" / tool, f'mkdir -p "{folder}/bin"; cp "$HOME/python" "{folder}/bin"')
    assert f"made by {tmp_path}/.python/" in run_script().stderr


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("ERROR: No matching distribution found for nutpie", "has no wheel"),
        ("WARNING: Retrying after connection broken. No matching distribution", "connection"),
    ],
)
def test_run_tells_a_missing_wheel_from_a_bad_connection(run_script, tmp_path, said, cause):
    script(tmp_path / ".venv/bin/python", f'[ "$2" != pip ] || {{ echo "{said}"; exit 1; }}')
    ended = run_script()
    message = ended.stderr.partition("Error: ")[2]
    assert [one for one in ("has no wheel", "connection") if one in message] == [cause]


@pytest.mark.parametrize(("uv_ends", "used"), [(0, ["uv"] * 2), (1, ["uv", "pip"] * 2)])
def test_run_installs_with_uv_and_else_with_pip(run_script, tmp_path, uv_ends, used):
    script(tmp_path / "bin/uv", f'echo uv >> "$HOME/used"; exit {uv_ends}')
    script(tmp_path / ".venv/bin/python", '[ "$2" != pip ] || echo pip >> "$HOME/used"')
    script(tmp_path / ".venv/bin/fracepi", "")
    assert run_script().returncode == 0
    assert (tmp_path / "used").read_text().split() == used


@pytest.mark.parametrize(
    ("file", "name", "found"),
    [
        ("mine/profile.yaml", "mine", "mine"),
        ("mine/any.yaml", "mine/any.yaml", "mine/any.yaml"),
        ("settings/snakemake/slurm/config.v9+.yaml", "slurm", "settings/snakemake/slurm"),
        ("slurm/a script.sh", "slurm", shipped("workflow/profiles/slurm")),
        ("local/config.yaml", None, shipped("workflow/profiles/local")),
    ],
)
def test_a_profile_is_found_as_snakemake_finds_it(project, monkeypatch, file, name, found):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(project / "settings"))
    script(project / file, "")
    assert find_profile(name) == project / found
    with pytest.raises(InputError, match="Did you mean 'slurm'"):
        find_profile("slurn")


def test_a_step_puts_no_other_package_on_the_path_of_conda_s_python(tmp_path):
    """As when the wheel is installed among packages of other versions."""
    shutil.copytree(shipped("workflow/fracepi"), tmp_path / "fracepi")
    (tmp_path / "platformdirs.py").write_text("raise SystemExit('the outer package')")
    (tmp_path / "fracepi/pipeline/steps/tables.py").write_text("def publish_data(): print('ours')")
    command = [sys.executable, "-P", tmp_path / "fracepi/pipeline/__main__.py", "data"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "ours\n"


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


def test_a_project_s_folder_cannot_choose_numba_s_cache(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("cache_dir: planted")
    code = "from fracepi.locations import *; prepare_environment()\n"
    code += "import numba; print(repr(numba.config.CACHE_DIR))"
    environment = {"HOME": str(tmp_path), "PATH": os.defpath}
    command = [sys.executable, "-c", code]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "''\n"
