"""What `size` answers with. Its folder is that of its last replications, with the answer beside them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...experiments.study import Study, stored_study
from ...files.own_folder import Writer
from ...files.writing import as_json
from ...runtime.storage.folder import SIZING
from ...runtime.storage.stored import save_study
from ...scenario.scenario import Scenario
from ...sim.result_files import FORMAT, opening, records
from ..siting.building import name_of
from ..siting.written import network_files

SIZES = "sizes.csv"  # a study has a stations.csv of its own
CAUSE_COLUMNS = pd.Index(["station", "limit", "text"])
_FIELDS = "met", "reason", "batteries", "nearest_wait_min", "unserved", "unserved_share"


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """The sizes that `size` found, and how they served. Any other attribute is that of its `study`."""

    batteries: dict[str, int]
    """The batteries of all packs by station. If the target is not `met`, the last that were tried."""
    met: bool
    """Whether each station's interval met it, on replications that the search had not seen."""
    reason: str
    """Why the target is not met, and what to do about it."""
    stations: pd.DataFrame
    """By `station`: `batteries`, what the search alone `found`, the pooled `p95_wait_min` with `low` and
    `high`, `few_visits`, `no_swap_share`, `days_missed`, `bays`, `chargers`, `grid_kw` and its `name`.
    With plugs it has `plugs`, and with several packs each one's sizes, such as `batteries.truck`."""
    trials: pd.DataFrame
    """By `trial` and `station`: `stage`, `controller`, `replications`, the sizes, `p95_wait_min`,
    `unfinished` and `passed`."""
    study: Study
    """The last replications of these sizes, with their warm-up."""
    causes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=CAUSE_COLUMNS), kw_only=True)
    """By `station` that did not pass: the `limit` that stands in the way, and a `text` that says so."""
    nearest_wait_min: float | None = field(default=None, kw_only=True)
    """If the target is not met: the strictest that these sizes meet. None if a station is overloaded."""
    unserved: float = field(default=0.0, kw_only=True)
    """The trips in a replication that never start or are stranded, which no size changes."""
    unserved_share: float = field(default=0.0, kw_only=True)
    """`unserved` as a share of all trips."""
    built: Scenario | None = field(default=None, kw_only=True)
    """The scenario with these sizes. For a stored result, load the folder's `scenario.toml` instead."""

    def __repr__(self) -> str:
        unserved = f", but {self.unserved_share:.1%} of the trips are never served" * bool(self.unserved)
        return f"<Sizing {self.batteries}: {'confirmed' + unserved if self.met else self.reason}>"

    def __getattr__(self, name: str) -> Any:
        """Fall back on the study, since up to version 0.2 a sizing's folder opened as its study."""
        if name == "study" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.study, name)

    @property
    def days_missed(self) -> float:
        """The share of days whose own percentile misses the target, at the station where it is highest."""
        return float(self.stations["days_missed"].to_numpy().max())

    def summary(self) -> dict[str, Any]:
        """The contents of `sizing.json`."""
        study = self.study
        return {
            "format": FORMAT,
            "kind": "sizing",
            "controller": study.controllers[0],
            **{name: getattr(study, name) for name in ("seed", "replications", "max_p95_wait_min")},
            **{name: getattr(self, name) for name in (*_FIELDS, "days_missed")},
            **{name: records(getattr(self, name)) for name in ("stations", "causes", "trials")},
        }

    def save(self, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> Path:
        """Write to `folder` the answer, its study, and a `scenario.toml` with these sizes that runs as it is.

        With `csv`, the study's tables are written as CSV too. An earlier result is replaced only with
        `overwrite`.
        """
        path = Path(folder)
        return save_study(stored_study(self.study), path, csv, overwrite, answer_files(self, path))


def answer_files(sizing: Sizing, folder: Path) -> dict[str, Writer]:
    """The files that a sizing's folder has beside those of its study."""
    if (built := sizing.built) is None:
        raise InputError("A stored result cannot be saved again. Copy its folder.")
    names = {node: name_of(built, node) for node in built.stations}
    return network_files(built, names, folder, SIZES) | {SIZING: as_json(sizing.summary())}


def open_sizing(folder: Path, stored: dict[str, Any], study: Study) -> Sizing:
    """Rebuild a sizing from the contents of the folder's `sizing.json`."""
    with opening(folder, "sizing"):
        numbers = dict.fromkeys(("p95_wait_min", "grid_kw"), float)  # JSON has null for NaN
        return Sizing(
            **{name: stored[name] for name in _FIELDS},
            stations=pd.DataFrame(stored["stations"]).astype(numbers | {"low": float, "high": float}),
            trials=pd.DataFrame(stored["trials"]).astype(numbers),
            causes=pd.DataFrame(stored["causes"], columns=CAUSE_COLUMNS),
            study=study,
        )
