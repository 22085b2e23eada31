"""The bundled studies."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def examples() -> dict[str, Path]:
    # The wheel holds them inside the package; a checkout, beside it.
    folder = (
        _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summary(example: Path) -> str:
    """Each example opens with a one-line comment."""
    return example.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
