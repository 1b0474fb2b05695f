"""Control valves. All share their trim and actuator, and differ in how the flow depends on the pressures."""

from __future__ import annotations

from typing import Any

import procnet as pn
from procnet_fluid.equipment import TwoPort, signed_root, squares_apart
from procnet_fluid.sizing import StandardBody

_SEAT = 0.01  # the travel over which a characteristic is bent so as to reach the seat with a finite slope
_SEAL = 1e-3  # the travel over which an actuator beds in, so that the solver's error in it lets nothing through


class _ControlValve(TwoPort):
    """A valve with a characteristic and, if `actuator_lag` or `stroke_time` is given, an actuator."""

    characteristic = pn.Option(
        "linear", "How the capacity depends on the position", choices=("linear", "equal_percentage", "quick_opening")
    )
    opening = pn.Input("1", "Opening asked for; a signal is clipped", default=1, min=0, max=1, applied="target")
    rangeability = pn.Parameter("1", "R of the equal-percentage characteristic R^(z - 1)", default=50, min=1)
    target = pn.Variable("1", "Opening asked for, within the travel")
    position = pn.Variable("1", "Stem position, from 0 (shut) to 1", guess=lambda self: self.target, nominal=1)

    def build(self) -> None:
        if self._actuated():
            self.actuator_lag: Any = pn.Parameter("s", "Time constant of the actuator", min="1e-6 s")
        if "stroke_time" in self._keywords:
            self.stroke_time: Any = pn.Parameter("s", "Least time for the full travel", min="1 ms")
            self.actuator_lag = self.stroke_time / 1000  # unless it is given too

    def _actuated(self) -> bool:
        return bool(self._keywords & {"stroke_time", "actuator_lag"})

    def _stem(self) -> pn.Equations:
        yield self.target == pn.clip(self.opening, 0, 1)
        if not self._actuated():
            yield self.position == self.target
            return
        rate = (self.target - self.position) / self.actuator_lag
        if "stroke_time" in self._keywords:
            rate = pn.clip(rate, -1 / self.stroke_time, 1 / self.stroke_time)
        yield pn.der(self.position) == rate

    def _trim(self, position: Any) -> Any:
        """The share of the full capacity at a stem position."""
        if self._actuated():
            position = position * pn.clip(position / _SEAL, 0, 1)
        if self.characteristic == "equal_percentage":
            return self.rangeability ** (position - 1) * pn.minimum(position / _SEAT, 1)
        if self.characteristic == "quick_opening":
            return signed_root(position, _SEAT) / signed_root(1, _SEAT)
        return position


class Valve(_ControlValve, StandardBody):
    """A control valve for liquid, gas or steam, after IEC 60534-2-1: turbulent, adiabatic, the same both ways.

    A gas or vapour expands and chokes (`xT`), a liquid that can boil chokes by flashing (`FL`), and a wet mixture lies
    between the two. Size it by one of:

    - `Kv`, or `Cv` as a bare number in US gallons per minute at 1 psi;
    - an operating point: `m_flow_nominal`, `dp_nominal` and `opening_nominal` (default 1) and, unless the density is
      constant, the inlet state `p_nominal` with `T_nominal` or `h_nominal`.

    `actuator_lag` adds a first-order lag, and `stroke_time`, the least time for the full travel, a rate limit.
    """

    def build(self) -> None:
        super().build()
        if "m_flow_nominal" in self._keywords:
            self.opening_nominal: Any = pn.Parameter("1", "Opening at the sizing point", default=1, min=1e-3, max=1)
            self._size(self._trim(self.opening_nominal))
        else:
            self._size(1)

    def equations(self) -> pn.Equations:
        yield from self._stem()
        yield from self._throttle(self._trim(self.position))


class LinearValve(_ControlValve):
    """A valve whose flow is proportional to its pressure drop: `m_flow = conductance f(position) dp`."""

    conductance = pn.Parameter("kg/(s Pa)", "Mass flow per pressure drop when fully open", min=0)
    leakage = pn.Parameter("1", "Share of the capacity that is left when shut", default=1e-9, min=0, max=1)

    def equations(self) -> pn.Equations:
        share = self.leakage + (1 - self.leakage) * self._trim(self.position)
        yield from self._stem()
        yield from self._passage(*self._upstream(self.dp >= 0))
        yield self.m_flow == self.conductance * share * self.dp


class IsothermalGasValve(_ControlValve):
    """A gas valve that never chokes: `n_flow = conductance f(position) sqrt(p_in^2 - p_out^2)`.

    The temperature is taken to be the one for which `conductance` was found.
    """

    conductance = pn.Parameter("mol/(s Pa)", "Molar flow per root of the difference of squared pressures", min=0)
    leakage = pn.Parameter("1", "Share of the capacity that is left when shut", default=1e-9, min=0, max=1)
    dp2_small = pn.Parameter("Pa^2", "Straight part, in p_in^2 - p_out^2", default="1e-3 bar^2", min="1e-6 Pa^2")

    def equations(self) -> pn.Equations:
        share = self.leakage + (1 - self.leakage) * self._trim(self.position)
        drive = signed_root(squares_apart(self.inlet.p, self.outlet.p), self.dp2_small)
        yield from self._stem()
        yield from self._passage(*self._upstream(self.dp >= 0))
        yield self.m_flow == self.medium.molar_mass * self.conductance * share * drive


class IdealValve(_ControlValve):
    """A valve whose flow does not depend on the pressures: `V_flow = capacity f(position)`."""

    capacity = pn.Parameter("m^3/s", "Volume flow when fully open", min=0)

    def equations(self) -> pn.Equations:
        yield from self._stem()
        yield from self._passage(self.inlet.p, pn.in_stream(self.inlet.h))
        yield self.m_flow == self.rho * self.capacity * self._trim(self.position)
