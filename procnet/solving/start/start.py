"""Finds a consistent start: values for everything, from initial conditions, an earlier point and guesses."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import TIME, Table, joined, mask
from procnet.compiler.pipeline import Compiled
from procnet.compiler.values import DECLARED
from procnet.errors import SolverError, listing
from procnet.solving.events.assertions import after_failure
from procnet.solving.nonlinear.blocks import Plan, Scales
from procnet.solving.nonlinear.diagnosis import explain, no_value, values_of, with_state_choice
from procnet.solving.start.conditions import Choice, Chooser, as_equations

_AGREEMENT = 1e-6  # the relative difference within which spare conditions agree
_CACHED_PLANS = 32


@attrs.frozen(eq=False)
class Request:
    """What a start is made from, by slot and in SI. An initial value of None drops the declared one."""

    time: float = 0.0
    overrides: Mapping[int, float] = attrs.field(factory=dict)
    initial: Mapping[int, float | None] = attrs.field(factory=dict)
    earlier: np.ndarray | None = None  # the values at an earlier point, NaN where it has none


@attrs.frozen(eq=False)
class Start:
    """A consistent value for every slot, and how it was reached."""

    values: np.ndarray
    scales: Scales
    choice: Choice


def cached(compiled: Compiled, key: Any, make: Callable[[], Any]) -> Any:
    """Something that is worked out once per model."""
    found = compiled.cache.get(key)
    if found is None:
        if len(compiled.cache) > _CACHED_PLANS:
            compiled.cache.clear()
        found = compiled.cache[key] = make()
    return found


def _families(compiled: Compiled) -> np.ndarray:
    """For each slot, a number for the potential or stream of a port that it is merged with, or -1."""
    catalog, numbers = compiled.catalog, dict[Any, int]()
    of_member = [
        numbers.setdefault(member.source, len(numbers)) if member.kind == "port" and member.share != 1 else -1
        for member in catalog.members
    ]
    family, own = np.full(compiled.system.slots, -1), np.array(of_member)[catalog.member_of]
    np.maximum.at(family, compiled.system.root[: len(catalog)], own)
    return family


def _peers(compiled: Compiled) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a state whose unit was inferred and whose size is unknown, and a like variable of its component."""
    catalog, system = compiled.catalog, compiled.system
    alike: dict[Any, list[int]] = {}
    for slot, unit in catalog.inferred.items():
        if not compiled.flat.system.known[slot]:
            alike.setdefault((catalog.owner_of[slot], unit.dimension), []).append(int(system.root[slot]))
    unsized = (system.rate >= 0) & np.isnan(compiled.guesses.declared_nominal)
    pairs = [(state, other) for slots in alike.values() for state in slots if unsized[state] for other in slots]
    return tuple(np.array(pairs, dtype=int).reshape(-1, 2).T)  # type: ignore[return-value]


def _refine_sizes(compiled: Compiled, values: np.ndarray, nominal: np.ndarray) -> None:
    """Take from the start the typical sizes that nothing declares: a mass, a controller's integral, a rate."""
    system, guesses = compiled.system, compiled.guesses
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    unsized = system.states[
        np.isnan(guesses.declared_nominal[system.states]) & (guesses.strength[system.states] < DECLARED)
    ]
    integrals, peers = cached(compiled, "peers", lambda: _peers(compiled))
    np.maximum.at(sizes, integrals, sizes[peers])
    for slots, least in ((unsized, 1e-12), (integrals, 1e-6)):
        nominal[slots] = np.where(sizes[slots] > least * guesses.usual[slots], sizes[slots], guesses.usual[slots])
    rates = np.flatnonzero(system.integral >= 0)
    nominal[rates] = nominal[system.root[system.integral[rates]]]


def find_start(
    compiled: Compiled, request: Request, context: str = "the model cannot start", lazily: bool = False
) -> Start:
    """Solve for the start. `context` opens the message if that fails.

    If `lazily`, an earlier point that has every value is taken as it is, for a caller that makes it consistent anyway.
    """
    flat, system, guesses = compiled.flat, compiled.system, compiled.guesses
    root, sign = system.root, system.sign
    values = compiled.parameters.values(request.overrides)
    values[TIME] = request.time
    pinned = np.zeros(system.slots, dtype=bool)
    if request.earlier is not None:
        carried = cached(
            compiled, "carried", lambda: ~flat.system.known | flat.catalog.of_kind("discrete", "memory", "mode")
        )
        slots = np.flatnonzero(
            ~np.isnan(request.earlier) & carried & (system.unknown[root[: len(carried)]] | flat.system.known)
        )
        values[root[slots]], pinned[root[slots]] = sign[slots] * request.earlier[slots], True
    inherited = pinned.copy()

    declared = ~mask(len(flat.catalog), list(request.initial)) & ~pinned[root[: len(flat.catalog)]] & ~flat.system.known
    slots = np.flatnonzero(declared & ~np.isnan(flat.initials.numbers))
    wanted = {slot: value for slot, value in request.initial.items() if value is not None}
    wanted |= zip(slots.tolist(), flat.initials.numbers[slots].tolist(), strict=True)
    slots = np.array(list(wanted), dtype=int)[::-1]
    usable = system.unknown[root[slots]] | flat.system.known[slots]
    values[root[slots[usable]]] = (sign[slots] * np.array(list(wanted.values()))[::-1])[usable]
    pinned[root[slots[usable]]] = True
    guesses.fill(values, pinned)

    # A value at an earlier point, such as a flow that happens to be zero, says nothing of the usual size.
    guesses.fill(typical := values.copy(), np.zeros(system.slots, dtype=bool))
    if request.earlier is None:
        given = (values != 0) & ((typical == 0) | (np.abs(values) < np.abs(typical)))
        typical[given] = values[given]
    family = cached(compiled, "families", lambda: _families(compiled))
    weak = (family >= 0) & (guesses.strength < DECLARED) & ~pinned
    scales = Scales(guesses.nominal(typical), guesses.low, guesses.high, family, weak)
    required = tuple(slot for slot in wanted if not flat.system.known[slot])
    stated = flat.initials.expressions.ids
    attempt = _Attempt(compiled, required, tuple(stated[declared[stated]].tolist()), inherited, scales)
    discrete = flat.initials.expressions.where(flat.system.known & ~pinned[: len(flat.catalog)]).renamed(root, sign)
    whole = lazily and not wanted and request.earlier is not None and not np.isnan(request.earlier).any()
    first_problem = ""
    for boldly in (True, False):
        choice = attempt.choose(boldly)
        if not boldly and not choice.equated[len(attempt.stated) :] and choice.fixed == attempt.choose(True).fixed:
            break
        found = values.copy()
        problem = (
            "" if whole else solve_with_modes(compiled, choice.plan, found, scales, attempt.namer(choice), discrete)
        )
        if not problem:
            attempt.check_spare(choice, wanted, found)
            _refine_sizes(compiled, found, scales.nominal)
            return Start(found, scales, choice)
        first_problem = first_problem or after_failure(compiled, found, problem)
    raise SolverError(f"{context} at t = {request.time:.6g} s: {with_state_choice(compiled, first_problem)}")


@attrs.frozen(eq=False)
class _Attempt:
    compiled: Compiled
    required: tuple[int, ...]
    stated: tuple[int, ...]  # the slots whose initial value is an expression
    inherited: np.ndarray
    scales: Scales

    def _stated_equations(self) -> Table:
        system = self.compiled.system
        return as_equations(self.compiled.flat.initials.expressions).renamed(system.root, system.sign)

    def choose(self, boldly: bool) -> Choice:
        key = ("start", self.required, self.stated, self.inherited.tobytes(), boldly)
        return cached(self.compiled, key, lambda: self._choose(boldly))

    def _choose(self, boldly: bool) -> Choice:
        chooser, system = Chooser(self.compiled), self.compiled.system
        chooser.require(self.required)
        if self.inherited.any():
            if any(system.rate[system.root[slot]] < 0 for slot in self.required):
                # With a new temperature, say, keep the pressure that the point has, not its mass or its energy.
                usual = Chooser(self.compiled)
                usual.require(self.required)
                usual.guess(boldly)
                chooser.inherit(slot for slot in usual.fixed if self.inherited[slot])
            chooser.inherit(system.states[self.inherited[system.states]].tolist())
        if self.stated:
            chooser.require(self.stated, self._stated_equations())
        chooser.guess(boldly)
        return chooser.choice()

    def namer(self, choice: Choice) -> Callable[[int], str]:
        compiled, count = self.compiled, len(self.compiled.system.equations)
        return lambda row: (
            compiled.equation(row)
            if row < count
            else f"the start value of {compiled.name(choice.equated[row - count])}"
        )

    def check_spare(self, choice: Choice, wanted: Mapping[int, float], values: np.ndarray) -> None:
        """More conditions than states are fine if they agree."""
        compiled, system = self.compiled, self.compiled.system
        stated = compiled.flat.initials.expressions.renamed(system.root, system.sign) if self.stated else Table()
        for slot in choice.spare:
            root = system.root[slot]
            if slot in wanted:
                asked = wanted[slot]
            else:
                form, reads = stated.row(slot)
                asked = float(form(values[reads]))
            found = system.sign[slot] * values[root]
            if not abs(found - asked) <= _AGREEMENT * max(abs(asked), 1e-3 * self.scales.nominal[root]):
                raise SolverError(self._conflict(choice, slot, asked, wanted, values))

    def _conflict(
        self, choice: Choice, slot: int, asked: float, wanted: Mapping[int, float], values: np.ndarray
    ) -> str:
        compiled, system, plan = self.compiled, self.compiled.system, choice.plan
        rows, reads = plan.table.entries
        edges = graphs.graph(plan.slot_of[rows], reads, (system.slots, system.slots))
        upstream = graphs.reachable(edges, system.root[[slot]])
        causes = [other for other in (*self.required, *self.stated) if upstream[system.root[other]]]
        causes = [other for other in causes if other != slot and other not in choice.spare]
        own, real = compiled.catalog.shown(slot, asked), compiled.shown(slot, values)
        if causes:
            return (
                f"the initial conditions {own} and {listing([compiled.shown(other, values) for other in causes])} "
                f"conflict: the equations tie them together, so that {real}. Make them agree, or drop one with "
                f"initial={{{compiled.name(slot)!r}: None}}."
            )
        given = np.flatnonzero(upstream[: len(compiled.catalog)] & compiled.catalog.of_kind("parameter", "input"))
        source = f" from {values_of(compiled, given, values)}" if len(given) else ""
        return (
            f"the initial condition {own} cannot hold: the equations give {real}{source}. "
            "Remove the condition, or make it a guess."
        )


def live_modes(compiled: Compiled, values: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """The truth of each held relation at some values. Within a relative margin of a tie, it stays as it is."""
    switches = compiled.switches
    with np.errstate(all="ignore"):
        sides = switches.sides.evaluate(values)
        left, right = sides[::2], sides[1::2]
        unclear = (
            np.isnan(left) | np.isnan(right) | (np.abs(left - right) < margin * (np.abs(left) + np.abs(right) + 1e-3))
        )
    return np.where(unclear, values[switches.modes], np.where(switches.inclusive, left >= right, left > right))


def solve_with_modes(
    compiled: Compiled,
    plan: Plan,
    values: np.ndarray,
    scales: Scales,
    name: Callable[[int], str],
    discrete: Table | None = None,
    strict: float = 0.0,
) -> str:
    """Solve in place until held relations and the initial values of discretes agree. Gives the problem, if any."""
    modes, system = compiled.switches.modes, compiled.system
    essential = joined([compiled.dae.slots, system.rate[system.states], compiled.schedule.divided])
    guessed, seen = values.copy(), set()
    values[modes] = live_modes(compiled, values, 1e-9)
    in_equations = cached(compiled, "modes", lambda: mask(system.slots, system.equations.entries[1])[modes])
    for attempt in range(50 + len(modes)):
        failure = plan.solve(values, scales, strict)
        if failure and not attempt and in_equations.any():  # there may be no solution on the branches first guessed
            values[plan.unknown] = guessed[plan.unknown]
            failure = plan.solve(
                values, scales, strict, lambda found: np.put(found, modes, live_modes(compiled, found))
            )
        now = live_modes(compiled, values, 1e-9 if attempt > 2 else 0.0)
        flips = np.flatnonzero((now != values[modes]) & in_equations)
        if (key := now.tobytes()) in seen and len(flips) > 1:  # going round in circles: change one at a time
            flips = flips[[attempt % len(flips)]]
        seen.add(key)
        changed = False
        for group in discrete.groups if discrete and not failure else ():
            before, values[group.ids] = values[group.ids], group.evaluate(values)
            changed |= not np.allclose(before, values[group.ids], rtol=1e-10, atol=0, equal_nan=True)
        bad = joined(
            [
                essential[~np.isfinite(values[essential])],
                compiled.schedule.nan_prone[np.isnan(values[compiled.schedule.nan_prone])],
            ]
        )
        bad = bad[plan.unknown[bad]]
        if (not len(flips) and not changed) or (failure and attempt > 4):
            values[modes] = now
            if failure:
                return explain(compiled, plan, failure, values, scales.nominal, name)
            return no_value(compiled, plan, int(bad[0]), values, name) if len(bad) else ""
        if failure or len(bad):
            values[plan.unknown] = guessed[plan.unknown]
        values[modes[flips]] = now[flips]
    if not len(flips):
        return (
            f"the initial values of {listing(list(map(compiled.name, (discrete or Table()).ids)))} depend on "
            "themselves."
        )
    return contradiction(compiled, modes[flips])


def condition_name(compiled: Compiled, mode: int) -> str:
    """A held relation, with its component and source line."""
    catalog = compiled.catalog
    member = catalog.member(mode)
    return f"`{member.name[1:-1]}` in {catalog.component_name(catalog.owner_of[mode])} ({member.source})"


def contradiction(compiled: Compiled, modes: np.ndarray) -> str:
    """The message for conditions that switch back as soon as they have switched."""
    return (
        f"{listing([condition_name(compiled, mode) for mode in modes[:4].tolist()])} chatters: each switch undoes "
        "its own cause. Add hysteresis (a pn.Discrete that two pn.when set), or replace the jump by a steep "
        "continuous law."
    )
