"""Show a run's progress on stderr: a bar on a terminal, occasional lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def progress_bar(total: int, done_before: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the points of each finished block."""
    console = Console(stderr=True)
    began = time.monotonic()
    last_line = began
    done = done_before
    bar = Progress(
        BarColumn(bar_width=20),
        TextColumn("{task.description}"),
        console=console,
        disable=not console.is_terminal,
    )
    task = bar.add_task("compiling", total=total, completed=done)

    def advance(points: int) -> None:
        nonlocal done, last_line
        done += points
        now = time.monotonic()
        speed = (done - done_before) / max(now - began, 1e-6)
        left = timedelta(seconds=round((total - done) / speed))
        text = (
            f"{done:,}/{total:,} points  {speed:,.{0 if speed > 99 else 1}f} points/s  {left} left"
        )
        bar.update(task, completed=done, description=text)
        if bar.disable and (done == total or now - last_line >= _SECONDS_BETWEEN_LINES):
            console.out(text, highlight=False)
            last_line = now

    with bar:
        yield advance
