"""The equations of IAPWS-IF97 for regions 1, 2 and 4, as CasADi expressions in SI.

They are continued beyond their range with finite values and slopes, since a solver's trial points may lie there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import casadi as ca

from procnet_media.if97_coefficients import BOUNDARY_23, REGION_1, REGION_2_IDEAL, REGION_2_RESIDUAL, REGION_4

Scalar: TypeAlias = ca.SX | float

R, RHO_CRITICAL = 461.526, 322.0
T_MIN, T_13, T_CRITICAL, T_MAX = 273.15, 623.15, 647.096, 1073.15  # region 3 lies above T_13
P_MIN, P_13, P_CRITICAL, P_MAX = 611.212677, 16.5291642526e6, 22.064e6, 100e6
_OVERRUN = 10.0  # kelvin beyond the range, up to which the equations themselves are used
_TOUCH = 0.1  # the same past the saturation line, so that a wet state is not at the corner of a limit


def clip(x: Any, low: Any, high: Any) -> Any:
    """`x`, kept between two bounds."""
    return ca.fmin(ca.fmax(x, low), high)


def saturation_pressure(T: Any) -> Any:
    """The saturation line, from the temperature."""
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = REGION_4
    theta = T + n9 / (T - n10)
    a, b, c = (theta + n1) * theta + n2, (n3 * theta + n4) * theta + n5, (n6 * theta + n7) * theta + n8
    return 1e6 * (2 * c / (ca.sqrt(b * b - 4 * a * c) - b)) ** 4


def saturation_temperature(p: Any) -> Any:
    """The saturation line, from the pressure."""
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = REGION_4
    beta = ca.sqrt(ca.sqrt(p * 1e-6))
    e, f, g = (beta + n3) * beta + n6, (n1 * beta + n4) * beta + n7, (n2 * beta + n5) * beta + n8
    d = -2 * g / (f + ca.sqrt(f * f - 4 * e * g))
    return (n10 + d - ca.sqrt((n10 + d) ** 2 - 4 * (n9 + n10 * d))) / 2


def boundary_23(p: Any) -> Any:
    """The temperature at which region 2 ends and region 3 begins; `T_13` where there is no region 3."""
    n3, n4, n5 = BOUNDARY_23
    return n4 + ca.sqrt((ca.fmax(p, P_13) * 1e-6 - n5) / n3)


def _horner(coefficients: dict[int, Any], x: Any) -> Any:
    """The sum of `coefficient x^power`, for powers of either sign."""
    powers = sorted(coefficients, reverse=True)
    total = 0.0
    for power, lower in zip(powers, [*powers[1:], 0], strict=True):
        total = (total + coefficients[power]) * x ** (power - lower)
    return total


class _Series:
    """A sum of terms `n a^I b^J` at one `a`. What depends on `a` alone is worked out once."""

    def __init__(self, terms: Sequence[tuple[int, int, float]], a: Any) -> None:
        self.terms, self.a = terms, a
        self.known: dict[tuple[int, int], dict[int, Any]] = {}

    def coefficients(self, by_a: int, by_b: int) -> dict[int, Any]:
        """Those of the powers of b, in the derivative of the given orders."""
        if (by_a, by_b) not in self.known:
            found: dict[int, Any] = {}
            if by_b > 1:
                found = {j - 1: j * c for j, c in self.coefficients(by_a, by_b - 1).items() if j}
            else:
                for i, j, n in self.terms:
                    if factor := math.perm(i, by_a) * j**by_b:
                        found[j - by_b] = found.get(j - by_b, 0) + n * factor * self.a ** (i - by_a)
            self.known[by_a, by_b] = found
        return self.known[by_a, by_b]

    def __call__(self, b: Any, by_a: int, by_b: int) -> Any:
        return _horner(self.coefficients(by_a, by_b), b)


class Region:
    """One phase along one isobar, from its dimensionless Gibbs energy. `edge` is its temperature nearest the other."""

    p_star: float
    T_star: float

    def __init__(self, p: Any, edge: Any) -> None:
        self.pi, self.edge = p / self.p_star, edge

    def gibbs(self, T: Any, by_pi: int = 0, by_tau: int = 0) -> Any:
        """The Gibbs energy over R T, or a derivative of it by the reduced pressure and the inverse temperature."""
        raise NotImplementedError

    def within(self, T: Any) -> Any:
        """The nearest temperature at which the equation may be evaluated."""
        raise NotImplementedError

    def volume(self, T: Any) -> Any:
        """The specific volume."""
        return R / self.p_star * T * self.gibbs(self.within(T), 1, 0)

    def enthalpy(self, T: Any) -> Any:
        """The specific enthalpy."""
        return R * self.T_star * self.gibbs(T, 0, 1)

    def entropy(self, T: Any) -> Any:
        """The specific entropy."""
        return self.enthalpy(T) / T - R * self.gibbs(T)

    def heat_capacity(self, T: Any) -> Any:
        """The specific heat capacity at constant pressure."""
        return -R * (self.T_star / T) ** 2 * self.gibbs(T, 0, 2)

    def isochoric_capacity(self, T: Any) -> Any:
        """The specific heat capacity at constant volume."""
        expansion = self.gibbs(T, 1, 0) - self.T_star / T * self.gibbs(T, 1, 1)
        return self.heat_capacity(T) + R * expansion**2 / self.gibbs(T, 2, 0)

    def speed_of_sound(self, T: Any) -> Any:
        """The speed of sound."""
        tau, slope = self.T_star / T, self.gibbs(T, 1, 0)
        expansion = (slope - tau * self.gibbs(T, 1, 1)) ** 2 / (tau**2 * self.gibbs(T, 0, 2))
        return ca.sqrt(R * T * slope**2 / (expansion - self.gibbs(T, 2, 0)))

    def at_enthalpy(self, excess: Any, cp_far: float, span: Any, steps: int) -> Any:
        """The temperature at which the enthalpy is `excess` above that at the edge.

        Newton's method starts from a curve whose slope goes from the edge's heat capacity to `cp_far`, over an
        enthalpy of about `span`. So the result is the edge itself when `excess` is 0.
        """
        h, bend = self.enthalpy(self.edge) + excess, 1 / self.heat_capacity(self.edge) - 1 / cp_far
        T = self.edge + excess * (1 / cp_far + bend / (1 + excess / span))
        for _ in range(steps):
            T = self.within(T)
            T += (h - self.enthalpy(T)) / self.heat_capacity(T)
        return T

    def enthalpy_at_entropy(self, s: Any) -> Any:
        """The enthalpy at an entropy on this side of the edge, by Newton's method on the logarithm of T."""
        T = self.edge
        for _ in range(5):
            T = self.within(T * ca.exp(clip((s - self.entropy(T)) / self.heat_capacity(T), -1, 1)))
        return self.enthalpy(T) + T * (s - self.entropy(T))


class Water(Region):
    """Region 1."""

    p_star, T_star = 16.53e6, 1386.0

    def __init__(self, p: Any, edge: Any) -> None:
        super().__init__(p, edge)
        self.series = _Series(REGION_1, 7.1 - self.pi)

    def gibbs(self, T: Any, by_pi: int = 0, by_tau: int = 0) -> Any:
        return (-1) ** by_pi * self.series(self.T_star / T - 1.222, by_pi, by_tau)

    def within(self, T: Any) -> Any:
        return clip(T, T_MIN - _OVERRUN, self.edge + _TOUCH)

    def volume(self, T: Any) -> Any:
        return super().volume(self.within(T))

    def temperature(self, h: Any) -> Any:
        """The temperature of the liquid in a state of enthalpy `h`."""
        return self.at_enthalpy(ca.fmin(h - self.enthalpy(self.edge), 0), 4030.0, -690e3, 2)


class Steam(Region):
    """Region 2."""

    p_star, T_star = 1e6, 540.0

    def __init__(self, p: Any, edge: Any) -> None:
        super().__init__(p, edge)
        self.ideal, self.residual = _Series(REGION_2_IDEAL, 1.0), _Series(REGION_2_RESIDUAL, self.pi)

    def gibbs(self, T: Any, by_pi: int = 0, by_tau: int = 0) -> Any:
        tau = self.T_star / T
        total = self.residual(tau - 0.5, by_pi, by_tau)
        if not by_pi:
            total += self.ideal(tau, 0, by_tau)
        if not by_tau:
            total += (ca.log(self.pi), 1 / self.pi, -1 / self.pi**2)[by_pi]
        return total

    def within(self, T: Any) -> Any:
        return clip(T, self.edge - _TOUCH, T_MAX + _OVERRUN)

    def temperature(self, h: Any) -> Any:
        """The temperature of the vapour in a state of enthalpy `h`."""
        return self.at_enthalpy(ca.fmax(h - self.enthalpy(self.edge), 0), 2000.0, 0.007 * self.edge**3, 3)


def phases(p: Any) -> tuple[Water, Steam]:
    """Both phases at the pressure in range that is nearest to `p`."""
    p = clip(p, P_MIN, P_MAX)
    boiling = saturation_temperature(ca.fmin(p, P_13))
    return Water(p, boiling), Steam(p, boiling + (boundary_23(p) - T_13))


class State(NamedTuple):
    """A state as a mass fraction `x` of steam at `T_steam` in water at `T_water`. An absent phase is at its edge."""

    water: Water
    steam: Steam
    T_water: Any
    T_steam: Any
    boiled: Any  # the share of the heat of boiling that has been added: x, continued below 0 and above 1

    @property
    def x(self) -> Any:
        """The mass fraction of steam."""
        return clip(self.boiled, 0, 1)

    @classmethod
    def at(cls, p: Any, h: Any) -> State:
        """The state at a pressure and an enthalpy."""
        water, steam = phases(p)
        wet, dry = water.enthalpy(water.edge), steam.enthalpy(steam.edge)
        return cls(water, steam, water.temperature(h), steam.temperature(h), (h - wet) / (dry - wet))

    def mixed(self, of_water: Any, of_steam: Any) -> Any:
        """The mean of a property by mass."""
        return (1 - self.x) * of_water + self.x * of_steam
