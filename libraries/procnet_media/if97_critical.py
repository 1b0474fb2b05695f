"""Region 3 of IAPWS-IF97, round the critical point, as CasADi expressions in SI.

Its Helmholtz equation takes the density and the temperature, so every other pair is found by iteration.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from procnet_media.formulas import called, pasted
from procnet_media.if97_coefficients import REGION_3, REGION_3_LOGARITHM
from procnet_media.if97_regions import RHO_CRITICAL, T_CRITICAL, Phase, R, Scalar, clip, series

_LIGHTEST, _DENSEST = 100.0, 800.0  # kg/m³: the region has 113 to 763
_HALVINGS = 14  # leave 0.04 kg/m³, from where Newton's method converges even beside the critical point
_LEAST_SLOPE = 1e-3  # of the pressure by the density, in Pa m³/kg, which is zero at the critical point
_STEPS = 6  # of Newton's method in both density and temperature: enough for rounding errors anywhere in the region
_SWAPPED = tuple((j, i, n) for i, j, n in REGION_3)  # so that an isotherm's coefficients are worked out once


class _Slopes(NamedTuple):
    """A property, and its derivatives by the density and the temperature."""

    value: Scalar
    by_rho: Scalar
    by_T: Scalar


@pasted
def _helmholtz(rho: ca.SX, T: ca.SX) -> list[ca.SX]:
    """The pressure, enthalpy and entropy, each with its slopes."""
    delta, tau, n = rho / RHO_CRITICAL, T_CRITICAL / T, REGION_3_LOGARITHM
    f, d, dd, t, tt, dt = (
        delta**by_delta * tau**by_tau * series(_SWAPPED, tau, delta, by_tau, by_delta)
        for by_delta, by_tau in ((0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1))
    )
    f, d, dd = f + n * ca.log(delta), d + n, dd - n
    return [
        *(rho * R * T * d, R * T * (2 * d + dd), rho * R * (d - dt)),
        *(R * T * (t + d), R * T / rho * (dt + d + dd), R * (d - tt - dt)),
        *(R * (t - f), R / rho * (dt - d), -R / T * tt),
    ]


def _at(rho: Scalar, T: Scalar) -> tuple[_Slopes, _Slopes, _Slopes]:
    values = _helmholtz(rho, T)
    return _Slopes(*values[:3]), _Slopes(*values[3:6]), _Slopes(*values[6:])


@called
def _phase(rho: ca.SX, T: ca.SX) -> Phase:
    p, h, s = _at(rho, T)
    cv, expansion = T * s.by_T, T * (p.by_T / rho) ** 2
    cp = cv + expansion / ca.fmax(p.by_rho, _LEAST_SLOPE)
    return Phase(T, 1 / rho, h.value, s.value, cp, cv, ca.sqrt(p.by_rho + expansion / cv))


def phase(rho: Scalar, T: Scalar) -> Phase:
    """The properties at a density and a temperature."""
    return Phase(*_phase(rho, T))


@called
def _density_near(p: ca.SX, T: ca.SX, rho: ca.SX) -> list[ca.SX]:
    for _ in range(3):
        found = _at(rho, T)[0]
        rho = rho + clip((p - found.value) / ca.fmax(found.by_rho, _LEAST_SLOPE), -1, 1)
    return [rho]


def near(p: Scalar, T: Scalar, rho: Scalar) -> Phase:
    """The phase at a pressure and a temperature, whose density is within a few parts in 10,000 of `rho`."""
    return phase(_density_near(p, T, rho)[0], T)


@pasted
def _halved(p: ca.SX, T: ca.SX, liquid: ca.SX, low: ca.SX, high: ca.SX) -> list[ca.SX]:
    """Where the pressure falls with the density, the liquid lies above and the vapour below."""
    middle = (low + high) / 2
    found = _at(middle, T)[0]
    too_light = ca.if_else(found.by_rho > 0, found.value < p, liquid)
    return [ca.if_else(too_light, middle, low), ca.if_else(too_light, high, middle)]


@called
def _at_temperature(p: ca.SX, T: ca.SX, liquid: ca.SX) -> Phase:
    boils = T < T_CRITICAL
    low, high = ca.if_else(boils * liquid, RHO_CRITICAL, _LIGHTEST), ca.if_else(boils > liquid, RHO_CRITICAL, _DENSEST)
    for _ in range(_HALVINGS):
        low, high = _halved(p, T, boils * liquid, low, high)
    return near(p, T, (low + high) / 2)


def at_temperature(p: Scalar, T: Scalar, liquid: Scalar) -> Phase:
    """The phase at a pressure and a temperature. Below the critical temperature, `liquid` says which."""
    return Phase(*_at_temperature(p, T, liquid))


def _newton(p: Scalar, x: Scalar, of_p: _Slopes, of_x: _Slopes, rho: Scalar, T: Scalar) -> list[Scalar]:
    determinant = of_p.by_rho * of_x.by_T - of_p.by_T * of_x.by_rho
    dp, dx = (p - of_p.value) / determinant, (x - of_x.value) / determinant
    return [rho + dp * of_x.by_T - dx * of_p.by_T, T + dx * of_p.by_rho - dp * of_x.by_rho]


@called
def _toward_enthalpy(p: ca.SX, h: ca.SX, rho: ca.SX, T: ca.SX) -> list[Scalar]:
    of_p, of_h, _ = _at(rho, T)
    return _newton(p, h, of_p, of_h, rho, T)


@called
def _toward_entropy(p: ca.SX, s: ca.SX, rho: ca.SX, T: ca.SX) -> list[Scalar]:
    of_p, _, of_s = _at(rho, T)
    return _newton(p, s, of_p, of_s, rho, T)


def between(p: Scalar, name: str, value: Scalar, cold: Phase, hot: Phase) -> Phase:
    """The phase whose `h` or `s`, by `name`, has a value, on an isobar that crosses the region from `cold` to `hot`."""
    first, last = getattr(cold, name), getattr(hot, name)
    share = (value - first) / (last - first)
    rho, T = (cold.v / hot.v) ** share / cold.v, cold.T + share * (hot.T - cold.T)
    for _ in range(_STEPS):
        rho, T = {"h": _toward_enthalpy, "s": _toward_entropy}[name](p, value, rho, T)
    return phase(rho, T)
