"""Storm as a peer: the parametric model is built once, then instantiated at each point."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.peers import Solve
from benchmarks.plants import TIMES, Plant


def _drn(plant: Plant) -> str:
    """The plant in Storm's explicit format, with one parameter for each term."""
    rows, columns, from_terms = plant.entries
    entries = defaultdict(dict)
    for cell, (row, column) in enumerate(zip(rows, columns, strict=True)):
        part = slice(*from_terms.indptr[cell : cell + 2])
        terms = zip(from_terms.data[part], from_terms.indices[part], strict=True)
        entries[row][column] = "+".join(f"{abs(scale):g}*x{term}" for scale, term in terms)
    names = " ".join(f"x{term}" for term in range(len(plant.terms)))
    lines = ["@type: CTMC", "@parameters", names, "@reward_models", ""]
    lines += ["@nr_states", str(plant.size), "@nr_choices", str(plant.size), "@model"]
    for state in range(plant.size):
        labels = " init" * (state == 0) + " up" * int(plant.up[state])
        lines += [f"state {state} !{entries[state].pop(state)}{labels}", "\taction 0"]
        lines += [f"\t\t{target} : {rate}" for target, rate in sorted(entries[state].items())]
    return "\n".join(lines) + "\n"


def _checker(plant: Plant, properties: list[str], solver: str | None) -> Solve:
    import stormpy
    import stormpy.pars

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "plant.drn")
        file.write_text(_drn(plant))
        model = stormpy.build_model_from_drn[stormpy.RationalFunction](file)
    instantiator = stormpy.pars.ModelInstantiator[stormpy.models.ModelType.CTMC, float](model)
    parameters = {int(x.name[1:]): x for x in model.collect_all_parameters()}
    formulas = stormpy.parse_properties(";".join(properties))
    environment = stormpy.Environment()
    if solver:
        kind = getattr(stormpy.environments.EquationSolverType, solver)
        environment.solver().set_linear_equation_solver_type(kind)
    number = stormpy.RationalFunctionCoefficient

    def one_point(x: np.ndarray) -> list[float]:
        chain = instantiator.instantiate({p: number(float(x[k])) for k, p in parameters.items()})
        options = {"only_initial_states": True, "environment": environment}
        return [stormpy.model_checking(chain, f, **options).get_value(0) for f in formulas]

    return lambda rates: np.array([one_point(x) for x in rates])


def steady(plant: Plant, solver: str | None = None) -> Solve:
    check = _checker(plant, ['LRA=? ["up"]'], solver)
    return lambda rates: check(rates)[:, 0]


def curve(plant: Plant) -> Solve:
    return _checker(plant, [f'P=? [F[{t:g},{t:g}] "up"]' for t in TIMES], None)
