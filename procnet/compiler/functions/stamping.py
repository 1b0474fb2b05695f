"""Turns tables into CasADi expressions in bulk, with one call per form."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from procnet.compiler.algebra.forms import Derived, Form
from procnet.compiler.algebra.operations import External
from procnet.compiler.algebra.rows import Group, Table
from procnet.compiler.reduction.schedule import Schedule

Use = tuple[Form, tuple[int, ...]]  # a form, and the slots that it reads


def pick(vector: ca.SX, positions: np.ndarray) -> ca.SX:
    """Some entries of a vector, as a column."""
    return ca.vec(vector.nz[positions.tolist()]) if len(positions) else ca.SX(0, 1)


class Stamper:
    """A symbol for each slot, and expressions of them. `sharp` gives minimum and maximum a whole slope at a tie."""

    def __init__(self, count: int, sharp: bool = False) -> None:
        self._symbols, self._sharp = ca.SX.sym("v", count), sharp
        self._calls: dict[tuple[External, tuple[Use, ...]], list[ca.SX]] = {}
        self.opaque = False  # whether an expression so far holds a call that cannot be inlined

    def __getitem__(self, slots: np.ndarray) -> ca.SX:
        return pick(self._symbols, slots)

    @property
    def has_calls(self) -> bool:
        """Whether an expression so far calls an external function."""
        return bool(self._calls)

    def _call(self, function: External, operands: list[Derived], row: list[int]) -> list[ca.SX]:
        """Several equations often call one property function with the same arguments, and then share the call."""
        uses = tuple((form, tuple([row[position] for position in positions])) for form, positions in operands)
        if (function, uses) not in self._calls:
            self._calls[function, uses] = function.symbolic(*[self._argument(*use) for use in uses])
        return self._calls[function, uses]

    def _argument(self, form: Form, slots: tuple[int, ...]) -> ca.SX:
        if not slots:
            return ca.SX(float(form([])))
        if len(form.nodes) == 1:
            return self._symbols[slots[0]]
        return self.rows(Table((Group(form, np.array([slots]), np.zeros(1, dtype=int)),)))

    def rows(self, table: Table, ids: np.ndarray | None = None) -> ca.SX:
        """Some rows of a table, or all of them, as a column."""
        ids = np.arange(len(table)) if ids is None else ids
        parts, columns = table.take(ids, np.arange(len(ids))), [ca.SX(0, 1)]
        for form, slots, _ in parts.groups:
            arguments = ca.reshape(self[slots.ravel()], form.width, len(slots))
            if form.calls:
                self.opaque |= form.opaque
                (form, positions), items = form.without_calls
                results = [
                    ca.horzcat(*[self._call(function, operands, row)[index] for row in slots.tolist()])
                    for function, operands, index in items
                ]
                arguments = ca.vertcat(arguments, *results)[positions, :]
            function = form.function(self._sharp)
            columns.append((function.map(len(slots)) if len(slots) > 1 else function)(arguments).T)
        return pick(ca.vertcat(*columns), np.argsort(parts.ids))

    def substituted(self, table: Table, order: np.ndarray, expressions: Sequence[ca.SX]) -> list[ca.SX]:
        """The expressions, with the slots in `order` replaced by their rows of a table by slot."""
        if not len(order):
            return list(expressions)
        definitions = self.rows(table, order)
        if not self.opaque:
            return list(ca.substitute_inplace([self[order]], [definitions], list(expressions), False)[1])
        # substitute_inplace loses such calls without a word, so the rows are built again, each from the earlier ones.
        count = self._symbols.numel()
        built = Stamper(count, self._sharp)
        built._symbols = ca.SX(self._symbols)
        for group in table.take(order).in_order(count):
            built._symbols[group.ids.tolist()] = built.rows(table, group.ids)
        return list(ca.substitute(list(expressions), [self[order]], [built[order]]))

    def solved(self, plan: Schedule, expressions: Sequence[ca.SX], wanted: np.ndarray) -> list[ca.SX]:
        """Expressions of the slots `wanted`, with the explicit unknowns among them put in."""
        needed = plan.explicit.upstream(wanted, len(plan.needed))
        return self.substituted(plan.explicit, plan.order[needed[plan.order]], expressions)
