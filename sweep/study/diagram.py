"""A model given as a state diagram."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sweep.errors import KeyPath, StudyError, unknown
from sweep.expressions.parsing import parse
from sweep.expressions.tree import evaluate, names_in
from sweep.study.fields import Formula, Identifier, Label, Rate, Section, Several

PROBABILITY_SLACK = 1e-9
"""How far from 1 the initial probabilities may add up to."""


class Transition(Section):
    source: Label = Field(alias="from")
    target: Label = Field(alias="to")
    rate: Rate


def _distribution(given: Any) -> Any:
    if isinstance(given, list | tuple):
        raise StudyError("give one state, or a mapping of states to probabilities.")
    return given if isinstance(given, Mapping) else {given: 1.0}


class Diagram(Section):
    initial: Annotated[dict[Label, Rate], BeforeValidator(_distribution)]
    up: Several[Label] | None = None
    transitions: Annotated[tuple[Transition, ...], Field(min_length=1)]
    rewards: dict[Identifier, dict[Label, Formula]] = {}

    @property
    def states(self) -> tuple[str, ...]:
        """In order of first appearance."""
        ends = (state for move in self.transitions for state in (move.source, move.target))
        return tuple(dict.fromkeys(ends))

    @property
    def reward_names(self) -> list[str]:
        return list(self.rewards)

    @property
    def has_up_states(self) -> bool:
        return self.up is not None

    def is_rate(self, path: KeyPath) -> bool:
        return path[0] == "transitions"

    def structural_names(self) -> set[str]:
        return set()

    def own_names(self) -> set[str]:
        return set()

    def parameter_uses(self) -> Iterator[tuple[KeyPath, set[str]]]:
        for state, probability in self.initial.items():
            yield ("initial", state), names_in(parse(probability))
        for index, move in enumerate(self.transitions):
            yield ("transitions", index, "rate"), names_in(parse(move.rate))
        for name, reward in self.rewards.items():
            for state, value in reward.items():
                yield ("rewards", name, state), names_in(parse(value))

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
    def _starts_somewhere(self) -> Self:
        shares = [parse(share) for share in self.initial.values()]
        if not any(map(names_in, shares)):
            total = sum(float(evaluate(share, {})) for share in shares)
            if abs(total - 1) > PROBABILITY_SLACK:
                raise StudyError(f"the probabilities add up to {total:.12g}, not 1.", "initial")
        return self
