"""One chain for each combination of the structural parameters that a study sweeps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sweep.chain.building import build_chain
from sweep.chain.chain import Chain
from sweep.chain.ladder import ImpossibleStructure
from sweep.errors import StudyError
from sweep.plan.factors import Factors
from sweep.plan.grid import Grid
from sweep.plan.tasks import Task, make_tasks
from sweep.study.measures import Analysis, Expectation
from sweep.study.schema import Study

_MOST_STRUCTURES = 256
"""Each is compiled apart, which takes a second or more."""

Place = tuple[int, ...]
"""An index along each structural axis."""


@dataclass(frozen=True)
class Structure:
    chain: Chain
    factors: Factors
    tasks: dict[Analysis, Task]

    @property
    def nanoseconds(self) -> float:
        return sum(task.choice.first.nanoseconds for task in self.tasks.values())


def make_structures(
    study: Study, needs: Iterable[Expectation], grid: Grid, times: np.ndarray, *, on_cpu: bool
) -> dict[Place, Structure]:
    """A combination that describes no plant is left out, unless all are."""
    shape = [len(grid.axes[name]) for name in grid.structural]
    if math.prod(shape) > _MOST_STRUCTURES:
        raise StudyError(
            f"the values of {', '.join(grid.structural)} make {math.prod(shape):,} different "
            f"plants, and the limit is {_MOST_STRUCTURES}. Split the study.",
            "sweep",
        )
    rewards = [need.reward for need in needs if isinstance(need.reward, str)]
    structures, impossible = {}, []
    # The largest plant usually comes last, and is the one that may be refused.
    for place in reversed(list(np.ndindex(*shape))):
        fixed = {
            name: grid.axes[name][[at]] for name, at in zip(grid.structural, place, strict=True)
        }
        try:
            chain = build_chain(study.model, study.parameters | {n: v[0] for n, v in fixed.items()})
        except ImpossibleStructure as error:
            impossible.append(error)
            continue
        factors, part = Factors(chain, rewards, grid.axes), Grid({**grid.axes, **fixed})
        tasks = make_tasks(study, needs, chain, factors, part, times, on_cpu=on_cpu)
        structures[place] = Structure(chain, factors, tasks)
    if not structures:
        raise impossible[-1]
    return dict(reversed(structures.items()))
