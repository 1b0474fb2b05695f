"""Explains a numerical failure in the user's names: which equations, which variables, and what to try."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.pipeline import Compiled
from procnet.errors import listing
from procnet.solving.nonlinear.blocks import Failure, Plan

_MOST = 4


def quoted(lines: Iterable[str]) -> str:
    """Lines indented under a message."""
    return "".join(f"\n    {line}" for line in dict.fromkeys(lines))


def values_of(compiled: Compiled, slots: Iterable[int], values: np.ndarray) -> str:
    """Some slots with their values, leaving out the compiler's own where there are others."""
    slots, catalog = list(dict.fromkeys(map(int, slots))), compiled.catalog
    named = [s for s in slots if s >= len(catalog) or catalog.member(s).kind not in ("stream", "mode", "builtin")]
    return listing([compiled.shown(slot, values) for slot in (named or slots)[:9]])


def at_bounds(compiled: Compiled, slots: np.ndarray, values: np.ndarray, nominal: np.ndarray) -> str:
    """A line on those of some slots that are at or beyond a bound, if any are."""
    low, high, margin = compiled.guesses.low[slots], compiled.guesses.high[slots], 1e-6 * nominal[slots]
    found = slots[(values[slots] <= low + margin) | (values[slots] >= high - margin)]
    return f"\nAt a bound: {values_of(compiled, found, values)}." if len(found) else ""


def with_state_choice(compiled: Compiled, message: str) -> str:
    """A message that blames a differentiated equation, with a note on what index reduction made of it."""
    if ", differentiated" not in message:
        return message
    return (
        f"{message}\nIndex reduction chose {listing(list(map(compiled.name, compiled.system.states))) or 'nothing'} as "
        "states, going by the guesses. The choice stays fixed, and may not hold here: try guesses nearer to this point."
    )


def first_nan(plan: Plan, slot: int, values: np.ndarray) -> int:
    """Follow a value that is not finite back to the equation whose own inputs are. Gives that equation's slot."""
    row_of, seen = graphs.inverse(plan.slot_of, len(values)), {slot}
    while True:
        reads = plan.table.row(row_of[slot])[1].tolist()
        bad = [other for other in reads if row_of[other] >= 0 and other not in seen and not np.isfinite(values[other])]
        if not bad:
            return slot
        slot = min(bad, key=lambda other: not np.isnan(values[other]))
        seen.add(slot)


def no_value(compiled: Compiled, plan: Plan, slot: int, values: np.ndarray, name: Callable[[int], str]) -> str:
    """Why a slot is NaN or infinite."""
    slot = first_nan(plan, slot, values)
    row = int(np.flatnonzero(plan.slot_of == slot)[0])
    others = [other for other in plan.table.row(row)[1].tolist() if other != slot]
    if np.isnan(values[slot]):
        what, cause = "NaN (not a number)", "a root or logarithm of a negative value, or 0/0"
    else:
        what, cause = "infinite", "a division by zero"
    where = f"\nwhere {values_of(compiled, others, values)}" if others else ""
    return (
        f"{compiled.name(slot)} is {what} in{quoted([name(row)])}{where}. Look for {cause}: "
        "check these values, or keep the argument in range with pn.maximum."
    )


def explain(
    compiled: Compiled,
    plan: Plan,
    failure: Failure,
    values: np.ndarray,
    nominal: np.ndarray,
    name: Callable[[int], str],
) -> str:
    """Why a block has no solution. `name` gives the text of an equation."""
    outcome, equations, slots = failure
    worst = np.argsort(-outcome.errors, kind="stable")[:_MOST]
    worst = equations[worst[outcome.errors[worst] >= 1e-3 * outcome.errors.max()]]
    read = np.concatenate([plan.table.row(row)[1] for row in worst.tolist()])
    if outcome.status == "nan":
        upstream = [
            slot for slot in read.tolist() if plan.unknown[slot] and slot not in slots and not np.isfinite(values[slot])
        ]
        if upstream:
            return no_value(compiled, plan, upstream[0], values, name)
        return (
            f"these equations are NaN (not a number) at every guess tried:{quoted(map(name, worst))}\n"
            f"where {values_of(compiled, read, values)}. Give guesses at which their roots and logarithms exist."
        )
    bounds = at_bounds(compiled, np.intersect1d(read, slots), values, nominal)
    if outcome.status == "singular" and outcome.linear is not None:
        rows, columns = outcome.linear.dependent()
        verb = "leave open" if outcome.errors.max() < 1e-9 else "contradict each other, and do not determine"
        return (
            f"these equations are singular: they {verb} {listing([compiled.name(s) for s in slots[columns][:20]])}"
            f"{quoted(map(name, equations[rows][: 2 * _MOST]))}\nwhere {values_of(compiled, read, values)}.{bounds}\n"
            "One equation may repeat the rest, or a coefficient may be zero (a shut valve, a saturated "
            "controller, a parameter)."
        )
    unknown = [slot for slot in read.tolist() if slot in slots]
    return (
        f"no solution was found for {listing([compiled.name(slot) for slot in dict.fromkeys(unknown)])}. "
        f"Furthest from holding:{quoted(map(name, worst))}\nwhere {values_of(compiled, [*unknown, *read], values)}."
        f"{bounds}\nCheck that the given values allow a solution, or give guesses nearer to it."
    )
