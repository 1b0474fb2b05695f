"""The viscosity (IAPWS R12-08) and thermal conductivity (IAPWS R15-11) of water, as CasADi expressions in SI.

Both are the forms for industrial use: the conductivity rises near the critical point, and the viscosity does not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import casadi as ca

from procnet_media.if97_regions import P_CRITICAL, RHO_CRITICAL, T_CRITICAL, Scalar

# Coefficients of rising powers. In a table, a row goes with a power of 1/T - 1, and a column with one of rho - 1.
# fmt: off
_DILUTE_VISCOSITY = (1.67752, 2.20462, 0.6366564, -0.241605)
_DENSE_VISCOSITY = (
    (0.520094, 0.222531, -0.281378, 0.161913, -0.0325372),
    (0.0850895, 0.999115, -0.906851, 0.257399),
    (-1.08374, 1.88797, -0.772479),
    (-0.289555, 1.26613, -0.489837, 0, 0.0698452, 0, -0.00435673),
    (0, 0, -0.257040, 0, 0, 0.00872102),
    (0, 0.120573, 0, 0, 0, 0, -0.000593264),
)
_DILUTE_CONDUCTIVITY = (2.443221e-3, 1.323095e-2, 6.770357e-3, -3.454586e-3, 4.096266e-4)
_DENSE_CONDUCTIVITY = (
    (1.60397357, -0.646013523, 0.111443906, 0.102997357, -0.0504123634, 0.00609859258),
    (2.33771842, -2.78843778, 1.53616167, -0.463045512, 0.0832827019, -0.00719201245),
    (2.19650529, -4.54580785, 3.55777244, -1.40944978, 0.275418278, -0.0205938816),
    (-1.21051378, 1.60812989, -0.621178141, 0.0716373224),
    (-2.7203370, 4.57586331, -3.18369245, 1.1168348, -0.19268305, 0.012913842),
)
# The reduced dp/drho at 1.5 times the critical temperature, from each reduced density upwards.
_REFERENCE_STIFFNESS = {
    0.0: (
        6.53786807199516, -5.61149954923348, 3.39624167361325, -2.27492629730878, 10.2631854662709, 1.97815050331519),
    0.310559006: (
        6.52717759281799, -6.30816983387575, 8.08379285492595, -9.82240510197603, 12.1358413791395, -5.54349664571295),
    0.776397516: (
        5.35500529896124, -3.96415689925446, 8.91990208918795, -12.0338729505790, 9.19494865194302, -2.16866274479712),
    1.242236025: (
        1.55225959906681, 0.464621290821181, 8.93237374861479, -11.0321960061126, 6.16780999933360, -0.965458722086812),
    1.863354037: (
        1.11999926419994, 0.595748562571649, 9.88952565078920, -10.3255051147040, 4.66861294457414, -0.503243546373828),
}
# fmt: on
_R = 461.51805  # the conductivity's own gas constant
_LEAST_EXCESS = 1e-13  # of the compressibility: below it there is no enhancement, whose formula would be 0 / 0


def _polynomial(coefficients: Sequence[Scalar], x: Scalar) -> Scalar:
    total: Scalar = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _background(dilute: Sequence[float], dense: Sequence[Sequence[float]], T: Scalar, rho: Scalar) -> Scalar:
    """The form that both properties have: that of the dilute gas, times a factor for the density."""
    tau, delta = T_CRITICAL / T, rho / RHO_CRITICAL
    exponent = delta * _polynomial([_polynomial(row, delta - 1) for row in dense], tau - 1)
    return ca.exp(exponent) / (ca.sqrt(tau) * _polynomial(dilute, tau))


def viscosity(T: Scalar, rho: Scalar) -> Scalar:
    """The dynamic viscosity of one phase."""
    return 1e-4 * _background(_DILUTE_VISCOSITY, _DENSE_VISCOSITY, T, rho)


def conductivity(T: Scalar, rho: Scalar) -> Scalar:
    """The thermal conductivity of one phase, without its critical enhancement."""
    return 1e-3 * _background(_DILUTE_CONDUCTIVITY, _DENSE_CONDUCTIVITY, T, rho)


def critical_enhancement(T: Scalar, rho: Scalar, cp: Scalar, cv: Scalar, sound: Scalar) -> Scalar:
    """What the fluctuations of density add to the conductivity. `sound` is the speed of sound."""
    tau, delta, kappa = T_CRITICAL / T, rho / RHO_CRITICAL, cp / cv
    stiffness: Scalar = 1.0
    for start, row in _REFERENCE_STIFFNESS.items():
        stiffness = ca.if_else(delta > start, _polynomial(row, delta), stiffness)
    excess = delta * (P_CRITICAL / RHO_CRITICAL * kappa / sound**2 - 1.5 * tau / stiffness)
    y = 0.13 / 0.4 * (ca.fmax(excess, _LEAST_EXCESS) / 0.06) ** (0.63 / 1.239)
    crossover = (1 - 1 / kappa) * ca.atan(y) + y / kappa + ca.expm1(-1 / (1 / y + (y / delta) ** 2 / 3))
    added = 177.8514e-9 * delta * cp / (_R * tau * viscosity(T, rho)) * 2 / (math.pi * y) * crossover
    return ca.if_else(excess > _LEAST_EXCESS, added, 0)


def wet_viscosity(x: Scalar, of_water: Scalar, of_steam: Scalar) -> Scalar:
    """The viscosity of a mixture with a mass fraction `x` of steam, by McAdams' rule."""
    return 1 / ((1 - x) / of_water + x / of_steam)
