"""Turns tables into CasADi expressions in bulk, with one call per form."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from procnet.compiler.algebra.operations import External
from procnet.compiler.algebra.rows import Table
from procnet.compiler.reduction.schedule import Schedule


def pick(vector: ca.SX, positions: np.ndarray) -> ca.SX:
    """Some entries of a vector, as a column."""
    return ca.vec(vector.nz[positions.tolist()]) if len(positions) else ca.SX(0, 1)


class Stamper:
    """A symbol for each slot, and expressions of them. `sharp` gives minimum and maximum a whole slope at a tie."""

    def __init__(self, count: int, sharp: bool = False) -> None:
        self._symbols, self._sharp = ca.SX.sym("v", count), sharp
        self._calls: dict[tuple[External, tuple[int, ...]], list[ca.SX]] = {}

    def __getitem__(self, slots: np.ndarray) -> ca.SX:
        return pick(self._symbols, slots)

    def _call(self, function: External, slots: tuple[int, ...]) -> list[ca.SX]:
        """Several equations often call one property function on the same variables, and then share the call."""
        if (function, slots) not in self._calls:
            self._calls[function, slots] = function.symbolic(*[self._symbols[slot] for slot in slots])
        return self._calls[function, slots]

    def rows(self, table: Table, ids: np.ndarray | None = None) -> ca.SX:
        """Some rows of a table, or all of them, as a column."""
        ids = np.arange(len(table)) if ids is None else ids
        parts, columns = table.take(ids, np.arange(len(ids))), [ca.SX(0, 1)]
        for form, slots, _ in parts.groups:
            arguments = ca.reshape(self[slots.ravel()], form.width, len(slots))
            if form.calls:
                (form, positions), items = form.without_calls
                results = [
                    ca.horzcat(*[self._call(function, tuple(row))[index] for row in slots[:, read].tolist()])
                    for function, read, index in items
                ]
                arguments = ca.vertcat(arguments, *results)[positions, :]
            function = form.function(self._sharp)
            columns.append((function.map(len(slots)) if len(slots) > 1 else function)(arguments).T)
        return pick(ca.vertcat(*columns), np.argsort(parts.ids))

    def substituted(self, table: Table, order: np.ndarray, expressions: Sequence[ca.SX]) -> list[ca.SX]:
        """The expressions, with the slots in `order` replaced by their rows of a table by slot."""
        if not len(order):
            return list(expressions)
        return list(ca.substitute_inplace([self[order]], [self.rows(table, order)], list(expressions), False)[1])

    def solved(self, plan: Schedule, expressions: Sequence[ca.SX], wanted: np.ndarray) -> list[ca.SX]:
        """Expressions of the slots `wanted`, with the explicit unknowns among them put in."""
        needed = plan.explicit.upstream(wanted, len(plan.needed))
        return self.substituted(plan.explicit, plan.order[needed[plan.order]], expressions)
