"""The boundary: what a user gives becomes an SI number, and an SI number becomes a quantity."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeAlias

import attrs
import numpy as np
import pint

from procnet.errors import ProcnetError, UnitError, issue
from procnet.units.dimension import DIMENSIONLESS, TEMPERATURE, TIME, Dimension, si_name
from procnet.units.registry import Quantity, counts_cycles, counts_turns, registry, two_pi
from procnet.units.spelling import check_powers, read_unit, split_quantity, unreviewed

# What a user may give for a quantity: "1.5 bar", pn.Q(1.5, "bar"), a timedelta, or a number if it has no dimension.
Amount: TypeAlias = str | float | np.number | np.ndarray | pint.Quantity | datetime.timedelta | np.timedelta64
Amounts: TypeAlias = Amount | Sequence[Amount]
# Values by name. A checker takes a dict or a list of mixed values to hold objects, and only Any admits those.
Loose: TypeAlias = Amount | Any
Values: TypeAlias = Mapping[str, Loose]
Changes: TypeAlias = Sequence[tuple[Loose, str, Loose]]  # each is (time, name, value)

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
    cycles: bool = attrs.field(default=False, eq=False)  # it has a frequency in it, as Hz/bar does

    def from_si(self, value: Any) -> Any:
        """The magnitude of an SI value in this unit."""
        return (value - self.offset) / self.scale

    def quantity(self, value: Any) -> Quantity:
        """An SI value as a quantity in this unit; or in SI where this has an offset, which would hinder arithmetic."""
        if self.offset:
            return registry().Quantity(value, read_unit(si_name(self.dimension)))
        return registry().Quantity(value / self.scale, read_unit(self.text))


def Q(value: Any, unit: str | None = None) -> Quantity:
    """A quantity: `Q(1.5, "bar")`, `Q("1,5 bar")`, `Q([0, 10, 20], "s")` or `Q(timedelta(hours=2))`."""
    if is_duration(value):
        value = SECOND.quantity(measure(value)[0])
    if isinstance(value, str):
        value, written = split_quantity(value)
        if unit is None or not written:
            return registry().Quantity(value, pint_unit(unit or written))
        value = registry().Quantity(value, pint_unit(written))
    if isinstance(value, pint.Quantity):
        target = unit_named(unit) if unit is not None else si_unit(measure(value)[1].dimension)
        if unit is None and value._REGISTRY is registry():
            return value
        return registry().Quantity(target.from_si(array_to_si(value, target, "the quantity")), read_unit(target.text))
    if not isinstance(value, numbers.Real | list | tuple | range) and not hasattr(value, "__array__"):
        raise UnitError(f"pn.Q takes a number, not {value!r}. To give an expression a unit, multiply by pn.Q(1, unit).")
    if not isinstance(value, numbers.Real):
        value = np.asarray(value, dtype=float)
    return registry().Quantity(value, unit if isinstance(unit, pint.Unit) else pint_unit(unit or ""))


def pint_unit(text: str) -> pint.Unit:
    """The pint unit that a user's `text` spells, with a warning if a word in it is not a reviewed one."""
    if words := unreviewed(text):
        issue(map(_reading, words))
    return read_unit(text)


def _reading(word: str) -> str:
    unit = spelt_unit(word)
    size = f"{unit.scale:.6g} {si_name(unit.dimension)}".removesuffix(" 1")
    return (
        f"{word!r} is not among procnet's reviewed units, and was read as {read_unit(word)}, which is {size}. "
        "If you meant something else, give the value in another unit."
    )


def unit_named(text: str, difference: bool = False) -> Unit:
    """The unit that a user's `text` spells, with a warning if a word in it is not a reviewed one."""
    pint_unit(text)
    return spelt_unit(text, difference)


@lru_cache(maxsize=4096)
def spelt_unit(text: str, difference: bool = False) -> Unit:
    """The unit that `text` spells, with no warning: for finding out whether a text is a unit at all."""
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


def _written(unit: pint.Unit) -> str:
    """A unit in symbols; or in words where its symbol, such as "ton", would be refused or doubted when read back."""
    text = f"{unit:~C}".replace("**", "^") or "1"
    text = text.replace("Δ°", "delta_deg").replace("Δ", "delta_").replace("Ω", "ohm").replace("μ", "µ")
    with suppress(UnitError):
        if not unreviewed(text):
            return text
    return re.sub(r"\bton\b", "short_ton", f"{unit:C}".replace("**", "^"))


@lru_cache(maxsize=4096)
def _describe(units: pint.UnitRegistry, container: pint.util.UnitsContainer) -> Unit:
    text = _written(units.Unit(container))
    check_powers(container.values(), text)
    try:
        zero, one = (units.Quantity(x, container).to_root_units() for x in (0.0, 1.0))
        is_usable = 0 < abs(one.magnitude) < math.inf
    except OverflowError:
        is_usable = False
    if not is_usable:
        raise UnitError(f"the unit {text} is too large or too small to calculate with. Check its exponents.")
    roots = dict(one._units)
    angle = roots.pop("radian", 0)
    roots.pop("count", None)
    if not set(roots) <= set(_BASE):
        raise UnitError(f"the unit {text} is not made of SI base units.")
    grams = 1000.0 ** -roots.get("gram", 0)
    scale = float(f"{(one.magnitude - zero.magnitude) * grams:.13g}" if zero.magnitude else one.magnitude * grams)
    if abs(scale / (rounded := float(f"{scale:.12g}")) - 1) < 1e-15:
        scale = rounded
    if zero.magnitude and "kelvin" in roots and abs(scale * 1.8 - 1) < 1e-9:
        scale = 5 / 9
    dimension = Dimension((_BASE[name], float(power)) for name, power in roots.items())
    offset = zero.magnitude * grams
    return Unit(text, dimension, scale, offset, False, angle, counts_turns(container), counts_cycles(container))


def adopted(value: pint.Quantity) -> Quantity:
    """A quantity from any registry in procnet's: in the same unit if that means the same here, and otherwise in SI."""
    magnitude, theirs = measure(value)
    with suppress(pint.PintError, KeyError):  # a unit that only their registry has
        if attrs.evolve(_describe(registry(), value._units), text=theirs.text) == theirs:
            return registry().Quantity(magnitude, value._units)
    if theirs.offset or theirs.angle:  # in SI it could no longer serve as a difference, or as cycles
        raise UnitError(f"only your own registry knows {theirs.text}. Give the value in another unit.")
    return Q(value)


def is_duration(value: object) -> bool:
    """Whether something is a `timedelta` of Python, NumPy or pandas, or an array of them."""
    return isinstance(value, datetime.timedelta) or (
        not isinstance(value, pint.Quantity) and getattr(getattr(value, "dtype", None), "kind", "") == "m"
    )


_split = lru_cache(maxsize=4096)(split_quantity)


def measure(value: object) -> tuple[Any, Unit]:
    """The magnitude and the unit of a string, a number, a `timedelta` or a quantity from any registry."""
    if isinstance(value, str):
        number, text = _split(value)
        return number, unit_named(text)
    if isinstance(value, pint.Quantity):
        return value.magnitude, _describe(value._REGISTRY, value._units)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), SECOND
    if is_duration(value):
        return np.asarray(value) / np.timedelta64(1, "s"), SECOND
    if isinstance(value, numbers.Real | np.ndarray | np.bool_):
        return value, ONE
    raise UnitError(f"expected a quantity such as '1.5 bar' or pn.Q(1.5, 'bar'), not {value!r}.")


def array_to_si(value: object, unit: Unit, name: str) -> Any:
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


def to_si(value: object, unit: Unit, name: str, *, infinite: bool = False) -> float:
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
    against_cycles = (wanted if given.angle else given).cycles
    if not extra or not (list(given.dimension.powers) == ["s"] or against_cycles):
        return 1.0
    if (given if given.angle else wanted).turns:
        return float(math.tau**-extra)
    raise UnitError(
        f"{name} is in {wanted.text}, and a value in {given.text} is ambiguous by a factor of {two_pi()}. "
        f"Give it in {wanted.text}."
    )


def _mismatch(value: Any, given: Unit, unit: Unit, name: str) -> str:
    shown = repr(value) if isinstance(value, str) else f"{value}" if np.ndim(value) == 0 else "the array"
    if given.text == "1":
        example = f"'{value} {unit.text}'" if np.ndim(value) == 0 else f"pn.Q(values, '{unit.text}')"
        return f"{name} needs a unit: {shown} is a bare number. Write for example {example}."
    wanted = "is dimensionless" if unit.dimension == DIMENSIONLESS else f"is in {unit.text}"
    hint = f"Write deg{given.text}." if unit.dimension == TEMPERATURE and given.text in ("C", "F") else ""
    if re.search(r"(?i)[ns]m\^?[3³]|scf", given.text) and "mol" not in unit.dimension.powers:
        hint = "That is an amount of gas. Multiply it by the molar mass for a mass, as in pn.Q('29 g/mol') * pn.Q(...)."
    return f"{name} {wanted}, but {shown} is in {given.text}. {hint or f'Give a value that converts to {unit.text}.'}"
