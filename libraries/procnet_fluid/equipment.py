"""What the fluid components have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias, cast

import pint

import procnet as pn
from procnet_fluid.port import WATER_CRITICAL, FluidPort
from procnet_media import Medium, TwoPhaseMedium

GRAVITY = pn.Q(9.80665, "m/s^2")
ATMOSPHERE = pn.Q(101325.0, "Pa")

Number: TypeAlias = pn.Expr | pint.Quantity | float

FLOWS = {
    "m_flow": ("kg/s", "Mass flow"),
    "V_flow": ("m^3/s", "Volume flow at the upstream state"),
    "n_flow": ("mol/s", "Molar flow"),
}


def signed_root(x: Number, small: Number) -> Any:
    """The square root of `abs(x)` with the sign of `x`, which turns into a straight line within `small` of zero."""
    return x / (x * x + small * small) ** 0.25


def total(terms: Sequence[pn.Expr]) -> pn.Expr:
    """The sum of one or more terms."""
    return sum(terms[1:], terms[0])


def squares_apart(p_in: pn.Expr, p_out: pn.Expr) -> pn.Expr:
    """`p_in^2 - p_out^2`, in a form that offers a solver no second solution at a negative pressure."""
    return (p_in - p_out) * (abs(p_in) + abs(p_out))


def boiling_point(medium: TwoPhaseMedium, p: pn.Expr) -> pn.Expr:
    """The saturation temperature; above the critical pressure, the critical temperature."""
    return medium.saturation_temperature(pn.minimum(p, WATER_CRITICAL))


def wet_enthalpy(medium: Medium, p: pn.Expr, quality: pn.Expr) -> pn.Expr:
    """The specific enthalpy of a saturated mixture with a mass fraction `quality` of vapour."""
    boiling = require_boiling(medium)
    liquid = boiling.liquid_enthalpy(p)
    return liquid + quality * (boiling.vapor_enthalpy(p) - liquid)


def require_boiling(medium: Medium) -> TwoPhaseMedium:
    """The medium, if its state can be given by a quality."""
    if not hasattr(medium, "vapor_enthalpy"):
        raise pn.ProcnetError(f"{type(medium).__name__} does not boil, so it has no quality. Give T or h.")
    return cast(TwoPhaseMedium, medium)


def vapor_pressure(medium: TwoPhaseMedium, p: pn.Expr, h: pn.Expr) -> pn.Expr:
    """The pressure at which a liquid would boil; for a vapour, its own pressure."""
    return medium.saturation_pressure(pn.minimum(medium.temperature(p, h), boiling_point(medium, p)))


def vapor_guess(medium: Medium, p: pn.Expr) -> pn.Expr:
    """A temperature to start from: for a medium that boils, that of steam with some superheat."""
    if not isinstance(medium, TwoPhaseMedium):
        return medium.T_guess
    return boiling_point(medium, p) + pn.Q(50.0, "K")


def opted(part: pn.Component, owner: type, name: str) -> bool:
    """Whether `part` was given `owner`'s keyword `name`, and not one of that name that a subclass has for itself."""
    return getattr(type(part), name) is getattr(owner, name) and pn.given(part, name)


def _check_medium(medium: object) -> str | None:
    if isinstance(medium, Medium):
        return None
    return "Give one from procnet_media, with its brackets: medium=Liquid(), IdealGas() or IF97()."


class Equipment(pn.Component):
    """The base of a component that holds or passes one medium."""

    medium = pn.Option(description="The fluid, from procnet_media", check=_check_medium)


class TwoPort(Equipment):
    """The base of equipment in a line, which holds no fluid. Flows are positive from `inlet` to `outlet`.

    Its equations conserve mass and enthalpy. A subclass adds the one that relates `m_flow` to `dp`.
    """

    inlet = FluidPort("Where the fluid normally enters")
    outlet = FluidPort("Where the fluid normally leaves")
    m_flow: pn.Variable | pn.Input = pn.Variable(*FLOWS["m_flow"])
    V_flow = pn.Variable(*FLOWS["V_flow"])
    n_flow = pn.Variable(*FLOWS["n_flow"])
    dp = pn.Variable("Pa", "Inlet pressure less outlet pressure", difference=True)
    rho = pn.Variable("kg/m^3", "Upstream density")

    def equations(self) -> pn.Equations:
        yield from passage(self)


def upstream(part: TwoPort, forward: pn.Expr | None = None) -> tuple[pn.Expr, pn.Expr]:
    """The pressure and enthalpy of what enters a two-port: at its inlet while `forward`, by default `dp >= 0`."""
    forward = part.dp >= 0 if forward is None else forward
    return (
        pn.where(forward, part.inlet.p, part.outlet.p, event=False),
        pn.where(forward, pn.in_stream(part.inlet.h), pn.in_stream(part.outlet.h), event=False),
    )


def passage(
    part: TwoPort, rho: pn.Expr | None = None, gain: pn.Expr | None = None, gain_back: pn.Expr | None = None
) -> pn.Equations:
    """The balances of a two-port, for one that does work or takes up heat: all its equations but the flow law.

    The fluid gains the specific enthalpy `gain` on its way forward, and `gain_back` on its way back. `rho` is its
    density as it enters, by default that on the side of the higher pressure.
    """
    ahead, behind = pn.in_stream(part.inlet.h), pn.in_stream(part.outlet.h)
    yield part.inlet.m_flow == part.m_flow
    yield part.outlet.m_flow == -part.m_flow
    yield part.outlet.h == (ahead if gain is None else ahead + gain)
    yield part.inlet.h == (behind if gain_back is None else behind + gain_back)
    yield part.dp == part.inlet.p - part.outlet.p
    yield part.rho == (part.medium.density(*upstream(part)) if rho is None else rho)
    yield part.V_flow == part.m_flow / part.rho
    yield part.n_flow == part.m_flow / part.medium.molar_mass
