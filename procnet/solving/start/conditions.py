"""Chooses the conditions that fix a start: one for each state, the strongest first."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.forms import Builder
from procnet.compiler.algebra.rows import Group, Table, mask
from procnet.compiler.pipeline import Compiled
from procnet.compiler.values import DECLARED, INITIAL, PORT
from procnet.solving.nonlinear.blocks import Plan


class Choice(NamedTuple):
    """Slots that keep their values, conditions that are equations, and those that were one too many."""

    plan: Plan
    fixed: dict[int, str]  # by root slot: "required", "inherited", "guess" or "none"
    equated: list[int]  # the slots whose initial value or guess is an expression, in the order of their equations
    spare: list[int]


def as_equations(table: Table) -> Table:
    """For a table by slot: `slot - expression`, with the same ids."""
    groups = []
    for form, slots, ids in table.groups:
        builder = Builder()
        value = builder.paste(form, [builder.slot(position + 1) for position in range(form.width)])
        equation = builder.form(builder.add("-", builder.slot(0), value))
        groups.append(Group(form, np.hstack([ids[:, None], slots]), ids).through(equation))
    return Table.of(groups)


class Chooser:
    """Keeps every equation paired with an unknown while conditions take the place of the states, one by one."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled, self._system = compiled, compiled.system
        self._free = set(self._system.states.tolist())
        self._exhausted: set[int] = set()  # slots from which no free state can be reached
        self._rows: list[Group] = []
        self.fixed: dict[int, str] = {}
        self.equated: list[int] = []
        self.spare: list[int] = []

    @cached_property
    def _incidence(self) -> graphs.Pattern:
        return self._system.equations.incidence(self._system.unknown)

    @cached_property
    def _reads(self) -> list[list[int]]:
        return graphs.adjacency(self._incidence)

    @cached_property
    def _row_of(self) -> list[int]:
        slot_of = graphs.match(self._system.equations.incidence(self._system.instant))
        return graphs.inverse(slot_of, self._system.slots).tolist()

    @cached_property
    def _owners(self) -> tuple[list[int], list[int]]:
        """The component of each equation, and of each slot."""
        flat = self._compiled.flat
        added = [-1] * (self._system.slots - len(flat.catalog))
        return flat.owner_of[self._system.origin].tolist(), flat.catalog.owner_of.tolist() + added

    def _rematch(self, row: int, released: int = -1) -> bool:
        """Pair a row with another unknown, passing the change on until it ends at a free state."""
        came_from: dict[int, tuple[int, int]] = {}
        queue, (row_owner, slot_owner) = [(row, released)], self._owners
        for current, left in queue:
            slots = [
                slot
                for slot in self._reads[current]
                if slot not in came_from and slot not in self.fixed and slot not in self._exhausted and slot != released
            ]
            came_from.update(dict.fromkeys(slots, (current, left)))
            if free := [slot for slot in slots if slot in self._free]:
                owner = row_owner[current] if current < len(row_owner) else -2
                slot = next((slot for slot in free if slot_owner[slot] == owner), free[0])
                self._free.remove(slot)
                while slot != released:
                    self._row_of[slot], slot = came_from[slot]
                return True
            queue += [(self._row_of[slot], slot) for slot in slots]
        self._exhausted.update(came_from)
        return False

    def fix(self, slot: int, why: str) -> bool:
        """Keep a slot at its value, if the conditions so far leave it open."""
        root = int(self._system.root[slot])
        if root in self.fixed or not self._system.unknown[root] or not self._free:
            return False
        if root not in self._free and not self._rematch(self._row_of[root], root):
            return False
        self._free.discard(root)
        self.fixed[root] = why
        return True

    def equate(self, slot: int, equations: Table) -> bool:
        """Add a slot's row of `equations`, if the conditions so far leave it open."""
        form, slots = equations.row(slot)
        root, number = int(self._system.root[slot]), len(self._reads)
        self._reads.append(sorted(slots[self._system.unknown[slots]].tolist(), key=lambda other: other != root))
        if not self._rematch(number):
            self._reads.pop()
            return False
        self._rows.append(Group(form, slots[None, :], np.array([number])))
        self.equated.append(slot)
        return True

    def require(self, slots: Iterable[int], equations: Table | None = None) -> None:
        """Add conditions that must hold. Those that are not needed are kept as spare, to be checked."""
        for slot in slots:
            if not (self.fix(slot, "required") if equations is None else self.equate(slot, equations)):
                self.spare.append(slot)

    def inherit(self, slots: Iterable[int]) -> None:
        """Keep the values that these slots have from an earlier point."""
        for slot in slots:
            self.fix(slot, "inherited")

    def inherit_readings(self, states: Iterable[int], available: np.ndarray) -> None:
        """In place of stored quantities such as a mass, keep what is read off their components, such as a pressure."""
        compiled = self._compiled
        roots = self._system.root[: len(compiled.catalog)]
        # Of a wet steam's pressure, temperature and enthalpy, those that the solver iterates on are independent.
        order = np.where(available[roots], ~np.isin(roots, compiled.dae.slots), -1)
        self._from_own_variables(self._free.intersection(states), order, "inherited")

    def guess(self, at_rest: bool) -> None:
        """Start the remaining states from guesses. If `at_rest`, one whose guess is a signal starts at that signal."""
        guesses = self._compiled.guesses
        if at_rest:
            self._at_rest()
        for state in sorted(self._free):
            if guesses.strength[state] >= DECLARED:
                self.fix(state, "guess")
        if self._free:
            self._from_own_variables(self._free, ~self._compiled.flat.hinted, "guess")
        for state in sorted(self._free):
            self.fix(state, "guess" if guesses.strength[state] else "none")

    def _at_rest(self) -> None:
        """A state whose guess is a signal, such as a lag's input, starts at that signal's real value."""
        flat, guesses, system = self._compiled.flat, self._compiled.guesses, self._system
        states = np.array(sorted(self._free), dtype=int)
        providers = guesses.provider[states[(guesses.strength[states] > PORT) & (guesses.strength[states] < INITIAL)]]
        table = flat.guesses.expressions.where(mask(system.slots, providers))
        signal = ~flat.system.known & (flat.catalog.of_kind("signal", "port", "stream") | ~self._guessed)
        chosen = [
            g.ids[signal[g.slots].any(axis=1) & (signal | flat.system.known)[g.slots].all(axis=1)] for g in table.groups
        ]
        equations = as_equations(table).renamed(system.root, system.sign)
        for slot in (slot for ids in chosen for slot in ids.tolist()):
            if system.root[slot] in self._free and system.root[slot] in equations.row(slot)[1]:
                self.equate(slot, equations)

    @cached_property
    def _guessed(self) -> np.ndarray:
        return self._compiled.flat.guessed

    def _from_own_variables(self, states: Iterable[int], order: np.ndarray, why: str) -> None:
        """A state without a guess, such as a mass, follows from its component's guessed variables, such as a pressure.

        They are preferred in rising `order`, and one whose order is negative is not used.
        """
        flat, system = self._compiled.flat, self._system
        row_owner, slot_owner = self._owners
        slots = np.flatnonzero(self._guessed & flat.catalog.of_kind("variable", "output") & (order >= 0))
        rank: dict[tuple[int, int], tuple[int, int]] = {}
        for slot, root, place in zip(slots.tolist(), system.root[slots].tolist(), order[slots].tolist(), strict=True):
            rank[slot_owner[slot], root] = min((place, slot), rank.get((slot_owner[slot], root), (place, slot)))
        guessers = {owner for owner, _ in rank}
        users, row_of = graphs.adjacency(self._incidence.T.tocsr()), self._row_of
        slot_of = {row: slot for slot, row in enumerate(row_of) if slot not in self.fixed}
        for state in sorted(states):
            # A state that index reduction chose may be named after any of the components that share it.
            written = state < len(flat.catalog) and flat.system.rate[state] >= 0
            for owner in [slot_owner[state]] if written else dict.fromkeys(row_owner[row] for row in users[state]):
                came_from, queue = {state: state}, [state] if owner in guessers else []
                for slot in queue:
                    for row in users[slot]:
                        if row_owner[row] == owner and slot_of[row] not in came_from:
                            came_from[slot_of[row]] = slot
                            queue.append(slot_of[row])
                if candidates := [(rank[owner, slot], slot) for slot in queue if (owner, slot) in rank]:
                    slot = min(candidates)[1]
                    self.fixed[slot], row = why, row_of[slot]
                    while slot != state:
                        slot = came_from[slot]
                        slot_of[row] = slot
                        row_of[slot], row = row, row_of[slot]
                    self._free.remove(state)
                    break

    def choice(self) -> Choice:
        """The plan that solves for everything else."""
        table = Table.of([*self._system.equations.groups, *self._rows])
        unknown = self._system.unknown & ~mask(self._system.slots, list(self.fixed))
        return Choice(Plan(table, unknown), self.fixed, self.equated, self.spare)
