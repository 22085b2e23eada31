"""The pipe and steel plants, beside every peer: `python -m benchmarks.compare`."""

from benchmarks.timing import DOCS, figure, pin_to_one_core, print_row, print_table, processor

pin_to_one_core()

from functools import partial

import jax
from matplotlib.figure import Figure

from benchmarks import flops, peers, storm
from benchmarks.plants import bundled
from benchmarks.race import Race

PLANTS = {"pipe": ("plastic_pipe", 0.05), "steel": ("steel_plate", 1.0)}
"""With an RK4 step that is stable over the whole grid."""
STEADY_PEERS = {
    "SciPy loop": peers.scipy_steady,
    "NumPy batched": peers.numpy_steady,
    "JAX jit(vmap)": peers.jax_steady,
    "Storm": partial(storm.steady, solver="NATIVE"),
}
CURVE_PEERS = {
    "SciPy loop": peers.scipy_curve,
    "NumPy batched": peers.numpy_curve,
    "JAX jit(vmap)": peers.jax_curve,
    "Diffrax": peers.diffrax_curve,
    "Storm": storm.curve,
}


def races(short_name: str) -> dict[str, Race]:
    name, step = PLANTS[short_name]
    plant = bundled(name)
    steady = Race(plant, "steady_availability", 10_000_000)
    steady.add_kernel(count_flops=True)
    steady.add_run()
    steady.add_peers(STEADY_PEERS)
    curve = Race(plant, "availability", 500_000)
    curve.add_kernel(count_flops=True)
    curve.add_run()
    curve.add_kernel(count_flops=True, method="expm")
    curve.add_peers(CURVE_PEERS)
    rk4 = Race(plant, "availability", 500_000)
    rk4.add_kernel(count_flops=True, method="rk4", step=step)
    rk4.add_peers({"JAX dense RK4": partial(peers.jax_rk4, h=step)})
    return {
        f"{short_name}, steady": steady,
        f"{short_name}, curve": curve,
        f"{short_name}, RK4 at step {step:g}": rk4,
    }


def chart(results: dict[str, Race]) -> Figure:
    drawing = Figure(figsize=(10, 5.2), layout="constrained")
    shown = {work: race for work, race in results.items() if "RK4" not in work}
    for axes, (work, race) in zip(drawing.subplots(2, 2).flat, shown.items(), strict=True):
        entries = sorted(race.entries, key=lambda entry: -entry.microseconds)
        times = [entry.microseconds for entry in entries]
        colours = ["#0b6fa4" if entry.is_ours else "#b0b0b0" for entry in entries]
        bars = axes.barh([entry.name for entry in entries], times, color=colours, log=True)
        axes.bar_label(bars, [figure(time) for time in times], padding=3)
        axes.set(title=work, xlim=(min(times) / 3, max(times) * 6))
        axes.spines[["top", "right"]].set_visible(False)
    drawing.supxlabel("Microseconds a point on one core (shorter is faster)")
    return drawing


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    peak, device = flops.peak_rate(), jax.local_devices()[0]
    print(f"{processor()}, peak {peak / 1e9:.0f} GFLOP/s; JAX {jax.__version__} on {device}")
    print_table(["Work", "Contender", "µs a point", "Error", "Set-up, s", "Lead", "Of peak"])
    results = {}
    for plant in PLANTS:
        for work, race in races(plant).items():
            race.finish()
            results[work] = race
            for index, entry in enumerate(race.entries):
                lead = race.fastest_peer.microseconds / entry.microseconds
                on_cpu = entry.flops and device.platform == "cpu"
                print_row(
                    [
                        "" if index else work,
                        f"**{entry.name}**" if entry.is_ours else entry.name,
                        figure(entry.microseconds),
                        f"{entry.error:.0e}",
                        f"{entry.setup_seconds:.1f}",
                        f"{figure(lead)}×" if entry.is_ours else "",
                        f"{entry.flops / entry.microseconds * 1e6 / peak:.0%}" if on_cpu else "",
                    ]
                )
    chart(results).savefig(DOCS / "peers.png", dpi=110)


if __name__ == "__main__":
    main()
