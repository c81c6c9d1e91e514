"""A fit's structure as plain arrays, so that one compiled density serves every model and place.

A position is a vector: a standard normal for each fitted quantity, then a knot for each segment of
transmission after the first, then the log fatality ratio at each of its knots after the first.
The first R comes last among the quantities, since the sampler moves it as it does the knots.
"""

from pathlib import Path
from typing import NamedTuple

from fracepi.solver.memory import Array
from fracepi.solver.native import compiler, source_digest
from fracepi.solver.stepping import Integers

# The values that every fit has, fixed where it does not need them. Those of each series follow.
ORDER, FIRST, SEED, SHARE, RATIO, DELAY, DRIFT, JUMP, RATIO_DRIFT, EASING, SPREAD, SERIES = range(
    12
)
# How a slot of the position becomes a value.
FIXED, LOG_NORMAL, LOGIT_NORMAL, UNIFORM, FROM_GROWTH = range(5)
# Columns of `Layout.slots`.
KIND, SLOT, DEVIATION = range(3)
# Entries of `Layout.sizes`.
(
    STEP_KERNEL,
    ADJOINT_KERNEL,
    LINEAR_KERNEL,
    CODE,
    STANDARDS,
    SERIES_COUNT,
    DELAYED,  # The series that has a ratio and a delay, or -1.
    RAISED,  # This many columns are raised to the order.
    FIRST_IS_FACTOR,  # 1 if FIRST multiplies the model's own R0, 0 if it is R itself.
    SUSCEPTIBLE,
    RATIO_KNOTS,
) = range(11)
# Entries of `Layout.constants`. With a generation and gains of 0, a knot is log R itself.
STEP, POPULATION, RATIO_SPACING, GENERATION, STAGES = range(5)


class Layout(NamedTuple):
    sizes: Integers
    constants: Array
    slots: Integers  # By value: its kind, its place in the position and its phase's deviation's.
    links: Array  # By value: the location and scale of its prior.
    table: Array  # The solver's modes.
    rows: Array  # The model's columns, where nothing is fitted.
    fitted: Integers  # By phase and column: the value that fills it, or -1.
    phase_of_row: Integers
    row_of_node: Integers
    reference: Array  # The infection-free state, as shares of the population.
    starts: Integers  # By compartment: the value it starts at or -1, and 1 if that is a share.
    carriers: Integers  # The compartments that infections pass through.
    segments: Integers  # By segment: its last node and its phase.
    gains: Array  # By segment.
    blocks: Integers  # By observation: its series, first node (-1 for a level) and last node.


def inference_digest() -> str:
    names = ("layout", "growth", "start", "expectation")
    return source_digest(*(Path(__file__).with_name(f"{name}.py") for name in names))


compiled = compiler(inference_digest(), allocates=True)
lean = compiler(inference_digest(), allocates=False)
