"""A station's grid connection: where its power comes from, and what that adds up to."""

from ..scenario.stations import StationSpec


class Meter:
    """Powers are constant between two calls of `advance`, which must come before any change."""

    def __init__(self, spec: StationSpec, price: float) -> None:
        self.import_limit_kw, self.export_limit_kw = spec.grid_kw, spec.export_kw
        self.off_until_h = 0.0
        self.price, self.export_price, self.solar_kw = price, 0.0, 0.0
        self.draw_kw = self.yield_kw = self.discharge_wear_per_h = 0.0
        self.peak_kw = 0.0
        self.cost_integral = 0.0
        """The cost of a kWh drawn by a battery (eq. 10), integrated over time."""
        self._read_h = 0.0
        self._import_kwh = self._export_kwh = self._solar_kwh = self._b2b_kwh = 0.0

    def advance(self, now_h: float) -> None:
        hours = now_h - self._read_h
        if hours <= 0:
            return
        self._read_h = now_h
        draw_kw = self.draw_kw
        if not (self.solar_kw or self.yield_kw):
            self._import_kwh += draw_kw * hours
            self.cost_integral += self.price * hours
            return
        surplus_kw = self.solar_kw + self.yield_kw - draw_kw
        # Solar power that would have to be paid for to be taken is curtailed instead.
        offered_kw = surplus_kw if self.export_price >= 0 else self.yield_kw - draw_kw
        export_kw = min(max(offered_kw, 0.0), self.export_limit_kw)
        self._import_kwh += max(-surplus_kw, 0.0) * hours
        self._export_kwh += export_kw * hours
        self._solar_kwh += (self.solar_kw - max(surplus_kw - export_kw, 0.0)) * hours
        b2b_kw = min(self.yield_kw, draw_kw)
        self._b2b_kwh += b2b_kw * hours
        if draw_kw > 1e-9:
            wear_per_h = self.discharge_wear_per_h * b2b_kw / self.yield_kw if b2b_kw else 0.0
            self.cost_integral += (
                (self.price * max(draw_kw - self.solar_kw, 0.0) + wear_per_h) / draw_kw * hours
            )

    def take_reading(self) -> list[float]:
        """Import, export, solar and B2B energy since the last reading."""
        reading = [self._import_kwh, self._export_kwh, self._solar_kwh, self._b2b_kwh]
        self._import_kwh = self._export_kwh = self._solar_kwh = self._b2b_kwh = 0.0
        return [max(kwh, 0.0) for kwh in reading]
