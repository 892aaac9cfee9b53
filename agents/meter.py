"""A station's grid connection: where its power comes from, and what that adds up to."""

import math

from ..scenario.stations import StationSpec


class Meter:
    """Integrates power over time. Call `advance` before any change: powers are constant between calls."""

    def __init__(self, spec: StationSpec, price: float) -> None:
        self.import_limit_kw, self.export_limit_kw = spec.grid_kw, spec.export_kw
        self.grid_kw = spec.grid_kw
        """What the connection may import at this time, unless the grid is off."""
        self.cap_kw = math.inf
        """The plan's cap on import, `Plan.import_kw`."""
        self.off_until_h = 0.0
        self.price, self.export_price, self.solar_kw, self.own_kw = price, 0.0, 0.0, spec.own_kw
        self.draw_kw = self.yield_kw = self.discharge_wear_per_h = 0.0
        """`draw_kw` is what charging takes at the meter, and `yield_kw` what discharging gives."""
        self.plug_kw = 0.0
        """The part of `draw_kw` that goes to plugs."""
        self._plug_kwh = self._buffer_kwh = 0.0
        self.peak_kw = 0.0
        self._window_kwh = 0.0
        self.cost_integral = 0.0
        """The cost of a kWh drawn by a battery (Zeng et al. 2023, eq. 10), integrated over time."""
        self._read_h = 0.0
        self._import_kwh = self._export_kwh = self._solar_kwh = self._b2b_kwh = self._own_kwh = 0.0

    def advance(self, now_h: float) -> None:
        hours = now_h - self._read_h
        if hours <= 0:
            return
        self._read_h = now_h
        draw_kw, own_kw = self.draw_kw, self.own_kw
        if own_kw:  # the own load is served before charging, and falls short only while the grid is off
            own_kw = min(own_kw, self.import_limit_kw + self.solar_kw + self.yield_kw)
            self._own_kwh += own_kw * hours
        if self.plug_kw:
            self._plug_kwh += self.plug_kw * hours
            self._buffer_kwh += min(self.yield_kw, self.plug_kw) * hours
        load_kw = draw_kw + own_kw
        if not (self.solar_kw or self.yield_kw):
            self._import_kwh += load_kw * hours
            self.cost_integral += self.price * hours
            return
        surplus_kw = self.solar_kw + self.yield_kw - load_kw
        # Solar power is curtailed, not exported, while the export price is negative.
        offered_kw = surplus_kw if self.export_price >= 0 else self.yield_kw - load_kw
        export_kw = min(max(offered_kw, 0.0), self.export_limit_kw)
        self._import_kwh += max(-surplus_kw, 0.0) * hours
        self._export_kwh += export_kw * hours
        self._solar_kwh += (self.solar_kw - max(surplus_kw - export_kw, 0.0)) * hours
        b2b_kw = min(self.yield_kw, draw_kw)
        self._b2b_kwh += b2b_kw * hours
        if draw_kw > 1e-9:
            wear_per_h = self.discharge_wear_per_h * b2b_kw / self.yield_kw if b2b_kw else 0.0
            bought_kw = max(draw_kw - max(self.solar_kw - own_kw, 0.0), 0.0)
            self.cost_integral += (self.price * bought_kw + wear_per_h) / draw_kw * hours

    def take_reading(self) -> list[float]:
        """The kWh since the last call: import, export, solar, B2B, own load, plugs, and buffer to plugs."""
        reading = [self._import_kwh, self._export_kwh, self._solar_kwh, self._b2b_kwh, self._own_kwh]
        reading += self._plug_kwh, self._buffer_kwh
        self._plug_kwh = self._buffer_kwh = 0.0
        self._window_kwh += self._import_kwh
        self._import_kwh = self._export_kwh = self._solar_kwh = self._b2b_kwh = self._own_kwh = 0.0
        return [max(kwh, 0.0) for kwh in reading]

    def window_kwh(self, now_h: float) -> float:
        """The kWh imported in the present demand window, without advancing the meter."""
        importing_kw = max(self.draw_kw + self.own_kw - self.solar_kw - self.yield_kw, 0.0)
        unread_kwh = min(importing_kw, self.import_limit_kw) * max(now_h - self._read_h, 0.0)
        return self._window_kwh + self._import_kwh + unread_kwh

    def end_window(self, window_h: float, ends_month: bool) -> None:
        """Close the demand window after a reading, and update the peak, which starts anew each month."""
        self.peak_kw = 0.0 if ends_month else max(self.peak_kw, self._window_kwh / window_h)
        self._window_kwh = 0.0
