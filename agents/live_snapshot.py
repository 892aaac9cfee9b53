"""A snapshot between plans. It is taken for every vehicle, so each part is only made if it is read."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from ..control.snapshot import Snapshot, StationState
from .station import Station

Answer = TypeVar("Answer")


class _Stations(Mapping[str, StationState]):
    def __init__(self, stations: Mapping[str, Station]) -> None:
        self._stations = stations
        self._states: dict[str, StationState] = {}

    def __getitem__(self, name: str) -> StationState:
        if name not in self._states:
            self._states[name] = self._stations[name].state()
        return self._states[name]

    def __contains__(self, name: object) -> bool:
        return name in self._stations

    def __iter__(self) -> Iterator[str]:
        return iter(self._stations)

    def __len__(self) -> int:
        return len(self._stations)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _LiveSnapshot(Snapshot):
    def __getattr__(self, name: str) -> Any:
        if name not in (makers := vars(self).get("_makers", {})):
            raise AttributeError(f"A snapshot has no {name!r}.")
        return vars(self).setdefault(name, makers.pop(name)())

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, tuple(getattr(self, name) for name in Snapshot.__dataclass_fields__)


def show_live(
    ask: Callable[[Snapshot], Answer],
    stations: Mapping[str, Station],
    fields: Mapping[str, Any],
    makers: dict[str, Callable[[], Any]],
) -> Answer:
    """Call `ask` with a snapshot that has these `fields`, and whose other fields `makers` compute on demand.

    If the controller keeps the snapshot, the rest is filled in at once, so that it never shows a later state.
    """
    snapshot, states = object.__new__(_LiveSnapshot), _Stations(stations)
    vars(snapshot).update(fields, stations=states, _makers=makers)
    answer = ask(snapshot)
    kept_snapshot, kept_states = weakref.ref(snapshot), weakref.ref(states)
    del snapshot, states
    if (kept := kept_snapshot()) is not None:
        for name in list(makers):
            getattr(kept, name)
    if (kept := kept_states()) is not None:
        list(kept.values())
    return answer
