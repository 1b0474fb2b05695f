"""The connection between fluid components."""

from contextlib import suppress
from typing import Self

import procnet as pn
from procnet_media import Medium, TwoPhaseMedium

WATER_CRITICAL = pn.Q(220.64e5, "Pa")


class FluidPort(pn.Port):
    """A pipe end. The flow may have either sign, or be zero.

    `medium` names the option of its component that says what flows here. Ports for different media cannot be joined.
    With None, or on a component without that option, the port takes any medium.
    """

    p = pn.Potential("Pa", "Absolute pressure", guess="1 bar", nominal="1 bar")
    m_flow = pn.Flow("kg/s", "Mass flow into the component", nominal="1 kg/s")
    h = pn.Stream("J/kg", "Specific enthalpy of what leaves the component here, if anything does", nominal="100 kJ/kg")

    _option: str | None

    def __init__(
        self, description: str = "", *, well_mixed: bool = False, optional: bool = False, medium: str | None = "medium"
    ) -> None:
        super().__init__(description, well_mixed=well_mixed, optional=optional)
        vars(self)["_option"] = medium

    def _medium(self) -> object:
        return getattr(self.owner, self._option, None) if self._option else None

    def mismatch(self, other: Self) -> str:
        """Why the two ports cannot be joined, if they are for different media."""
        ours, theirs = self._medium(), other._medium() if isinstance(other, FluidPort) else None
        if ours is None or theirs is None or _includes(ours, theirs) or _includes(theirs, ours):
            return ""
        return f"The first carries {ours!r}, and the second {theirs!r}. Give both the same medium."

    def stream_properties(self) -> dict[str, pn.Expr]:
        """For the heat balance: the temperature, and the quality if the medium boils."""
        medium, known = self._medium(), {}
        with suppress(pn.ProcnetError):  # a user's medium may lack either
            if isinstance(medium, Medium):
                known["T"] = medium.temperature(self.p, self.h)
            if isinstance(medium, TwoPhaseMedium):
                margin = 1 - self.p / WATER_CRITICAL  # where nothing boils, its root is NaN, which leaves a blank
                known["quality"] = pn.where(margin >= 0, medium.quality(self.p, self.h), pn.sqrt(margin), event=False)
        return known


def _includes(medium: object, other: object) -> bool:
    """Whether `other` is `medium`, or one of its phases."""
    if type(medium) is type(other) and type(medium).__eq__ is object.__eq__:  # a class that cannot tell
        return True
    return other in (medium, getattr(medium, "liquid", None), getattr(medium, "vapor", None))
