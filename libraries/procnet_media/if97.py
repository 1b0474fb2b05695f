"""Water and steam by IAPWS-IF97."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import casadi as ca

import procnet as pn
from procnet_media import if97_regions as regions
from procnet_media import if97_states as states
from procnet_media import water_transport as transport
from procnet_media.formulas import Properties, formula
from procnet_media.if97_regions import P_CRITICAL, P_MAX, P_MAX_5, P_MIN, T_25, T_CRITICAL, T_MAX, T_MIN, Scalar, clip
from procnet_media.medium import Property, TwoPhaseMedium

_SLACK = 1e-7  # relative: a state on the edge of the range is inside it, whatever the rounding
_RANGE = (
    "is outside what IF97 covers: 0 to 800 °C from 611.2 Pa to 1000 bar, and on to 2000 °C up to 500 bar. "
    "Check what takes the water there."
)


def _inside(x: Scalar, low: Scalar, high: Scalar, size: Scalar) -> Scalar:
    """How far `x` is inside two bounds, in units of `size`."""
    return ca.fmin(x - low, high - x) / size + _SLACK


def _margin(p: ca.SX, x: ca.SX, size: float, of: Callable[[regions.Region, float], Scalar]) -> list[ca.SX]:
    """Positive where the state is covered. `x` is a property that rises with the temperature, as `of(phase, T)`."""
    water, steam = regions.phases(p)
    coldest, hottest = of(water, T_MIN), of(regions.HotSteam(clip(p, P_MIN, P_MAX), T_25), T_MAX)
    covered = ca.fmin(_inside(p, P_MIN, P_MAX, ca.fmax(p, P_MIN)), _inside(x, coldest, hottest, size))
    return [ca.fmin(covered, ca.fmax(1 - p / P_MAX_5, (of(steam, T_25) - x) / size) + _SLACK)]


@formula("1")
def _margin_h(p: ca.SX, h: ca.SX) -> list[ca.SX]:
    return _margin(p, h, 1e7, regions.Region.enthalpy)


@formula("1")
def _margin_s(p: ca.SX, s: ca.SX) -> list[ca.SX]:
    return _margin(p, s, 1e4, regions.Region.entropy)


@formula("1")
def _margin_T(p: ca.SX, T: ca.SX) -> list[ca.SX]:
    return _margin(p, T, 1e3, lambda phase, T: T)


@formula("K", "kg/m^3", "1", "1", "J/(kg K)")
def _state(p: ca.SX, h: ca.SX) -> list[ca.SX]:
    """The properties that are often wanted together, and then share their work."""
    state = states.at(p, h)
    beyond = (p - clip(p, P_MIN, P_MAX)) * 1e-6  # the density goes on rising with the pressure outside the range
    density = 1 / state.mean(lambda phase: phase.v) + beyond
    return [state.mean(lambda phase: phase.T), density, state.swelling, state.x, state.mean(lambda phase: phase.s)]


@formula("J/(kg K)", "m/s", "1")
def _slopes(p: ca.SX, h: ca.SX) -> list[ca.SX]:
    state = states.at(p, h)
    exponent = state.steam.sound**2 / (clip(p, P_MIN, P_MAX) * state.steam.v)
    return [state.mean(lambda phase: phase.cp), state.mean(lambda phase: phase.sound), exponent]


def _near_range(phase: regions.Phase) -> tuple[Scalar, Scalar]:
    """The temperature and the density, where the equations of transport have a value."""
    return clip(phase.T, T_MIN - 1, T_MAX + 1), 1 / phase.v


@formula("Pa s")
def _viscosity(p: ca.SX, h: ca.SX) -> list[ca.SX]:
    state = states.at(p, h)
    water, steam = (transport.viscosity(*_near_range(phase)) for phase in (state.water, state.steam))
    return [transport.wet_viscosity(state.x, water, steam)]


@formula("W/(m K)")
def _conductivity(p: ca.SX, h: ca.SX) -> list[ca.SX]:
    def of(phase: regions.Phase) -> Scalar:
        T, rho = _near_range(phase)
        return transport.conductivity(T, rho) + transport.critical_enhancement(T, rho, phase.cp, phase.cv, phase.sound)

    return [states.at(p, h).mean(of)]


@formula("J/kg")
def _enthalpy(p: ca.SX, T: ca.SX) -> list[ca.SX]:
    return states.enthalpy(p, T)


@formula("J/kg")
def _enthalpy_from_entropy(p: ca.SX, s: ca.SX) -> list[ca.SX]:
    return states.enthalpy_from_entropy(p, s)


@formula("J/kg", "J/kg", "kg/m^3", "kg/m^3")
def _saturated(p: ca.SX) -> list[ca.SX]:
    """Continued along straight lines outside the range."""
    inside = clip(p, P_MIN, P_CRITICAL)
    (wet, dry, water, steam), beyond = states.saturated(inside), p - inside
    return [wet + 0.04 * beyond, dry + 0.04 * beyond, 1 / water, 1 / steam + 1e-5 * beyond]


@formula("K")
def _saturation_temperature(p: ca.SX) -> list[ca.SX]:
    inside = clip(p, P_MIN, P_CRITICAL)
    return [regions.saturation_temperature(inside) + 4e-6 * (p - inside)]


@formula("Pa")
def _saturation_pressure(T: ca.SX) -> list[ca.SX]:
    inside = clip(T, T_MIN, T_CRITICAL)
    return [regions.saturation_pressure(inside) * (1 + 1e-3 * (T - inside))]


def _in_range(value: Property, margin: Properties, p: pn.Value, **other: pn.Value) -> Property:
    ((name, given),) = other.items()
    message = f"water at {{p}} and {{{name}}} {_RANGE}"
    return pn.guarded(value, pn.require(margin(p, given)[0] >= 0, message, p=p, **other))


def _on_line(value: Property, given: pn.Value, unit: str, low: float, high: float, span: str) -> Property:
    covered = (given >= pn.Q(low * (1 - _SLACK), unit)) & (given <= pn.Q(high * (1 + _SLACK), unit))
    message = f"IF97 has saturated water and steam from {span}, and not at {{at}}. Check what takes the water there."
    return pn.guarded(value, pn.require(covered, message, at=given))


def _saturated_phase(p: pn.Value, index: int) -> Property:
    return _on_line(_saturated(p)[index], p, "Pa", P_MIN, P_CRITICAL, "611.2 Pa to 220.64 bar")


@attrs.frozen
class IF97(TwoPhaseMedium):
    """Water and steam by the industrial formulation IAPWS-IF97.

    It covers 0 to 800 °C from 611.2 Pa to 1000 bar, and on to 2000 °C up to 500 bar. A state outside that
    is an error. The basic equations are inverted, so the temperature and density have no jump at saturation.
    """

    def temperature(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_state(p, h)[0], _margin_h, p, h=h)

    def density(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_state(p, h)[1], _margin_h, p, h=h)

    def _swelling(self, p: pn.Value, h: pn.Value) -> Property:
        return _state(p, h)[2]

    def enthalpy(self, p: pn.Value, T: pn.Value) -> Property:
        """The specific enthalpy at a temperature: the liquid's at the boiling point itself."""
        return _in_range(_enthalpy(p, T)[0], _margin_T, p, T=T)

    def entropy(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_state(p, h)[4], _margin_h, p, h=h)

    def enthalpy_from_entropy(self, p: pn.Value, s: pn.Value) -> Property:
        return _in_range(_enthalpy_from_entropy(p, s)[0], _margin_s, p, s=s)

    def heat_capacity(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_slopes(p, h)[0], _margin_h, p, h=h)

    def speed_of_sound(self, p: pn.Value, h: pn.Value) -> Property:
        """The speed of sound in liquid or in dry steam."""
        x = self.quality(p, h)
        one_phase = (x * (1 - x) < _SLACK) | (p >= pn.Q(P_CRITICAL, "Pa"))
        single = pn.require(one_phase, "IF97 has no speed of sound for wet steam at {p} and {h}.", p=p, h=h)
        return pn.guarded(_in_range(_slopes(p, h)[1], _margin_h, p, h=h), single)

    def isentropic_exponent(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_slopes(p, h)[2], _margin_h, p, h=h)

    def viscosity(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_viscosity(p, h)[0], _margin_h, p, h=h)

    def conductivity(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_conductivity(p, h)[0], _margin_h, p, h=h)

    def quality(self, p: pn.Value, h: pn.Value) -> Property:
        return _in_range(_state(p, h)[3], _margin_h, p, h=h)

    def saturation_temperature(self, p: pn.Value) -> Property:
        return _on_line(_saturation_temperature(p)[0], p, "Pa", P_MIN, P_CRITICAL, "611.2 Pa to 220.64 bar")

    def saturation_pressure(self, T: pn.Value) -> Property:
        return _on_line(_saturation_pressure(T)[0], T, "K", T_MIN, T_CRITICAL, "0 to 373.946 °C")

    def liquid_enthalpy(self, p: pn.Value) -> Property:
        return _saturated_phase(p, 0)

    def vapor_enthalpy(self, p: pn.Value) -> Property:
        return _saturated_phase(p, 1)

    def liquid_density(self, p: pn.Value) -> Property:
        return _saturated_phase(p, 2)

    def vapor_density(self, p: pn.Value) -> Property:
        return _saturated_phase(p, 3)
