"""The equations of a steady state: with the rates at zero, or as an implicit step; and with parameters freed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from procnet.compiler.algebra.forms import Builder
from procnet.compiler.algebra.rows import Group, Table, mask
from procnet.compiler.flattening.tracing import Rule
from procnet.compiler.pipeline import Compiled
from procnet.errors import ProcnetError, StructureError, listing
from procnet.solving.nonlinear.blocks import Plan
from procnet.solving.start.conditions import as_equations
from procnet.solving.start.start import cached


class Resting:
    """A model in which each variable in `fix` is given, and a parameter in `free` is sought in its place."""

    def __init__(
        self, compiled: Compiled, overrides: Mapping[int, float], fix: Mapping[int, float], free: Sequence[int]
    ) -> None:
        self.compiled, system = compiled, compiled.system
        self.fix, self.free = fix, list(free)
        self.rates = system.rate[system.states]
        self.fixed, self.targets = system.root[list(fix)], system.sign[list(fix)] * np.array(list(fix.values()))
        self.bound: list[int] = []  # the parameters that follow from freed ones
        self._table, self._sought = system.equations, system.unknown
        self.sampled: list[int] = []  # the discrete variables that a periodic event must leave as they are
        self.ticks: list[Rule] = []  # those events
        self._add_sampled()
        fixed, freed = (listing(list(map(compiled.name, slots))) or "nothing" for slots in (fix, free))
        if not len(fix) == len(free) == len(set(free)):
            raise ProcnetError(
                f"`fix` names {fixed} and `free` names {freed}, but each fixed value needs one freed parameter. "
                "To choose the level of an inventory that floats, use `initial`."
            )
        if free:
            self._free_parameters(overrides)
            if not system.unknown[self.fixed].all() or not self.stepping.square:
                raise StructureError(
                    f"freeing {freed} cannot set {fixed}: the equations do not lead from one to the other, or two of "
                    "the fixed values are tied together. Free parameters that act on what is fixed."
                )

    def _add_sampled(self) -> None:
        """A sampled controller is at rest when a sample changes nothing that the equations depend on."""
        system, switches = self.compiled.system, self.compiled.switches
        sets = [(slot, value, rule) for rule in switches.rules for slot, value in rule.sets]
        counts = Counter(slot for slot, _, _ in sets)
        sets = [item for item in sets if item[2].period is not None and system.known[item[0]] and counts[item[0]] == 1]
        if not sets:
            return
        values = switches.observed.take(*(np.array([item[at] for item in sets]) for at in (1, 0)))
        felt = Table.of([*values.groups, *self.compiled.schedule.explicit.groups]).upstream(self._felt(), system.slots)
        self.sampled = [slot for slot, _, _ in sets if felt[slot]]
        self.ticks = list(dict.fromkeys(rule for slot, _, rule in sets if felt[slot] and rule.sampler is None))
        self._extend(values, self.sampled)
        self._sought = self._sought | mask(system.slots, self.sampled)

    def _felt(self) -> np.ndarray:
        """The slots that the rates and the implicit equations read."""
        return np.r_[self.rates, self.compiled.system.equations.take(self.compiled.schedule.implicit).entries[1]]

    def _extend(self, values: Table, slots: list[int]) -> None:
        """Add `slot == value` for some rows of a table by slot."""
        added = as_equations(values).take(np.array(slots, dtype=int), len(self._table) + np.arange(len(slots)))
        self._table = Table.of([*self._table.groups, *added.groups])

    def _free_parameters(self, overrides: Mapping[int, float]) -> None:
        count = self.compiled.system.slots
        bindings = self.compiled.parameters.bindings.where(~mask(count, [*overrides, *self.free]))
        following = bindings.downstream(np.array(self.free), count)
        self.bound = np.setdiff1d(np.flatnonzero(following), self.free).tolist()
        self._extend(bindings, self.bound)
        self._sought = (self._sought | following) & ~mask(count, self.fixed)

    def reads(self, row: int) -> np.ndarray:
        """The slots of an equation."""
        return self._table.row(row)[1]

    def name(self, row: int) -> str:
        """An equation of either plan, in the user's names."""
        added = row - len(self.compiled.system.equations)
        if added < 0:
            return self.compiled.equation(row)
        defined = self.sampled + self.bound
        return f"the value of {self.compiled.name(defined[added])}" if added < len(defined) else "a rate is zero"

    def _key(self, name: str) -> tuple[object, ...]:
        return name, tuple(self.fixed.tolist()), tuple(self.free), tuple(self.bound)

    def _with(self, builder: Builder, step: int, slots: np.ndarray, sought: np.ndarray) -> Plan:
        added = Group(builder.form(step)[0], slots, len(self._table) + np.arange(len(slots)))
        return Plan(Table.of([*self._table.groups, added]), sought)

    @cached_property
    def direct(self) -> Plan:
        """The equations with the rates at zero."""
        return cached(self.compiled, self._key("steady"), self._direct)

    def _direct(self) -> Plan:
        system, schedule, builder = self.compiled.system, self.compiled.schedule, Builder()
        whole = self._with(builder, builder.slot(0), self.rates[:, None], self._sought)
        if whole.square:
            return whole
        # A state that nothing depends on, such as a meter's total, keeps its value. Its rate is checked afterwards.
        reads = np.r_[self._felt(), self._table.entries[1][self._table.entries[0] >= len(system.equations)]]
        idle = mask(system.slots, system.states) & self._sought & ~schedule.explicit.upstream(reads, system.slots)
        return self._with(builder, builder.slot(0), self.rates[~idle[system.states], None], self._sought & ~idle)

    @property
    def leaves_out_rates(self) -> bool:
        """Whether the direct plan lacks the equations of idle states."""
        return len(self.direct.table) < len(self._table) + len(self.rates)

    @cached_property
    def stepping(self) -> Plan:
        """An implicit Euler step. The states before it, and then its length, are in slots after all the others."""
        return cached(self.compiled, self._key("stepping"), self._stepping)

    def _stepping(self) -> Plan:
        builder, states, count = Builder(), self.compiled.system.states, self.compiled.system.slots
        rate, state, before, length = map(builder.slot, range(4))
        step = builder.add("-", rate, builder.add("/", builder.add("-", state, before), length))
        slots = [self.rates, states, count + np.arange(len(states)), np.full(len(states), count + len(states))]
        return self._with(builder, step, np.column_stack(slots), np.pad(self._sought, (0, len(states) + 1)))

    @cached_property
    def _balances(self) -> Table:
        """The equations that hold a rate, and those of the sampled variables."""
        rows, slots = self._table.entries
        sampled = len(self.compiled.system.equations) + np.arange(len(self.sampled))
        return self._table.where(mask(len(self._table), np.r_[rows[np.isin(slots, self.rates)], sampled]))

    def imbalance(self, values: np.ndarray, nominal: np.ndarray) -> np.ndarray:
        """How far each equation is from holding with the rates at zero, relative to the size of its terms."""
        system, is_rate = self.compiled.system, mask(len(values), self.rates)
        resting, errors = np.where(is_rate, 0.0, values), np.zeros(len(self._table))
        for group in self._balances.groups:
            errors[group.ids] = np.abs(group.evaluate(resting))
        rows, slots, slopes = self._balances.slopes(resting, ~is_rate)
        sizes = np.maximum(np.abs(values), 1e-3 * nominal * ~system.known)
        terms = np.bincount(rows, np.nan_to_num(np.abs(slopes * sizes[slots]), posinf=0.0), len(errors))
        return np.where(errors == 0, 0.0, errors / terms)
