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


def jax_scan(model: Model, order: float, days: int, exponentials: bool) -> Built:
    """A jitted predictor-corrector in `lax.scan`, with its gradient in the order and `beta`.

    The history is a direct sum, or the same sum of exponentials as fracepi's.
    """
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp
    from jax.scipy.special import gamma

    rates, start = slopes_of(model, "jax"), jnp.array(list(model.initial.values()))
    nodes = np.arange(-2.4, np.log(20 * days) + 0.45, 0.45)
    decay_rates, widths = np.exp(nodes - np.exp(-nodes)) / days, 0.45 * (1 + np.exp(-nodes))
    times, weights = np.polynomial.legendre.leggauss(12)
    times, fading = (times + 1) / 2, np.append(decay_rates, 0)
    profile = np.exp(-np.outer(fading, times + 1)) * weights / 2

    def solve(k: Any, beta: Any) -> Any:
        own = 1 / gamma(k + 2)

        def node(known: Any, latest: Any, older: Any) -> tuple[Any, Any]:
            guess = known + own * (2 * latest - older)
            state = known + own * jnp.stack(rates(guess, beta))
            return state, jnp.stack(rates(state, beta))

        first = jnp.stack(rates(start, beta))
        if exponentials:
            modes = jnp.sin(jnp.pi * k) / jnp.pi * widths * decay_rates ** (1 - k)
            rest = days ** (k - 1) / gamma(k) - modes @ np.exp(-decay_rates * days)
            modes = jnp.append(modes, rest)

            def step(carry: Any, _: Any) -> Any:
                history, latest, older = carry
                state, slope = node(start + k * own * latest + modes @ history, latest, older)
                entering = (
                    np.outer(profile @ (1 - times), 1) * slope
                    + np.outer(profile @ times, 1) * latest
                )
                return (np.exp(-fading)[:, None] * history + entering, slope, latest), state

            empty = jnp.zeros((len(fading), len(start)))
            return jax.lax.scan(step, (empty, first, first), length=days)[1]
        lag = np.arange(1.0, days + 1)
        power = jnp.append(0, jnp.arange(1.0, days + 2) ** (k + 1))
        inner = own * (power[2:] - 2 * power[1:-1] + power[:-2])
        known = start + jnp.outer(own * (power[:-2] - (lag - k - 1) * lag**k), first)
        padded = jnp.append(jnp.zeros(days), inner)

        def push(carry: Any, index: Any) -> Any:
            known, latest, older = carry
            state, slope = node(known[index], latest, older)
            ahead = jax.lax.dynamic_slice(padded, (days - 1 - index,), (days,))
            return (known + jnp.outer(ahead, slope), slope, latest), state

        return jax.lax.scan(push, (known, first, first), jnp.arange(days))[1]

    beta = model.values()["beta"]
    both = jax.jit(jax.value_and_grad(lambda k, b: solve(k, b)[:, 2].sum(), argnums=(0, 1)))
    return lambda: jax.block_until_ready(both(order, beta)), np.vstack([start, solve(order, beta)])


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
