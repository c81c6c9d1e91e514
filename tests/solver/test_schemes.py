"""The published schemes, against their formulas as printed and against known values."""

import math

import numpy as np
import pytest
from sample_models import sir

from fracepi.models.loading import load_model
from fracepi.solver.laplace_series import NotPolynomial, laplace_series
from fracepi.solver.operators import coefficients
from fracepi.solver.schemes import SchemeDiverged, first_departure, simulate_scheme
from fracepi.solver.simulation import simulate

DECAY = {"parameters": {"beta": 0, "gamma": 0.5}, "initial": {"I": 1}}


def decay(scheme, operator, step, **options):
    return simulate_scheme(sir(), scheme, operator, 0.8, 4, step, **DECAY, **options).I.to_numpy()


def lagrange_sum(length, steps, s=0.8):
    a, b, _ = coefficients("abc", s)
    y = [1.0]
    for n in range(steps):
        total = 0.0
        for j in range(n + 1):
            m = n - j
            newer = (m + 1) ** s * (m + 2 + s) - m**s * (m + 2 + 2 * s)
            older = (m + 1) ** (s + 1) - m**s * (m + 1 + s)
            total += -0.5 * (newer * y[j] - older * y[max(j - 1, 0)])
        y.append(1 - 0.5 * a * y[n] + b * length**s / math.gamma(s + 2) * total)
    return y


@pytest.mark.parametrize(
    ("scheme", "length"), [("toufik-atangana", 0.1), ("nonstandard", 1 - math.exp(-0.1))]
)
def test_the_lagrange_schemes_term_by_term(scheme, length):
    found = decay(scheme, "abc", 0.1, every_step=True)
    np.testing.assert_allclose(found, lagrange_sum(length, 40), rtol=1e-12)


def test_adams_bashforth_is_the_printed_recursion():
    s, h = 0.8, 0.1
    y = [1.0, 1 - 0.5 * (1 - s + s * h)]
    for n in range(1, 40):
        y.append(y[n] - 0.5 * ((1 - s + 1.5 * s * h) * y[n] - (1 - s + 0.5 * s * h) * y[n - 1]))
    np.testing.assert_allclose(decay("adams-bashforth", "cf", h, every_step=True), y, rtol=1e-12)


def test_the_lagged_term_makes_toufik_atangana_first_order():
    errors = [decay("toufik-atangana", "abc", step)[4] - 0.289756 for step in (0.1, 0.05, 0.025)]
    assert errors == pytest.approx([-6.8e-5, -3.6e-5, -1.8e-5], abs=1.5e-6)


def test_instability_says_whether_a_shorter_step_can_help():
    model = load_model("seir").with_preset("morocco-mass-action")
    with pytest.raises(SchemeDiverged, match="No step size can help"):
        simulate_scheme(model, "toufik-atangana", "abc", 0.98, 2, 0.001)
    with pytest.raises(SchemeDiverged, match="Try a step well below"):
        simulate_scheme(model, "toufik-atangana", days=2, step=0.01)
    assert simulate_scheme(model, "toufik-atangana", days=2, step=0.001).I[2] > 300


def test_the_series_has_the_constants_that_peter_et_al_print():
    second_slopes = 2 * laplace_series(load_model("seiqcr"))[2:, 2]
    assert second_slopes == pytest.approx([39.573442829, 132.096723120, 2.222828366, -0.955189981])


@pytest.mark.parametrize(
    ("operator", "expected"), [("caputo", 0.260719), ("cf", 0.212279), ("abc", 0.289756)]
)
def test_the_series_converges_for_linear_decay(operator, expected):
    model = sir("/ N", "/ 1e6")
    found = simulate_scheme(model, "laplace", operator, 0.8, 4, terms=30, **DECAY)
    assert found.I[4] == pytest.approx(expected, abs=1e-6)


def test_the_grid_for_other_rates_agrees_with_the_polynomials():
    with pytest.raises(NotPolynomial):
        laplace_series(sir("/ N", "/ (N + t)"))
    exact, on_grid = (
        simulate_scheme(sir("/ N", total), "laplace", "abc", 0.8, 10, 0.01, initial={"I": 1e5})
        for total in ("/ 1e6", "/ (1e6 + 1e-9 * t)")
    )
    np.testing.assert_allclose(on_grid, exact, rtol=1e-5)


def test_the_four_term_series_leaves_the_solution_within_days():
    model = load_model("seiqcr")
    series = simulate_scheme(model, "laplace", days=29)
    assert series.C[[1, 10, 29]].tolist() == pytest.approx([162.7, 167.7, 1095], rel=1e-3)
    assert first_departure(model, series, simulate(model, days=29, step=0.05)).day in (2, 3)
