"""The boundary: what a user gives becomes an SI number, and an SI number becomes a quantity."""

from __future__ import annotations

import math
import numbers
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
import pint

from procnet.errors import ProcnetError, UnitError
from procnet.units.dimension import DIMENSIONLESS, TEMPERATURE, TIME, Dimension, si_name
from procnet.units.registry import counts_turns, registry
from procnet.units.spelling import read_unit, split_quantity

_BASE = {"gram": "kg", "meter": "m", "second": "s", "kelvin": "K", "mole": "mol", "ampere": "A", "candela": "cd"}


@attrs.frozen(cache_hash=True)
class Unit:
    """A unit in terms of SI: `si = scale * magnitude + offset`."""

    text: str
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0
    difference: bool = False  # of two temperatures or pressures, so that no offset applies
    angle: float = 0.0  # the power of radians, which the dimension leaves out
    turns: bool = False  # the angle is in whole turns, as in rpm

    def from_si(self, value: Any) -> Any:
        """The magnitude of an SI value in this unit."""
        return (value - self.offset) / self.scale

    def quantity(self, value: Any) -> pint.Quantity:
        """An SI value as a quantity in this unit; or in SI where this has an offset, which would hinder arithmetic."""
        if self.offset:
            return registry().Quantity(value, read_unit(si_name(self.dimension)))
        return registry().Quantity(value / self.scale, read_unit(self.text))


def Q(value: Any, unit: str | None = None) -> pint.Quantity:
    """A quantity: `Q(1.5, "bar")`, `Q("1,5 bar")` or `Q([0, 10, 20], "s")`."""
    if isinstance(value, str):
        value, written = split_quantity(value)
        if unit is None or not written:
            return registry().Quantity(value, read_unit(unit or written))
        value = registry().Quantity(value, read_unit(written))
    if isinstance(value, pint.Quantity):
        target = unit_named(unit) if unit is not None else si_unit(measure(value)[1].dimension)
        if unit is None and value._REGISTRY is registry():
            return value
        return registry().Quantity(target.from_si(array_to_si(value, target, "the quantity")), read_unit(target.text))
    if not isinstance(value, numbers.Real | list | tuple | range) and not hasattr(value, "__array__"):
        raise UnitError(f"pn.Q takes a number, not {value!r}. To give an expression a unit, multiply by pn.Q(1, unit).")
    if not isinstance(value, numbers.Real):
        value = np.asarray(value, dtype=float)
    return registry().Quantity(value, unit if isinstance(unit, pint.Unit) else read_unit(unit or ""))


@lru_cache(maxsize=4096)
def unit_named(text: str, difference: bool = False) -> Unit:
    """The unit that `text` spells."""
    unit = attrs.evolve(_describe(registry(), read_unit(text)._units), text=text.strip() or "1")
    if not difference and not text.strip().startswith("delta_"):
        return unit
    return attrs.evolve(unit, text=f"delta_{unit.text}" if unit.offset else unit.text, offset=0.0, difference=True)


@lru_cache(maxsize=4096)
def si_unit(dimension: Dimension, difference: bool = False) -> Unit:
    """The coherent SI unit of a dimension."""
    return Unit(si_name(dimension), dimension, difference=difference)


SECOND = si_unit(TIME)
ONE = si_unit(DIMENSIONLESS)


@lru_cache(maxsize=4096)
def _describe(units: Any, container: Any) -> Unit:
    zero, one = (units.Quantity(x, container).to_root_units() for x in (0.0, 1.0))
    roots = dict(one._units)
    angle = roots.pop("radian", 0)
    roots.pop("count", None)
    text = f"{units.Unit(container):~C}".replace("**", "^") or "1"
    if not set(roots) <= set(_BASE):
        raise UnitError(f"the unit {text} is not made of SI base units.")
    grams = 1000.0 ** -roots.get("gram", 0)
    scale = float(f"{(one.magnitude - zero.magnitude) * grams:.13g}" if zero.magnitude else one.magnitude * grams)
    if abs(scale / (rounded := float(f"{scale:.12g}")) - 1) < 1e-15:
        scale = rounded
    if zero.magnitude and "kelvin" in roots and abs(scale * 1.8 - 1) < 1e-9:
        scale = 5 / 9
    dimension = Dimension((_BASE[name], float(power)) for name, power in roots.items())
    return Unit(text, dimension, scale, zero.magnitude * grams, False, angle, counts_turns(container))


@lru_cache(maxsize=4096)
def _measure_text(text: str) -> tuple[float, Unit]:
    number, unit = split_quantity(text)
    return number, unit_named(unit)


def measure(value: Any) -> tuple[Any, Unit]:
    """The magnitude and the unit of a string, a number or a quantity from any registry."""
    if isinstance(value, str):
        return _measure_text(value)
    if isinstance(value, pint.Quantity):
        return value.magnitude, _describe(value._REGISTRY, value._units)
    if isinstance(value, numbers.Real | np.ndarray | np.bool_):
        return value, ONE
    raise UnitError(f"expected a quantity such as '1.5 bar' or pn.Q(1.5, 'bar'), not {value!r}.")


def array_to_si(value: Any, unit: Unit, name: str) -> Any:
    """A value or array in SI, checked against the dimension of `unit`. `name` says whose it is."""
    if isinstance(value, list | tuple):
        return np.array([to_si(item, unit, name) for item in value], dtype=float)
    try:
        magnitude, given = measure(value)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    if given.dimension != unit.dimension:
        raise UnitError(_mismatch(value, given, unit, name))
    return magnitude * (given.scale * turn_factor(given, unit, name)) + (0.0 if unit.difference else given.offset)


def to_si(value: Any, unit: Unit, name: str, *, infinite: bool = False) -> float:
    """One finite value in SI, checked against the dimension of `unit`. `name` says whose it is."""
    if infinite and isinstance(value, float) and math.isinf(value):
        return value
    number = array_to_si(value, unit, name)
    if not isinstance(number, float):
        if np.ndim(number) or not isinstance(number, numbers.Real):
            raise ProcnetError(f"{name} takes one real value, not {value!r}.")
        number = float(number)
    if math.isnan(number):
        raise ProcnetError(f"{name} is NaN (not a number). Check the calculation or the data that it came from.")
    if math.isinf(number) and not infinite:
        raise ProcnetError(f"{name} is infinite. Give a finite value.")
    return number


def turn_factor(given: Unit, wanted: Unit, name: str) -> float:
    """What makes 3000 rpm 50 Hz. Refuses where radians and cycles could be confused."""
    extra = given.angle - wanted.angle
    if not extra or list(given.dimension.powers) != ["s"]:
        return 1.0
    if (given if given.angle else wanted).turns:
        return float(math.tau**-extra)
    raise UnitError(
        f"{name} is in {wanted.text}, and a value in {given.text} is ambiguous by a factor of 2π. "
        f"Give it in {wanted.text}."
    )


def _mismatch(value: Any, given: Unit, unit: Unit, name: str) -> str:
    shown = repr(value) if isinstance(value, str) else f"{value}" if np.ndim(value) == 0 else "the array"
    if given.text == "1":
        example = f"'{value} {unit.text}'" if np.ndim(value) == 0 else f"pn.Q(values, '{unit.text}')"
        return f"{name} needs a unit: {shown} is a bare number. Write for example {example}."
    wanted = "is dimensionless" if unit.dimension == DIMENSIONLESS else f"is in {unit.text}"
    hint = f"Write deg{given.text}." if unit.dimension == TEMPERATURE and given.text in ("C", "F") else ""
    return f"{name} {wanted}, but {shown} is in {given.text}. {hint or f'Give a value that converts to {unit.text}.'}"
