"""Assumptions that several components share.

The solver watches each comparison at every step, and stops where it changes. So each check is a single comparison,
made of minima and maxima, that a sound run never crosses.
"""

from __future__ import annotations

from collections.abc import Sequence

import procnet as pn
from procnet_fluid.equipment import WATER_CRITICAL, TwoPort, boiling_point
from procnet_media import Medium, TwoPhaseMedium

_WHISKER = pn.Q(0.5, "K")  # what a boiling point can lose or gain by being rounded to whole degrees
_TRICKLE = pn.Q(1e-5, "kg/s")  # above the leak of a shut valve and the solver's error in a flow at rest
_TRIPLE_POINT = pn.Q(612.0, "Pa")  # below which water has no boiling point
_WET = pn.Q(10.0, "J/kg")  # how far into the wet region a saturated state may stray
_ROUNDING = pn.Q(1.0, "Pa")  # the solver's error in a pressure that is held at a perfect vacuum
# Drops that no valve sees: beyond any steam plant's but within the steam tables, and beyond a polyethylene reactor's.
_ABSURD_FOR_WATER, _ABSURD = pn.Q(500.0, "bar"), pn.Q(5000.0, "bar")


def size_of(x: pn.Expr) -> pn.Expr:
    """`abs(x)`, without the stop at `x = 0` that `abs` in a condition asks of the solver."""
    return pn.maximum(x, -x)


def above_vacuum(*pressures: pn.Expr, advice: str = "Draw less, or raise the pressure that feeds it.") -> pn.Event:
    """No absolute pressure is negative. A network's lowest is where a flow is imposed or a line climbs."""
    lowest = pn.minimum(*pressures)
    return pn.expect(lowest > -_ROUNDING, f"the absolute pressure is negative ({{p}}). {advice}", p=lowest)


def clear_of_boiling(medium: Medium, p: pn.Expr, T: pn.Expr, instead: str, m_flow: pn.Expr | None = None) -> pn.Events:
    """A temperature that is given says which phase is meant, at least while there is an `m_flow` of it."""
    if not isinstance(medium, TwoPhaseMedium):
        return
    boiling = boiling_point(medium, pn.maximum(p, _TRIPLE_POINT))
    margins = [size_of(T - boiling) / _WHISKER, p / WATER_CRITICAL]
    if m_flow is not None:
        margins.append(2 - m_flow / _TRICKLE)
    yield pn.expect(
        pn.maximum(*margins) > 1,
        "{T} is within 0.5 K of boiling at {p} ({boiling}), so rounding decides between water and steam. "
        f"In place of the temperature, give {instead}=1 for saturated steam, 0 for saturated water, or the enthalpy.",
        T=T,
        p=p,
        boiling=boiling,
    )


def one_phase(medium: Medium, p: pn.Expr, enthalpies: Sequence[pn.Expr], message: str) -> pn.Events:
    """The states at these enthalpies are all liquid, or all vapour."""
    if not isinstance(medium, TwoPhaseMedium):
        return
    below = pn.clip(p, _TRIPLE_POINT, WATER_CRITICAL)
    liquid, vapor = medium.liquid_enthalpy(below), medium.vapor_enthalpy(below)
    subcooling, superheat = liquid - pn.maximum(*enthalpies, 0), pn.minimum(*enthalpies, vapor) - vapor
    yield pn.expect(pn.maximum(subcooling, superheat, (p / WATER_CRITICAL - 1) * liquid) > -_WET, message)


def not_forced(valve: TwoPort) -> pn.Event:
    """No flow is imposed on a shut valve, whose leak would pass it at an absurd pressure."""
    return pn.expect(
        size_of(valve.dp) < (_ABSURD_FOR_WATER if isinstance(valve.medium, TwoPhaseMedium) else _ABSURD),
        "{flow} is forced through it while it is shut or nearly so, which takes {dp}. "
        "Stop the imposed flow as it shuts, give the flow another way, or use a Pump with a head curve.",
        flow=valve.m_flow,
        dp=valve.dp,
    )


def left_alone(parameter: pn.Expr, default: float, name: str, reason: str) -> pn.Event:
    """A parameter that the equations do not use has not been given a value."""
    return pn.expect(parameter == default, f"{name} = {{value}} has no effect, since {reason}.", value=parameter)
