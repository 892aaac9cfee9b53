"""The keys of `[control]`."""

from typing import Annotated

from pydantic import Field

from .fields import Count, NonNegative, Positive, Share, Table


class Control(Table):
    reward_share: Share = 0.8
    """Share of a release's saving that goes to the driver (lambda in Zeng et al. 2023)."""
    horizon_hours: Positive = 24.0
    """How far controllers look ahead."""
    max_p95_wait_min: NonNegative | None = None
    """The wait target that controllers are told: at each station, 95% of visits are to wait no longer.
    `balanced` keeps the stock that it needs. `size` and `design` set it."""
    demand_error: Annotated[NonNegative, Field(le=10)] = 0.0
    """Standard deviation of the demand forecast, as a share of the true rate."""
    price_error: Annotated[NonNegative, Field(le=10)] = 0.0
    """Standard deviation of the price forecast, as a share of the mean absolute price."""
    b2b: bool = True
    """Whether `m2`, `m3`, `mpc` and `oracle` may discharge batteries, and `balanced` keep a buffer."""
    release: bool = True
    """Whether `m3`, `mpc` and `oracle` may ask for releases."""
    partial_refills: bool = False
    """Whether `balanced`, `mpc` and `oracle` may offer a [partial refill](plugs.md#partial-refills)."""
    keep_stock: bool = True
    """Whether `m1` to `m3`, `mpc` and `oracle` plan as if the stations went on after the run ends."""
    swarm_size: Annotated[Count, Field(ge=4, le=1000)] = 10
    """Particles in each swarm of `m1` to `m3`."""
    swarm_iterations: Annotated[Count, Field(le=1000)] = 15
    """Most iterations of a swarm."""
    level_kwh: Positive = 1.0
    """Spacing of planners' charge levels: at most one interval at `slow_kw`, but 100 levels at most."""
    mpc_rounds: Count = 60
    """Most rounds of column generation in a plan."""
    mpc_gap: Share = 0.005
    """A plan is finished when it is proven to be within this share of the best one."""
    mpc_iterations: Count = 200_000
    """Most simplex iterations in a round."""
