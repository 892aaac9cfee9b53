"""Bundled scenarios, written for the project. `NAME.toml` comes with the files `NAME-*.csv`."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_files(name: str) -> list[Path]:
    """An example's files: the scenario file first, then its tables."""
    return [_FOLDER / f"{name}.toml", *sorted(_FOLDER.glob(f"{name}-*.csv"))]
