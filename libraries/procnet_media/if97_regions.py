"""The equations of IAPWS-IF97 for regions 1, 2, 4 and 5, as CasADi expressions in SI.

They are continued beyond their range with finite values and slopes, since a solver's trial points may lie there.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import casadi as ca

from procnet_media.if97_coefficients import (
    BOUNDARY_23,
    REGION_1,
    REGION_2_IDEAL,
    REGION_2_RESIDUAL,
    REGION_4,
    REGION_5_IDEAL,
    REGION_5_RESIDUAL,
)

Scalar: TypeAlias = ca.SX | float
Terms: TypeAlias = Sequence[tuple[int, int, float]]

R, RHO_CRITICAL = 461.526, 322.0
T_MIN, T_13, T_CRITICAL, T_25, T_MAX = 273.15, 623.15, 647.096, 1073.15, 2273.15  # T_13: between regions 1 and 3
P_MIN, P_13, P_CRITICAL, P_MAX_5, P_MAX = 611.212677, 16.5291642526e6, 22.064e6, 50e6, 100e6
_OVERRUN = 10.0  # kelvin beyond the range, up to which the equations themselves are used
_TOUCH = 0.1  # the same past the saturation line, so that a wet state is not at the corner of a limit
_STEPS_WITH_SLOPES = 2  # Newton's method forgets its start, so a Jacobian need only follow its last steps


def clip(x: Scalar, low: Scalar, high: Scalar) -> Scalar:
    """`x`, kept between two bounds."""
    return ca.fmin(ca.fmax(x, low), high)


def _frozen(T: Scalar) -> Scalar:
    """The same temperature to the last bit, but with no slope."""
    return ca.floor(T * 2.0**60) * 2.0**-60


def saturation_pressure(T: Scalar) -> Scalar:
    """The saturation line, from the temperature."""
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = REGION_4
    theta = T + n9 / (T - n10)
    a, b, c = (theta + n1) * theta + n2, (n3 * theta + n4) * theta + n5, (n6 * theta + n7) * theta + n8
    return 1e6 * (2 * c / (ca.sqrt(b * b - 4 * a * c) - b)) ** 4


def saturation_temperature(p: Scalar) -> Scalar:
    """The saturation line, from the pressure."""
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = REGION_4
    beta = ca.sqrt(ca.sqrt(p * 1e-6))
    e, f, g = (beta + n3) * beta + n6, (n1 * beta + n4) * beta + n7, (n2 * beta + n5) * beta + n8
    d = -2 * g / (f + ca.sqrt(f * f - 4 * e * g))
    return (n10 + d - ca.sqrt((n10 + d) ** 2 - 4 * (n9 + n10 * d))) / 2


def boundary_23(p: Scalar) -> Scalar:
    """The temperature at which region 2 ends and region 3 begins; `T_13` where there is no region 3."""
    n3, n4, n5 = BOUNDARY_23
    return n4 + ca.sqrt((ca.fmax(p, P_13) * 1e-6 - n5) / n3)


def _horner(coefficients: dict[int, Scalar], x: Scalar) -> Scalar:
    """The sum of `coefficient x^power`, for powers of either sign."""
    powers = sorted(coefficients, reverse=True)
    total = 0.0
    for power, lower in zip(powers, [*powers[1:], 0], strict=True):
        total = (total + coefficients[power]) * x ** (power - lower)
    return total


def _derivative(power: int, order: int) -> int:
    """The factor that differentiating `x^power` brings down."""
    return math.prod(range(power - order + 1, power + 1))


def series(terms: Terms, a: Scalar, b: Scalar, by_a: int, by_b: int) -> Scalar:
    """A derivative of the sum of terms `n a^I b^J`. What depends on `a` alone is kept together, to be shared."""
    found: dict[int, Scalar] = {}
    power, first = functools.cache(lambda i: a**i), min(by_b, 1)
    for i, j, n in terms:
        if _derivative(i, by_a) and _derivative(j, by_b):
            found[j] = found.get(j, 0) + n * (_derivative(i, by_a) * j**first) * power(i - by_a)
    return _horner({j - by_b: _derivative(j - first, by_b - first) * c for j, c in found.items()}, b)


class Phase(NamedTuple):
    """The properties of one phase in one state."""

    T: Scalar
    v: Scalar
    h: Scalar
    s: Scalar
    cp: Scalar
    cv: Scalar
    sound: Scalar


class Region:
    """One phase along one isobar, from its dimensionless Gibbs energy. `edge` is its temperature nearest the other."""

    p_star: float
    T_star: float

    def __init__(self, p: Scalar, edge: Scalar) -> None:
        self.pi, self.edge = p / self.p_star, edge

    @staticmethod
    def equation(pi: ca.SX, tau: ca.SX, by_pi: int, by_tau: int) -> ca.SX:
        """The Gibbs energy over R T, or a derivative of it by the reduced pressure and the inverse temperature."""
        raise NotImplementedError

    @classmethod
    @functools.cache
    def _built(cls, by_pi: int, by_tau: int) -> ca.Function:
        """Pasting a function in is a hundred times quicker than writing its expression again."""
        pi, tau = ca.SX.sym("pi"), ca.SX.sym("tau")
        return ca.Function("gibbs", [pi, tau], [cls.equation(pi, tau, by_pi, by_tau)])

    def gibbs(self, T: Scalar, by_pi: int = 0, by_tau: int = 0) -> Scalar:
        """The equation, or a derivative of it, at a temperature."""
        return self._built(by_pi, by_tau)(self.pi, self.T_star / T)

    def within(self, T: Scalar) -> Scalar:
        """The nearest temperature at which the equation may be evaluated."""
        raise NotImplementedError

    def volume(self, T: Scalar) -> Scalar:
        """The specific volume."""
        return R / self.p_star * T * self.gibbs(self.within(T), 1, 0)

    def enthalpy(self, T: Scalar) -> Scalar:
        """The specific enthalpy."""
        return R * self.T_star * self.gibbs(T, 0, 1)

    def entropy(self, T: Scalar) -> Scalar:
        """The specific entropy."""
        return self.enthalpy(T) / T - R * self.gibbs(T)

    def heat_capacity(self, T: Scalar) -> Scalar:
        """The specific heat capacity at constant pressure."""
        return -R * (self.T_star / T) ** 2 * self.gibbs(T, 0, 2)

    def isochoric_capacity(self, T: Scalar) -> Scalar:
        """The specific heat capacity at constant volume."""
        expansion = self.gibbs(T, 1, 0) - self.T_star / T * self.gibbs(T, 1, 1)
        return self.heat_capacity(T) + R * expansion**2 / self.gibbs(T, 2, 0)

    def speed_of_sound(self, T: Scalar) -> Scalar:
        """The speed of sound."""
        tau, slope = self.T_star / T, self.gibbs(T, 1, 0)
        expansion = (slope - tau * self.gibbs(T, 1, 1)) ** 2 / (tau**2 * self.gibbs(T, 0, 2))
        return ca.sqrt(R * T * slope**2 / (expansion - self.gibbs(T, 2, 0)))

    def phase(self, T: Scalar, h: Scalar | None = None) -> Phase:
        """The properties at a temperature. Beyond the range, the entropy goes on with the enthalpy `h`."""
        near = self.within(T)
        h = self.enthalpy(near) if h is None else h
        s = self.entropy(near) + (h - self.enthalpy(near)) / near
        slopes = self.heat_capacity(near), self.isochoric_capacity(near), self.speed_of_sound(near)
        return Phase(T, self.volume(T), h, s, *slopes)

    def at_enthalpy(self, excess: Scalar, cp_far: float, span: Scalar, steps: int) -> Scalar:
        """The temperature at which the enthalpy is `excess` above that at the edge.

        Newton's method starts from a curve whose slope goes from the edge's heat capacity to `cp_far`, over an
        enthalpy of about `span`. So the result is the edge itself when `excess` is 0.
        """
        h, bend = self.enthalpy(self.edge) + excess, 1 / self.heat_capacity(self.edge) - 1 / cp_far
        T = self.edge + excess * (1 / cp_far + bend / (1 + excess / span))
        for left in range(steps, 0, -1):
            T = self.within(_frozen(T) if left == _STEPS_WITH_SLOPES else T)
            T += (h - self.enthalpy(T)) / self.heat_capacity(T)
        return T

    def enthalpy_at_temperature(self, T: Scalar, cp_beyond: float) -> Scalar:
        """The enthalpy, continued along a straight line beyond the range."""
        return self.enthalpy(self.within(T)) + cp_beyond * (T - self.within(T))

    def enthalpy_at_entropy(self, s: Scalar) -> Scalar:
        """The enthalpy at an entropy on this side of the edge, by Newton's method on the logarithm of T."""
        T = self.edge
        for _ in range(5):
            T = self.within(T * ca.exp(clip((s - self.entropy(T)) / self.heat_capacity(T), -1, 1)))
        return self.enthalpy(T) + T * (s - self.entropy(T))


class Water(Region):
    """Region 1."""

    p_star, T_star = 16.53e6, 1386.0

    @staticmethod
    def equation(pi: ca.SX, tau: ca.SX, by_pi: int, by_tau: int) -> ca.SX:
        return (-1) ** by_pi * series(REGION_1, 7.1 - pi, tau - 1.222, by_pi, by_tau)

    def within(self, T: Scalar) -> Scalar:
        return clip(T, T_MIN - _OVERRUN, self.edge + _TOUCH)

    def volume(self, T: Scalar) -> Scalar:
        return super().volume(self.within(T))

    def temperature(self, h: Scalar) -> Scalar:
        """The temperature of the liquid in a state of enthalpy `h`."""
        return self.at_enthalpy(ca.fmin(h - self.enthalpy(self.edge), 0), 4030.0, -690e3, 2)


class Steam(Region):
    """Region 2."""

    p_star, T_star, T_top = 1e6, 540.0, T_25

    @staticmethod
    def equation(pi: ca.SX, tau: ca.SX, by_pi: int, by_tau: int) -> ca.SX:
        residual = series(REGION_2_RESIDUAL, pi, tau - 0.5, by_pi, by_tau)
        return residual + _ideal_gas(REGION_2_IDEAL, pi, tau, by_pi, by_tau)

    def within(self, T: Scalar) -> Scalar:
        return clip(T, self.edge - _TOUCH, self.T_top + _OVERRUN)

    def temperature(self, h: Scalar) -> Scalar:
        """The temperature of the vapour in a state of enthalpy `h`."""
        return self.at_enthalpy(ca.fmax(h - self.enthalpy(self.edge), 0), 2000.0, 0.007 * self.edge**3, 3)


class HotSteam(Steam):
    """Region 5."""

    T_star, T_top = 1000.0, T_MAX

    @staticmethod
    def equation(pi: ca.SX, tau: ca.SX, by_pi: int, by_tau: int) -> ca.SX:
        return series(REGION_5_RESIDUAL, pi, tau, by_pi, by_tau) + _ideal_gas(REGION_5_IDEAL, pi, tau, by_pi, by_tau)

    def temperature(self, h: Scalar) -> Scalar:
        return self.at_enthalpy(ca.fmax(h - self.enthalpy(self.edge), 0), 2800.0, 1e6, 3)


def _ideal_gas(terms: Terms, pi: ca.SX, tau: ca.SX, by_pi: int, by_tau: int) -> Scalar:
    of_temperature = 0.0 if by_pi else series(terms, 1.0, tau, 0, by_tau)
    return of_temperature + (0.0 if by_tau else (ca.log(pi), 1 / pi, -1 / pi**2)[by_pi])


def phases(p: Scalar) -> tuple[Water, Steam]:
    """Regions 1 and 2 at the pressure in range that is nearest to `p`."""
    p = clip(p, P_MIN, P_MAX)
    boiling = saturation_temperature(ca.fmin(p, P_13))
    return Water(p, boiling), Steam(p, boiling + (boundary_23(p) - T_13))
