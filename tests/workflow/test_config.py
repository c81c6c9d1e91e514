import re
import runpy
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from small_study import write_study

from fracepi.cli import main
from fracepi.config import Config, parse_config
from fracepi.errors import InputError
from fracepi.locations import shipped
from fracepi.pipeline.project import open_project
from fracepi.validation import fields_of
from fracepi.yaml_text import parse_yaml


def parsed(text):
    return parse_config(parse_yaml(text, "test"), "test")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contries: [Kenya]", "'contries' is unknown. Did you mean 'countries'"),
        ("sampler: {chain: 2}", "sampler: the key 'chain' is unknown. Did you mean 'chains'"),
        ("chains: 2", "belongs under 'sampler:'"),
        ("sampler: {seed: 2}", "belongs at the top level"),
        ("places: {NGA: {modles: seir}}", "places.NGA: the key 'modles' .* 'models'"),
        ("places: {NGA: {title: Mine}}", "for the whole run"),
        ("operators: [capto]", "Did you mean 'caputo'"),
        ("until: 20/06/2020", "until: found '20/06/2020'.*year-month-day"),
        ("population: 500,000", "no separators"),
        ("priors: {r0: [3, 1]}", "priors.r0: .*low < high"),
        ("models: []", "models: found .* leave the key out"),
        ("start: 2020-05-01\nplaces: {NGA: {until: 2020-04-01}}", "places.NGA: start .* after"),
        ("seed: 1\nseed: 2", "given twice"),
        ("- Kenya", "is not a config"),
    ],
)
def test_a_slip_is_named_with_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@pytest.mark.parametrize(
    ("written", "countries"),
    [
        ("Kenya", ("Kenya",)),
        ("Kenya, Ghana", ("Kenya", "Ghana")),
        ("Korea, South", ("Korea, South",)),
        ("[NO, NA, 12]", ("NO", "NA", "12")),
        ("[false]", ("NO",)),
        ("[All]", "all"),
        ("", None),
    ],
)
def test_countries_as_people_write_them(written, countries):
    assert parsed(f"countries: {written}").countries == countries


def test_an_empty_file_or_section_keeps_the_defaults():
    assert parsed("") == parsed("phases:\nsampler:\nseed:") == Config()


@pytest.mark.parametrize("text", ["", "# countries: [Kenya]\n"])
def test_an_empty_config_does_not_become_the_default_job(project, text):
    Path("config.yaml").write_text(text)
    with pytest.raises(InputError, match=r"config\.yaml is empty"):
        open_project()
    assert open_project(overrides={"countries": ["Kenya"]}).config.countries == ("Kenya",)


def test_classical_is_fitted_beside_any_operator():
    assert parsed("operators: [cf, Caputo, cf]").operators == ("cf", "caputo", "classical")


def test_a_place_changes_only_the_keys_that_it_names():
    config = parsed("""
        start: 2020-03-01
        until: 2020-06-01
        sampler: {chains: 6, draws: 200}
        phases: {dates: [2020-04-01], min_days: 9}
        places: {NGA: {start: null, sampler: {draws: 300}, phases: {rule: jump}}}
    """)
    own = config.for_place("NGA")
    assert (own.start, own.until) == (None, date(2020, 6, 1))
    assert (own.sampler.chains, own.sampler.draws) == (6, 300)
    assert (own.phases.rule, own.phases.dates, own.phases.min_days) == ("jump", (), 9)
    assert config.for_place(None).sampler.draws == 200


def test_paths_are_beside_the_config_or_else_in_the_current_folder(project):
    file = write_study(project / "my study")
    (project / "counts.csv").write_text("not this one")
    (project / "my study/sir.yaml").rename(project / "sir.yaml")
    config = open_project(file, project / "elsewhere").config
    assert config.source == str(project / "my study/counts.csv")
    assert config.models == (str(project / "sir.yaml"),)


def test_a_flag_wins_and_its_path_is_from_the_current_folder(project):
    file = write_study(project / "study", seed=5)
    (project / "counts.csv").write_text("this one")
    config = open_project(file, overrides={"source": "counts.csv", "seed": None}).config
    assert (config.source, config.seed) == (str(project / "counts.csv"), 5)


def test_a_named_source_may_be_in_capitals(project):
    assert open_project(overrides={"source": "WHO"}).config.source == "who"


def test_init_writes_the_default_job_and_never_overwrites(project, capsys):
    default = open_project().config
    assert main(["init"]) == 0
    assert open_project().config == default
    Path("config.yaml").write_text("seed: 9")
    assert main(["init"]) == 2
    assert "exists" in capsys.readouterr().err
    assert open_project().config.seed == 9


@pytest.mark.parametrize("file", sorted(shipped("config").glob("*.yaml")), ids=lambda f: f.name)
def test_each_shipped_config_is_found_from_any_folder(project, file):
    for name in re.findall(r"FluSight-forecast-hub/\S+", file.read_text()):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    assert open_project(Path("config") / file.name).config == open_project(file).config


def test_the_reference_has_every_key_and_default():
    script = runpy.run_path(str(shipped("config/update_readme.py")))
    readme = script["README"].read_text(encoding="utf-8")
    assert readme == script["updated_readme"](), "run: python config/update_readme.py"
    for key, field in fields_of(Config).items():
        assert field.description and f"| `{key}` |" in readme, key


def test_a_run_with_a_saved_plan_needs_no_heavy_library():
    modules = "fracepi.commands.run, fracepi.pipeline.session, fracepi.pipeline.driver"
    heavy = "{'pandas', 'sympy', 'numba', 'pymc', 'matplotlib'}"
    code = f"import sys, {modules}; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
