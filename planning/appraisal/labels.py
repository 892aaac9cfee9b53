"""What prices, purchases and assumptions are called for a reader who has not seen the scenario's keys."""

from ...scenario.laws.costs import pack_of_item

COSTS = {
    "station": ("Site and building", "{currency} each"),
    "bay": ("Swap bay", "{currency} each"),
    "charger": ("Battery charger", "{currency} each"),
    "battery_per_kwh": ("Batteries", "{currency} per kWh"),
    "plug": ("Plug", "{currency} each"),
    "plug_per_kw": ("Power of the plugs", "{currency} per kW"),
    "connection_per_kw": ("Grid connection", "{currency} per kW"),
    "solar_per_kwp": ("Solar plant", "{currency} per kWp"),
    "running_per_year": ("Running a station", "{currency} a year"),
    "fee_per_swap": ("Fee for a swap", "{currency} each"),
    "price_per_kwh": ("Price of swapped energy", "{currency} per kWh"),
    "plug_price_per_kwh": ("Price at a plug", "{currency} per kWh"),
    "life_years": ("Life", "years"),
    "discount_rate": ("Discount rate", "% a year"),
    "tax_rate": ("Tax rate", "% of profit"),
    "grant": ("Grant", "{currency}"),
}
"""By key of `[costs]`: its name and its unit."""
_ITEMS = {
    "site": ("Sites", "station"),
    "bays": ("Bays", "bay"),
    "chargers": ("Chargers", "charger"),
    "batteries": ("Batteries", "battery_per_kwh"),
    "plugs": ("Plugs", "plug"),
    "plug_power": ("Power of the plugs, kW", "plug_per_kw"),
    "connection": ("Grid connections, kW", "connection_per_kw"),
    "solar": ("Solar plants, kWp", "solar_per_kwp"),
}
FACTORS = {
    "demand": "Demand",
    "electricity_price": "Price of electricity",
    "battery_price": "Price of batteries",
    "drivers_price": "Prices to drivers",
    "consumption": "Vehicles' consumption",
}
"""The assumptions of `--risks` whose values are factors."""
PRICE_ALONE = "Demand does not answer to price here: the same drivers come whatever they pay."


def item_name(item: str) -> str:
    return _ITEMS[item.partition(":")[0]][0] + _of_pack(item)


def price_of_item(item: str) -> tuple[str, str]:
    """The key of `[costs]` that prices an item, and that price's name."""
    key = _ITEMS[item.partition(":")[0]][1]
    return key, COSTS[key][0] + _of_pack(item)


def assumption_name(assumption: str) -> str:
    """An assumption's name for a reader. A user's own key stays as it is, unless it is one of `[costs]`."""
    return FACTORS.get(assumption) or COSTS.get(assumption.removeprefix("costs."), [assumption])[0]


def _of_pack(item: str) -> str:
    return f", {pack_of_item(item)}" if ":" in item else ""
