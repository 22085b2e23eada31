"""Where each part of a study came from, so that a message can name the file and the line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from sweep.errors import InputError, KeyPath, StudyError


@dataclass(frozen=True)
class Source:
    # Left out of comparisons: two studies are equal wherever they were read from.
    file: str | None = field(default=None, compare=False)
    lines: Mapping[KeyPath, int] = field(default_factory=dict, compare=False, repr=False)

    def locate(self, cause: str, path: KeyPath) -> str:
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)
        parts = [keys.removeprefix("."), cause]
        if self.file:
            known = next((path[:n] for n in range(len(path), 0, -1) if path[:n] in self.lines), ())
            parts.insert(0, f"{self.file}:{self.lines.get(known, 1)}")
        return ": ".join(filter(None, parts))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        try:
            yield
        except StudyError as error:
            raise InputError(self.locate(str(error), error.path)) from None
