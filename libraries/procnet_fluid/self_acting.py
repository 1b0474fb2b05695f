"""Valves that the fluid itself opens."""

from __future__ import annotations

from typing import Any

import procnet as pn
from procnet_fluid.sizing import StandardBody


class CheckValve(StandardBody):
    """Passes flow from `inlet` to `outlet` only. It has no inertia, and opens in proportion to its pressure drop.

    It is sized like a `Valve`, fully open.
    """

    dp_crack = pn.Parameter("Pa", "Pressure drop at which it starts to open", default=0, min=0, difference=True)
    dp_band = pn.Parameter("Pa", "Further drop that opens it fully", default="0.01 bar", min="1 mPa", difference=True)
    position = pn.Variable("1", "Lift, from 0 (shut) to 1")

    def build(self) -> None:
        self._size(1)

    def equations(self) -> pn.Equations:
        yield self.position == pn.clip((self.dp - self.dp_crack) / self.dp_band, 0, 1)
        yield from self._throttle(self.position)


class ReliefValve(StandardBody):
    """Opens when the pressure at its inlet passes `p_set`, whatever the back pressure. It is sized like a `Valve`.

    A "proportional" valve is fully open at `p_set + dp_band`. A "pop" valve opens fully at once, and shuts again at
    `p_set - dp_band`; it needs a volume at its inlet.
    """

    action = pn.Option("proportional", "How it opens", choices=("proportional", "pop"))
    p_set = pn.Parameter("Pa", "Absolute inlet pressure at which it opens", min="1 Pa")
    dp_band = pn.Parameter(
        "Pa", "Overpressure or blowdown", default=lambda self: 0.05 * self.p_set, min="1 mPa", difference=True
    )
    position: Any = pn.Variable("1", "Lift, from 0 (shut) to 1")

    def build(self) -> None:
        self._size(1)
        if self.action == "pop":
            self.position = pn.Discrete("1", "Lift: 0 (shut) or 1")

    def equations(self) -> pn.Equations:
        if self.action == "proportional":
            yield self.position == pn.clip((self.inlet.p - self.p_set) / self.dp_band, 0, 1)
        yield from self._throttle(self.position)

    def events(self) -> pn.Events:
        if self.action == "pop":
            shut = self.position < 0.5
            yield pn.when(shut & (self.inlet.p > self.p_set)).set(self.position, 1).log("lifts")
            yield pn.when(~shut & (self.inlet.p < self.p_set - self.dp_band)).set(self.position, 0).log("reseats")
