"""`mpc` against the rules and the oracle on `mixed`, and what partial refills gain on the paper's case.

All differences are paired: each controller meets the same vehicles under one seed.
"""

from typing import Any

import numpy as np
from scipy.special import stdtrit

import swapway

from .gauge import Row

RUNS = 5
RULES = "asap", "offpeak", "balanced"
MOST_ABOVE_RULE, MOST_ABOVE_ORACLE = 0.005, 0.03


def totals(scenario: swapway.Scenario, controller: str) -> np.ndarray:
    return np.array(
        [swapway.simulate(scenario, controller, seed).totals["system_cost"] for seed in range(RUNS)]
    )


def excess(own: np.ndarray, other: np.ndarray) -> tuple[float, str]:
    """By what share one mean exceeds the other, and that in words with its 95% interval."""
    share = float((own - other).mean() / other.mean())
    half_width = stdtrit(len(own) - 1, 0.975) * np.std(own - other, ddof=1) / len(own) ** 0.5 / other.mean()
    return share, f"{share:+.1%} ± {half_width:.1%} of {other.mean():,.0f}"


def against_others(case: str, keys: dict[str, Any], with_oracle: bool) -> list[Row]:
    scenario, rows = swapway.load("mixed", keys), []
    own = totals(scenario, "mpc")
    for other in (*RULES, *["oracle"] * with_oracle):
        most = MOST_ABOVE_ORACLE if other == "oracle" else MOST_ABOVE_RULE
        share, measured = excess(own, totals(scenario, other))
        rows.append((f"{case}: mpc against {other}", measured, f"at most {most:+.1%}", share <= most))
    return rows


def partial_refills(controller: str, runs: int) -> Row:
    found = []
    for offered in (True, False):
        scenario = swapway.load("paper", {"demand.scale": 2, "control.partial_refills": offered})
        each = [swapway.simulate(scenario, controller, seed).totals for seed in range(runs)]
        found.append({name: np.array([own[name] for own in each]) for name in each[0]})
    with_them, without = found
    measured = (
        f"{excess(with_them['system_cost'], without['system_cost'])[1]}; "
        f"{with_them['partial_refills'].mean():.1f} of {with_them['swaps'].mean():.0f} swaps; "
        f"mean wait {with_them['mean_wait_min'].mean():.1f} against {without['mean_wait_min'].mean():.1f} min"
    )
    return f"paper at twice the demand: partial refills under {controller}", measured, "none", True


def measure() -> list[Row]:
    half_kw = max(spec.grid_kw for spec in swapway.load("mixed").stations.values()) / 2
    return [
        *against_others("mixed", {}, with_oracle=True),
        *against_others("twice the demand", {"demand.scale": 2}, with_oracle=False),
        *against_others("half the connection", {"stations.grid_kw": half_kw}, with_oracle=False),
        partial_refills("balanced", 4 * RUNS),
        partial_refills("mpc", RUNS),
    ]
