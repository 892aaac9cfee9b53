"""A folder's `study.json`, which says what study it holds, and so which study may resume in it."""

import json
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError
from ...sim.result_files import FORMAT
from ..specification import Specification
from .folder import MANIFEST
from .journal import Journal


def continued_manifest(
    held: dict[str, Any],
    wanted: dict[str, Any],
    summary: dict[str, Any],
    specification: Specification,
    journal: Journal,
) -> dict[str, Any]:
    """The manifest of a study that resumes. If it may not, the error says what the folder holds."""
    try:
        # A controller that has never finished a replication may be mended or left out.
        begun = journal.controllers.union(*(point["controllers"] for point in summary.get("points", ())))
        if not begun:
            return wanted  # there is nothing to lose
        held = held | {
            "controllers": {name: code for name, code in held["controllers"].items() if name in begun}
        }
        reason = next(_conflicts(held, wanted), None) or next(_losses(summary, specification, begun), None)
    except (KeyError, TypeError, AttributeError):
        reason = f"a {MANIFEST} that cannot be understood"
    if reason:
        raise InputError(reason)
    return held | {part: held[part] | wanted[part] for part in ("controllers", "points", "code")}


def library_change(manifest: dict[str, Any], specification: Specification) -> str | None:
    return next(_differences(manifest["versions"], specification.described["versions"]), None)


def new_manifest(specification: Specification, purpose: str) -> dict[str, Any]:
    described = specification.described
    return {
        "format": FORMAT,
        "purpose": purpose,
        "seed": specification.seed,
        **{part: described[part] for part in ("settings", "input_hashes", "versions")},
        "varied": sorted(specification.varied),
        "points": {point.name: point.scenario.hashes for point in specification.points},
        "code": specification.code_fingerprints,
        "controllers": {controller.name: controller.fingerprint for controller in specification.controllers},
    }


def _conflicts(held: dict[str, Any], wanted: dict[str, Any]) -> Iterator[str]:
    for change in _differences(held["settings"], wanted["settings"]):
        yield f"a study of another scenario: {change}"
    for point, hashes in [("", wanted["input_hashes"]), *wanted["points"].items()]:
        before = held["points"].get(point, hashes) if point else held["input_hashes"]
        for name in before | hashes:
            if before.get(name) != hashes.get(name):
                yield f"a study of other input files: {name} has changed"
    if held["seed"] != wanted["seed"]:
        yield f"a study with the seed {held['seed']}, not {wanted['seed']}"
    if held["purpose"] != wanted["purpose"]:
        yield f"{held['purpose']}, not {wanted['purpose']}"
    if held["varied"] != wanted["varied"]:
        yield f"a sweep over other keys: {', '.join(held['varied'])}"
    if (version := held["versions"]["swapway"]) != wanted["versions"]["swapway"]:
        yield f"a study that was begun with Swapway {version}"
    if held["versions"].get("swapway_code") != wanted["versions"]["swapway_code"]:
        yield f"a study that was begun with another version of Swapway's own code ({version} too)"
    fingerprints = [("the controller ", held["controllers"], wanted["controllers"])]
    fingerprints += [("", held["code"].get(point, {}), code) for point, code in wanted["code"].items()]
    for kind, before, now in fingerprints:
        for name in (name for name in now if before.get(name, now[name]) != now[name]):
            yield f"runs of another version of {kind}{name}: its code, data or settings have changed"


def _losses(summary: dict[str, Any], specification: Specification, begun: set[str]) -> Iterator[str]:
    """What a finished study has and the new one would drop from its tables."""
    for name in summary.get("controllers", ()):
        if name in begun and all(controller.name != name for controller in specification.controllers):
            yield f"a finished study with the controller {name}, which this one leaves out"
    for key, values in summary.get("varied", {}).items():
        for value in values:
            if value not in specification.varied[key]:
                yield f"a finished sweep with {key} = {value}, which this one leaves out"


def _differences(there: Any, here: Any, key: str = "") -> Iterator[str]:
    if isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        there, here = dict(enumerate(there)), dict(enumerate(here))
    if isinstance(there, dict) and isinstance(here, dict):
        for name in there | here:
            yield from _differences(there.get(name), here.get(name), f"{key}.{name}".lstrip("."))
        if list(there) != list(here):  # it decides which random stream each entry has
            yield f"{key} has other entries, or another order"
    elif there != here:
        yield f"{key} is {_brief(there)} there and {_brief(here)} here"


def _brief(value: object) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else f"{text[:37]}..."
