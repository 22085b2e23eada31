"""A continuous-time Markov chain whose rates are expressions in the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sweep.expressions.tree import Expression


class Transition(NamedTuple):
    source: int
    target: int
    rate: Expression


@dataclass(frozen=True)
class Chain:
    """States are numbered by their place in `states`. Parallel transitions add up."""

    states: tuple[str, ...]
    transitions: tuple[Transition, ...]
    initial: Mapping[int, Expression]
    up: frozenset[int]
    rewards: Mapping[str, Mapping[int, Expression]]
