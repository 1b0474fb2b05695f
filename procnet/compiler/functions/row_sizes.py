"""Estimates the size of the slopes in those algebraic rows whose slopes may all shrink together.

IDA keeps a Jacobian for many steps. If a row shrinks meanwhile, as the one between two closing valves does, any value
seems to solve it. So such a row is divided by its present size. Only the order of magnitude matters, and the
exact slopes would cost ten times the residual, since they pass through every call of a steam table.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.forms import Builder, Derived, Form
from procnet.compiler.algebra.rows import Group, Table, alike, joined
from procnet.compiler.reduction.schedule import Schedule


class RowSizes(NamedTuple):
    """In a model of `count` slots, slot `count + s` holds how far slot `s` moves with the algebraic unknowns."""

    rows: np.ndarray  # among the implicit equations
    sizes: Table  # of those rows, in turn
    steps: Table  # the sizes of the explicit slots that they need, by slot
    order: np.ndarray


def row_sizes(implicit: Table, plan: Schedule, states: np.ndarray, count: int) -> RowSizes:
    """The rows in which none of the solver's unknowns has a constant coefficient, directly or through others."""
    ids, slots = _constant_entries(plan.explicit)
    firm = graphs.reachable(graphs.graph(slots, ids, (count, count)), np.r_[states, plan.algebraics])
    ids, slots = _constant_entries(implicit)
    rows = np.setdiff1d(np.arange(len(implicit)), ids[firm[slots]])
    if not len(rows):
        return RowSizes(rows, Table(), Table(), rows)
    chosen, moving = implicit.take(rows, np.arange(len(rows))), plan.explicit.downstream(plan.algebraics, count)
    needed = moving & plan.explicit.upstream(chosen.entries[1], count)
    steps = [group._replace(ids=count + group.ids) for group in _sized(plan.explicit.where(needed), moving).groups]
    return RowSizes(rows, _sized(chosen, moving), Table(tuple(steps)), count + plan.order[needed[plan.order]])


def _constant_entries(table: Table) -> tuple[np.ndarray, np.ndarray]:
    constant = [np.abs(group.form.coefficients) > 0 for group in table.groups]
    ids = joined(np.repeat(group.ids, kept.sum()) for group, kept in zip(table.groups, constant, strict=True))
    return ids, joined(group.slots[:, kept].ravel() for group, kept in zip(table.groups, constant, strict=True))


def _sized(table: Table, moving: np.ndarray) -> Table:
    return Table.of(
        Group(form, np.hstack([slots, len(moving) + slots])[same], ids[same]).through(_size(form, pattern))
        for form, slots, ids in table.groups
        for pattern, same in alike(moving[slots])
    )


@lru_cache(maxsize=1024)
def _size(form: Form, moves: tuple[int, ...]) -> Derived:
    """The sum of each slope's magnitude times its slot's size; the sizes follow the slots.

    The result of an external function is taken to move by the same share as its arguments.
    """
    builder = Builder()
    add, slot = builder.add, builder.slot
    (inner, positions), items = form.without_calls
    values = [slot(position) for position in range(form.width)]
    sizes = [slot(form.width + position) if moves[position] else builder.zero for position in range(form.width)]
    for function, operands, index in items:
        arguments = [builder.paste(operand, [values[read] for read in reads]) for operand, reads in operands]
        result, share = add("item", add("call", *arguments, detail=function), detail=index), builder.zero
        for read in sorted({read for _, reads in operands for read in reads if moves[read]}):
            whole = add("maximum", add("+", add("abs", values[read]), sizes[read]), builder.constant(1e-300))
            share = add("+", share, add("/", sizes[read], whole))
        values.append(result)
        sizes.append(add("*", add("abs", result), share))
    total = builder.zero
    for place, position in enumerate(positions):
        if sizes[position] != builder.zero:
            slope = builder.paste(inner.gradient((place,)), [values[other] for other in positions])
            total = add("+", total, add("gate", sizes[position], add("abs", slope)))
    return builder.form(total)
