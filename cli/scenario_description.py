"""What was understood of a scenario, for `swapway check`."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..core.words import counted
from ..report.words import printable
from .values import as_toml

_VERDICTS = {
    "ok": "green",
    "unused": "dim",
    "tight": "yellow",
    "draws on stock": "red",
    "overloaded": "bold red",
}
_ENDS_LISTED = 20
_CAUSES = {
    "entry charge": "too far for the charge at entry",
    "range": "too far for a ready battery",
    "no road": "no road leads there",
}
_LEGEND = (
    "Expected values, if each driver stops at the last station in reach and gets a battery that is just "
    "ready. Peak and can do are swaps per hour. Tight: the peak keeps the bays over 80% busy. Draws on "
    "stock: batteries go out faster than they can be recharged, and only the stock prevents a queue. "
    "Overloaded: a queue builds even if vehicles come evenly."
)
_OF_PLUGS = (
    " A driver who can both swap and plug in takes what is cheaper at the mean price with no queue. For "
    "plugs, the numbers are of sessions, and the stock is the batteries that could feed them."
)


def print_description(description: dict[str, Any], console: Console) -> None:
    """Print all but the warnings, which belong on standard error."""
    console.print(Text.assemble(_text(description["name"], "bold"), " is a valid scenario."))
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold", no_wrap=True)
    facts.add_column(overflow="fold")
    for heading, fact in _facts(description):
        facts.add_row(heading, _text(fact))
    console.print(facts)
    if description["places"]:
        console.print(_places(description["places"]))
    if description["stations"]:
        if description["demand"]["gaps"]:
            console.print(_gaps(description["demand"]))
        console.print(_stations(description["stations"]))
        has_plugs = any(station["plugs"] for station in description["stations"].values())
        console.print(Text(_LEGEND + _OF_PLUGS * has_plugs, "dim"))
    for key, notes in description["inputs"].items():
        console.print(Text.assemble("\n", _text(key, "bold")))
        for note in notes:
            console.print(Padding(_text(note), (0, 0, 0, 2), expand=False))


def _facts(description: dict[str, Any]) -> Iterator[tuple[str, str]]:
    time, network, packs, demand = (description[part] for part in ("time", "network", "packs", "demand"))
    price, stations = description["price_per_kwh"], description["stations"].values()
    yield (
        "Time",
        f"{time['hours']:g} h from {time['start'][:16].replace('T', ' ')} {time['timezone']}, planned every "
        f"{time['interval_min']:g} min; the run ends at hour {time['close_h']:g}",
    )
    yield (
        "Roads",
        f"{network['nodes']:,} nodes ({network['nodes_with_coordinates']:,} with coordinates), "
        f"{network['links']:,} directed links ({network['links_with_speed']:,} with a speed), "
        f"{network['length_km']:,.0f} km",
    )
    yield "Parts", _parts(network)
    if description["candidates"]:
        yield "Design", f"chooses among {counted(description['candidates'], 'candidate site')}"
    if not stations:
        yield "Stations", "none yet: `swapway site` and `swapway design` choose them"
        share = _percent(demand["unserved_share"])
        yield "Trips", f"{demand['trips']:,.0f} expected, of which {share} cannot be made without a station"
        return
    batteries, (pack, *others) = sum(station["batteries"] for station in stations), packs.values()
    yield (
        "Stations",
        f"{len(stations):,} with {batteries:,} batteries" + ("" if others else f" of {_pack(pack)}"),
    )
    if any(station["chargers"] < station["batteries"] for station in stations):
        yield (
            "Chargers",
            f"{_span(stations, 'chargers')} a station, for {_span(stations, 'batteries')} batteries",
        )
    if any(station["plugs"] for station in stations):
        yield "Plugs", f"{_span(stations, 'plugs')} a station"
    for name, pack in list(packs.items())[:_ENDS_LISTED]:
        if len(packs) > 1:
            yield "Pack", f"{name}: {_pack(pack)}"
        if curve := pack["charge_curve"]:
            where = "at" if pack["charge_curve_shape"] == "linear" else "up to"
            yield "Charging", "at most " + ", ".join(f"{kw:g} kW {where} {soc:.0%}" for soc, kw in curve)
    for name, kind in list(description["classes"].items())[:_ENDS_LISTED]:
        if kind["uses"] != ["swap"] or kind["breaks"] or len(packs) > 1:
            rests = (
                "; rests {minutes:g} min every {every_h:g} h".format(**kind["breaks"])
                if kind["breaks"]
                else ""
            )
            uses = " or ".join("plug in" if service == "plug" else service for service in kind["uses"])
            yield "Class", f"{name} has the pack {kind['pack']}, and may {uses}{rests}"
    if any(station["own_kw"] for station in stations):
        yield "Own use", f"{_span(stations, 'own_kw')} kW a station"
    yield (
        "Price",
        f"{price['min']:.3f} to {price['max']:.3f} {description['currency']} per kWh with the fee, "
        f"mean {price['mean']:.3f}",
    )
    plugging = f" and {_percent(demand['plugging_share'])} plug in" if demand["plugging_share"] else ""
    yield (
        "Trips",
        f"{demand['trips']:,.0f} expected, of which {_percent(demand['swapping_share'])} swap{plugging}",
    )
    unserved = demand["unserved_share"]
    yield "Unserved", f"{_percent(unserved)} of the trips have no chain of stations" if unserved else "none"
    if detours := "; ".join(_detours(demand)):
        yield "Detours", detours
    groups = {"": demand["drivers"]["all"]} | {
        f"in {name}: ": keys for name, keys in demand["drivers"]["flows"].items()
    }
    for index, text in enumerate(whose + _drivers(keys) for whose, keys in groups.items() if _drivers(keys)):
        yield "" if index else "Drivers", text
    if description["outages"]:
        yield "Outages", f"{description['outages']} set or random"
    for index, (key, name) in enumerate(description["code"].items()):
        yield "" if index else "Your code", f"a run will execute {name}, for {key}"
    if extra := description["extra"]:
        yield "Extra", as_toml(extra)


def _pack(pack: dict[str, Any]) -> str:
    return (
        f"{pack['capacity_kwh']:g} kWh, used from {pack['soc_min']:.0%} and ready at {pack['soc_ready']:.0%}"
    )


def _span(stations: Iterable[dict[str, Any]], key: str) -> str:
    values = [station[key] for station in stations]
    return f"{min(values):g}" + f" to {max(values):g}" * (max(values) > min(values))


def _detours(demand: dict[str, Any]) -> Iterator[str]:
    if allowed_min := demand["max_detour_min"]:
        yield f"up to {allowed_min:g} min, which {_percent(demand['detouring_share'])} of the trips need"
    served, tried = 0.0, demand["served_with_detour"]
    for longer in tried:
        if longer["trips"] > served:
            served, minutes = longer["trips"], longer["max_detour_min"]
            more = f"{served:,.0f}" if served >= 10 else f"{served:.2g}"
            yield (
                f"network.max_detour_min = {minutes:g} would serve {more} more "
                f"({_percent(longer['share'])} of all trips)"
            )
    if demand["unserved_share"] and tried and not served:
        yield f"none of up to {tried[-1]['max_detour_min']:g} min would serve more trips"


def _drivers(keys: dict[str, Any]) -> str:
    phrases = {
        "follow_share": lambda share: f"{share:.0%} follow the control center",
        "patience_min": lambda minutes: f"patience in minutes is {as_toml(minutes)}",
        "least_reward": lambda reward: f"the least reward is {as_toml(reward)}",
    }
    return "; ".join(phrase(keys[key]) for key, phrase in phrases.items() if key in keys)


def _parts(network: dict[str, Any]) -> str:
    text = "all connected"
    if network["parts"] > 1:
        text = f"{network['parts']:,} with no road between them: " + "; ".join(
            f"around {part['example']}, nodes: {part['nodes']:,}, stations: {part['stations']:,}"
            for part in network["largest_parts"]
        )
    if network["two_way_parts"] > network["parts"]:
        text += "; one-way links leave some nodes without a way in or back"
    return text


def _places(places: list[dict[str, Any]]) -> Table:
    """A table of the snapped places: every station, and the trip ends that moved furthest."""
    table = _table("By coordinates", "Is", ">Moved km", "To", "Serves")
    ends = sorted((place for place in places if not place["is_station"]), key=lambda end: -end["moved_km"])
    for place in [place for place in places if place["is_station"]] + ends[:_ENDS_LISTED]:
        directions = place["directions"]
        table.add_row(
            _text(place["name"]),
            "station" if place["is_station"] else "trip end",
            f"{place['moved_km']:.2f}",
            _text("a new node" if place["splits_link"] else f"node {place['node']}"),
            f"{directions[0]} only" if len(directions) == 1 else ", ".join(directions) or "both directions",
        )
    if more := len(ends[_ENDS_LISTED:]):
        table.caption = f"and {more:,} ends of trips that moved less; --json has all"
    return table


def _gaps(demand: dict[str, Any]) -> Table:
    table = _table("Gap from", "To", ">km", ">Trips", "Cause")
    for gap in demand["gaps"]:
        km = "" if gap["km"] is None else f"{gap['km']:,.0f}"
        ends = map(_place, (gap["from"], gap["to"]), gap["labels"])
        table.add_row(*ends, km, _percent(gap["share"]), _CAUSES[gap["cause"]])
    if more := demand["gap_count"] - len(demand["gaps"]):
        table.caption = f"and {more:,} gaps that stop fewer trips"
    return table


def _stations(stations: dict[str, dict[str, Any]]) -> Table:
    is_mixed = any(station["plugs"] or station["services"][1:] for station in stations.values())
    what = ("Service", ">Visits") if is_mixed else (">Swaps",)
    table = _table("Station", *what, ">kWh", ">Peak", ">Can do", "Limit", ">Load", "")
    for name, station in stations.items():
        for row in station["services"]:
            table.add_row(
                _place(name, station["label"]) if row is station["services"][0] else "",
                *[_text(f"swap {row['pack']}" if row["pack"] else "plug")] * is_mixed,
                f"{row['visits']:,.0f}",
                f"{row['energy_kwh']:,.0f}",
                f"{row['peak_per_h']:,.1f}",
                f"{row['capacity_per_h']:,.1f}",
                row["limited_by"],
                "" if row["load"] is None else f"{row['load']:.0%}",
                Text(row["verdict"], _VERDICTS[row["verdict"]]),
            )
    return table


def _table(*headers: str) -> Table:
    """An empty table with these headers. A header that begins with > is aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header.lstrip(">"), justify="right" if ">" in header else "left", overflow="fold")
    return table


def _place(name: str, label: str) -> Text:
    return _text(name if label == name else f"{name} {label}")


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _text(words: str, style: str = "") -> Text:
    """Users' words as plain text, so that neither rich nor the terminal takes them for commands."""
    return Text(printable(words), style)
