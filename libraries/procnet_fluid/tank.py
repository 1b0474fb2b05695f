"""Open tanks and storage."""

from __future__ import annotations

from typing import Any

import procnet as pn
from procnet_fluid.equipment import ATMOSPHERE, GRAVITY
from procnet_fluid.header import Stirred
from procnet_fluid.port import FluidPort

_HEEL = pn.Q(1e-3, "m")  # the depth below which a port starts to draw air
_DRAINING = pn.Q(1.0, "s")  # the time constant of the heel under a full vacuum
_SPILLING = pn.Q(0.1, "s")  # the time constant of what stands above the rim
_VACUUM = pn.Q(700.0, "Pa")


class Tank(Stirred):
    """An open, stirred tank of liquid with upright walls.

    The outflow dies away in the last millimetre, so the tank can run empty and refill; a flow that is imposed on an
    empty tank stops the run. A full tank loses `m_flow_spill` over its rim, or with `limits="stop"` ends the run with
    an error. With `limits="none"` the level may pass both ends, as in a study of inventory control.
    """

    limits = pn.Option("spill", "What happens when it is full or empty", choices=("spill", "stop", "none"))
    inlet = FluidPort("At the surface")
    outlet = FluidPort("At the bottom")
    area = pn.Parameter("m^2", "Cross-section", min="1e-9 m^2")
    height = pn.Parameter("m", "Level when full", min="1 cm")
    p_ambient = pn.Parameter("Pa", "Pressure on the surface", default=ATMOSPHERE, min="1 kPa")
    level = pn.Variable("m", "Level", guess=lambda self: self.height / 2)
    h = pn.Variable("J/kg", "Specific enthalpy", guess=lambda self: self.medium.enthalpy(self.p_ambient, self.T))
    T = pn.Variable("K", "Temperature", guess=lambda self: self.medium.T_guess, min=0)
    M = pn.Variable("kg", "Mass")
    V = pn.Variable("m^3", "Volume of the contents")
    fill = pn.Variable("1", "Level as a share of the height")
    rho = pn.Variable("kg/m^3", "Density")
    m_flow_spill = pn.Variable("kg/s", "Mass flow over the rim")

    def equations(self) -> pn.Equations:
        inlet, outlet, per_level = self.inlet, self.outlet, self.rho * self.area
        above_rim = pn.maximum(self.level - self.height, 0)
        yield self.rho == self.medium.density(self.p_ambient, self.h)
        yield self.level == self.M / per_level
        yield self.V == self.area * self.level
        yield self.fill == self.level / self.height
        yield self.m_flow_spill == (per_level * above_rim / _SPILLING if self.limits == "spill" else 0)
        yield pn.der(self.M) == inlet.m_flow + outlet.m_flow - self.m_flow_spill
        yield inlet.p == self.p_ambient - self._starving(inlet)
        yield outlet.p == self.p_ambient + self.rho * GRAVITY * self.level - self._starving(outlet)
        yield inlet.h == self.h
        yield outlet.h == self.h
        yield self.heat.T == self.T
        if self.energy == "isothermal":
            yield self.h == self.medium.enthalpy(self.p_ambient, self.T)
        else:
            gain = pn.carried(inlet.h) + pn.carried(outlet.h) - self.h * (inlet.m_flow + outlet.m_flow) + self.heat.Q
            yield self.T == self.medium.temperature(self.p_ambient, self.h)
            yield pn.der(self.h) == gain / pn.maximum(self.M, per_level * _HEEL / 100)

    def _starving(self, port: FluidPort) -> Any:
        """The loss of pressure at a port that draws on the heel."""
        if self.limits == "none":
            return 0
        shallowness = 1 / pn.clip(self.level, 1e-9 * _HEEL, _HEEL) - 1 / _HEEL
        return ATMOSPHERE * _DRAINING * shallowness * pn.maximum(-port.m_flow, 0) / (self.rho * self.area)

    def events(self) -> pn.Events:
        if hasattr(self.medium, "liquid_enthalpy"):
            yield pn.require(
                self.h <= self.medium.liquid_enthalpy(self.p_ambient) + pn.Q(1, "J/kg"),
                "the open tank boils, at {T}. Cool it, or use a Drum.",
                T=self.T,
            )
        if self.limits == "none":
            return
        yield pn.require(
            pn.minimum(self.inlet.p, self.outlet.p) > _VACUUM,
            "the tank is empty, and a flow is still imposed on it. Control its level, or draw through a Valve or Pump.",
        )
        if self.limits == "stop":
            yield pn.require(self.fill <= 1, "the tank is full, at {level}. Control its level.", level=self.level)
        else:
            yield pn.when(self.fill > 1).log("overflows")
