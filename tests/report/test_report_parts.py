"""Rounding, equations, LaTeX and charts, on made-up values."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracepi.models.loading import built_in_models, load_model, parse_model
from fracepi.report import wording
from fracepi.report.charts import as_days
from fracepi.report.diagram import flow_diagram
from fracepi.report.equations import equations_html, operator_html
from fracepi.report.latex import latex_table
from fracepi.report.model_plots import pairs
from fracepi.report.style import figure_bytes
from fracepi.report.time_charts import data_chart, fit_chart
from fracepi.solver.operators import OPERATORS

MINUS, TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"
WARD = """\
name: ward
compartments: [well, in_bed]
infected: [in_bed]
parameters: {beta_1: {value: 1}, lambda: {value: 0.5}}
flows:
  infection: {from: well, to: in_bed, rate: beta_1 * well * in_bed**2 / N, new_infection: true}
  recovery: {from: in_bed, to: well, rate: lambda * in_bed}
initial: {well: 700, in_bed: 1}
"""


def row(median, low, high):
    return {"median": median, "q05": low, "q95": high}


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((2.1135, 1.7136, 3.0163), "2.1 (1.7 to 3.0)"),
        ((1.00412, 0.9921, 1.0233), "1.004 (0.992 to 1.023)"),
        ((4912.0, 2833.0, 8411.0), "4,900 (2,800 to 8,400)"),
        ((0.1762, 0.1311, 0.2243), "0.18 (0.13 to 0.22)"),
        ((123.0, 4.0, 15321.0), "120 (4 to 15,000)"),
        ((-0.0337, -0.053, 0.0001), f"{MINUS}0.03 ({MINUS}0.05 to 0.00)"),
        ((1.217e-8, 8.66e-9, 1.9e-8), f"1.2{TIMES}10⁻⁸ (9{TIMES}10⁻⁹ to 1.9{TIMES}10⁻⁸)"),
        ((0.0714, 0.0714, 0.0714), "0.0714"),
        (np.full(3, 1.38e9), "1,380,000,000"),
        (np.full(3, 2.5e13), f"2.5{TIMES}10¹³"),
        ((np.nan, np.nan, np.nan), "\N{EN DASH}"),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_supports(values, text):
    assert wording.estimate(row(*values)) == text


def test_counts_are_whole_and_chances_are_never_certain():
    assert wording.count(row(0, 0, 2)) == "0 (0 to 2)"
    assert wording.count(row(0, 0, 0)) == "0"
    assert [wording.chance(p) for p in (0, 0.487, 1)] == ["under 1%", "49%", "over 99%"]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.floats(1e-3, 1e9), min_size=3, max_size=3, unique=True).map(sorted))
def test_rounding_moves_no_number_far_and_none_to_zero(values):
    low, median, high = values
    shown = [float(text.replace(",", "")) for text in wording.rounded_together(median, low, high)]
    assert shown == pytest.approx([median, low, high], abs=(high - low) / 9.9, rel=1e-12)
    assert min(shown) > 0


def test_close_estimates_are_rounded_alike():
    narrow, wide = (11_154, 10_000, 12_500), (11_208, 8_000, 19_000)
    assert [wording.estimate(row(*one))[:6] for one in (narrow, wide)] == ["11,200", "11,000"]
    assert wording.compared([narrow, wide]) == [
        "11,200 (10,000 to 12,500)",
        "11,200 (8,000 to 19,000)",
    ]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.floats(9e3, 12e3), st.floats(1.001, 3)), min_size=2, max_size=4))
def test_rounding_never_reverses_two_estimates(drawn):
    estimates = [(median, median / width, median * width) for median, width in sorted(drawn)]
    shown = [float(text.split()[0].replace(",", "")) for text in wording.compared(estimates)]
    assert shown == sorted(shown)


def test_what_rounds_to_zero_has_no_sign():
    assert [wording.fixed(x, 1, "+") for x in (-0.04, 0.04, 0.06)] == ["0.0", "0.0", "+0.1"]


@pytest.mark.parametrize("name", ["classical", "caputo", "cf", "abc"])
def test_an_operator_s_formula_has_the_solver_s_coefficients(name):
    formula = re.sub("<[^>]*>", "", operator_html(OPERATORS[name])).partition("y(0) + ")[2]
    formula = formula.translate(str.maketrans(f"[]{MINUS}\N{THIN SPACE}", "()-*"))
    formula = re.sub(r"J(.) f\(t\)", r"J(\1)", formula).replace("f(t)", "f")
    a, b, k = OPERATORS[name].coefficients(0.7)
    names = {"s": 0.7, "f": 3.0, "J": lambda order: 10**order, "Γ": math.gamma}
    assert eval(formula, names) == pytest.approx(a * 3 + b * 10**k)


def test_the_largest_pair_plot_leaves_room_in_a_report():
    draws = np.random.default_rng(1).normal(size=(8, 4000))
    assert len(figure_bytes(pairs(dict(zip("abcdefgh", draws, strict=True))))) < 500_000


def test_latex_takes_no_command_from_a_cell():
    table = pd.DataFrame({"a_b": [r"\input{x} 5% & β", "[1]"], "$": [f"2{TIMES}10⁻⁸", "x\n\ny"]})
    text = latex_table(table, "#1")
    assert r"a\_b & \$ \\" in text
    assert r"\textbackslash{}input\{x\} 5\% \& $\beta$ & 2$\times10^{-8}$ \\" in text
    assert r"{[}1] & x y \\" in text
    assert r"\caption{\#1}" in text


def test_equations_use_greek_letters_indices_and_powers():
    side = list(equations_html(parse_model(WARD, "ward.yaml")).values())[1]
    assert "<i>β</i><sub>1</sub>" in side
    assert "<i>in_bed</i><sup>2</sup>" in side
    assert re.search(f"{MINUS} <i>λ</i>.<i>in_bed</i>$", side)


@pytest.mark.parametrize("name", [*built_in_models(), "ward"])
def test_a_diagram_has_each_compartment_once_and_an_arrow_for_each_link(name):
    model = parse_model(WARD, "ward.yaml") if name == "ward" else load_model(name)
    (axes,) = flow_diagram(model).axes
    assert sorted(text.get_text() for text in axes.texts) == sorted(model.compartments)
    assert len({text.get_position() for text in axes.texts}) == len(model.compartments)
    links = {(flow.source, flow.target) for flow in model.flows if flow.source and flow.target}
    assert len(axes.patches) == len(model.compartments) + len(links)


@pytest.mark.parametrize(
    ("kind", "height", "date"), [("flow", 10, "2021-03-04"), ("level", 70, "2021-03-07")]
)
def test_a_flow_is_drawn_by_day_in_its_blocks_middle_and_a_level_at_its_end(kind, height, date):
    counts = dict.fromkeys(("observed", "q05", "q25", "median", "q75", "q95"), 70)
    fitted = pd.DataFrame([{"series": "x", "start": "2021-03-01", "end": "2021-03-07", **counts}])
    for layer in fit_chart(fitted, None, "x", kind).layers:
        assert (list(layer.x), list(layer.y)) == (list(as_days([date])), [height])


def test_a_backlog_is_ringed_in_its_own_series_and_does_not_flatten_the_plot():
    table = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=3), "cases": [5, 900, 5]})
    table = table.assign(cases_7d=5.0, deaths=1, deaths_7d=1.0, flag=[None, "backlog", None])
    phases = pd.DataFrame({"start": ["2021-03-01"]})
    cases, deaths = (
        data_chart(table, phases, n, "flow", n == "cases") for n in ("cases", "deaths")
    )
    assert list(cases.layers[-1].y) == [900]
    assert cases.top < 20 and cases.cropping_note.endswith("reaches 900.")
    assert not deaths.cropping_note
    assert "rings" not in [layer.kind for layer in deaths.layers]
