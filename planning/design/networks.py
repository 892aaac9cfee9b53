"""The networks that a stage could have, each with its cost by theory and the search that sizes it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ...core.errors import InputError
from ...experiments.runner import Runner
from ..appraisal.simulated import may_release
from ..siting.building import has_flexible_connection
from ..siting.services import Services
from ..sizing.search import Choice, Effort, SizeSearch, Trial
from ..sizing.sizes import Range, Sizes, largest, sized_keys, smallest
from ..sizing.theory import StationModel
from ..sizing.trials import Sample, Trials
from ..year import Year
from .estimates import energy_cost, from_sample_days
from .shifting import shifting_sizes
from .stage import Layout, Stage


class Scale(NamedTuple):
    """How much work is spent on a network, by its size. It is counted, not timed, so that results repeat."""

    up_to_trips: float
    """The trips a day that need a stop, summed over the stages and the alternatives."""
    sample_days: int
    """The days of each kind in a replication."""
    estimated: int
    simulated: int
    """The plans that theory sizes station by station, and those of them that are simulated."""
    trims: int
    most_fresh: int


SCALES = (
    Scale(250, 5, 24, 3, 24, 4),
    Scale(500, 3, 24, 3, 24, 4),
    Scale(1500, 3, 6, 2, 12, 2),
    Scale(math.inf, 3, 2, 1, 2, 1),
)


class Method(NamedTuple):
    """How each network is sized."""

    runner: Runner
    target_min: float
    runs: int
    equal: bool
    scale: Scale

    @property
    def effort(self) -> Effort:
        return Effort(self.runs, self.scale.trims, self.scale.most_fresh)


def scale_for(trips: Sequence[float]) -> Scale:
    """The effort for alternatives with so many trips each. They share the trials of trimming."""
    scale = next(scale for scale in SCALES if sum(trips) <= scale.up_to_trips)
    return scale._replace(trims=max(scale.trims // len(trips), 2))


class Network:
    """One layout in one stage, with its yearly cost by theory. Once it has been sized, it has a `trial`."""

    trial: Trial | None = None
    _trimmed: tuple[Choice, Trial] | None = None

    def __init__(self, stage: Stage, layout: Layout, method: Method, title: str) -> None:
        self.stage, self.layout, self.title = stage, layout, title
        self._controller = method.runner.specification.controllers[0]
        sites = "1 site. " if len(layout) == 1 else f"{len(layout)} sites. "
        method.runner.announce(f"{title}{sites}Estimating by queueing theory")
        year = Year(stage.smallest(layout), may_release(self._controller))
        allowed = {node: stage.allowed(year.scenario, node) for node in layout}
        allowed = _equal(stage, allowed) if method.equal else allowed
        trials = Trials(
            method.runner, year.sample_days(method.target_min, method.scale.sample_days), title + sites
        )
        models, guess = trials.models(allowed.__getitem__), partial(self._guesses, trials)
        self.search = SizeSearch(trials, models, method.effort, self._comparable_costs, guess, method.equal)
        sized = [self.search.model(node) for node in layout]
        self.estimate = sum(model.price(model.cheapest) for model in sized)
        self.estimate += sum(energy_cost(model, year.kinds) for model in models.values())
        self.can_cope = all(model.can_cope for model in sized)

    def used_at(self, node: str) -> Services:
        """The services that drivers are expected to come for. A site without a station has none."""
        demands = self.search.models[node].demands if node in self.layout else ()
        coming = (who for demand in demands for who in demand.streams if demand.visits_of(who))
        return Services.together(Services.used_by(who.pack, [who.service]) for who in coming)

    def sized(self) -> Trial:
        self.trial = self.trial or self.search.enough()
        return self.trial

    def failing(self) -> list[str]:
        """The stations that the search could not bring within the target."""
        trial = self.sized()
        return [each for each in trial.failed if each in trial.given_up or self.search.will_do(trial, each)]

    def trimmed(self, floor: Choice) -> Trial:
        """The cheapest sizes found that are no smaller than those of the stage before."""
        search, trial = self.search, self.sized()
        if self._trimmed and self._trimmed[0] == floor:
            return self._trimmed[1]
        if (raised := search.at_least(floor, trial)).choice != trial.choice:
            trial = search.enough(search.trial(raised.choice)._replace(given_up=trial.given_up), trial.choice)
        self._trimmed = floor, search.trimmed(trial)
        return self._trimmed[1]

    def cost(self, trial: Trial) -> float:
        """The yearly cost that a trial of this network points to."""
        return float(from_sample_days(self.stage.period.year, trial.samples)["yearly_cost"][-1])

    def keys(self, choice: Choice) -> dict[str, dict[str, object]]:
        return {node: sized_keys(self.stage.scenario, node, sizes) for node, sizes in choice.items()}

    def year_of(self, choice: Choice) -> Year:
        return Year(self.stage.built(self.keys(choice)), may_release(self._controller))

    def _guesses(self, trials: Trials, model: StationModel, sharing: Sequence[StationModel]) -> list[Sizes]:
        """The sizes to try. More stock pays if the controller waits for cheap hours. For a custom controller,
        only a trial can tell whether it does."""
        if self._controller.built_in == "asap" or not model.swapping:
            return [model.cheapest]
        shifting = shifting_sizes(model.cheapest, sharing, self.stage.period.year.kinds, trials)
        return [shifting] if self._controller.built_in else [shifting, model.cheapest]

    def _comparable_costs(self, samples: Sequence[Sample]) -> dict[str, float]:
        """Yearly costs less that of the energy sold, or a station would save by sending drivers away."""
        scenario, metrics = samples[0].scenario, from_sample_days(self.stage.period.year, samples)
        costs = metrics["yearly_cost"] - scenario.stock_value * (metrics["sold_kwh"] + metrics["plug_kwh"])
        return dict(zip(scenario.stations, costs[:-1].tolist(), strict=True))


def _equal(stage: Stage, allowed: dict[str, Range]) -> dict[str, Range]:
    least = largest(own.least for own in allowed.values())
    most = largest([least, smallest(own.most for own in allowed.values())])
    for node, own in allowed.items():
        if has_flexible_connection(stage.scenario, node) and own.most["grid_kw"] != most["grid_kw"]:
            raise InputError("equal: the stations' grid_kw differ, and a series is kept as it is.")
        if any(least[size] and not value for size, value in own.least.items()):
            raise InputError(
                "equal: the stations that stay, or the table of candidates, have other services."
            )
    return dict.fromkeys(allowed, Range(least, most))
