"""What the fluid components have in common."""

from __future__ import annotations

from typing import Any

import procnet as pn
from procnet_fluid.port import FluidPort
from procnet_media import Medium, TwoPhaseMedium

GRAVITY = pn.Q(9.80665, "m/s^2")
ATMOSPHERE = pn.Q(101325.0, "Pa")
WATER_CRITICAL = pn.Q(220.64e5, "Pa")

FLOWS = {
    "m_flow": ("kg/s", "Mass flow"),
    "V_flow": ("m^3/s", "Volume flow at the upstream state"),
    "n_flow": ("mol/s", "Molar flow"),
}


def signed_root(x: Any, small: Any) -> Any:
    """The square root of `abs(x)` with the sign of `x`, which turns into a straight line within `small` of zero."""
    return x / (x * x + small * small) ** 0.25


def squares_apart(p_in: Any, p_out: Any) -> Any:
    """`p_in^2 - p_out^2`, in a form that offers a solver no second solution at a negative pressure."""
    return (p_in - p_out) * (abs(p_in) + abs(p_out))


def vapor_pressure(medium: TwoPhaseMedium, p: Any, h: Any) -> Any:
    """The pressure at which a liquid would boil; for a vapour, its own pressure."""
    hottest = medium.saturation_temperature(pn.minimum(p, WATER_CRITICAL))
    return medium.saturation_pressure(pn.minimum(medium.temperature(p, h), hottest))


def vapor_guess(medium: Medium, p: Any) -> Any:
    """A temperature to start from: for a medium that boils, that of steam with some superheat."""
    if not isinstance(medium, TwoPhaseMedium):
        return medium.T_guess
    return medium.saturation_temperature(pn.minimum(p, WATER_CRITICAL)) + pn.Q(50.0, "K")


class Equipment(pn.Component):
    """A component that holds or passes one medium. The keywords that it is given may choose among alternatives."""

    medium = pn.Option(description="The fluid, from procnet_media")
    _keywords: frozenset[str]

    def __new__(cls, *positional: Any, **values: Any) -> Any:
        if "medium" in values and not isinstance(values["medium"], Medium):
            raise pn.ProcnetError(
                f"{cls.__name__}'s medium cannot be {values['medium']!r}. "
                "Give one from procnet_media, with its brackets: medium=Liquid(), IdealGas() or IF97()."
            )
        self = super().__new__(cls)
        self._keywords = frozenset(values)
        return self

    def _one_of(self, *names: str, chosen: str | None = None) -> str:
        """Which of some alternatives applies: the one that was `chosen` or given as a keyword, or else the first."""
        given = [name for name in names if name in self._keywords or name == chosen]
        if len(given) > 1:
            raise pn.StructureError(
                f"{type(self).__name__} was given both {given[0]} and {given[1]}, but each follows from the other. "
                "Leave one out."
            )
        return given[0] if given else names[0]

    def _make_input(self, alternatives: dict[str, tuple[str, str]], chosen: str | None) -> str:
        """Make one of the alternatives an input, in place of the first, and return its name."""
        usual, name = next(iter(alternatives)), self._one_of(*alternatives, chosen=chosen)
        if name != usual:
            setattr(self, usual, pn.Variable(*alternatives[usual]))
            setattr(self, name, pn.Input(*alternatives[name]))
        return name


class TwoPort(Equipment):
    """Equipment in a line, which holds no fluid. Flows are positive from `inlet` to `outlet`."""

    inlet = FluidPort("Where the fluid normally enters")
    outlet = FluidPort("Where the fluid normally leaves")
    m_flow: Any = pn.Variable(*FLOWS["m_flow"])
    V_flow = pn.Variable(*FLOWS["V_flow"])
    n_flow = pn.Variable(*FLOWS["n_flow"])
    dp = pn.Variable("Pa", "Inlet pressure less outlet pressure", difference=True)
    rho = pn.Variable("kg/m^3", "Upstream density")

    def _upstream(self, forward: Any) -> tuple[Any, Any]:
        """The pressure and enthalpy on the side that the fluid comes from."""
        return (
            pn.where(forward, self.inlet.p, self.outlet.p, event=False),
            pn.where(forward, pn.in_stream(self.inlet.h), pn.in_stream(self.outlet.h), event=False),
        )

    def _passage(self, p: Any, h: Any, gain: Any = 0, gain_back: Any = 0) -> pn.Equations:
        """The balances, for fluid that comes at `p` and `h` and gains enthalpy on its way forward or back."""
        yield self.inlet.m_flow == self.m_flow
        yield self.outlet.m_flow == -self.m_flow
        yield self.outlet.h == _plus(pn.in_stream(self.inlet.h), gain)
        yield self.inlet.h == _plus(pn.in_stream(self.outlet.h), gain_back)
        yield self.dp == self.inlet.p - self.outlet.p
        yield self.rho == self.medium.density(p, h)
        yield self.V_flow == self.m_flow / self.rho
        yield self.n_flow == self.m_flow / self.medium.molar_mass


def _plus(h: Any, gain: Any) -> Any:
    return h + gain if isinstance(gain, pn.Expr) else h
