"""The chain of a state diagram."""

from collections.abc import Mapping

from sweep.chain.chain import Chain, Transition
from sweep.expressions.parsing import parse
from sweep.expressions.tree import Expression
from sweep.study.diagram import Diagram


def chain_of(diagram: Diagram) -> Chain:
    number = {state: index for index, state in enumerate(diagram.states)}

    def by_number(formulas: Mapping[str, str | float]) -> dict[int, Expression]:
        return {number[state]: parse(formula) for state, formula in formulas.items()}

    return Chain(
        states=tuple(number),
        transitions=tuple(
            Transition(number[move.source], number[move.target], parse(move.rate))
            for move in diagram.transitions
        ),
        initial=by_number(diagram.initial),
        up=frozenset(number[state] for state in diagram.up or ()),
        rewards={name: by_number(reward) for name, reward in diagram.rewards.items()},
    )
