"""The tape against PyTensor's own evaluation of the same graphs."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from pytensor.tensor.elemwise import Elemwise
from sample_models import sir
from scipy import special

from fracepi.graphs.forms import data, prepared
from fracepi.graphs.tape import for_draws
from fracepi.solver import ops
from fracepi.solver._compiled.steps import OPERATIONS
from fracepi.solver.trajectory import trajectory

MATRIX = np.random.default_rng(0).random((9, 6)) * (np.arange(6) != 2)
GRAPHS = {
    "indexing": lambda x: x[[0, 0, 5, -1]] * x[::-1][1:5] + x.reshape((2, 3)).T[1].sum(),
    "updates": lambda x: x[[1, 1, 4]].inc(x[:3] ** 2)[2:4].set(x[0] * x[5]),
    "joining": lambda x: pt.concatenate([x, np.array([0.0, 1.0]), pt.stack([x[0], 2.0])]) ** 3,
    "products": lambda x: pt.tanh(MATRIX @ x) @ MATRIX + pt.outer(x, x) @ x,
    "stacks": lambda x: (x.reshape((3, 1, 2)) @ x.reshape((3, 2, 1))).ravel(),
    "reductions": lambda x: pt.outer(x, x).max(axis=0) + x.prod() + x[:0].sum() + x.cumsum(),
    "choices": lambda x: pt.switch((x > 0.5) & (x < 1.5), pt.log(x), data(np.arange(6.0)) * x),
    "other ops": lambda x: pt.sort(x) * pt.arctan(x) + x[x.argmax()] + pt.special.softmax(x),
    "recurrence": lambda x: ops.recurrence(x, x[0] / 3),
    "inverse": lambda x: ops.inverse(4 * pt.eye(2) - x[:4].reshape((2, 2))).ravel(),
    "eigenvector": lambda x: ops.leading_eigenvector(pt.outer(x, x[::-1]) + x**2 * pt.eye(6)),
}


def by_pytensor(inputs, outputs, *values):
    function = pytensor.function(inputs, outputs, mode=Mode("py", None), on_unused_input="ignore")
    return [np.array(column) for column in zip(*map(function, *values), strict=True)]


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_gradients(name):
    x, points = pt.dvector(), 2 * np.random.default_rng(1).random((3, 6)) + 0.01
    value = GRAPHS[name](x)
    outputs = [value, pt.grad(pt.sin(value).sum(), x)]
    found = for_draws(outputs, {x: points})
    for ours, theirs in zip(found, by_pytensor([x], outputs, points), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)
    steps = 1e-6 * np.eye(6)
    above, below = (
        for_draws([pt.sin(value).sum()], {x: points[0] + s})[0] for s in (steps, -steps)
    )
    np.testing.assert_allclose(found[1][0], (above - below) / 2e-6, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation(name):
    op = next(one for one in vars(ps).values() if type(one).__name__ == name)
    inputs = [pt.dvector() for _ in range(op.nin if op.nin > 0 else 2)]
    special = np.array([0.3, 2.5, 40.0] if name == "Psi" else [0.3, 2.5, -1.5, 1.0, np.nan])
    if name in ("Switch", "IsInf"):
        special[-2:] = 0, np.inf
    values = [np.roll(special, shift)[None] for shift in range(len(inputs))]
    outputs = [Elemwise(op)(*inputs)]
    found = for_draws(outputs, dict(zip(inputs, values, strict=True)))
    np.testing.assert_allclose(found, by_pytensor(inputs, outputs, *values), rtol=1e-12)


def test_the_primitives_agree_with_numpy():
    matrix, host_and_vector = pt.dmatrix(), np.array([[[0, 4.0], [1, 0]]])
    assert for_draws([ops.leading_eigenvector(matrix)], {matrix: host_and_vector})[
        0
    ] == pytest.approx(np.array([[2, 1]]) / 3)
    rates = np.diag([3.0, 2, 4]) - MATRIX[:3, 3:]
    [found] = for_draws([ops.inverse(matrix)], {matrix: rates[None]})
    np.testing.assert_allclose(found[0], np.linalg.inv(rates))


def test_every_draw_is_new_even_in_a_scan():
    mean = pm.Normal.dist(3, 1)
    outputs = [
        pm.Normal.dist(mean, 2, shape=2),
        pm.AR.dist([0.5], init_dist=pm.Normal.dist(), steps=1),
    ]
    pair, walk = for_draws(outputs, {}, np.random.default_rng(1), 1500)
    np.testing.assert_allclose(np.cov(pair.T), [[5, 1], [1, 5]], atol=0.5)
    np.testing.assert_allclose(np.cov(walk.T), [[1, 0.5], [0.5, 1.25]], atol=0.15)


def test_an_exception_in_a_step_is_raised():
    x = pt.dscalar()
    with pytest.raises(AssertionError, match="too large"):
        for_draws([pytensor.raise_op.Assert("too large")(x, x < 2)], {x: [1.0, 3.0]})


def test_a_form_leaves_out_the_data_and_nothing_else():
    x = pt.dvector()

    def prepare(*_):
        return object()

    def form(output):
        return prepared(prepare, [x], [output])[0]

    assert form(x * data([1.0, 2.0])) is form(x * data([3.0]))
    others = [x * data([1.0]), x + data([1.0]), x * 2, x * 3, x[1:], x[:1], x.cumsum(), x.cumprod()]
    assert len({id(form(one)) for one in others}) == len(others)


EDGES = [0.0, 1.0, 2.0, 5e-324, 1e-310, 1e-300, 1e-17, 699.9, 709.7, 745.0, 1e25, 1.7e308, np.inf]
NUMBERS = np.concatenate([EDGES, np.geomspace(1e-12, 1e12, 2001), np.linspace(0, 20, 2001)])


@pytest.mark.parametrize(
    ("function", "exact", "error"),
    [
        (pt.exp, np.exp, {}),
        (pt.log, np.log, {}),
        (pt.log1p, np.log1p, {}),
        (pt.sigmoid, special.expit, {"atol": 1e-300}),
        (pt.softplus, lambda x: np.logaddexp(0, x), {}),
        (lambda x: x**-0.37, lambda x: x**-0.37, {"rtol": 1e-13}),
        (lambda x: x**3, lambda x: x**3, {"rtol": 2e-13}),
        (
            lambda x: pt.gammaln(abs(x) + 1e-300),
            lambda x: special.gammaln(abs(x) + 1e-300),
            {"atol": 3e-14},
        ),
    ],
)
def test_elementary_functions_are_exact_over_the_whole_range(function, exact, error):
    x, numbers = pt.dscalar(), np.concatenate([NUMBERS, -NUMBERS, [np.nan]])
    [found] = for_draws([function(x)], {x: np.random.default_rng(1).permutation(numbers)})
    with np.errstate(all="ignore"):
        expected = exact(np.random.default_rng(1).permutation(numbers))
    np.testing.assert_allclose(found, expected, **{"rtol": 1e-15} | error)


def test_a_lane_is_solved_as_it_would_be_alone_whatever_fails_beside_it():
    point = pt.dvector()
    states = trajectory(sir(), "abc", point[0], 60, parameters={"beta": point[1]})
    outputs = [states, pt.grad(states[-1, 1], point)]
    points = np.array([[0.8, 0.3], [1.2, 0.3], [0.6, 0.9], [0.9, 1e3], [1.0, 0.2], [0.8, 0.3]])
    found, gradients = for_draws(outputs, {point: points})
    assert np.isnan(found[[1, 3]]).all()
    np.testing.assert_array_equal(found[0], found[5])
    alone = pytensor.function([point], outputs, mode=Mode("py", None))
    for row in (0, 2, 4):
        expected = alone(points[row])
        np.testing.assert_allclose(found[row], expected[0], rtol=1e-9)
        np.testing.assert_allclose(gradients[row], expected[1], rtol=1e-8)
