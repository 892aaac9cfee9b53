"""EPFL's measured charging sessions, replayed at two plugs with a charge curve from other data.

Each session keeps its own arrival, SOCs and capacity. The curve is the median of Open EV Data's curves of
battery cars with CCS, in capacities an hour. Nothing is fitted. `python -m benchmarks.measured_sessions`
also draws `docs/images/measured-sessions.png`.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import swapway

from .gauge import SHARED, Row, skipped

DATA = SHARED / "data" / "charging"
STATION_KW = 172.5  # which its two plugs share
ROAD_KM, LACKING_SOC = (
    100,
    0.001,
)  # each vehicle comes with a little too little for its trip, and so must stop
WITHIN = 0.15


def median_curve() -> list[tuple[float, float]]:
    """Points of SOC and power, in capacities an hour."""
    socs, rates = np.linspace(0, 1, 11), []
    for car in json.loads((DATA / "open_ev_data.json").read_text(encoding="utf-8"))["data"]:
        charger = car["dc_charger"]
        if (
            car["type"] == "bev"
            and charger
            and "ccs" in charger["ports"]
            and not charger["is_default_charging_curve"]
        ):
            points = np.array(
                [(point["percentage"] / 100, point["power"]) for point in charger["charging_curve"]]
            )
            rates.append(np.interp(socs, *points.T) / car["usable_battery_size"])
    return list(zip(socs.tolist(), np.median(rates, axis=0).tolist(), strict=True))


def replayed() -> pd.DataFrame:
    """By session: the stay that was `measured` and the one that is `simulated`, in minutes."""
    table = pd.read_excel(DATA / "epfl_sessions.xlsx", engine="calamine").sort_values(
        "Arrival", kind="stable"
    )
    names, curve = [f"session {number}" for number in range(len(table))], median_curve()
    capacities_kwh = table["Energy capacity (Wh)"] / 1000
    socs_in, socs_out = table["SOC arrival"] / 100, table["SOC departure"] / 100
    depart_h = (table["Arrival"] - table["Arrival"].min()).dt.total_seconds() / 3600
    classes = {
        name: {
            "pack": name,
            "uses": ["plug"],
            "plug_to_soc": out,
            "kwh_per_km": (soc + LACKING_SOC) * kwh / ROAD_KM,
        }
        for name, kwh, soc, out in zip(names, capacities_kwh, socs_in, socs_out, strict=True)
    }
    keys = {
        "time": {"hours": depart_h.max(), "interval_min": 1440},
        "network": {"corridor_km": {"station": 0, "home": ROAD_KM}},
        # The station's power was measured on the side of the vehicles, so there is no loss after it.
        "battery": {"soc_min": 0, "soc_max": 1, "efficiency": 1, "charge_curve_shape": "linear"},
        "packs": {
            name: {"capacity_kwh": kwh, "charge_curve": [(soc, rate * kwh) for soc, rate in curve]}
            for name, kwh in zip(names, capacities_kwh, strict=True)
        },
        "stations": {
            "at": ["station"],
            "batteries": 0,
            "plugs": 2,
            "plug_kw": STATION_KW,
            "grid_kw": STATION_KW,
        },
    }
    trips = {
        "depart_h": depart_h,
        "origin": "station",
        "destination": "home",
        "soc": socs_in,
        "vehicle_class": names,
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(trips).to_csv(path := Path(folder) / "trips.csv", index=False)
        run = swapway.simulate(swapway.load(keys | {"demand": {"classes": classes, "trips": path}}), "asap")
    sessions = run.sessions.set_index("pack").loc[names]
    stays_min = (sessions["end_h"] - sessions["arrive_h"]).to_numpy() * 60
    return pd.DataFrame({"measured": table["Stay (min)"].to_numpy(), "simulated": stays_min})


def rows_of(stays: pd.DataFrame) -> list[Row]:
    measured, simulated = stays["measured"], stays["simulated"]
    error = simulated.mean() / measured.mean() - 1
    means = f"{simulated.mean():.1f} min against {measured.mean():.1f}: {error:+.1%}"
    singly = (
        f"{(simulated - measured).abs().mean():.1f} min, with a correlation of {simulated.corr(measured):.2f}"
    )
    return [
        (f"mean stay of {len(stays):,} sessions", means, f"within {WITHIN:.0%}", abs(error) <= WITHIN),
        ("mean absolute error of a session", singly, "", True),
    ]


def measure() -> list[Row]:
    return rows_of(replayed()) if DATA.is_dir() else [skipped("EPFL's sessions")]


def draw(stays: pd.DataFrame, path: Path) -> None:
    import plotly.graph_objects as go

    ends = [0, float(stays.max(axis=None)) * 1.02]
    points = go.Scatter(
        x=stays["measured"], y=stays["simulated"], mode="markers", marker={"size": 4, "opacity": 0.4}
    )
    figure = go.Figure([points, go.Scatter(x=ends, y=ends, mode="lines", line={"color": "grey", "width": 1})])
    figure.update_layout(template="simple_white", showlegend=False, margin={"t": 10, "r": 10})
    figure.update_xaxes(title="Measured stay, minutes", range=ends)
    figure.update_yaxes(title="Simulated stay, minutes", range=ends)
    figure.write_image(path, width=520, height=480)


if __name__ == "__main__":
    print(*rows_of(found := replayed()), sep="\n")
    draw(found, Path(__file__).parents[1] / "docs" / "images" / "measured-sessions.png")
