"""A station's plugs as a queue with several servers, whose sessions last longer when power is short."""

import math
from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.queues import waits_h
from ...scenario.packs import Pack
from .expected import ExpectedVisits


class PlugQueue:
    """The sampled sessions of one kind of day. Each is taken to draw its pack's mean power throughout."""

    def __init__(self, demand: ExpectedVisits, packs: Mapping[str, Pack], connecting_h: float) -> None:
        customers, sample = demand.coming_for("plug"), demand.sample
        own = demand.are(*customers)
        self._arrive_h, self._service_h, self._counts = (
            sample.arrive_h[own],
            sample.service_h[own],
            sample.counts[own],
        )
        self._target_h, self._connecting_h = demand.days.target_min / 60, connecting_h
        self.mean_kw, self.busy = 0.0, 0.0
        """The mean load at the meter, and the mean number of plugs in use."""
        powers = []
        for who in customers:
            stream, efficiency = demand.streams[who], packs[who.pack].efficiency
            charging_h = max(float(stream.service_h.mean()) - connecting_h, 1e-9)
            powers.append((float(stream.kwh.mean()) / efficiency / charging_h, demand.are(who)[own]))
            self.mean_kw += demand.mean_kw([who]) / efficiency
            self.busy += demand.per_hour(who) * float(stream.service_h.mean())
        self._powers = sorted(powers, key=lambda each: each[0])

    def late(self, plugs: float, supply_kw: float) -> float:
        """The share of drivers who lose more than the target in the queue and to a lack of power."""
        if not self._counts.any():
            return 0.0
        if self.mean_kw >= supply_kw or self.busy >= plugs:
            return 1.0
        lost_h = self._waits_h(self._service_h, plugs)
        if supply_kw < math.inf:
            slowed_h = self._slowed_h(self._arrive_h + lost_h, supply_kw)
            lost_h = self._waits_h(self._service_h + slowed_h, plugs) + slowed_h
        return float(np.mean(lost_h[self._counts] > self._target_h + 1e-6))

    def _waits_h(self, service_h: Floats, plugs: float) -> Floats:
        return np.array(waits_h(self._arrive_h.tolist(), service_h.tolist(), int(min(plugs, len(service_h)))))

    def _slowed_h(self, start_h: Floats, supply_kw: float) -> Floats:
        """The sessions share the supply equally, and what a pack of lower power leaves goes to the others."""
        count, changes_h = len(start_h), np.append(start_h + self._connecting_h, start_h + self._service_h)
        order = np.argsort(changes_h, kind="stable")
        place, spans_h = np.argsort(order), np.diff(changes_h[order], append=changes_h.max())
        charging = [np.cumsum(np.append(own, -1.0 * own)[order]) for _, own in self._powers]
        left_kw, sharing, slowed_h = supply_kw, np.sum(charging, axis=0), np.zeros(count)
        for (kw, own), sessions in zip(self._powers, charging, strict=True):
            given_kw = np.clip(left_kw / np.maximum(sharing, 1), 1e-9, kw)
            lost_h = np.append(0.0, np.cumsum(spans_h * (sessions > 0) * (kw / given_kw - 1)))
            slowed_h[own] = (lost_h[place[count:]] - lost_h[place[:count]])[own]
            left_kw, sharing = left_kw - given_kw * sessions, sharing - sessions
        return slowed_h
