"""The report's figures, one function each. All return a plotly `Figure`, which `save` writes as an image."""

from .report.figures.animation import animation
from .report.figures.batteries import battery, chargers, soc_heatmap
from .report.figures.comparison import cost_and_wait, cost_split, oracle_gap, savings
from .report.figures.energy import (
    arrivals,
    cost_bridge,
    energy_sources,
    marginal_cost,
    power,
    power_cost,
    wear,
)
from .report.figures.flows import flow_map
from .report.figures.images import save
from .report.figures.sankey import sankey
from .report.figures.service import queues, waits
from .report.figures.services import stays, stops_by_service
from .report.figures.station import power_use, station_activity
from .report.figures.sweeps import sweep_curve, sweep_heatmap
from .report.figures.trajectories import time_distance
from .report.page.html import save_table, write_report

__all__ = [
    "animation",
    "arrivals",
    "battery",
    "chargers",
    "cost_and_wait",
    "cost_bridge",
    "cost_split",
    "energy_sources",
    "flow_map",
    "marginal_cost",
    "oracle_gap",
    "power",
    "power_cost",
    "power_use",
    "queues",
    "sankey",
    "save",
    "save_table",
    "savings",
    "soc_heatmap",
    "station_activity",
    "stays",
    "stops_by_service",
    "sweep_curve",
    "sweep_heatmap",
    "time_distance",
    "waits",
    "wear",
    "write_report",
]
