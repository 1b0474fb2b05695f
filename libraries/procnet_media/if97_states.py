"""Joins the regions of IAPWS-IF97 into one continuous table, as CasADi expressions in SI.

Regions 1, 2 and 4 are inlined. Regions 3 and 5 are calls, which are made only for a state that lies there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi as ca

from procnet_media import if97_critical as critical
from procnet_media import if97_regions as regions
from procnet_media.formulas import called, pasted, unless
from procnet_media.if97_regions import P_13, P_CRITICAL, P_MAX, P_MIN, T_25, Phase, Scalar, clip

_BAND = 2e3  # J/kg. The regions' mismatch is worth up to a fifth of this, so every slope keeps its sign
_H_CRITICAL = 2087546.845  # J/kg, by region 3
_P_TIP = P_CRITICAL - 1e3  # from here the saturation lines run straight, since their slopes grow without bound
_WIDENING, _WIDEST = 0.05, 4e5  # J/kg per Pa, and J/kg: half the span over which a supercritical quality rises
_SWELLING_13 = 2.2e-7  # per Pa: how the edge of region 1 draws away from boiling, above `P_13`
_P_ROUNDED, _NO_SWELLING = 21e6, 0.03  # from this pressure to the critical, the onset of boiling is rounded ever less
_ROUNDING = 1e-12  # relative: water at its boiling point, or at the edge of a region, is taken as on the cold side


def _pair(flat: Sequence[Scalar]) -> tuple[Phase, Phase]:
    return Phase(*flat[: len(flat) // 2]), Phase(*flat[len(flat) // 2 :])


class State(NamedTuple):
    """A mass fraction `x` of steam in water. An absent phase is at its edge."""

    water: Phase
    steam: Phase
    x: Scalar
    swelling: Scalar  # zero at the onset of boiling: see `TwoPhaseMedium._swelling`

    def mean(self, of: Callable[[Phase], Scalar]) -> Scalar:
        """The mean of a property by mass."""
        return (1 - self.x) * of(self.water) + self.x * of(self.steam)

    def flat(self) -> list[Scalar]:
        """All its numbers."""
        return [*self.water, *self.steam, self.x, self.swelling]

    @classmethod
    def of(cls, flat: Sequence[Scalar]) -> State:
        """The inverse of `flat`."""
        return cls(*_pair(flat[:-2]), *flat[-2:])


class _Seam(NamedTuple):
    """Where region 3 or 5 begins, on one isobar.

    The standard's regions disagree there, by up to 0.13 kJ/kg and 0.02 % in volume, and a jump would stop a solver.
    So the new region is shifted to meet its neighbour, by an amount that fades away over `_BAND`.
    """

    neighbor: Phase
    own: Phase  # at the same temperature
    inward: int  # the sign of a change of enthalpy that leads into the region

    def _fading(self, heat: Scalar, mismatch: Scalar = 0.0) -> Scalar:
        return clip(1 - self.inward * heat / (_BAND - self.inward * mismatch), 0, 1)

    def joined(self, phase: Phase) -> Phase:
        """A phase of the region's own equation, shifted."""
        share = self._fading(phase.h - self.own.h)
        return Phase(*(x + share * (theirs - ours) for x, theirs, ours in zip(phase, *self[:2], strict=True)))

    def own_enthalpy(self, h: Scalar) -> Scalar:
        """The enthalpy that is shifted to `h`."""
        mismatch = self.neighbor.h - self.own.h
        return h - mismatch * self._fading(h - self.neighbor.h, mismatch)

    def own_entropy(self, s: Scalar) -> Scalar:
        """The entropy that is shifted to `s`."""
        mismatch, T = self.neighbor.s - self.own.s, self.own.T
        return s - mismatch * self._fading(T * (s - self.neighbor.s), T * mismatch)


@called
def _edges(p: ca.SX) -> list[Scalar]:
    return [value for region in regions.phases(p) for value in region.phase(region.edge)]


class _Critical:
    """An isobar's way through region 3."""

    def __init__(self, p: ca.SX) -> None:
        self.p = p
        water, steam = _pair(_edges(p))
        self.cold = _Seam(water, critical.near(p, water.T, 1 / water.v), 1)
        self.hot = _Seam(steam, critical.near(p, steam.T, 1 / steam.v), -1)

    def joined(self, phase: Phase) -> Phase:
        return self.cold.joined(self.hot.joined(phase))

    def at_enthalpy(self, h: Scalar) -> Phase:
        own = self.cold.own_enthalpy(self.hot.own_enthalpy(h))
        return self.joined(critical.between(self.p, "h", own, self.cold.own, self.hot.own))

    def at_entropy(self, s: Scalar) -> Phase:
        own = self.cold.own_entropy(self.hot.own_entropy(s))
        return self.joined(critical.between(self.p, "s", own, self.cold.own, self.hot.own))

    def saturated(self) -> list[Scalar]:
        """The enthalpies of the liquid and the vapour. They meet at the critical pressure, and stay there."""
        p, share = ca.fmin(self.p, _P_TIP), clip((P_CRITICAL - self.p) / (P_CRITICAL - _P_TIP), 0, 1)
        T = regions.saturation_temperature(p)
        sides = (self.joined(critical.at_temperature(p, T, liquid)) for liquid in (1, 0))
        return [_H_CRITICAL + share * (side.h - _H_CRITICAL) for side in sides]


def _critical_state(p: ca.SX, h: ca.SX) -> list[Scalar]:
    """Above the critical pressure both phases are the state itself, while the quality rises from 0 to 1."""
    isobar = _Critical(p)
    (wet, dry), spread = isobar.saturated(), clip(_WIDENING * (p - P_CRITICAL), 0, _WIDEST)
    water, steam = isobar.at_enthalpy(ca.fmin(h, wet + spread)), isobar.at_enthalpy(ca.fmax(h, dry - spread))
    boiled = (h - wet + spread) / ca.fmax(dry - wet + 2 * spread, 1)
    subcooled = _SWELLING_13 * (p - P_13) * (wet - h) / ca.fmax(wet - isobar.cold.neighbor.h, 1e-3)
    swelling = ca.if_else(h < wet, subcooled, boiled * (steam.v / water.v - 1))
    swelling += _NO_SWELLING * ca.fmax(p - _P_ROUNDED, 0) / (P_CRITICAL - _P_ROUNDED)
    return State(water, steam, clip(boiled, 0, 1), swelling).flat()


def _critical_saturated(p: ca.SX) -> list[Scalar]:
    isobar = _Critical(p)
    wet, dry = isobar.saturated()
    return [wet, dry, isobar.at_enthalpy(wet).v, isobar.at_enthalpy(dry).v]


def _critical_enthalpy(p: ca.SX, T: ca.SX) -> list[Scalar]:
    liquid = T <= regions.saturation_temperature(ca.fmin(p, P_CRITICAL)) * (1 + _ROUNDING)
    return [_Critical(p).joined(critical.at_temperature(p, T, liquid)).h]


def _critical_enthalpy_from_entropy(p: ca.SX, s: ca.SX) -> list[Scalar]:
    isobar = _Critical(p)
    wet, dry = map(isobar.at_enthalpy, isobar.saturated())
    x = clip((s - wet.s) / ca.fmax(dry.s - wet.s, 1e-9), 0, 1)
    return [(1 - x) * isobar.at_entropy(ca.fmin(s, wet.s)).h + x * isobar.at_entropy(ca.fmax(s, dry.s)).h]


@called
def _hot_edges(p: ca.SX) -> list[Scalar]:
    return [*regions.phases(p)[1].phase(T_25), *regions.HotSteam(p, T_25).phase(T_25)]


def _hot(p: ca.SX) -> tuple[regions.HotSteam, _Seam]:
    return regions.HotSteam(p, T_25), _Seam(*_pair(_hot_edges(p)), 1)


def _hot_state(p: ca.SX, h: ca.SX) -> list[Scalar]:
    region, seam = _hot(p)
    own = seam.own_enthalpy(h)
    steam = seam.joined(region.phase(region.temperature(own), own))
    return State(steam, steam, 1.0, 1.0).flat()


def _hot_enthalpy(p: ca.SX, T: ca.SX) -> list[Scalar]:
    region, seam = _hot(p)
    return [seam.joined(region.phase(T, region.enthalpy_at_temperature(T, 2900))).h]


def _hot_enthalpy_from_entropy(p: ca.SX, s: ca.SX) -> list[Scalar]:
    region, seam = _hot(p)
    return [seam.joined(seam.own._replace(h=region.enthalpy_at_entropy(seam.own_entropy(s)))).h]


@pasted
def _usual_state(p: ca.SX, h: ca.SX) -> list[Scalar]:
    """By regions 1, 2 and 4. In region 3 the quality is between 0 and 1, and in region 5 the steam is above `T_25`."""
    liquid, vapor = regions.phases(p)
    wet, dry = liquid.enthalpy(liquid.edge), vapor.enthalpy(vapor.edge)
    water, steam = (
        liquid.phase(liquid.temperature(h), ca.fmin(h, wet)),
        vapor.phase(vapor.temperature(h), ca.fmax(h, dry)),
    )
    boiled = (h - wet) / (dry - wet)
    swelling = ca.fabs(boiled * (steam.v / water.v - 1)) + _SWELLING_13 * ca.fmax(p - P_13, 0)
    return State(water, steam, clip(boiled, 0, 1), swelling).flat()


def _in_region_3(p: ca.SX, x: Scalar) -> ca.SX:
    """`x` is the share of the way from the edge of region 1 to that of region 2."""
    return (p > P_13) * (x * (1 - x) > 0)


def at(p: ca.SX, h: ca.SX) -> State:
    """The state at a pressure and an enthalpy."""
    usual = State.of(_usual_state(p, h))
    cases = [(_in_region_3(p, usual.x), _critical_state), (usual.steam.T > T_25, _hot_state)]
    return State.of(unless(usual.flat(), cases, clip(p, P_MIN, P_MAX), h))


@pasted
def saturated(p: ca.SX) -> list[ca.SX]:
    """The enthalpies of the saturated liquid and vapour, and then their volumes, up to the critical pressure."""
    both = regions.phases(ca.fmin(p, P_13))
    usual = [*(region.enthalpy(region.edge) for region in both), *(region.volume(region.edge) for region in both)]
    return unless(usual, [(p > P_13, _critical_saturated)], p)


@pasted
def enthalpy(p: ca.SX, T: ca.SX) -> list[ca.SX]:
    """The enthalpy at a pressure and a temperature: the liquid's at the boiling point."""
    water, steam = regions.phases(p)
    liquid = water.edge * (1 + _ROUNDING) >= T
    usual = ca.if_else(liquid, water.enthalpy_at_temperature(T, 4200), steam.enthalpy_at_temperature(T, 2300))
    cases = [((p > P_13) * (1 - liquid) * (steam.edge > T), _critical_enthalpy), (T > T_25, _hot_enthalpy)]
    return unless([usual], cases, clip(p, P_MIN, P_MAX), T)


@pasted
def enthalpy_from_entropy(p: ca.SX, s: ca.SX) -> list[ca.SX]:
    """The enthalpy at a pressure and an entropy."""
    water, steam = regions.phases(p)
    wet, dry = water.entropy(water.edge), steam.entropy(steam.edge)
    x, hot = clip((s - wet) / (dry - wet), 0, 1), s > steam.entropy(T_25)
    usual = (1 - x) * water.enthalpy_at_entropy(ca.fmin(s, wet)) + x * steam.enthalpy_at_entropy(ca.fmax(s, dry))
    cases = [(_in_region_3(p, x), _critical_enthalpy_from_entropy), (hot, _hot_enthalpy_from_entropy)]
    return unless([usual], cases, clip(p, P_MIN, P_MAX), s)
