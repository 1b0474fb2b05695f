"""Builds the CasADi functions that IDA calls: the residual, its exact sparse Jacobian, and the event functions."""

from __future__ import annotations

from typing import TypeVar

import attrs
import casadi as ca
import numpy as np

from procnet.compiler.algebra.rows import joined
from procnet.compiler.flat import Switches, System
from procnet.compiler.functions.row_sizes import row_sizes
from procnet.compiler.functions.stamping import Stamper, pick
from procnet.compiler.reduction.schedule import Schedule
from procnet.compiler.reduction.turns import Turns

# Rows with more entries are differentiated apart, in reverse mode. Together with a full column they would otherwise
# need one sweep of the whole model per entry.
_LONG_ROW = 40
# Operations, beyond which looking for repeats costs more than it saves. External functions repeat much.
_MOST_TO_SHARE = {False: 50_000, True: 500_000}
PHASE_STEP = 1.0  # radians: a sinusoid that is sampled more often than this shows each of its crests
_CLOSE = 0.05  # of a dip's rims: how near to zero a parabola must come, for the true curve to be worth a look

Values = TypeVar("Values", np.ndarray, ca.SX)


@attrs.frozen(eq=False, repr=False)
class Dae:
    """`x' = f(x, z, k)` and `0 = g(x, z, k)`. The solver's vector y is x and then z; k starts with time."""

    slots: np.ndarray  # of y
    differential: int  # how many of them are states
    knowns: np.ndarray  # the known slots, time first
    constants: ca.Function  # (their values) -> k
    residual: ca.Function  # (y, k) -> (-f, g), to which the solver adds x'
    rescaled: np.ndarray  # the algebraic rows whose slopes may all shrink together, as between two closing valves
    jacobian: ca.Function  # (y, k, c) -> the entries of d/dy + c d/dy' of the residual, by columns
    rows: np.ndarray
    columns: np.ndarray
    sides: ca.Function  # (y, k) -> left and right of each relation
    roots: ca.Function  # (y, k, slack, sign at a tie) -> positive while each relation is held right, and nothing is NaN
    roots_move: bool  # by themselves, and not only with the inputs
    observed: ca.Function  # (y, k) -> what events read
    # (y, k, nominal y) -> the residual, and what shares its work. If there are rescaled rows: the residual with each of
    # them divided by its size, whether that could be done, and those sizes. If there are turns, they come last: the
    # corner functions, the phases and the arguments of external tables.
    for_steps: ca.Function
    turn_counts: tuple[int, ...]  # how many turns there are of each kind
    # (the turns at the last three steps, the two lengths between them, the noise of the turns) ->
    # whether the last step could hide a pulse
    screen: ca.Function

    @property
    def size(self) -> int:
        """The length of y. A model with nothing to solve for gets one idle state."""
        return max(len(self.slots), 1)

    def __repr__(self) -> str:
        return (
            f"Dae({self.differential} states, {len(self.slots) - self.differential} algebraics, {len(self.rows)} "
            "entries)"
        )


def build_dae(system: System, plan: Schedule, switches: Switches, turns: Turns) -> Dae:
    """The functions of a scheduled system."""
    implicit = system.equations.take(plan.implicit, np.arange(len(plan.implicit)))
    scaling, rates = row_sizes(implicit, plan, system.states, system.slots), system.rate[system.states]
    stamper = Stamper(system.slots * (2 if len(scaling.rows) else 1))
    tables = (implicit, switches.sides, switches.observed, *turns)
    wanted = joined([rates, plan.nan_prone, *(table.entries[1] for table in tables)])
    estimates = stamper.substituted(scaling.steps, scaling.order, [stamper.rows(scaling.sizes)])
    parts = [stamper[rates], *map(stamper.rows, tables), stamper[plan.nan_prone], *estimates]
    parts = stamper.solved(plan, parts, wanted)
    slots, knowns = np.r_[system.states, plan.algebraics], np.flatnonzero(system.known)
    y, differential = stamper[slots], len(system.states)
    if not len(slots):
        y, parts[0], differential = ca.SX.sym("idle"), ca.SX(1), 1
    constants, k, (f, g, sides, observed, *turning, nan_prone, sizes, held) = _hoisted(
        [*parts, stamper[switches.modes]], stamper[knowns], stamper
    )
    residual, c, diagonal = ca.vertcat(-f, g), ca.SX.sym("c"), list(range(differential))
    slopes, rescaled = exact_jacobian(residual, y), differential + scaling.rows
    jacobian = slopes + ca.SX(ca.Sparsity.triplet(y.numel(), y.numel(), diagonal, diagonal), c)

    left, right = (pick(sides, np.arange(first, len(switches.sides), 2)) for first in (0, 1))
    slack, ties = (ca.SX.sym(name, len(switches.modes)) for name in ("slack", "ties"))
    roots = left
    if left.numel():
        roots = ca.if_else(left == right, ties * (slack + 1e-100), (2 * held - 1) * (left - right) + slack)
    # A NaN must not pass unnoticed, whether nothing uses it or a minimum or maximum would swallow it.
    used, unused = (pick(nan_prone, np.flatnonzero(plan.needed[plan.nan_prone] == flag)) for flag in (True, False))
    if unused.numel():
        roots = ca.vertcat(roots, ca.if_else(_any_nan(unused), -1, 1))
    if used.numel():
        residual[0] += ca.if_else(_any_nan(used), np.nan, 0)
    results, nominal, turned = [residual], ca.SX.sym("nominal", y.numel()), ca.vertcat(*turning)
    if len(rescaled):
        scaled, nominal = ca.SX(residual), stamper[system.slots + slots]
        scaled[rescaled.tolist()] = residual[rescaled.tolist()] / sizes
        results += [scaled, ca.logic_all(ca.logic_and(sizes > 0, sizes < np.inf)), sizes]
    results += [turned] * bool(turned.numel())
    varying = ca.depends_on(sides, ca.vertcat(y, k[0])) if sides.numel() else False
    return Dae(
        slots,
        differential,
        knowns,
        constants,
        ca.Function("residual", [y, k], [ca.densify(residual)]),
        rescaled,
        ca.Function("jacobian", [y, k, c], [jacobian]),
        np.array(jacobian.sparsity().row(), dtype=int),
        np.array(jacobian.sparsity().get_col(), dtype=int),
        ca.Function("sides", [y, k], [ca.densify(left), ca.densify(right)]),
        ca.Function("roots", [y, k, slack, ties], [ca.densify(roots)]),
        varying or unused.numel() > 0,
        ca.Function("observed", [y, k], [ca.densify(observed)]),
        ca.Function("for_steps", [y, k, nominal], list(map(ca.densify, results))),
        tuple(map(len, turns)),
        _screen(tuple(map(len, turns))),
    )


def dips(a: Values, b: Values, c: Values, first: Values, second: Values, noise: Values) -> tuple[Values, Values]:
    """Whether a parabola through three values of one sign turns back at or near zero, and how long after `b` it does.

    `first` and `second` are the times between them.
    """
    early, late = (b - a) / first, (c - b) / second
    bend = (late - early) / (first + second)
    slope = late - bend * second
    offset = -slope / (2 * bend)
    close = (b + slope * offset / 2) * b < _CLOSE * (a + c) * b
    turning = (a * b > 0) * (b * c > 0) * (bend * b > 0) * (offset > -first) * (offset < second)
    return turning * close * ((a - b) ** 2 + (c - b) ** 2 > noise**2), offset


def _screen(counts: tuple[int, ...]) -> ca.Function:
    """The test that runs after every step, as one call."""
    older, old, now, noise = (ca.SX.sym(name, sum(counts)) for name in ("older", "old", "now", "noise"))
    lengths, bounds = ca.SX.sym("lengths", 2), np.cumsum([0, *counts]).tolist()
    corners, phases, lookups = zip(*(ca.vertsplit(part, bounds) for part in (older, old, now, noise)), strict=True)
    (a, b, c, least), signs = corners, [ca.fabs(phases[2] - phases[1]) > PHASE_STEP]
    signs.append(ca.fabs(lookups[2] - lookups[1]) > lookups[3])
    if a.numel():
        signs += [((b > 0) != (c > 0)) * (ca.fabs(c - b) > least), dips(a, b, c, lengths[0], lengths[1], least)[0]]
    suspect = ca.sum1(ca.vertcat(ca.SX(0), *(sign for sign in signs if sign.numel())))
    return ca.Function("screen", [older, old, now, lengths, noise], [ca.densify(suspect)])


def _any_nan(values: ca.SX) -> ca.SX:
    return ca.logic_not(ca.sum1(ca.fabs(values)) <= np.inf)


def _hoisted(parts: list[ca.SX], knowns: ca.SX, stamper: Stamper) -> tuple[ca.Function, ca.SX, list[ca.SX]]:
    """Share what repeats, and take out what depends on the knowns alone, to be worked out only when they change."""
    if stamper.opaque:  # extract_parametric cannot take apart a call of an interpolant
        return ca.Function("constants", [knowns], [knowns]), knowns, list(map(ca.densify, parts))
    whole = ca.densify(ca.vertcat(*parts))
    # The stamper shares repeats before it puts calls in, since `cse` is slow on them: it serialises each one.
    if not stamper.completed and ca.n_nodes(whole) <= _MOST_TO_SHARE[stamper.has_calls]:
        whole = ca.cse(whole)
    whole, symbols, values = ca.extract_parametric(whole, knowns[1:], {"extract_trivial": True})
    hoisted, stand_ins = ca.vertcat(ca.SX(0, 1), *values), ca.vertcat(ca.SX(0, 1), *symbols)
    while len(symbols) and ca.depends_on(hoisted, stand_ins):  # an argument of a call is replaced in later values too
        hoisted = ca.substitute(hoisted, stand_ins, hoisted)
    constants = ca.Function("constants", [knowns], [ca.densify(ca.vertcat(knowns[0], hoisted))])
    bounds = np.cumsum([0, *(part.numel() for part in parts)]).tolist()
    return constants, ca.vertcat(knowns[0], stand_ins), ca.vertsplit(whole, bounds)


def exact_jacobian(residual: ca.SX, y: ca.SX) -> ca.SX:
    """The sparse derivatives of a column of expressions."""
    # Forward mode keeps a NaN in a branch that is not taken out of the derivative.
    forward = {"allow_reverse": False}
    if y.numel() <= _LONG_ROW:
        return ca.jacobian(residual, y, forward)
    lengths = np.bincount(np.array(ca.jacobian_sparsity(residual, y).row(), dtype=int), minlength=residual.numel())
    short, long = np.flatnonzero(lengths <= _LONG_ROW), np.flatnonzero(lengths > _LONG_ROW)
    if not len(long):
        return ca.jacobian(residual, y, forward)
    parts = [
        ca.jacobian(pick(residual, short), y, forward),
        ca.jacobian(pick(residual, long), y, {"allow_forward": False}),
    ]
    return ca.vertcat(*parts)[np.argsort(np.r_[short, long]).tolist(), :]
