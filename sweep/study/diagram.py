"""A model given as a state diagram."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sweep.errors import KeyPath, StudyError, unknown
from sweep.expressions.parsing import parse
from sweep.expressions.tree import evaluate, names_in
from sweep.study.fields import Formula, Identifier, Label, Section, Several

PROBABILITY_SLACK = 1e-9
"""How far from 1 the initial probabilities may add up to."""


class Transition(Section):
    source: Label = Field(alias="from")
    target: Label = Field(alias="to")
    rate: Formula


def _distribution(given: Any) -> Any:
    if isinstance(given, list | tuple):
        raise StudyError("give one state, or a mapping of states to probabilities.")
    return given if isinstance(given, Mapping) else {given: 1.0}


class Diagram(Section):
    initial: Annotated[dict[Label, Formula], BeforeValidator(_distribution)]
    up: Several[Label] | None = None
    transitions: Annotated[tuple[Transition, ...], Field(min_length=1)]
    rewards: dict[Identifier, dict[Label, Formula]] = {}

    @property
    def states(self) -> tuple[str, ...]:
        """In order of first appearance."""
        ends = (state for move in self.transitions for state in (move.source, move.target))
        return tuple(dict.fromkeys(ends))

    def formulas(self) -> Iterator[tuple[KeyPath, str | float]]:
        for state, probability in self.initial.items():
            yield ("initial", state), probability
        for index, move in enumerate(self.transitions):
            yield ("transitions", index, "rate"), move.rate
        for name, reward in self.rewards.items():
            for state, value in reward.items():
                yield ("rewards", name, state), value

    @model_validator(mode="after")
    def _states_exist(self) -> Self:
        mentions: list[tuple[str, KeyPath]] = [(state, ("initial",)) for state in self.initial]
        mentions += [(state, ("up", index)) for index, state in enumerate(self.up or ())]
        mentions += [
            (state, ("rewards", name, state))
            for name, reward in self.rewards.items()
            for state in reward
        ]
        states = dict.fromkeys(self.states)
        for state, path in mentions:
            if state not in states:
                raise StudyError(unknown("state", state, states), *path)
        return self

    @model_validator(mode="after")
    def _constants_are_usable(self) -> Self:
        """What depends on a parameter is checked at each point instead."""
        initial = []
        for path, formula in self.formulas():
            if names_in(parse(formula)):
                continue
            value = float(evaluate(parse(formula), {}))
            if not math.isfinite(value):
                raise StudyError(f"{formula} is not a finite number.", *path)
            if value < 0 and path[0] != "rewards":
                raise StudyError(f"{formula} is negative. Give zero or more.", *path)
            if path[0] == "initial":
                initial.append(value)
        if len(initial) == len(self.initial) and abs(sum(initial) - 1) > PROBABILITY_SLACK:
            raise StudyError(f"the probabilities add up to {sum(initial):.12g}, not 1.", "initial")
        return self
