"""A PyMC model's log density and its gradient, as functions of one vector."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.rewriting.math import local_div_switch_sink, local_mul_switch_sink
from pytensor.tensor.variable import TensorConstant

from fracepi.arrays import Array, Integers
from fracepi.graphs.forms import Tensor, building_graphs, data, prepared, substitute
from fracepi.graphs.tape import Tape, for_draws
from fracepi.inference.sampling.laws import Residuals, from_standard_normal, residuals

type Draws = dict[str, Any]  # By variable, with a first axis of draws.
type Groups = dict[str, Draws]  # ArviZ's groups.
type Given = Callable[
    [Tensor], Tensor
]  # From a variable of the model to its value at the position.
# From a variable's slots to its value, the log Jacobian, and other variables found on the way.
type Change = Callable[[Tensor, Given], tuple[Tensor, Tensor, Mapping[Tensor, Tensor]]]


@dataclass(frozen=True)
class Hints:
    """What helps to sample a model, by its variables' names.

    A variable that is neither a latent nor a scale is a *global*. `whitening` explains the roles.
    """

    latents: Sequence[str] = ()  # The data pin these down, given the rest.
    scales: Sequence[str] = ()  # Such as a noise, or the size of a walk's steps.
    lead: str | None = None  # A global on which the latents' spreads depend, such as the order.
    changes: Mapping[str, Change] = field(default_factory=dict)
    guesses: Sequence[Mapping[str, Any]] = ({},)  # Of slots, which are otherwise 0.
    # A global that cannot fall below some value. Given draws, the function says where each of them
    # puts that value, and with what weight.
    wall: tuple[str, Callable[[Draws], tuple[Array, Array]]] | None = None
    # Whether the guesses may be far off, modes several, and latents found among the globals.
    has_ridges: bool = False


def law_given(variable: Tensor, given: Given) -> Tensor:
    """A random variable with its parents replaced, and its numbers as data."""

    def replaced(one: Tensor) -> Tensor:
        number = one.owner.inputs[0] if one.owner and isinstance(one.owner.op, DimShuffle) else one
        if (
            not isinstance(number, TensorConstant)
            or not one.dtype.startswith("float")
            or number.ndim
        ):
            return given(one)
        # PyMC looks for infinite constants, to leave out a bound that a law does not have.
        if np.isinf(number.data):
            return pt.constant(number.data.reshape(one.type.shape))
        return pt.atleast_Nd(data(number.data), n=one.ndim)

    node = variable.owner
    return node.clone_with_new_inputs(list(map(replaced, node.inputs)), strict=False).outputs[
        variable.index
    ]


def observed_values(model: pm.Model) -> dict[Tensor, Tensor]:
    values = {one: model.rvs_to_values[one] for one in model.observed_RVs}
    return {one: data(v.data) if isinstance(v, TensorConstant) else v for one, v in values.items()}


class _Terms:
    """The log density's graph. A free variable gets its slots when it is first needed."""

    def __init__(self, model: pm.Model, prior: Draws, changes: Mapping[str, Change]) -> None:
        self._model, self._prior, self._changes = model, prior, changes
        self.position, self._known = pt.dvector("position"), observed_values(model)
        self.slots: dict[str, Integers] = {}
        self.logps: list[Tensor] = []
        self.residuals: list[Residuals] = []
        self.values = [self._given(one) for one in model.free_RVs]
        for one in model.observed_RVs:
            self._add_law(law_given(one, self._given), self._given(one))
        for one in model.potentials:
            self._add(self._given(one))

    def _given(self, variable: Tensor) -> Tensor:
        free = set(self._model.free_RVs)
        for one in list(ancestors([variable], blockers=[*free, *self._known])):
            if one in free and one not in self._known:
                self._known[one] = self._add_free(one)
        return substitute([variable], self._known)[0]

    def _add_free(self, variable: Tensor) -> Tensor:
        model, name = self._model, variable.name
        law, transform, drawn = (
            law_given(variable, self._given),
            model.rvs_to_transforms[variable],
            self._prior[name],
        )
        plain = None if name in self._changes else from_standard_normal(variable)
        if transform and not plain:
            given = {one: self._prior[one.name] for one in model.free_RVs}
            [drawn] = for_draws([transform.forward(variable, *variable.owner.inputs)], given)
        self.slots[name] = sum(map(len, self.slots.values())) + np.arange(drawn[0].size)
        slots = self.position[data(self.slots[name].reshape(drawn.shape[1:]))]
        standard = Residuals(slots, 1.0, 1.0)
        if plain:
            self._add(-(slots**2 + np.log(2 * np.pi)) / 2, standard)
            return plain(slots, *law.owner.op.dist_params(law.owner)).astype(variable.dtype)
        if name in self._changes:
            value, log_jacobian, found = self._changes[name](slots, self._given)
            self._known |= found
        else:
            low, middle, high = np.quantile(drawn, [0.16, 0.5, 0.84], axis=0)
            spread = data((high - low) / 2)
            value, log_jacobian = data(middle) + spread * slots, pt.log(spread).sum()
            if transform:
                log_jacobian += transform.log_jac_det(value, *law.owner.inputs).sum()
                value = transform.backward(value, *law.owner.inputs)
        self.logps.append(log_jacobian)
        self._add_law(law, value := value.astype(variable.dtype), standard)
        return value

    def _add_law(self, law: Tensor, value: Tensor, otherwise: Residuals | None = None) -> None:
        op = law.owner.op
        parameters = op.dist_params(law.owner) if getattr(op, "signature", None) else ()
        self._add(pm.logp(law, value), residuals(op, value, *parameters) or otherwise)

    def _add(self, logp: Tensor, found: Residuals | None = None) -> None:
        """Without residuals, the squares of the terms' gradients stand in for their curvature."""
        self.logps.append(logp.sum())
        misfit, *rest = found or (logp, 1.0, np.inf)
        self.residuals.append(
            Residuals(*(pt.second(misfit, one).ravel() for one in (misfit, *rest)))
        )


def _with_gradient(
    inputs: list[Tensor], blanks: list[Tensor], outputs: list[Tensor]
) -> tuple[Any, ...]:
    rejecting = in2out(local_check_parameter_to_ninf_switch)
    rewritten: Any = rewrite_graph(outputs, include=(), custom_rewrite=rejecting)
    rewritten = rewrite_pregrad(rewritten)
    # These keep a NaN in a branch that is not taken out of the gradient, as PyMC's compiling does.
    sinking = in2out(local_mul_switch_sink, local_div_switch_sink)
    rewritten = [*rewritten, pt.grad(rewritten[0], inputs[0])]
    rewritten = rewrite_graph(rewritten, include=(), custom_rewrite=sinking)
    return inputs[0], blanks, rewrite_graph(rewritten, include=(), custom_rewrite=MergeOptimizer())


class Density:
    """The log density at a *position*, a vector with one *slot* for each free number of the model.

    Slots are scaled so that the prior is about a standard normal. That is exact for a scalar with a
    simple prior. Other variables take PyMC's transform, and are scaled by draws from the prior.

    Evaluating it raises TimeoutError once `time.monotonic` passes `deadline`.
    """

    def __init__(self, model: pm.Model, prior: Draws, hints: Hints) -> None:
        self.hints, self.deadline = hints, np.inf
        with building_graphs():
            terms = _Terms(model, prior, hints.changes)
            outputs = [
                sum(terms.logps),
                *map(pt.concatenate, zip(*terms.residuals, strict=True)),
                *terms.values,
            ]
        self.slots, self.size = terms.slots, sum(map(len, terms.slots.values()))
        # The slot that has a wall, and what places it. An extension may have fixed that variable.
        name, least = hints.wall or ("", None)
        self.wall = (int(self.slots[name][0]), least) if least and name in self.slots else None
        self._names = [one.name for one in model.free_RVs]
        (position, blanks, outputs), numbers = prepared(_with_gradient, [terms.position], outputs)
        tape = Tape(dict(zip(blanks, numbers, strict=True)))
        tape.add_input(position, np.zeros(self.size))
        tape.record(outputs[:1])
        self.with_gradient = tape.function([outputs[0], outputs[-1]])
        self._residuals, self._values = tape.function(outputs[1:4]), tape.function(outputs[4:-1])

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError

    def __call__(self, position: Array) -> tuple[float, Array]:
        self.check_time()
        logp, gradient = self.with_gradient(position)
        return float(logp), gradient

    def logp(self, position: Array) -> float:
        return self(position)[0]

    def at_rows(self, positions: Array) -> list[Array]:
        """The log densities and the gradients."""
        self.check_time()
        return self.with_gradient.for_rows(positions)

    def residuals(self, position: Array) -> Residuals:
        """At one position, or at each row of many."""
        self.check_time()
        function = self._residuals.for_rows if position.ndim > 1 else self._residuals
        return Residuals(*function(position))

    def draws(self, positions: Array) -> Draws:
        """The free variables at rows of positions."""
        return dict(zip(self._names, self._values.for_rows(positions), strict=True))
