"""Steady states: Newton's method first, and where that fails or the answer is not unique, the way that time takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from procnet.compiler import graphs
from procnet.compiler.forms import Builder
from procnet.compiler.pipeline import Compiled
from procnet.compiler.tables import TIME, Group, Table, mask
from procnet.errors import ProcnetError, SolverError, StructureError, listing
from procnet.solving.blocks import Plan, Scales
from procnet.solving.conditions import as_equations
from procnet.solving.diagnosis import at_bounds, quoted, values_of
from procnet.solving.integrate import Run, Settings
from procnet.solving.machine import Machine
from procnet.solving.newton import SINGULAR
from procnet.solving.start import Request, Start, cached, find_start, solve_with_modes
from procnet.solving.switching import Switching
from procnet.solving.watch import Watch
from procnet.units.display import show

_SETTLED = 1e-10  # what the equations may be off by, relative to their terms, with all rates zero
_UNIQUE = 1e-9  # with a smaller pivot, Newton's method could be choosing an inventory by rounding errors
_CREEP = 1e-9  # per second: if nothing better is found, a drift this slow, as through a shut valve, counts as rest
_HORIZONS = 10.0 ** np.arange(0, 11)
_MOST_STEPS = 30_000


def find_steady_state(
    compiled: Compiled, request: Request, fix: Mapping[int, float], free: Sequence[int]
) -> tuple[np.ndarray, dict[int, float]]:
    """The value of every slot at a steady state, and the parameters that differ from the model's own."""
    start = find_start(compiled, request, "there is no start from which to seek a steady state")
    search, values = _Search(compiled, start, request.overrides, fix, free), start.values
    whens = tuple(rule for rule in compiled.switches.rules if rule.memory is not None and rule.outcome == "continue")
    assertions = tuple(rule for rule in compiled.switches.rules if rule.outcome == "fail")
    if whens and request.earlier is not None:  # as in a run, events first answer to the changed parameters
        values = search.after_events(values, whens)[0]
    for _ in range(20):
        values = search.solve(values)
        after, switching = search.after_events(values, whens + assertions)
        if not search.moved(values, after):
            values[compiled.system.known] = after[compiled.system.known]
            if problem := switching.violation("at the steady state"):
                raise SolverError(problem)
            search.check_bounds(values)
            return values, search.overrides_at(values)
        values = after
    names = listing(list(dict.fromkeys(f"`{event.text}`" for event in switching.log)))
    raise SolverError(f"there is no steady state: {names} keeps switching. Simulate the cycle instead.")


class _Search:
    def __init__(
        self,
        compiled: Compiled,
        start: Start,
        overrides: Mapping[int, float],
        fix: Mapping[int, float],
        free: Sequence[int],
    ) -> None:
        self.compiled, self.start, self.overrides, self.fix, self.free = compiled, start, overrides, fix, list(free)
        system = compiled.system
        self.rates = system.rate[system.states]

        self.fixed = system.root[list(fix)]
        self.targets = system.sign[list(fix)] * np.array(list(fix.values()))
        self.problem = ""
        nominal = start.scales.nominal.copy()
        nominal[self.free] = np.where(
            start.values[self.free] != 0, 0.1 * np.abs(start.values[self.free]), nominal[self.free]
        )
        self.scales = attrs.evolve(start.scales, nominal=nominal, weak=np.zeros(system.slots, dtype=bool))
        self.table, self.sought = system.equations, system.unknown.copy()
        self.bound: list[int] = []
        if self.free:
            self._free_parameters()

    def _free_parameters(self) -> None:
        """Make the freed parameters unknowns, together with those that follow from them."""
        compiled, count = self.compiled, self.compiled.system.slots
        bindings = compiled.parameters.bindings.where(~mask(count, [*self.overrides, *self.free]))
        following = graphs.reachable(
            bindings.incidence(np.ones(count, dtype=bool), count).T.tocsr(), np.array(self.free)
        )
        self.bound = np.setdiff1d(np.flatnonzero(following), self.free).tolist()
        added = as_equations(bindings).take(
            np.array(self.bound, dtype=int), len(self.table) + np.arange(len(self.bound))
        )
        self.table = Table.of([*self.table.groups, *added.groups])
        self.sought = (self.sought | following) & ~mask(count, self.fixed)
        if not self._stepping().square or not compiled.system.unknown[self.fixed].all():
            fixed, freed = (listing(list(map(compiled.name, slots))) for slots in (self.fix, self.free))
            raise StructureError(
                f"freeing {freed} cannot set {fixed}: the equations do not lead from one to the other, or two of the "
                "fixed values are tied together. Free parameters that act on what is fixed."
            )

    def _name(self, row: int) -> str:
        row -= len(self.compiled.system.equations)
        if row < 0:
            return self.compiled.equation(row + len(self.compiled.system.equations))
        if row < len(self.bound):
            return f"the value of {self.compiled.name(self.bound[row])}"
        return "a rate of change is zero"

    def _key(self, name: str) -> tuple[object, ...]:
        return name, tuple(self.fixed.tolist()), tuple(self.free), tuple(self.bound)

    def _direct(self) -> Plan:
        """The equations with all rates zero."""

        def plan(states: np.ndarray, sought: np.ndarray) -> Plan:
            builder, rates = Builder(), self.compiled.system.rate[states]
            at_rest = Group(builder.form(builder.slot(0))[0], rates[:, None], len(self.table) + np.arange(len(rates)))
            return Plan(Table.of([*self.table.groups, at_rest]), sought)

        def make() -> Plan:
            system, schedule = self.compiled.system, self.compiled.schedule
            whole = plan(system.states, self.sought)
            if whole.square:
                return whole
            # A state that nothing depends on, such as a meter's total, keeps its value. Its rate is checked afterwards.
            edges = schedule.explicit.incidence(system.unknown, system.slots)
            felt = graphs.reachable(edges, np.r_[self.rates, system.equations.take(schedule.implicit).entries[1]])
            idle = mask(system.slots, system.states) & ~felt & self.sought
            return plan(system.states[~idle[system.states]], self.sought & ~idle)

        return cached(self.compiled, self._key("steady"), make)

    def _stepping(self) -> Plan:
        """An implicit Euler step. The states before it, and its length, are in slots after all the others."""

        def make() -> Plan:
            builder, states, count = Builder(), self.compiled.system.states, self.compiled.system.slots
            rate, state, before, length = map(builder.slot, range(4))
            step = builder.add("-", rate, builder.add("/", builder.add("-", state, before), length))
            extra = count + np.arange(len(states))
            slots = np.column_stack([self.rates, states, extra, np.full(len(states), count + len(states))])
            group = Group(builder.form(step)[0], slots, len(self.table) + np.arange(len(states)))
            return Plan(
                Table.of([*self.table.groups, group]), np.r_[self.sought, np.zeros(len(states) + 1, dtype=bool)]
            )

        return cached(self.compiled, self._key("stepping"), make)

    def overrides_at(self, values: np.ndarray) -> dict[int, float]:
        return {**self.overrides, **{slot: float(values[slot]) for slot in self.free}}

    def _machine(self, values: np.ndarray) -> Machine:
        return Machine(self.compiled, attrs.evolve(self.start, values=values), self.overrides_at(values), frozen=True)

    def after_events(self, values: np.ndarray, rules: tuple) -> tuple[np.ndarray, Switching]:
        """The values once the events whose conditions hold have fired."""
        machine = self._machine(values)
        switching = Switching(machine, 1.0, rules)
        with np.errstate(all="ignore"):
            if rules and machine.try_settle():
                machine.rates[:] = 0
                switching.resolve([], None)
        return machine.everything(), switching

    def moved(self, before: np.ndarray, after: np.ndarray) -> bool:
        """Whether events have changed anything that the equations see."""
        system = self.compiled.system
        seen = mask(system.slots, system.equations.entries[1]) & system.known
        seen[self.compiled.switches.modes] = False
        seen[system.states] = True
        return not np.allclose(before[seen], after[seen], rtol=1e-9, atol=0)

    def imbalance(self, values: np.ndarray) -> np.ndarray:
        """How far each equation is from holding with all rates zero, relative to the size of its terms."""
        system = self.compiled.system
        resting = values.copy()
        resting[self.rates] = 0
        with np.errstate(all="ignore"):
            table = system.equations.where(
                mask(
                    len(system.equations),
                    system.equations.entries[0][mask(system.slots, self.rates)[system.equations.entries[1]]],
                )
            )
            rows, slots, slopes = table.slopes(resting, ~mask(system.slots, self.rates))
            sizes = np.where(system.known, np.abs(values), np.maximum(np.abs(values), 1e-3 * self.scales.nominal))
            terms = np.bincount(rows, np.nan_to_num(np.abs(slopes * sizes[slots]), posinf=0.0), len(system.equations))
            errors = np.zeros(len(system.equations))
            for group in table.groups:
                errors[group.ids] = np.abs(group.evaluate(resting))
            return np.where(errors == 0, 0.0, errors / terms)

    def _settled(self, values: np.ndarray, tolerance: float = _SETTLED) -> bool:
        on_target = np.allclose(values[self.fixed], self.targets, rtol=1e-12, atol=0)
        return on_target and bool(self.imbalance(values).max(initial=0) <= tolerance)

    def _newton(
        self, values: np.ndarray, targets: np.ndarray | None = None, strict: float = _UNIQUE
    ) -> np.ndarray | None:
        plan = self._direct()
        if not plan.square:
            return None
        values = values.copy()
        values[self.fixed] = self.targets if targets is None else targets
        problem = solve_with_modes(self.compiled, plan, values, self.scales, self._name, strict=strict)
        self.problem = problem or self.problem
        if problem or not np.isfinite(values[self.free]).all():
            return None
        if len(plan.table) < len(self.table) + len(self.rates) and self.imbalance(values).max() > 1e-8:
            raise SolverError(self._explain(values))
        return values

    def _euler(self, values: np.ndarray, length: float, most: int) -> np.ndarray | None:
        """Ever longer implicit steps. They keep what the equations conserve, where the steady state is not unique."""
        plan, states, count = self._stepping(), self.compiled.system.states, len(values)
        scales = Scales(*(np.pad(column, (0, len(states) + 1)) for column in attrs.astuple(self.scales, recurse=False)))
        failures = 0
        for _ in range(most):
            trial = np.r_[values, values[states], length]
            trial[self.fixed] = self.targets
            if solve_with_modes(self.compiled, plan, trial, scales, self._name, strict=SINGULAR):
                length, failures = length / 5, failures + 1
                if failures > most / 3:
                    return None
                continue
            values, length = trial[:count], length * (10 if not failures else 2.5)
            if self._settled(values):
                values[self.rates] = 0
                return values
            if length > 1e13:
                break
        return None

    def _in_time(self, values: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """The values after ever longer times, with the inputs and the discrete variables held."""
        machine, begin = self._machine(values), float(values[TIME])
        with Watch(0, 0, None, False) as watch, np.errstate(all="ignore"):
            run = Run(
                machine, Settings(begin + _HORIZONS[-1], rtol=1e-8, most_steps=_MOST_STEPS, steady=True), watch, ()
            )
            try:
                run.begin(ticked=True)
                for horizon in _HORIZONS:
                    run.advance(begin + horizon)
                    machine.try_settle()
                    self.last = machine.everything()
                    yield horizon, self.last
            except SolverError as error:
                self.run_problem = (run.switching.busiest() and f"{run.switching.busiest()} keeps switching.") or str(
                    error
                )

    def solve(self, values: np.ndarray) -> np.ndarray:
        """A steady state, found from consistent values. One that breaks a bound is only given if no other is found."""
        self.last, self.run_problem, implausible = values, "", None
        for found in self._attempts(values):
            if found is not None and self._plausible(found):
                return found
            implausible = found if implausible is None else implausible
        if implausible is None:
            raise SolverError(self._explain(self.last))
        return implausible

    def _attempts(self, values: np.ndarray) -> Iterator[np.ndarray | None]:
        """The methods, from the quickest to the most patient."""
        yield self._newton(values)
        if self._settled(values):
            yield values
        if self.fix:
            yield self._euler(values, 1e3, 12)
        states, creeping = self.compiled.system.states, None
        sizes = np.maximum(np.abs(values), self.scales.nominal)[states]
        for horizon, drifted in self._in_time(values):
            yield self._newton(drifted)
            if self.imbalance(drifted).max(initial=0) < 1e-5:
                yield self._approach(drifted) if self.fix else self._euler(drifted, 10 * horizon, 4)
                if self.fix:
                    break
            if creeping is None and horizon >= 1e3 and (np.abs(drifted[self.rates]) <= _CREEP * sizes).all():
                creeping = drifted
        yield self._euler(values, 1.0, 90) if self.fix else creeping
        if self.fix or self.run_problem:
            yield self._newton(values, strict=0.0)

    def _approach(self, values: np.ndarray) -> np.ndarray | None:
        """Continuation: move the fixed values step by step from those of a steady state to those that are wanted."""
        origin, done, stride = values[self.fixed], 0.0, 0.5
        while done < 1 and stride > 1e-3:
            share = min(1.0, done + stride)
            found = self._newton(values, origin + share * (self.targets - origin))
            values, done, stride = (values, done, stride / 4) if found is None else (found, share, 2 * stride)
        self.last = values
        return values if done == 1 else self._euler(values, 1e3, 30)

    def _outside(self, values: np.ndarray) -> np.ndarray:
        compiled, count = self.compiled, len(self.compiled.catalog)
        found, catalog = compiled.declared(values), compiled.catalog
        low, high = cached(compiled, "bounds", lambda: (catalog.column("low"), catalog.column("high")))
        margin = 1e-7 * self.scales.nominal[compiled.system.root[:count]]
        return np.flatnonzero(((found < low - margin) | (found > high + margin)) & self._checked())

    def _checked(self) -> np.ndarray:
        catalog = self.compiled.catalog
        return catalog.of_kind("variable", "output", "port") | mask(len(catalog), [*self.free, *self.bound])

    def _plausible(self, values: np.ndarray) -> bool:
        """Whether a solution keeps its bounds and its assertions. One that does not may be a spurious one."""
        switches = self.compiled.switches
        with np.errstate(all="ignore"):
            broken = switches.observed.evaluate(values)[
                [rule.test for rule in switches.rules if rule.outcome == "fail"]
            ]
        return not len(self._outside(values)) and not broken.any()

    def check_bounds(self, values: np.ndarray) -> None:
        for slot in self._outside(values)[:1].tolist():
            member, unit = self.compiled.catalog.member(slot), self.compiled.catalog.unit(slot)
            raise SolverError(
                f"the steady state has {self.compiled.shown(slot, values)}, outside its bounds of "
                f"{show(member.low, unit)} to {show(member.high, unit)}. Check the parameters and the fixed values."
            )

    def _explain(self, drifted: np.ndarray) -> str:
        compiled, system = self.compiled, self.compiled.system
        if self.fix:
            wanted = listing([compiled.catalog.shown(slot, value) for slot, value in self.fix.items()])
            return (
                f"no steady state with {wanted} was found by changing {listing(list(map(compiled.name, self.free)))}. "
                f"It may be out of reach, as when a valve is at its limit. The nearest found has "
                f"{values_of(compiled, [*self.fix, *self.free], self.last)}.\n{self.problem}"
            )
        worst = np.argsort(-np.nan_to_num(self.imbalance(drifted), nan=np.inf))[:3]
        worst = worst[~(self.imbalance(drifted)[worst] <= 1e-6)]
        read = np.concatenate([np.zeros(0, dtype=int), *(system.equations.row(row)[1] for row in worst.tolist())])
        moving = system.states[np.isin(self.rates, read)]
        trend = listing(
            [f"{compiled.name(s)} keeps {'rising' if drifted[system.rate[s]] > 0 else 'falling'}" for s in moving]
        )
        if self.run_problem:
            return f"no steady state was found. Left to itself, the model does not settle ({trend}): {self.run_problem}"
        return (
            f"there is no steady state: {trend or 'the model does not settle'}.{quoted(map(compiled.equation, worst))}"
            f"{at_bounds(compiled, moving, drifted, self.scales.nominal)}\nBalance what flows in and out, put a "
            "controller on it, or give a saturated controller anti-windup; `fix` and `free` can find the "
            "balancing value."
        )


def check_sizing(compiled: Compiled, fix: Mapping[int, float], free: Sequence[int]) -> None:
    """Each fixed value needs one freed parameter."""
    if len(fix) != len(set(free)) or len(set(free)) != len(free):
        fixed, freed = (listing(list(map(compiled.name, slots))) or "nothing" for slots in (fix, free))
        raise ProcnetError(
            f"`fix` names {fixed} and `free` names {freed}, but each fixed value needs one freed parameter. "
            "To choose the level of an inventory that floats, use `initial`."
        )
