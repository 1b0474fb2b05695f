"""The flow through a valve body after IEC 60534-2-1, and the ways to state its size."""

from __future__ import annotations

from typing import Any

import procnet as pn
from procnet_fluid.equipment import WATER_CRITICAL, TwoPort, signed_root, vapor_pressure
from procnet_media import TwoPhaseMedium

_KV_PER_CV = pn.Q(0.86498, "m^3/h")
_KV_TEST = pn.Q(1000.0, "kg/m^3") / pn.Q(1e5, "Pa")  # Kv is the flow of water at a drop of 1 bar
_GAMMA_OF_AIR = 1.4


class StandardBody(TwoPort):
    """A restriction that is sized by `Kv`, by `Cv` or by an operating point."""

    Kv = pn.Parameter("m^3/h", "Flow of water at 1 bar drop when fully open; or give Cv or an operating point", min=0)
    xT = pn.Parameter("1", "Pressure drop ratio at which air chokes", default=0.7, min=0.01, max=1)
    FL = pn.Parameter("1", "Liquid pressure recovery factor", default=0.9, min=0.1, max=1)
    leakage = pn.Parameter("1", "Share of the capacity that is left when shut", default=1e-9, min=0, max=1)
    dp_small = pn.Parameter(
        "Pa", "Width of the straight part of the law", default="10 Pa", min="1e-6 Pa", difference=True
    )

    def _size(self, share: Any) -> None:
        """Declare what the size was given as. `share` is that of the full capacity at the operating point."""
        sizing = self._one_of("Kv", "Cv", "m_flow_nominal")
        if sizing == "Cv":
            self.Cv: Any = pn.Parameter("1", "US gallons per minute of water at 1 psi drop when fully open", min=0)
            self.Kv = self.Cv * _KV_PER_CV
        elif sizing == "m_flow_nominal":
            self.m_flow_nominal: Any = pn.Parameter("kg/s", "Mass flow at the sizing point", min=0)
            self.dp_nominal: Any = pn.Parameter("Pa", "Pressure drop at the sizing point", min="1 mPa", difference=True)
            p, h = self._nominal_state()
            self.Kv = self.m_flow_nominal / (share * self._flux(p, h, self.medium.density(p, h), self.dp_nominal))

    def _nominal_state(self) -> tuple[Any, Any]:
        if not self.medium.compressible and not self._keywords & {"p_nominal", "T_nominal", "h_nominal"}:
            return self.medium.p_guess, self.medium.h_guess
        self.p_nominal: Any = pn.Parameter("Pa", "Inlet pressure at the sizing point", min="1 Pa")
        if self._one_of("T_nominal", "h_nominal") == "h_nominal":
            self.h_nominal: Any = pn.Parameter("J/kg", "Inlet enthalpy at the sizing point")
            return self.p_nominal, self.h_nominal
        self.T_nominal: Any = pn.Parameter("K", "Inlet temperature at the sizing point", min="1 K")
        return self.p_nominal, self.medium.enthalpy(self.p_nominal, self.T_nominal)

    def _flux(self, p: Any, h: Any, rho: Any, dp: Any) -> Any:
        """The mass flow per Kv, from the upstream state."""
        medium = self.medium
        if not medium.compressible:
            return pn.sqrt(_KV_TEST * rho) * signed_root(dp, self.dp_small)
        vapor, choke = 1, self.xT * medium.isentropic_exponent(p, h) / _GAMMA_OF_AIR * p
        if isinstance(medium, TwoPhaseMedium):
            vapor = medium.quality(p, h)
            boiling = vapor_pressure(medium, p, h)
            flashing = self.FL**2 * (p - (0.96 - 0.28 * pn.sqrt(boiling / WATER_CRITICAL)) * boiling)
            choke = vapor * choke + (1 - vapor) * flashing
        effective = pn.clip(dp, -choke, choke)
        expansion = 1 - vapor * abs(effective) / (3 * choke)
        return expansion * pn.sqrt(_KV_TEST * rho) * signed_root(effective, self.dp_small)

    def _throttle(self, share: Any) -> pn.Equations:
        """The balances and the flow law, at a share of the full capacity."""
        p, h = self._upstream(self.dp >= 0)
        yield from self._passage(p, h)
        yield self.m_flow == self.Kv * (self.leakage + (1 - self.leakage) * share) * self._flux(p, h, self.rho, self.dp)
