"""What the analysis functions share: how they read names, and the units of what they return."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs
import pint

from procnet.errors import ProcnetError, listing
from procnet.units.convert import Unit, measure, si_unit, unit_named
from procnet.units.display import label, reading_unit
from procnet.units.registry import Quantity


def name_list(names: str | Iterable[str], what: str) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    found = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    for name in found:
        if not isinstance(name, str):
            raise ProcnetError(f"{what} takes paths or short names as text, such as 'tank.level', not {name!r}.")
    if twice := [name for name in dict.fromkeys(found) if found.count(name) > 1]:
        raise ProcnetError(f"{what} has {listing(twice)} more than once. Give each name once.")
    return found


def change_unit(unit: Unit, values: Any = 0.0) -> Unit:
    """The unit in which to give a change of a signal that has about these SI values: K for °C, bar for barg."""
    shown = reading_unit(unit, values)
    if shown.offset or shown.angle:
        shown = reading_unit(si_unit(unit.dimension, difference=True), values)
    return attrs.evolve(shown, difference=True)


def compound(value: Any, *factors: tuple[Unit, int]) -> Quantity:
    """An SI value as a quantity in a product of powers of units."""
    product = unit_named("1").quantity(value)
    for unit, power in factors:
        product = product * unit.quantity(1.0) ** power
    return product


def written(value: pint.Quantity, digits: int = 4) -> str:
    """A quantity as text."""
    return f"{value.magnitude:.{digits}g} {unit_text(value)}".strip()


def unit_text(value: pint.Quantity) -> str:
    """The unit of a quantity as it is printed."""
    above, *below = label(measure(value)[1]).replace("*", " ").split("/")
    return f"{above}/({' '.join(below)})" if len(below) > 1 else "/".join([above, *below])
