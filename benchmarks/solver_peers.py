"""Other solvers on the same problem: `seiaqhr` under Caputo's operator, from a given start.

Each builder returns a function that does the timed work, and the daily states that it gives.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from fracepi.models.model import Model, symbol

Built = tuple[Callable[[], Any], np.ndarray]


def slopes_of(model: Model, module: str) -> Callable[[Sequence[Any], Any], list[Any]]:
    """The right-hand side as a function of the state and `beta`."""
    fixed = {symbol(name): value for name, value in model.values().items() if name != "beta"}
    rates = [rate.xreplace(fixed) for rate in model.rhs]
    return sympy.lambdify([model.state_symbols, symbol("beta")], rates, module, cse=True)


def jax_scan(model: Model, order: float, days: int, method: Callable[..., Any]) -> Built:
    """A jitted predictor-corrector in `lax.scan`, with its gradient in the order and `beta`."""
    import jax

    jax.config.update("jax_enable_x64", True)
    rates, start = slopes_of(model, "jax"), np.array(list(model.initial.values()))

    def solve(k: Any, beta: Any) -> Any:
        return method(jax, lambda state: jax.numpy.stack(rates(state, beta)), start, k, days)

    beta = model.values()["beta"]
    both = jax.jit(jax.value_and_grad(lambda k, b: solve(k, b)[:, 2].sum(), argnums=(0, 1)))
    return lambda: jax.block_until_ready(both(order, beta)), np.vstack([start, solve(order, beta)])


def _trapezoid_weights(jax: Any, k: Any, days: int) -> tuple[Any, Any, Any]:
    """A node's own weight, those of lags 1 and up, and the first node's at each later one."""
    own, lag = 1 / jax.scipy.special.gamma(k + 2), np.arange(1.0, days + 1)
    power = jax.numpy.append(0, np.arange(1.0, days + 2) ** (k + 1))
    return own, own * jax.numpy.diff(power, 2), own * (power[:-2] - (lag - k - 1) * lag**k)


def adams(jax: Any, slope: Any, start: Any, k: Any, days: int) -> Any:
    """The usual method (Diethelm, Ford and Freed 2002): two sums over the stored slopes a step."""
    jnp = jax.numpy
    own, inner, first = _trapezoid_weights(jax, k, days)
    steps = jnp.diff(jnp.append(0, np.arange(1.0, days + 1) ** k)) / jax.scipy.special.gamma(k + 1)

    def step(slopes: Any, index: Any) -> Any:
        lag = index - np.arange(days + 1)
        predicted = start + jnp.where(lag >= 0, steps[lag], 0) @ slopes
        weights = jnp.where(lag >= 0, inner[lag], 0).at[0].set(first[index])
        state = start + weights @ slopes + own * slope(predicted)
        return slopes.at[index + 1].set(slope(state)), state

    slopes = jnp.zeros((days + 1, len(start))).at[0].set(slope(start))
    return jax.lax.scan(step, slopes, jnp.arange(days))[1]


def pushed_sums(jax: Any, slope: Any, start: Any, k: Any, days: int) -> Any:
    """Each slope is added to all later sums, so that the gradient needs no stored history."""
    jnp = jax.numpy
    own, inner, first = _trapezoid_weights(jax, k, days)
    padded = jnp.append(jnp.zeros(days), inner)

    def step(carry: Any, index: Any) -> Any:
        known, latest, older = carry
        state = known[index] + own * slope(known[index] + own * (2 * latest - older))
        ahead, newest = jax.lax.dynamic_slice(padded, (days - 1 - index,), (days,)), slope(state)
        return (known + jnp.outer(ahead, newest), newest, latest), state

    latest = slope(start)
    carry = (start + jnp.outer(first, latest), latest, latest)
    return jax.lax.scan(step, carry, jnp.arange(days))[1]


def exponentials(jax: Any, slope: Any, start: Any, k: Any, days: int) -> Any:
    """fracepi's own sum of exponentials."""
    jnp, gamma = jax.numpy, jax.scipy.special.gamma
    nodes = np.arange(-2.4, np.log(20 * days) + 0.45, 0.45)
    rates, widths = np.exp(nodes - np.exp(-nodes)) / days, 0.45 * (1 + np.exp(-nodes))
    modes = jnp.sin(jnp.pi * k) / jnp.pi * widths * rates ** (1 - k)
    modes = jnp.append(modes, days ** (k - 1) / gamma(k) - modes @ np.exp(-rates * days))
    points, weights = np.polynomial.legendre.leggauss(12)
    times, fading, own = (points + 1) / 2, np.append(rates, 0)[:, None], 1 / gamma(k + 2)
    profile = np.exp(-fading * (times + 1)) * weights / 2
    newer, earlier = (profile @ (1 - times))[:, None], (profile @ times)[:, None]

    def step(carry: Any, _: Any) -> Any:
        history, latest, older = carry
        known = start + k * own * latest + modes @ history
        state = known + own * slope(known + own * (2 * latest - older))
        newest = slope(state)
        return (
            np.exp(-fading) * history + newer * newest + earlier * latest,
            newest,
            latest,
        ), state

    latest = slope(start)
    carry = (jnp.zeros((len(fading), len(start))), latest, latest)
    return jax.lax.scan(step, carry, length=days)[1]


def fdeint(model: Model, order: float, days: int) -> Built:
    """FDEint's predictor-corrector in PyTorch, with its gradient in the order and `beta`."""
    import torch
    from FDEint import FDEint

    rates, times = slopes_of(model, "math"), torch.arange(days + 1.0, dtype=torch.float64)
    start = torch.tensor(list(model.initial.values()), dtype=torch.float64)
    given = torch.tensor([order, model.values()["beta"]], dtype=torch.float64, requires_grad=True)

    def solve() -> Any:
        k, beta = given

        def slope(_: Any, state: Any) -> Any:
            return torch.stack(rates(state.unbind(1), beta), dim=1)

        return FDEint(slope, times, start, k, dtype=torch.float64)[0]

    return lambda: torch.autograd.grad(solve()[:, 2].sum(), given), solve().detach().numpy()


def pycaputo_trapezoidal(model: Model, order: float, days: int) -> Built:
    """The same implicit rule, given the Jacobian; it has no gradient."""
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import Trapezoidal
    from pycaputo.stepping import evolve

    rates, beta = slopes_of(model, "math"), model.values()["beta"]
    numbers = {symbol(name): value for name, value in model.values().items()}
    matrix = sympy.Matrix(model.rhs).jacobian(model.state_symbols).xreplace(numbers)
    jacobian = sympy.lambdify([model.state_symbols], matrix)
    method = Trapezoidal(
        ds=(CaputoDerivative(order),) * len(model.compartments),
        control=make_fixed_controller(1.0, tstart=0.0, tfinal=days),
        source=lambda _, state: np.array(rates(state, beta)),
        source_jac=lambda _, state: jacobian(state),
        y0=(np.array(list(model.initial.values())),),
    )

    def solve() -> np.ndarray:
        events = evolve(method, dtinit=1.0)
        return np.array([event.y for event in events if isinstance(event, StepCompleted)])

    return solve, solve()[: days + 1]


def pymc_ode(model: Model, days: int) -> Built:
    """Order 1 only, with the gradient in `beta` by forward sensitivities."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    rates, beta = slopes_of(model, "math"), model.values()["beta"]
    size, start = len(model.compartments), list(model.initial.values())
    equation = pm.ode.DifferentialEquation(
        lambda y, _, p: rates([y[i] for i in range(size)], beta * p[0]),
        times=np.arange(1, days + 1),
        n_states=size,
        n_theta=1,
    )
    factor = pt.dscalar()
    states = equation(y0=start, theta=[factor])
    total = states[:, 2].sum()
    both = pytensor.function([factor], [total, pt.grad(total, factor), states])
    return lambda: both(1.0), np.vstack([start, both(1.0)[2]])
