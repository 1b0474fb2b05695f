"""Control valves. All share their trim and actuator, and differ in how the flow depends on the pressures."""

from __future__ import annotations

import procnet as pn
from procnet_fluid.checks import above_vacuum, clear_of_boiling, left_alone, not_forced
from procnet_fluid.equipment import (
    WATER_CRITICAL,
    TwoPort,
    passage,
    signed_root,
    squares_apart,
    upstream,
    vapor_pressure,
    wet_enthalpy,
)
from procnet_fluid.trim import ControlValve
from procnet_media import TwoPhaseMedium

_KV_PER_CV = pn.Q(0.86498, "m^3/h")
_KV_TEST = pn.Q(1000.0, "kg/m^3") / pn.Q(1e5, "Pa")  # Kv is the flow of water at a drop of 1 bar
_GAMMA_OF_AIR = 1.4
_XT, _FL = 0.7, 0.9  # those of a globe valve


def _has_state(valve: StandardBody) -> bool:
    """Whether the valve is sized at an inlet state. A medium of constant density needs none."""
    stated = pn.given(valve, "p_nominal", "T_nominal", "h_nominal")
    return pn.given(valve, "m_flow_nominal") and (valve.medium.compressible or stated)


class StandardBody(TwoPort):
    """A restriction that is sized by `Kv`, by `Cv` or by an operating point."""

    _sized_by = pn.OneOf("Kv", "Cv", "m_flow_nominal")
    Kv = pn.Parameter("m^3/h", "Flow of water at 1 bar drop when fully open; or give Cv or an operating point", min=0)
    Cv = pn.Parameter("1", "US gallons per minute of water at 1 psi drop when fully open", min=0, only_if="Cv")
    m_flow_nominal = pn.Parameter("kg/s", "Mass flow at the sizing point", min=0, only_if="m_flow_nominal")
    dp_nominal = pn.Parameter(
        "Pa", "Pressure drop at the sizing point", min="1 mPa", difference=True, only_if="m_flow_nominal"
    )

    _inlet_stated_by = pn.OneOf("T_nominal", "h_nominal", "quality_nominal")
    p_nominal = pn.Parameter("Pa", "Inlet pressure at the sizing point", min="1 Pa", only_if=_has_state)
    T_nominal = pn.Parameter(
        "K", "Inlet temperature at the sizing point", min="1 K", only_if=lambda self: self._stated_by("T_nominal")
    )
    h_nominal = pn.Parameter(
        "J/kg", "Inlet enthalpy at the sizing point", only_if=lambda self: self._stated_by("h_nominal")
    )
    quality_nominal = pn.Parameter(
        "1",
        "Vapour fraction of a saturated inlet at the sizing point",
        min=0,
        max=1,
        only_if=lambda self: self._stated_by("quality_nominal"),
    )

    xT = pn.Parameter("1", "Pressure drop ratio at which air chokes", default=_XT, min=0.01, max=1)
    FL = pn.Parameter("1", "Liquid pressure recovery factor", default=_FL, min=0.1, max=1)
    leakage = pn.Parameter("1", "Share of the capacity that is left when shut", default=1e-9, min=0, max=1)
    dp_small = pn.Parameter(
        "Pa", "Width of the straight part of the law", default="10 Pa", min="1e-6 Pa", difference=True
    )

    def build(self) -> None:
        if self._sized_by == "Cv":
            self.Kv = self.Cv * _KV_PER_CV
        elif self._sized_by == "m_flow_nominal":
            p, h = self._nominal_state()
            flux, _ = _flux(self, p, h, self.medium.density(p, h), self.dp_nominal)
            self.Kv = self.m_flow_nominal / (self._nominal_share() * flux)

    def _stated_by(self, name: str) -> bool:
        return _has_state(self) and self._inlet_stated_by == name

    def _nominal_share(self) -> pn.Expr | float:
        return 1

    def _nominal_state(self) -> tuple[pn.Expr, pn.Expr]:
        if not _has_state(self):
            return self.medium.p_guess, self.medium.h_guess
        if self._inlet_stated_by == "T_nominal":
            return self.p_nominal, self.medium.enthalpy(self.p_nominal, self.T_nominal)
        if self._inlet_stated_by == "quality_nominal":
            return self.p_nominal, wet_enthalpy(self.medium, self.p_nominal, self.quality_nominal)
        return self.p_nominal, self.h_nominal

    def _assumptions(self) -> pn.Events:
        yield not_forced(self)
        if self._stated_by("T_nominal"):
            yield from clear_of_boiling(self.medium, self.p_nominal, self.T_nominal, "quality_nominal")
        if not isinstance(self.medium, TwoPhaseMedium):
            yield left_alone(self.FL, _FL, "FL", "this medium cannot boil. For flashing, use one such as IF97()")
        if not self.medium.compressible:
            yield left_alone(self.xT, _XT, "xT", "this medium has a constant density")


class Valve(ControlValve, StandardBody):
    """A control valve for liquid, gas or steam, after IEC 60534-2-1: turbulent, adiabatic, the same both ways.

    A gas or vapour expands and chokes (`xT`), a liquid that can boil chokes by flashing (`FL`), and a wet mixture lies
    between the two. Size it by one of:

    - `Kv`, or `Cv` as a bare number in US gallons per minute at 1 psi;
    - an operating point: `m_flow_nominal`, `dp_nominal` and `opening_nominal` (default 1) and, unless the density is
      constant, the inlet state `p_nominal` with `T_nominal`, `h_nominal` or `quality_nominal`.

    `actuator_lag` adds a first-order lag, and `stroke_time`, the least time for the full travel, a rate limit.
    With a `fail_position` it goes there while `tripped`. `backlash` and `stiction` are shares of the travel.
    """

    opening_nominal = pn.Parameter(
        "1", "Opening at the sizing point", default=1, min=1e-3, max=1, only_if="m_flow_nominal"
    )

    def _nominal_share(self) -> pn.Expr | float:
        return self._trim(self.opening_nominal)

    def equations(self) -> pn.Equations:
        yield from self._stem()
        yield from throttling(self, self._trim(self.position))


def throttling(valve: StandardBody, share: pn.Expr) -> pn.Equations:
    """The balances and the flow law of a valve that is open by a share of its capacity."""
    p, h = upstream(valve)
    flux, choke = _flux(valve, p, h, valve.rho, valve.dp)
    yield from passage(valve, valve.medium.density(p, h))
    yield valve.m_flow == valve.Kv * (valve.leakage + (1 - valve.leakage) * share) * flux
    if choke is not None:
        yield pn.limiting((abs(valve.dp) >= choke) & (share > 0), "is choked at {flow}", flow=abs(valve.m_flow))
    yield from valve._assumptions()


def _flux(valve: StandardBody, p: pn.Expr, h: pn.Expr, rho: pn.Expr, dp: pn.Expr) -> tuple[pn.Expr, pn.Expr | None]:
    """IEC 60534-2-1: the mass flow per Kv from an upstream state, and the drop at which it chokes, if it can."""
    medium = valve.medium
    if not medium.compressible:
        return pn.sqrt(_KV_TEST * rho) * signed_root(dp, valve.dp_small), None
    vapor, choke = 1, valve.xT * medium.isentropic_exponent(p, h) / _GAMMA_OF_AIR * p
    if isinstance(medium, TwoPhaseMedium):
        vapor, boiling = medium.quality(p, h), vapor_pressure(medium, p, h)
        flashing = valve.FL**2 * (p - (0.96 - 0.28 * pn.sqrt(boiling / WATER_CRITICAL)) * boiling)
        choke = vapor * choke + (1 - vapor) * flashing
    effective = pn.clip(dp, -choke, choke)
    expansion = 1 - vapor * abs(effective) / (3 * choke)
    return expansion * pn.sqrt(_KV_TEST * rho) * signed_root(effective, valve.dp_small), choke


class LinearValve(ControlValve):
    """A valve whose flow is proportional to its pressure drop: `m_flow = conductance f(position) dp`."""

    conductance = pn.Parameter("kg/(s Pa)", "Mass flow per pressure drop when fully open", min=0)
    leakage = pn.Parameter("1", "Share of the capacity that is left when shut", default=1e-9, min=0, max=1)

    def equations(self) -> pn.Equations:
        share = self.leakage + (1 - self.leakage) * self._trim(self.position)
        yield from self._stem()
        yield from passage(self)
        yield self.m_flow == self.conductance * share * self.dp
        yield not_forced(self)


class IsothermalGasValve(ControlValve):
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
        yield from passage(self)
        yield self.m_flow == self.medium.molar_mass * self.conductance * share * drive
        yield not_forced(self)


class IdealValve(ControlValve):
    """A valve whose flow does not depend on the pressures: `V_flow = capacity f(position)`."""

    capacity = pn.Parameter("m^3/s", "Volume flow when fully open", min=0)

    def equations(self) -> pn.Equations:
        yield from self._stem()
        yield from passage(self, self.medium.density(self.inlet.p, pn.in_stream(self.inlet.h)))
        yield self.m_flow == self.rho * self.capacity * self._trim(self.position)
        yield above_vacuum(self.inlet.p, self.outlet.p)
