"""Finding and reading a scenario: a TOML file, a bundled example, or keys given in Python."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import networkx as nx

from ..core.errors import InputError, suggestion
from ..files.access import LoadedFiles, read_bytes
from ..files.text import decode, encoding_warnings
from ..network.formats.read_roads import from_networkx
from .examples import example_files, example_names
from .inputs import at_key
from .keys import overridden, validated
from .scenario import Scenario, Source, resolve


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    graph: nx.Graph | None = None,
) -> Scenario:
    """Read and validate a scenario, with all its files.

    `source` is a TOML file, the name of a bundled example, or the keys as nested dictionaries.
    `overrides` sets dotted keys, such as `{"demand.scale": 1.5}`. A networkx `graph` takes the place
    of the scenario's roads. Bad input raises `InputError`.
    """
    warnings: list[str] = []
    files = LoadedFiles()
    if isinstance(source, Mapping):
        label, keys, folder = "scenario", dict(source), Path.cwd()
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"load needs a file, an example's name or keys, not {type(source).__name__}.")
    else:
        path = _find(os.fspath(source))
        with files.in_use():
            text, encoding = decode(read_bytes(path.absolute()), path)
        warnings = encoding_warnings(path, encoding)
        label, folder = os.fspath(source), path.resolve().parent
        keys = {"name": path.stem} | _parse(text, path)
    roads = None
    if graph is not None:
        with at_key(label):
            if not isinstance(graph, nx.Graph):
                raise InputError(f"graph must be a networkx graph, not a {type(graph).__name__}.")
            network = validated(overridden(keys, overrides or {}), folder).network
            roads = from_networkx(graph, network.length_unit, network.crs)
    return resolve(Source(label, keys, folder, files, roads, tuple(warnings)), overrides or {})


def load_for_design(source: str, overrides: Mapping[str, Any]) -> Scenario:
    """`load`, as if the scenario had a table `[design]`, and so needed no stations."""
    path = _find(source)
    has_design = "design" in _parse(decode(read_bytes(path.absolute()), path)[0], path)
    return load(source, ({} if has_design else {"design": {}}) | dict(overrides))


def _find(name: str) -> Path:
    if os.path.isfile(name):
        return Path(name)
    if name in example_names():
        return example_files(name)[0]
    raise InputError(f"{name} is neither a file nor a bundled example. {suggestion(name, example_names())}")


def _parse(text: str, path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        hint = ""
        if "\\" in text:
            hint = " In a path, write / for each backslash, or put the path in single quotes."
        elif "“" in text or "”" in text:
            hint = ' Write straight quotes (") in place of curly ones.'
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
