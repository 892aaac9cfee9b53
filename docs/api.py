"""The API reference, made from the docstrings: python docs/api.py > docs/api.md"""

import inspect
from collections.abc import Iterator
from typing import Any

import swapway
import swapway.controllers
import swapway.rl

INTRODUCTION = """\
<!-- Made from the docstrings: make reference -->
# API reference

These are Swapway's public names. `help()` on any of them shows the same text. Anything else that can be
imported is internal, and may change.
"""
# Classes that users get from a function, and do not make themselves.
RESULTS = {"Appraisal", "Design", "Run", "Scenario", "Siting", "Sizing", "Snapshot", "Study"}
# What a Scenario has for the other layers, and not for users.
INTERNAL = {"drivers", "edges_h", "mean_price", "mean_prices", "require_stations", "restocking"}
INTERNAL |= {"mean_price_size", "station_numbers", "stock_value", "stock_values"}
INTERNAL |= {"access", "by_pack", "classes", "pack_numbers", "pack_of", "packs", "swaps_one_pack"}


def public() -> Iterator[tuple[str, Any]]:
    for module in swapway, swapway.controllers, swapway.plots, swapway.rl:
        for name in sorted(module.__all__, key=str.lower):
            yield f"{module.__name__}.{name}", getattr(module, name)


def methods(kind: Any) -> Iterator[tuple[str, Any]]:
    """The public methods and properties of our own that have a docstring."""
    # The manual describes the methods that all controllers have.
    if not inspect.isclass(kind) or kind.__name__ in swapway.controllers.__all__:
        return
    for name, member in inspect.getmembers_static(kind):
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        is_ours = inspect.isfunction(function) and function.__module__.startswith("swapway")
        if is_ours and not name.startswith("_") and name not in INTERNAL and function.__doc__:
            yield name, member


def parameters(thing: Any) -> list[inspect.Parameter] | None:
    """None for what is not called."""
    is_made_by_users = (
        inspect.isclass(thing) and not issubclass(thing, Exception) and thing.__name__ not in RESULTS
    )
    if not (is_made_by_users or inspect.isfunction(thing)):
        return None
    given = inspect.signature(thing).parameters.values()
    return [one.replace(annotation=one.empty) for one in given if one.name != "self"]


def call(name: str, thing: Any) -> str:
    given = parameters(thing)
    return name if given is None else name + str(inspect.Signature(given)).replace("<factory>", "{}")


def page() -> str:
    parts = [INTRODUCTION]
    for name, thing in public():
        parts.append(f"## `{name}`\n")
        if parameters(thing) is not None:
            parts.append(f"```text\n{call(name.rpartition('.')[2], thing)}\n```\n")
        parts.append(f"{inspect.getdoc(thing)}\n")
        for method, member in methods(thing):
            parts.append(
                f"- **`{call(method, member)}`** {' '.join((inspect.getdoc(member) or '').split())}\n"
            )
    return "\n".join(parts)


if __name__ == "__main__":
    print(page(), end="")
