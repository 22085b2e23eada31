"""Decide what a run may do at a path: start a cube, finish one, or replace one of ours."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sweep.cube import store
from sweep.cube.identity import attributes_at, check_format
from sweep.errors import InputError
from sweep.plan.plan import Plan
from sweep.study.loading import from_json
from sweep.study.schema import to_json


def local_path(path: str | os.PathLike[str]) -> Path:
    """Absolute, as workers have their own working folders."""
    if "://" in os.fspath(path):
        raise InputError(f"{os.fspath(path)}: a cube needs a folder on a file system, not a URL.")
    return Path(path).expanduser().resolve()


def can_resume(path: Path, plan: Plan, *, overwrite: bool) -> bool:
    """Whether the path holds a cube to finish. Raises if it holds what must not be replaced."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return False
    attributes = attributes_at(path)
    if attributes is None:
        raise InputError(f"{path} exists and is not a cube, so it stays. Choose another path.")
    if overwrite:
        return False
    check_format(path, attributes)
    old, new = (
        json.loads(to_json(study)) for study in (from_json(attributes["study"]), plan.study)
    )
    difference = next(_differences(old, new, ""), None)
    if difference is None and list(old["sweep"]) != list(new["sweep"]):
        difference = "the axes of sweep are in another order"
    if difference:
        raise InputError(
            f"{path} holds a different study: {difference}. Choose another path, or replace "
            "the cube with --overwrite."
        )
    return True


def start(path: Path, plan: Plan) -> None:
    """Put an empty cube at the path. What was there goes only once the new one is whole."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".sweep-", dir=path.parent))
        try:
            store.create(staging / "new", plan)
            if path.exists():
                path.rename(staging / "old")
            (staging / "new").rename(path)
        finally:
            if (staging / "old").exists() and not path.exists():
                (staging / "old").rename(path)
            shutil.rmtree(staging)
    except OSError as error:
        raise InputError(f"{path}: cannot write a cube there: {error.strerror}.") from None


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], f"{key}[{index}]")
    elif old != new:
        yield f"{key} is {_brief(old)} there and {_brief(new)} here"


def _brief(value: Any) -> str:
    text = "absent" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."
