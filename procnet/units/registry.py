"""procnet's pint registry: pint's own units, plus gauge pressures and a guard against a silent factor of 2π."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import pint

from procnet.errors import UnitError

ATMOSPHERE = 101325.0
GAUGE = {"barg": "bar", "mbarg": "millibar", "psig": "psi", "Pag": "Pa", "kPag": "kPa", "MPag": "MPa"}
_PASCALS = {"barg": 1e5, "mbarg": 1e2, "psig": 6894.757293168361, "Pag": 1.0, "kPag": 1e3, "MPag": 1e6}
_TURNS = {"turn", "revolutions_per_minute", "revolutions_per_second"}


class Quantity(pint.UnitRegistry.Quantity):
    """A pint quantity that comes back from a pickle in procnet's registry."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.magnitude, dict(self._units))


def _restore(magnitude: Any, powers: dict[str, float]) -> Quantity:
    units = registry()
    return units.Quantity(magnitude, units.UnitsContainer({units.get_name(name): p for name, p in powers.items()}))


class _Registry(pint.UnitRegistry):
    Quantity = Quantity

    def _convert(self, value: Any, src: Any, dst: Any, *args: Any, **kwargs: Any) -> Any:
        converted = super()._convert(value, src, dst, *args, **kwargs)
        if src == dst or set(self._get_dimensionality(src)) != {"[time]"}:
            return converted
        extra = self._get_root_units(src)[1]._d.get("radian", 0) - self._get_root_units(dst)[1]._d.get("radian", 0)
        if not extra:
            return converted
        if counts_turns(src if extra * self._get_dimensionality(src)["[time]"] < 0 else dst):
            return converted / math.tau**extra
        raise UnitError(
            f"converting {src} to {dst} is ambiguous by a factor of 2π. Multiply or divide by 2π rad yourself."
        )


def counts_turns(names: Any) -> bool:
    """Whether a unit's angle is a whole turn, as in rpm, so that it means the same as a cycle."""
    return any(name in _TURNS for name in names)


@cache
def registry() -> Any:
    """The registry of every quantity that procnet returns."""
    units = _Registry()
    for name, pascals in _PASCALS.items():
        units.define(f"{name} = {pascals} * pascal; offset: {ATMOSPHERE}")
    for definition in ("bara = bar", "psia = psi", "gpm = gallon / minute", "MMBtu = 1e6 * Btu", "rev = turn"):
        units.define(definition)
    return units
