"""What the declarations say of values: parameters that follow from others, guesses, bounds and typical sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import Table, joined, mask
from procnet.compiler.flat import Flat, System
from procnet.errors import ProcnetError, StructureError, listing
from procnet.language.declarations import check_bounds
from procnet.units.convert import Unit, unit_named

# The size of a variable that declares neither a nominal value nor a guess, where one SI unit would be tiny.
_USUAL = {"Pa": 1e3, "W": 1e3, "J": 1e3, "J/kg": 1e4}
PORT, DECLARED, HINTED, INITIAL = 1, 3, 5, 7  # how strong a guess is; one more if the variable is differentiated


class Parameters:
    """Gives every known slot its value."""

    def __init__(self, flat: Flat, system: System) -> None:
        self._catalog, table = flat.catalog, flat.defaults.expressions
        self._numbers = np.zeros(system.slots)
        for given in (flat.initials, flat.defaults):
            slots = np.flatnonzero(~np.isnan(given.numbers) & flat.system.known)
            self._numbers[slots] = given.numbers[slots]
        self.bindings = table
        self._ordered = table.in_order(system.slots)
        self._low, self._high = (flat.catalog.column(field)[table.ids] for field in ("low", "high"))
        self._felt = mask(
            system.slots, joined(t.entries[1] for t in (system.equations, flat.switches.sides, flat.switches.observed))
        )
        edges = table.incidence(mask(system.slots, table.ids), system.slots)
        labels = graphs.blocks(edges)
        circular = np.flatnonzero((np.bincount(labels)[labels] > 1) | (edges.diagonal() > 0))
        if len(circular):
            names = listing([flat.catalog.name(slot) for slot in circular.tolist()])
            raise StructureError(f"the values of {names} are given in terms of each other. Give one of them a number.")

    def restated(self, slot: int, value: float) -> tuple[int, float]:
        """A new value for a parameter, as one for the parameter that it merely restates, as `Kv` does a given `Cv`."""
        catalog, reads = self._catalog, self.bindings.entries[1]
        if slot not in self.bindings.ids:
            return slot, value
        form, slots = self.bindings.row(slot)
        if form.width != 1 or not form.affine or self._felt[other := int(slots[0])] or (reads == other).sum() > 1:
            return slot, value
        if catalog.owner_of[other] != catalog.owner_of[slot] or other in self.bindings.ids:
            return slot, value
        return other, (value - float(form([0.0]))) / float(form.coefficients[0])

    def without_effect(self, changed: Iterable[int], overridden: Iterable[int]) -> list[str]:
        """A warning for each changed parameter that acts only through others which were given values of their own."""
        count, name, found = len(self._felt), self._catalog.name, []
        cut = mask(count, list(overridden))
        if not cut[self.bindings.ids].any():
            return []
        following = self.bindings.where(~cut)
        for slot in dict.fromkeys(changed):
            reached = following.downstream(np.array([slot]), count)
            rows, reads = self.bindings.entries
            if not self._felt[reached].any() and (
                stops := list(dict.fromkeys(rows[reached[reads] & cut[rows]].tolist()))
            ):
                found.append(
                    f"the new {name(slot)} has no effect, because {listing(list(map(name, stops)))} no longer follows "
                    "from it, having been set or solved for. Change that instead."
                )
        return found

    def values(self, overrides: Mapping[int, float]) -> np.ndarray:
        """A vector of all slots, with the parameters, free inputs and discrete variables filled in."""
        values = self._numbers.copy()
        self.update(values, overrides)
        return values

    def update(self, values: np.ndarray, overrides: Mapping[int, float]) -> None:
        """Set the overridden slots, and work out the parameters that follow from others."""
        slots, numbers = list(overrides), list(overrides.values())
        values[slots] = numbers
        with np.errstate(all="ignore"):
            for group in self._ordered:
                values[group.ids] = group.evaluate(values)
                values[slots] = numbers
        found = values[self.bindings.ids]
        for slot in self.bindings.ids[~((found >= self._low) & (found <= self._high))][:1].tolist():
            inputs = listing(
                [self._catalog.shown(other, values[other]) for other in self.bindings.row(slot)[1].tolist()]
            )
            name, member = f"{self._catalog.name(slot)}, which follows from {inputs},", self._catalog.member(slot)
            if np.isnan(values[slot]):
                raise ProcnetError(f"{name} is NaN (not a number). Check those values, or give it one of its own.")
            check_bounds(values[slot], member.low, member.high, self._catalog.unit(slot), name)


class Guesses:
    """For each merged variable, the strongest guess among the variables that it stands for; and its bounds."""

    def __init__(self, flat: Flat, system: System) -> None:
        catalog, count = flat.catalog, len(flat.catalog)
        root, sign = system.root[:count], system.sign[:count]
        guessed = np.where(flat.hinted, HINTED, np.where(catalog.of_kind("port"), PORT, DECLARED)) + (
            flat.system.rate >= 0
        )
        self.numbers, self.strength = np.zeros(system.slots), np.zeros(system.slots, dtype=int)
        self.provider = np.full(system.slots, -1)  # the slot whose guess is used
        self._flip = np.ones(system.slots)
        usable = system.unknown[root] | catalog.of_kind("discrete")
        sources = ((flat.guesses, guessed), (flat.initials, np.full(count, INITIAL)))
        for given, strength in sources:
            slots = self._stronger(np.flatnonzero(np.isfinite(given.numbers) & usable), root, strength)
            self.numbers[root[slots]] = sign[slots] * given.numbers[slots]
        tables: list[Table] = []
        for given, strength in sources:
            table = given.expressions.renamed(system.root, system.sign)
            others = [g.ids[(g.slots != root[g.ids, None]).all(axis=1) & usable[g.ids]] for g in table.groups]
            slots = self._stronger(np.concatenate([np.zeros(0, dtype=int), *others]), root, strength)
            self._flip[root[slots]] = sign[slots]
            tables = [old.where(~mask(system.slots, root[slots])) for old in tables] + [table.take(slots, root[slots])]
        self.expressions = Table.of(group for table in tables for group in table.groups)
        self._ordered = self.expressions.in_order(system.slots)

        self.low, self.high = np.full(system.slots, -np.inf), np.full(system.slots, np.inf)
        driven = catalog.of_kind("signal")  # an input's bounds are on what a user may give it, not on what drives it
        low, high = np.where(driven, -np.inf, catalog.column("low")), np.where(driven, np.inf, catalog.column("high"))
        np.maximum.at(self.low, root, np.where(sign > 0, low, -high))
        np.minimum.at(self.high, root, np.where(sign > 0, high, -low))
        self.declared_nominal, self.usual = np.full(system.slots, np.nan), np.ones(system.slots)
        nominal, ports = catalog.column("nominal"), catalog.of_kind("port")
        for slots in (np.flatnonzero(~np.isnan(nominal) & ports), np.flatnonzero(~np.isnan(nominal) & ~ports)):
            self.declared_nominal[root[slots]] = nominal[slots]
        self.usual[:count] = np.array([_usual(member.unit) for member in catalog.members])[catalog.member_of]
        self.usual[list(catalog.inferred)] = [_usual(unit) for unit in catalog.inferred.values()]
        self._unknown, self._flat = system.unknown, flat

    def _stronger(self, slots: np.ndarray, root: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """Let the best of some slots provide for their roots, where they beat what does so far. Gives those."""
        slots = slots[np.lexsort((-slots, strength[slots]))]
        slots = slots[strength[slots] > self.strength[root[slots]]]
        self.provider[root[slots]], self.strength[root[slots]] = slots, strength[slots]
        return slots[self.provider[root[slots]] == slots]

    def fill(self, values: np.ndarray, pinned: np.ndarray) -> None:
        """Give a guess to every unknown, and its initial value to every discrete variable, unless it is pinned."""
        free = self._unknown & ~pinned
        values[free] = np.clip(self.numbers, self.low, self.high)[free]
        with np.errstate(all="ignore"):
            for group in self._ordered:
                found = self._flip[group.ids] * group.evaluate(values)
                usable = ~pinned[group.ids] & np.where(self._unknown[group.ids], np.isfinite(found), ~np.isnan(found))
                values[group.ids[usable]] = found[usable]

    def vague(self, sure: np.ndarray) -> np.ndarray:
        """A mask of the unknowns whose guess owes nothing to the user, nor to the slots that are `sure`.

        Such a guess is a number in a class, or follows from one, as a cell's pressure does from its medium's default.
        """
        flat, count = self._flat, len(self._unknown)
        bindings = flat.defaults.expressions
        defaults = flat.catalog.of_kind("parameter", "input") & ~flat.stated & ~mask(len(flat.catalog), bindings.ids)
        defaults |= mask(len(defaults), joined(g.ids for g in bindings.groups if not g.form.width)) & ~flat.stated
        vague = bindings.downstream(np.flatnonzero(defaults), count) | (
            self._unknown & ~sure & (self.strength < HINTED)
        )
        for group in self._ordered:
            vague[group.ids] = (
                self._unknown[group.ids]
                & ~sure[group.ids]
                & (vague[group.slots].any(axis=1) if group.form.width else vague[group.ids])
            )
        return vague & self._unknown

    def nominal(self, guessed: np.ndarray) -> np.ndarray:
        """The typical size of every slot, given its guess."""
        size = np.abs(np.where(np.isfinite(guessed) & (self.strength > PORT), guessed, 0.0))
        return np.where(
            np.isnan(self.declared_nominal), np.where(size > 1e-30, size, self.usual), self.declared_nominal
        )


@lru_cache(maxsize=1024)
def _usual(unit: Unit | None) -> float:
    if unit is None or unit.scale != 1:
        return 1.0 if unit is None else unit.scale
    return next((size for text, size in _USUAL.items() if unit_named(text).dimension == unit.dimension), 1.0)
