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

_SHIFT = 1e-7  # of an argument's size, for a difference quotient
_UNEVEN = 0.618  # the ratio of the shifts of two arguments, so that their effects do not cancel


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

    The slope of an external function is a difference quotient in one direction, which takes a single further call.
    """
    builder = Builder()
    add, number = builder.add, builder.constant
    values = [builder.slot(position) for position in range(form.width)]
    sizes = [builder.slot(form.width + at) if moves[at] else builder.zero for at in range(form.width)]

    def with_size(part: Form, reads: list[int]) -> tuple[int, int]:
        (inner, positions), items = part.without_calls
        steps = [(values[read], sizes[read]) for read in reads]
        for function, operands, index in items:
            arguments = [with_size(operand, [reads[at] for at in own]) for operand, own in operands]
            shifted = [
                add("+", x, add("*", number(_SHIFT * _UNEVEN**n), size)) for n, (x, size) in enumerate(arguments)
            ]
            here, there = (
                add("item", add("call", *point, detail=function), detail=index)
                for point in ([x for x, _ in arguments], shifted)
            )
            steps.append((here, add("/", add("abs", add("-", there, here)), number(_SHIFT))))
        point, total = [steps[position][0] for position in positions], builder.zero
        for place, position in enumerate(positions):
            slope = builder.paste(inner.gradient((place,)), point)
            total = add("+", total, add("gate", steps[position][1], add("abs", slope)))
        return builder.paste(inner, point), total

    return builder.form(with_size(form, list(range(form.width)))[1])
