"""The error and the speed of float32, beside float64: `python -m benchmarks.precision`."""

from benchmarks.timing import best_seconds, pin_to_one_core, print_row, print_table

pin_to_one_core()

from functools import partial

import sweep
from benchmarks.plants import bundled

WORKS = [
    ("steady_unavailability", "auto"),
    ("mttf", "auto"),
    ("unavailability", "expm"),
    ("unavailability", "rk4"),
    ("unavailability", "uniformization"),
]


def main() -> None:
    print_table(["Plant", "Measure", "Method", "Absolute error", "Relative error", "Speed-up"])
    for name in ("plastic_pipe", "steel_plate"):
        for measure, method in WORKS[: 4 if name == "plastic_pipe" else None]:
            points = 2_000_000 if method == "auto" else 20_000
            runs = [
                partial(sweep.run, bundled(name).study(measure, points, method=method, precision=p))
                for p in ("float64", "float32")
            ]
            exact, rough = (run()[measure] for run in runs)
            slow, fast = best_seconds(runs, rounds=3)
            errors = abs(rough - exact).max().item(), abs(rough / exact - 1).max().item()
            cells = [f"{error:.0e}" for error in errors]
            print_row([name, measure, method, *cells, f"{slow / fast:.1f}×"])


if __name__ == "__main__":
    main()
