"""Finds a consistent start: values for everything, from initial conditions, an earlier point and guesses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from procnet.compiler.algebra.rows import Table, joined, mask
from procnet.compiler.pipeline import Compiled, cached
from procnet.compiler.values import DECLARED
from procnet.errors import SolverError, listing
from procnet.solving.events.assertions import after_failure
from procnet.solving.nonlinear.blocks import Plan, Scales
from procnet.solving.nonlinear.diagnosis import explain, no_value, with_state_choice
from procnet.solving.nonlinear.relaxation import Relaxation
from procnet.solving.nonlinear.torn import Torn
from procnet.solving.start.conditions import Choice
from procnet.solving.start.first_values import first_values
from procnet.solving.start.given import Given, Request

_INSTANT = 1e-15  # seconds: an implicit step this short leaves the states where they are
_ROUNDS, _ITERATIONS = 4, 25


@attrs.frozen(eq=False)
class Start:
    """A consistent value for every slot, and how it was reached."""

    values: np.ndarray
    scales: Scales
    choice: Choice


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


def refine_sizes(compiled: Compiled, values: np.ndarray, nominal: np.ndarray) -> None:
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
    given = Given.of(compiled, request)
    whole = request.earlier is not None and not np.isnan(request.earlier).any()
    first_problem = ""
    for at_rest in (True, False):  # a lag cannot start at rest in every loop
        choice = given.choose(at_rest)
        if not at_rest and choice.equated == given.choose(True).equated:
            break
        found, problem = given.values.copy(), ""
        if not (lazily and whole and not given.wanted and not given.resized):
            if len(compiled.schedule.algebraics) and not whole:
                found = _nearly_consistent(given, choice)
            problem = solve_with_modes(compiled, choice.plan, found, given.scales, given.namer(choice), given.discrete)
        if not problem:
            given.check_spare(choice, found)
            refine_sizes(compiled, found, given.scales.nominal)
            return Start(found, given.scales, choice)
        first_problem = first_problem or after_failure(compiled, found, problem)
    raise SolverError(f"{context} at t = {request.time:.6g} s: {with_state_choice(compiled, first_problem)}")


def _nearly_consistent(given: Given, choice: Choice) -> np.ndarray:
    """First values whose torn unknowns agree with the states, from which the blocks of a start converge at once."""
    compiled = given.compiled
    with np.errstate(all="ignore"):
        values = first_values(
            compiled, choice, given.values, given.scales, given.pinned | mask(len(given.values), list(choice.fixed))
        ).values
        torn = Torn(compiled, values, given.scales)
        relaxation, first, weights = Relaxation(torn), values[torn.slots], torn.mass / _INSTANT
        y = first if given.inherited.any() else relaxation.forward(first, weights)
        for _ in range(_ROUNDS):
            y, solved, _ = relaxation.step(y, first, weights, _ITERATIONS)
            if not torn.switch(y) and solved:
                found = torn.everything(y)
                return np.where(choice.plan.unknown & np.isfinite(found), found, values)
    return values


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
    values[modes] = compiled.switches.truths(values, 1e-9)
    in_equations = cached(compiled, "modes", lambda: mask(system.slots, system.equations.entries[1])[modes])
    for attempt in range(50 + len(modes)):
        failure = plan.solve(values, scales, strict)
        if failure and not attempt and in_equations.any():  # there may be no solution on the branches first guessed
            values[plan.unknown] = guessed[plan.unknown]
            failure = plan.solve(
                values, scales, strict, lambda found: np.put(found, modes, compiled.switches.truths(found))
            )
        now = compiled.switches.truths(values, 1e-9 if attempt > 2 else 0.0)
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
