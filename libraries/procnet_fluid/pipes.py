"""Lines that resist the flow and hold no fluid."""

from __future__ import annotations

import math

import procnet as pn
from procnet_fluid.equipment import GRAVITY, TwoPort, signed_root


class Resistance(TwoPort):
    """A pressure drop through one known point, in proportion to the flow or to its square, at any density."""

    law = pn.Option("quadratic", "How the drop depends on the flow", choices=("quadratic", "linear"))
    m_flow_nominal = pn.Parameter("kg/s", "Mass flow at the known point", min=0)
    dp_nominal = pn.Parameter("Pa", "Pressure drop at the known point", min="1 mPa", difference=True)
    smoothing = pn.Parameter(
        "1", "Straight part of the quadratic law, as a share of dp_nominal", default=1e-3, min=1e-9
    )

    def equations(self) -> pn.Equations:
        share = self.dp / self.dp_nominal
        if self.law == "quadratic":
            share = signed_root(share, self.smoothing) / signed_root(1, self.smoothing)
        yield from self._passage(*self._upstream(self.dp >= 0))
        yield self.m_flow == self.m_flow_nominal * share


class Pipe(TwoPort):
    """A round, insulated pipe with wall friction (Hagen-Poiseuille, then Colebrook) and a static head.

    Friction uses the upstream density, which suits a gas while the drop is under a tenth of the pressure. The static
    head uses the density on the inlet side. For holdup, delay or heat exchange, use a `Tube`.
    """

    length = pn.Parameter("m", "Length, with the equivalent length of the fittings", min="1e-6 m")
    diameter = pn.Parameter("m", "Bore", min="1e-6 m")
    viscosity = pn.Parameter("Pa s", "Dynamic viscosity: 1 mPa s for cold water, 0.02 for steam", min="1e-9 Pa s")
    roughness = pn.Parameter("m", "Height of the wall's roughness", default="0.045 mm", min=0)
    rise = pn.Parameter("m", "Height of the outlet above the inlet", default=0)
    velocity = pn.Variable("m/s", "Mean velocity")
    Re = pn.Variable("1", "Reynolds number, with the sign of the flow")

    def equations(self) -> pn.Equations:
        bore, lift = self.diameter, GRAVITY * self.rise
        friction = self.dp - self.medium.density(self.inlet.p, pn.in_stream(self.inlet.h)) * lift
        drive = 2 * bore**3 * self.rho * friction / (self.length * self.viscosity**2)  # the friction factor times Re^2
        root = pn.sqrt(pn.maximum(abs(drive), 1e4))  # below this the laminar law gives the lesser flow
        turbulent = -2 * root * pn.log10(2.51 / root + self.roughness / (3.7 * bore))
        yield from self._passage(*self._upstream(friction >= 0), -lift, lift)
        yield self.Re == pn.clip(drive / 64, -turbulent, turbulent)
        yield self.m_flow == self.Re * math.pi / 4 * bore * self.viscosity
        yield self.velocity == self.V_flow / (math.pi / 4 * bore**2)
        yield pn.require(
            self.roughness < bore / 2, "the roughness, {k}, fills the bore. Check its unit.", k=self.roughness
        )
