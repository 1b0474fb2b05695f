"""Infers the units of blocks that take them from their connections and values, and checks those values."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import attrs
import numpy as np

from procnet.compiler.flattening.dimensions import in_words
from procnet.compiler.flattening.instances import Instances
from procnet.compiler.flattening.signals import Link
from procnet.compiler.flattening.tracing import Template
from procnet.errors import UnitError
from procnet.language.declarations import Declaration, check_bounds, is_unitless
from procnet.language.expression import Symbol
from procnet.units.convert import Unit, measure, si_unit, to_si
from procnet.units.dimension import TIME, Dimension, Inference


class OpenValue(NamedTuple):
    """A value, as it was written, for a slot whose unit is still to be inferred."""

    slot: int
    role: str
    value: object
    declaration: Declaration
    path: str
    given: bool  # for this instance, and not by the declaration


@lru_cache(maxsize=4096)
def _like(unit: Unit, difference: bool) -> Unit:
    if unit.offset:
        return si_unit(unit.dimension, difference)
    return attrs.evolve(unit, difference=True) if difference else unit


class Units:
    """The dimensions of all open slots, as templates, connections and values narrow them down."""

    def __init__(self, instances: Instances) -> None:
        self._instances = instances
        self._inference = Inference()
        self._dimensions: dict[int, Dimension] = {}
        self._differences: set[int] = set()
        self._factors = 0
        self._family: dict[Hashable, Hashable] = {}  # slots that carry the same signal share a declared unit
        self._declared: list[tuple[bool, int, Unit]] = []
        self._hertz: set[int] = set()

    def _renamed(self, template: Template, wanted: list[int]) -> dict[Dimension, Dimension]:
        dimensions = {template.locals[index].dimension for index in wanted}
        numbers = {factor: self._factors + factor for dimension in dimensions for factor in dimension.unknowns}
        self._factors += len(template.locals)
        return {dimension: dimension.renamed(numbers) if dimension.unknowns else dimension for dimension in dimensions}

    def add(self, template: Template, slots: np.ndarray, links: list[Link] | None = None) -> None:
        """Take in the copies of a template. Those of a component must come before those of whatever refers to it."""
        wanted = [
            index
            for index, local in enumerate(template.locals)
            if (local.symbol is not None and not local.symbol.declaration.unit)
            or (local.added and not local.added.unit)
        ]
        for row, own in enumerate(slots.tolist() if wanted else ()):
            renamed = self._renamed(template, wanted)
            for index in wanted[::-1] if links else wanted:  # a link's target comes first, and is checked last
                local, slot = template.locals[index], own[index]
                dimension = renamed[local.dimension]
                if slot not in self._dimensions:
                    self._dimensions[slot] = dimension
                    if local.symbol is not None and local.symbol.declaration.difference:
                        self._differences.add(slot)
                    if local.dimension.unknowns:
                        self._family[slot] = self._family.setdefault(dimension, dimension)
                elif not self._inference.equate(self._dimensions[slot], dimension):
                    raise self._clash(slot, dimension, local.symbol, links[row] if links else None)
            if links and isinstance(links[row].value, Symbol):
                self._relate(links[row], own[1], own[-1])

    def _clash(self, slot: int, other: Dimension, symbol: Symbol | None, link: Link | None) -> UnitError:
        own, needed = (in_words(self._inference.resolve(x)) for x in (self._dimensions[slot], other))
        if link is None or link.source is None:
            return UnitError(f"`{symbol}` has the dimension of {own}, but an equation uses it as {needed}.")
        if slot != self._instances.slot(link.target):
            own, needed = needed, own
        return UnitError(
            f"{link.target.path} takes {own}, but `{link.value}` gives {needed} ({link.source})\n{link.source.quoted()}"
            "A block takes its units from all its connections: check the others too."
        )

    def _head(self, item: Hashable) -> Hashable:
        trail = []
        while (parent := self._family.setdefault(item, item)) != item:
            trail.append(item)
            item = parent
        self._family.update(dict.fromkeys(trail, item))
        return item

    def _relate(self, link: Link, target: int, source: int) -> None:
        assert isinstance(link.value, Symbol)
        given, wanted = link.value.declaration.unit, link.target.declaration.unit
        if given or wanted:
            self._declared.append((not given, target if given else source, given or wanted))  # type: ignore[arg-type]
        else:
            self._family[self._head(target)] = self._head(source)

    def settle(self, values: list[OpenValue], owner_of: list[int]) -> tuple[dict[int, Unit], list[float]]:
        """The unit of each open slot, and the values in SI."""
        for item in sorted(values, key=lambda item: (not item.given, item.role == "guess", "gain" in item.path)):
            if not is_unitless(item.value):
                self._inference.equate(self._dimensions[item.slot], measure(item.value)[1].dimension)
        declared: dict[Hashable, Unit] = {}
        for _, slot, unit in sorted(self._declared, key=lambda item: item[0]):
            declared.setdefault(self._head(slot), unit)
        for item in values:
            if item.given and not is_unitless(item.value) and (unit := measure(item.value)[1]).angle:
                declared.setdefault(self._head(item.slot), unit)
        units, final = {}, lru_cache(maxsize=None)(self._inference.final)
        for slot, dimension in self._dimensions.items():
            difference, dimension = slot in self._differences, final(dimension)
            found = declared.get(self._head(slot))
            if found and found.dimension == dimension:
                units[slot] = _like(found, difference)
                if dimension == TIME**-1 and not found.angle:
                    self._hertz.add(owner_of[slot])
            else:
                units[slot] = si_unit(dimension, difference)
        return units, [self._number(item, units[item.slot], owner_of[item.slot]) for item in values]

    def _number(self, item: OpenValue, unit: Unit, owner: int) -> float:
        if is_unitless(item.value):
            return float(item.value)
        name = item.path if item.given and item.role != "guess" else f"the {item.role} of {item.path}"
        try:
            number = to_si(item.value, unit, name, infinite=True)
        except UnitError as error:
            raise UnitError(f"{error} Its unit follows from what the block is connected to.") from None
        given = measure(item.value)[1]
        if given.angle and owner in self._hertz and unit.dimension != TIME**-1:  # a gain per rpm, on a signal in Hz
            if not given.turns:
                raise UnitError(f"{name} is in {given.text}, but its block works in cycles. Give it per Hz or per rpm.")
            number *= math.tau**-given.angle
        return check_bounds(number, item.declaration.min, item.declaration.max, unit, name)
