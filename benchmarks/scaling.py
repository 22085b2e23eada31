"""Other plants, from 11 states to 10,000: `python -m benchmarks.scaling`."""

from benchmarks.timing import DOCS, figure, pin_to_one_core, print_row, print_table, processor

pin_to_one_core()

from functools import partial

import jax
from matplotlib.figure import Figure

from benchmarks import peers, storm
from benchmarks.plants import Plant, bundled, shared_crews
from benchmarks.race import Race

WORKS = {"steady_availability": "Steady availability", "availability": "12-point curve"}
LATTICES = [(2, 3), (2, 2, 2), (2, 3, 3), (2, 3, 4, 4), (3, 3, 4, 4, 4), (3, 3, 4, 4, 4, 4)]


def peers_for(plant: Plant, measure: str) -> dict:
    is_small = plant.size < 100
    if measure == "availability" and is_small:
        return {
            "SciPy loop": peers.scipy_curve,
            "NumPy batched": peers.numpy_curve,
            "JAX jit(vmap)": peers.jax_curve,
        }
    if measure == "availability":
        return {"SciPy expm_multiply": peers.expm_multiply_curve, "Storm": storm.curve}
    if is_small:
        return {"NumPy batched": peers.numpy_steady, "JAX jit(vmap)": peers.jax_steady}
    direct = {"SciPy SuperLU": peers.superlu_steady} if plant.size < 5000 else {}
    iterative = {"Storm": partial(storm.steady, solver="NATIVE")}
    return {"SciPy BiCGSTAB": peers.bicgstab_steady, **direct, **iterative}


def timed(plant: Plant, measure: str) -> Race:
    race = Race(plant, measure, 500_000)
    race.add_kernel()
    race.add_peers(peers_for(plant, measure))
    race.finish(rounds=5)
    ours, peer = race.entries[0], race.fastest_peer
    cells = [
        (entry.name.removeprefix("kernel, "), figure(entry.microseconds), f"{entry.error:.0e}")
        for entry in (ours, peer)
    ]
    lead = f"{figure(peer.microseconds / ours.microseconds)}×"
    work = "curve" if measure == "availability" else "steady"
    print_row(
        [plant.name, plant.size, work, *cells[0], f"{ours.setup_seconds:.1f}", *cells[1], lead]
    )
    return race


def chart(results: dict[str, list[Race]]) -> Figure:
    drawing = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (measure, races) in zip(drawing.subplots(1, 2), results.items(), strict=True):
        sizes = [race.plant.size for race in races]
        peer = [race.fastest_peer.microseconds for race in races]
        ours = [race.entries[0].microseconds for race in races]
        axes.loglog(sizes, peer, "s--", color="#808080", label="fastest peer")
        axes.loglog(sizes, ours, "o-", color="#0b6fa4", label="availability-sweep")
        axes.set(title=WORKS[measure], xlabel="States", ylabel="Microseconds a point")
        axes.grid(alpha=0.3)
        axes.legend()
    return drawing


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    print(f"{processor()}; JAX {jax.__version__} on {jax.local_devices()[0]}")
    ours, peer = ["Method", "µs", "Error", "Set-up, s"], ["Fastest peer", "µs", "Error"]
    print_table(["Plant", "States", "Work", *ours, *peer, "Lead"])
    for name in ("combed_yarn", "polytube_simultaneous", "polytube_independent"):
        timed(bundled(name), "availability")
    for units in LATTICES[1:3]:
        timed(shared_crews(units, speed=100), "availability")
    lattices = [shared_crews(units) for units in LATTICES]
    results = {measure: [timed(plant, measure) for plant in lattices] for measure in WORKS}
    chart(results).savefig(DOCS / "scaling.png", dpi=110)


if __name__ == "__main__":
    main()
