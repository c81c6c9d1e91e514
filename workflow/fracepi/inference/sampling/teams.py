"""What the chains that share a block's lanes do together: tune a step, or draw.

An idle lane costs as much as a busy one. So no chain stops before its team does, and one that finds
its way easy makes more moves. Lanes keep in step, so the moves come in the same order in every run.
"""

from collections.abc import Sequence

import numpy as np

from fracepi.inference.sampling.chains import Attempt
from fracepi.inference.sampling.moves import Chain, Move
from fracepi.inference.sampling.regions import Region
from fracepi.solver._compiled.leapfrog import Traveller

_TUNING_ROUND = 5  # Moves a chain between two changes of the step.
_TUNING_TRIES = 2  # The step is tuned by the first try alone, and later ones cost the most.
_FEWEST_DRAWS = 30
_MOST_AHEAD = 4  # Times the attempt's draws. Beside a stuck chain, moves would fill the memory.


def drawing(
    regions: Sequence[Region], attempt: Attempt, work: float, team: Sequence[Chain]
) -> list[Traveller[list[Move]]]:
    """Until each has the attempt's draws. After `work` steps each, a tenth of those will do."""
    found: list[list[Move]] = [[] for _ in team]
    fewest = min(max(_FEWEST_DRAWS, attempt.draws // 10), attempt.draws)

    def go(chain: Chain, own: list[Move]) -> Traveller[list[Move]]:
        steps = 0
        while min(map(len, found)) < (attempt.draws if steps < work else fewest):
            own.append((yield from chain.move(regions, attempt.most_steps, attempt.tries)))
            steps += own[-1]["n_steps"]
            if len(own) == _MOST_AHEAD * attempt.draws:
                break
        return own

    return list(map(go, team, found))


def tuning(
    regions: Sequence[Region], index: int, attempt: Attempt, team: Sequence[Chain]
) -> list[Traveller[tuple[list[Move], float]]]:
    """Each gives its moves, and the step that the team found for this region."""
    regions, allowed, done = list(regions), 1 - attempt.target_accept, 0
    rates: list[list[float]] = [[] for _ in team]

    def adapt() -> None:
        nonlocal done
        # The median, so that one chain in a stiff corner does not slow the others.
        rejected, done = 1 - np.median([np.mean(one) for one in rates if one]), done + 1
        # Rejections go with the square of the step.
        change = (allowed / max(rejected, allowed / 4)) ** (0.5 / done**0.7)
        regions[index] = regions[index]._replace(step=regions[index].step * change)
        for one in rates:
            one.clear()

    def go(chain: Chain, own_rates: list[float]) -> Traveller[tuple[list[Move], float]]:
        own = []
        while done * _TUNING_ROUND < attempt.tune:
            own.append((yield from chain.move(regions, attempt.most_steps, _TUNING_TRIES)))
            own_rates.append(own[-1]["acceptance_rate"])
            if sum(map(len, rates)) == _TUNING_ROUND * len(team):
                adapt()
        return own, regions[index].step

    return list(map(go, team, rates))
