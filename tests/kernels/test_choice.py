import jax
import pytest

import sweep
from sweep.plan.plan import make_plan
from tests.studies import diagram, machine

MANY = {"start": 0.5, "stop": 1, "count": 1000}


def chain(size, pace, ring):
    moves = [(k, (k + 1) % size, f"{pace} * x") for k in range(size - (not ring))]
    moves += [(k + 1, k, f"{4 * pace} * y") for k in range(0 if ring else size - 1)]
    return diagram(moves, up=[0])


@pytest.mark.parametrize(
    ("model", "axis", "method"),
    [
        (chain(40, 1e4, ring=False), MANY, "contour"),
        (chain(40, 1e4, ring=True), MANY, "expm"),
        (chain(40, 0.1, ring=True), MANY, "uniformization"),
        (chain(40, 0.1, ring=True), [1], "expm"),
    ],
    ids=["stiff and reversible", "stiff long cycle", "mild long cycle", "few points"],
)
def test_auto_follows_structure_stiffness_and_size(model, axis, method):
    keys = {"sweep": {"x": axis, "y": axis}, "times": [10, 20, 30], "measures": ["availability"]}
    assert make_plan(sweep.Study(model=model, **keys)).methods["over_time"][0] == method


def test_an_accelerator_leans_to_dense_products():
    keys = {"sweep": {"x": MANY}, "times": [1000], "measures": ["availability"]}
    study = sweep.Study(model=chain(40, 1, ring=True), **keys)
    assert make_plan(study, on_cpu=True).methods["over_time"][0] == "uniformization"
    assert make_plan(study, on_cpu=False).methods["over_time"][0] == "expm"


def test_more_blocks_and_a_short_last_one_compile_nothing_more():
    compiled = []

    def note(event, seconds, **details):
        if event.endswith("backend_compile_duration"):
            compiled.append(event)

    study = machine(sweep={"lam": {**MANY, "count": 4001}, "mu": {**MANY, "count": 3001}})
    blocks = make_plan(study).blocks
    assert blocks.count > 2
    assert blocks.count * blocks.points > 4001 * 3001
    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        sweep.run(study)
    finally:
        jax.monitoring.unregister_event_duration_listener(note)
    assert len(compiled) == 1
