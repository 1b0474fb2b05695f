"""What moves a control valve: its actuator, and the characteristic of its trim."""

from __future__ import annotations

import procnet as pn
from procnet_fluid.checks import left_alone
from procnet_fluid.equipment import TwoPort, signed_root

_RANGEABILITY = 50
_SEAT = 0.01  # the travel over which a characteristic is bent so as to reach the seat with a finite slope
_SEAL = 1e-3  # the travel over which an actuator beds in, so that the solver's error in it lets nothing through


class ControlValve(TwoPort):
    """A valve with a characteristic and, if `actuator_lag` or `stroke_time` is given, an actuator."""

    characteristic = pn.Option(
        "linear", "How the capacity depends on the position", choices=("linear", "equal_percentage", "quick_opening")
    )
    opening = pn.Input("1", "Opening asked for; a signal is clipped", default=1, min=0, max=1, applied="target")
    rangeability = pn.Parameter("1", "R of the equal-percentage characteristic R^(z - 1)", default=_RANGEABILITY, min=1)
    target = pn.Variable("1", "Opening asked for, within the travel")
    position = pn.Variable("1", "Stem position, from 0 (shut) to 1", guess=lambda self: self.target, nominal=1)
    actuator_lag = pn.Parameter(
        "s", "Time constant of the actuator", min="1e-6 s", only_if=("actuator_lag", "stroke_time")
    )
    stroke_time = pn.Parameter("s", "Least time for the full travel", min="1 ms", only_if="stroke_time")

    def build(self) -> None:
        super().build()
        if pn.given(self, "stroke_time"):
            self.actuator_lag = self.stroke_time / 1000  # unless it is given too

    def _actuated(self) -> bool:
        return pn.given(self, "actuator_lag", "stroke_time")

    def _stem(self) -> pn.Equations:
        yield self.target == pn.clip(self.opening, 0, 1)
        yield pn.limiting(self.target <= 0, "is shut")
        if self.characteristic != "equal_percentage":
            reason = 'the characteristic is not "equal_percentage"'
            yield left_alone(self.rangeability, _RANGEABILITY, "rangeability", reason)
        if not self._actuated():
            yield self.position == self.target
            return
        rate = (self.target - self.position) / self.actuator_lag
        if pn.given(self, "stroke_time"):
            rate = pn.clip(rate, -1 / self.stroke_time, 1 / self.stroke_time)
        yield pn.der(self.position) == rate

    def _trim(self, position: pn.Expr) -> pn.Expr:
        """The share of the full capacity at a stem position."""
        if self._actuated():
            position = position * pn.clip(position / _SEAL, 0, 1)
        if self.characteristic == "equal_percentage":
            return self.rangeability ** (position - 1) * pn.minimum(position / _SEAT, 1)
        if self.characteristic == "quick_opening":
            return signed_root(position, _SEAT) / signed_root(1, _SEAT)
        return position
