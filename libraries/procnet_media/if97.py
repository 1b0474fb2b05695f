"""Water and steam by IAPWS-IF97."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import casadi as ca

import procnet as pn
from procnet_media import if97_regions as regions
from procnet_media import water_transport as transport
from procnet_media.formulas import formula
from procnet_media.if97_regions import P_13, P_CRITICAL, P_MAX, P_MIN, T_13, T_CRITICAL, T_MAX, T_MIN, State, clip
from procnet_media.medium import TwoPhaseMedium

_SLACK = 1e-7  # relative: a state on the edge of the range is inside it, whatever the rounding
_RANGE = (
    "is outside what IF97 covers here: 0 to 800 °C and 611.2 Pa to 1000 bar, without the region round the critical "
    "point (above 165.3 bar, from 350 °C to between 350 and 590 °C). Check what takes the water there."
)


def _inside(x: Any, low: Any, high: Any, size: Any) -> Any:
    """How far `x` is inside two bounds, in units of `size`."""
    return ca.fmin(x - low, high - x) / size + _SLACK


def _margin(p: Any, x: Any, size: float, of: Callable[[regions.Region, Any], Any]) -> list[Any]:
    """Positive where the state is covered. `x` is a property that rises with the temperature, as `of(phase, T)`."""
    water, steam = regions.phases(p)
    covered = ca.fmin(_inside(p, P_MIN, P_MAX, ca.fmax(p, P_MIN)), _inside(x, of(water, T_MIN), of(steam, T_MAX), size))
    outside_3 = ca.fmax(of(water, T_13) - x, x - of(steam, regions.boundary_23(ca.fmin(p, P_MAX)))) / size
    return [ca.fmin(covered, ca.fmax(1 - p / P_13, outside_3) + _SLACK)]


@formula("1")
def _margin_h(p: Any, h: Any) -> list[Any]:
    return _margin(p, h, 1e7, regions.Region.enthalpy)


@formula("1")
def _margin_s(p: Any, s: Any) -> list[Any]:
    return _margin(p, s, 1e4, regions.Region.entropy)


@formula("1")
def _margin_T(p: Any, T: Any) -> list[Any]:
    return _margin(p, T, 1e3, lambda phase, T: T)


@formula("K", "kg/m^3", "1")
def _state(p: Any, h: Any) -> list[Any]:
    state = State.at(p, h)
    water, steam = state.water.volume(state.T_water), state.steam.volume(state.T_steam)
    beyond = (p - clip(p, P_MIN, P_MAX)) * 1e-6  # the density goes on rising with the pressure outside the range
    swelling = state.boiled * (steam / water - 1)
    return [state.mixed(state.T_water, state.T_steam), 1 / state.mixed(water, steam) + beyond, swelling]


@formula("1")
def _quality(p: Any, h: Any) -> list[Any]:
    return [State.at(p, h).x]


@formula("J/(kg K)")
def _entropy(p: Any, h: Any) -> list[Any]:
    state = State.at(p, h)
    water, steam = state.water.within(state.T_water), state.steam.within(state.T_steam)
    beyond = (h - state.mixed(state.water.enthalpy(water), state.steam.enthalpy(steam))) / state.mixed(water, steam)
    return [state.mixed(state.water.entropy(water), state.steam.entropy(steam)) + beyond]


@formula("J/(kg K)", "m/s", "1")
def _slopes(p: Any, h: Any) -> list[Any]:
    state = State.at(p, h)
    water, steam = state.water.within(state.T_water), state.steam.within(state.T_steam)
    sound = state.steam.speed_of_sound(steam)
    return [
        state.mixed(state.water.heat_capacity(water), state.steam.heat_capacity(steam)),
        state.mixed(state.water.speed_of_sound(water), sound),
        sound**2 / (clip(p, P_MIN, P_MAX) * state.steam.volume(steam)),
    ]


@formula("Pa s")
def _viscosity(p: Any, h: Any) -> list[Any]:
    state = State.at(p, h)
    phases = (state.water, state.water.within(state.T_water)), (state.steam, state.steam.within(state.T_steam))
    return [transport.wet_viscosity(state.x, *(transport.viscosity(T, 1 / phase.volume(T)) for phase, T in phases))]


@formula("W/(m K)")
def _conductivity(p: Any, h: Any) -> list[Any]:
    def of(phase: regions.Region, T: Any) -> Any:
        T = phase.within(T)
        rho, slopes = (
            1 / phase.volume(T),
            (phase.heat_capacity(T), phase.isochoric_capacity(T), phase.speed_of_sound(T)),
        )
        return transport.conductivity(T, rho) + transport.critical_enhancement(T, rho, *slopes)

    state = State.at(p, h)
    return [state.mixed(of(state.water, state.T_water), of(state.steam, state.T_steam))]


@formula("J/kg")
def _enthalpy(p: Any, T: Any) -> list[Any]:
    water, steam = regions.phases(p)
    liquid, vapor = (
        phase.enthalpy(phase.within(T)) + cp * (T - phase.within(T)) for phase, cp in ((water, 4200), (steam, 2300))
    )
    return [ca.if_else(T <= water.edge * (1 + 1e-12), liquid, vapor)]


@formula("J/kg")
def _enthalpy_from_entropy(p: Any, s: Any) -> list[Any]:
    water, steam = regions.phases(p)
    wet, dry = water.entropy(water.edge), steam.entropy(steam.edge)
    x = clip((s - wet) / (dry - wet), 0, 1)
    return [(1 - x) * water.enthalpy_at_entropy(ca.fmin(s, wet)) + x * steam.enthalpy_at_entropy(ca.fmax(s, dry))]


@formula("J/kg", "J/kg", "kg/m^3", "kg/m^3")
def _saturated(p: Any) -> list[Any]:
    """Continued along straight lines outside the range, with the directions that they have at its ends."""
    inside = clip(p, P_MIN, P_13)
    water, steam = regions.phases(inside)
    wet, dry = water.enthalpy(water.edge), steam.enthalpy(steam.edge)
    beyond = p - inside
    densities = 1 / water.volume(water.edge), 1 / steam.volume(steam.edge) + 1e-5 * beyond
    return [wet + 0.04 * beyond, dry + 0.04 * beyond, *densities]


@formula("K")
def _saturation_temperature(p: Any) -> list[Any]:
    inside = clip(p, P_MIN, P_CRITICAL)
    return [regions.saturation_temperature(inside) + 4e-6 * (p - inside)]


@formula("Pa")
def _saturation_pressure(T: Any) -> list[Any]:
    inside = clip(T, T_MIN, T_CRITICAL)
    return [regions.saturation_pressure(inside) * (1 + 1e-3 * (T - inside))]


def _in_range(value: Any, margin: Callable[..., list[Any]], p: Any, **other: Any) -> Any:
    ((name, given),) = other.items()
    message = f"water at {{p}} and {{{name}}} {_RANGE}"
    return pn.guarded(value, pn.require(margin(p, given)[0] >= 0, message, p=p, **other))


def _on_line(value: Any, given: Any, unit: str, low: float, high: float, span: str) -> Any:
    covered = (given >= pn.Q(low * (1 - _SLACK), unit)) & (given <= pn.Q(high * (1 + _SLACK), unit))
    message = f"IF97 has saturated water and steam from {span}, and not at {{at}}. Check what takes the water there."
    return pn.guarded(value, pn.require(covered, message, at=given))


def _saturated_phase(p: Any, index: int) -> Any:
    return _on_line(_saturated(p)[index], p, "Pa", P_MIN, P_13, "611.2 Pa to 165.3 bar")


@attrs.frozen
class IF97(TwoPhaseMedium):
    """Water and steam by regions 1, 2 and 4 of the industrial formulation IAPWS-IF97.

    It covers 0 to 800 °C and 611.2 Pa to 1000 bar, except for region 3 round the critical point. A state outside
    that is an error. The basic equations are inverted, so the temperature and density have no jump at saturation.
    """

    def temperature(self, p: Any, h: Any) -> Any:
        return _in_range(_state(p, h)[0], _margin_h, p, h=h)

    def density(self, p: Any, h: Any) -> Any:
        return _in_range(_state(p, h)[1], _margin_h, p, h=h)

    def _swelling(self, p: Any, h: Any) -> Any:
        return _state(p, h)[2]

    def enthalpy(self, p: Any, T: Any) -> Any:
        """The specific enthalpy at a temperature: the liquid's at the boiling point itself."""
        return _in_range(_enthalpy(p, T)[0], _margin_T, p, T=T)

    def entropy(self, p: Any, h: Any) -> Any:
        return _in_range(_entropy(p, h)[0], _margin_h, p, h=h)

    def enthalpy_from_entropy(self, p: Any, s: Any) -> Any:
        return _in_range(_enthalpy_from_entropy(p, s)[0], _margin_s, p, s=s)

    def heat_capacity(self, p: Any, h: Any) -> Any:
        return _in_range(_slopes(p, h)[0], _margin_h, p, h=h)

    def speed_of_sound(self, p: Any, h: Any) -> Any:
        """The speed of sound in liquid or in dry steam."""
        x = self.quality(p, h)
        single = pn.require(x * (1 - x) < _SLACK, "IF97 has no speed of sound for wet steam at {p} and {h}.", p=p, h=h)
        return pn.guarded(_in_range(_slopes(p, h)[1], _margin_h, p, h=h), single)

    def isentropic_exponent(self, p: Any, h: Any) -> Any:
        return _in_range(_slopes(p, h)[2], _margin_h, p, h=h)

    def viscosity(self, p: Any, h: Any) -> Any:
        return _in_range(_viscosity(p, h)[0], _margin_h, p, h=h)

    def conductivity(self, p: Any, h: Any) -> Any:
        return _in_range(_conductivity(p, h)[0], _margin_h, p, h=h)

    def quality(self, p: Any, h: Any) -> Any:
        return _in_range(_quality(p, h)[0], _margin_h, p, h=h)

    def saturation_temperature(self, p: Any) -> Any:
        return _on_line(_saturation_temperature(p)[0], p, "Pa", P_MIN, P_CRITICAL, "611.2 Pa to 220.64 bar")

    def saturation_pressure(self, T: Any) -> Any:
        return _on_line(_saturation_pressure(T)[0], T, "K", T_MIN, T_CRITICAL, "0 to 373.946 °C")

    def liquid_enthalpy(self, p: Any) -> Any:
        return _saturated_phase(p, 0)

    def vapor_enthalpy(self, p: Any) -> Any:
        return _saturated_phase(p, 1)

    def liquid_density(self, p: Any) -> Any:
        return _saturated_phase(p, 2)

    def vapor_density(self, p: Any) -> Any:
        return _saturated_phase(p, 3)
