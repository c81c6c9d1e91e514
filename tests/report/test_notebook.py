"""The functions for notebooks, and the examples in docs/python.md."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from report_study import LONG, STALE

import fracepi
from fracepi.errors import InputError
from fracepi.locations import shipped
from fracepi.models.loading import parse_model
from fracepi.results import read_table

WARD = """\
name: ward
compartments: [S, I, R]
infected: [I]
parameters: {beta: {value: 0.5}, gamma: {value: 0.2}}
flows:
  infection: {from: S, to: I, rate: beta * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
observe: {in_bed: {stock: I}}
initial: {S: 700, I: 1}
"""


def town(**columns):
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=10), **columns})


def test_the_documented_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, second = re.findall(r"```python\n(.*?)```", shipped("docs/python.md").read_text(), re.S)
    assert len(first.splitlines()) < 10
    names = {}
    exec(first, names)
    assert capsys.readouterr().out.startswith("ok [")
    assert set(names["forecast"].weekly["horizon"]) == {1, 2, 3, 4}
    assert [axes.get_ylabel() for axes in names["figure"].axes] == [
        *("Cases a day", "Deaths a day", "Effective R")
    ]
    assert (tmp_path / "nigeria.pdf").read_bytes().startswith(b"%PDF")
    exec(second, names)
    assert names["town"].table["cases"].iloc[-1] == 91
    assert names["figure"]._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_gets_the_runs_own_numbers(results, folders):
    project, recent = results.parent, folders[LONG] / "sir-classical/recent"
    series = fracepi.load_series(project / "counts.csv", LONG, window_weeks=8)
    fit = fracepi.fit(series, project / "sir.yaml")
    assert np.array_equal(fit.draws("r0"), fracepi.load_fit(recent / "posterior.nc").draws("r0"))
    assert fit.seed == json.loads((recent / "fit.json").read_bytes())["seed"]
    saved = read_table(recent.parent / "forecast.csv")
    assert fracepi.predict(fit).weekly["value"].tolist() == saved["value"].tolist()


def test_a_stale_fit_has_no_forecast(folders):
    with pytest.raises(InputError, match="until='2021-04-11'"):
        fracepi.predict(fracepi.load_fit(folders[STALE] / "sir-classical/posterior.nc"))


def test_a_model_chooses_the_series_to_load():
    model = parse_model(WARD, "ward.yaml")
    series = fracepi.load_series(town(in_bed=range(10)), model=model, population=701)
    assert series.window.leading.kind == "level"
    assert [axes.get_ylabel() for axes in fracepi.plot(series).axes] == ["In bed"]


def test_mistakes_are_explained():
    series = fracepi.load_series(town(new_cases=0), population=1000)
    with pytest.raises(InputError, match="load_series first"):
        fracepi.fit(town(new_cases=0), "seir")
    with pytest.raises(InputError, match="priors"):
        fracepi.fit(series, "seir", prior={})
    failed = fracepi.fit(series, "seir")
    for call in (fracepi.predict, fracepi.plot):
        with pytest.raises(InputError, match="too_little_data"):
            call(failed)
