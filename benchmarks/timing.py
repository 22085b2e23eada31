"""Time several contenders in turn, so that a noisy moment does not favour one of them."""

import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def pin_to_one_core() -> None:
    """Call before NumPy and JAX start their threads."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_seconds(works: Sequence[Callable[[], object]], rounds: int = 7) -> list[float]:
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            # Short calls are repeated, so that each is also seen with a warm cache.
            began = time.perf_counter()
            while time.perf_counter() - began < 0.05:
                best[index] = min(best[index], seconds(work))
    return best


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10f}".rstrip("0").rstrip(".")


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> None:
    print()
    for row in (heads, ["---"] * len(heads), *rows):
        print_row(row)


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
