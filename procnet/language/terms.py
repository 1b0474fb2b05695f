"""What a component tells the heat balance, beyond what passes its ports. None of it changes the equations."""

from __future__ import annotations

from typing import Literal, NamedTuple

from procnet.errors import StructureError
from procnet.language.expression import Expr, Value, caller, expression
from procnet.language.source import Source

STORED = ""  # the label of a rate of storage


class Term(NamedTuple):
    """Rates of "mass" and of "energy" under one label. None stands for whatever closes the component's balance."""

    label: str
    rates: dict[str, Expr | None]
    source: Source


def entering(
    label: str, *, mass: Value | Literal["rest"] | None = None, energy: Value | Literal["rest"] | None = None
) -> Term:
    """For the heat balance: a flow of mass or energy that enters other than by a port. What leaves is negative.

    `label` says what it is, such as "shaft" or "heat loss". The value "rest" stands for whatever closes the
    component's balance, as for the heat that holds a vessel at a given temperature.
    """
    if not isinstance(label, str) or not label:
        raise StructureError(f"pn.entering starts with a label, such as 'shaft' ({caller()})\n{caller().quoted()}")
    return _term("entering", label, mass, energy)


def storing(*, mass: Value | None = None, energy: Value | None = None) -> Term:
    """For the heat balance: the rates at which a component stores mass and energy, such as `C * pn.der(T)`.

    Without it, those are the rates of its states that are in kg and in J.
    """
    return _term("storing", STORED, mass, energy)


def _term(function: str, label: str, mass: Value | None, energy: Value | None) -> Term:
    given = {name: value for name, value in (("mass", mass), ("energy", energy)) if value is not None}
    if not given:
        raise StructureError(f"pn.{function} needs mass=, energy= or both ({caller()})\n{caller().quoted()}")
    rest = {name for name, value in given.items() if label and isinstance(value, str) and value == "rest"}
    return Term(label, {name: None if name in rest else expression(value) for name, value in given.items()}, caller())
