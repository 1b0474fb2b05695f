"""Turns tables into CasADi expressions in bulk, with one call per form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from procnet.compiler.algebra.forms import Derived, Form
from procnet.compiler.algebra.operations import External
from procnet.compiler.algebra.rows import Group, Table
from procnet.compiler.reduction.schedule import Schedule

Use = tuple[Form, tuple[int, ...]]  # a form, and the slots that it reads
_MOST_TO_SHARE = 200_000  # operations outside the calls, beyond which looking for repeats costs more than it saves


def pick(vector: ca.SX, positions: np.ndarray) -> ca.SX:
    """Some entries of a vector, as a column."""
    return ca.vec(vector.nz[positions.tolist()]) if len(positions) else ca.SX(0, 1)


class _Deferred(NamedTuple):
    """A function that holds calls, with symbols in place of its results."""

    function: External
    arguments: ca.SX
    results: ca.SX


def _made(calls: list[_Deferred], expressions: list[ca.SX]) -> list[ca.SX]:
    """The expressions with the calls put in, and with repeats shared. A call may take the results of another."""
    parts = [*expressions, *(call.arguments for call in calls)]
    if ca.n_nodes(ca.vertcat(*parts)) <= _MOST_TO_SHARE:
        parts = ca.cse(parts)
    calls = [call._replace(arguments=shared) for call, shared in zip(calls, parts[len(expressions) :], strict=True)]
    symbols, values = [ca.SX(0, 1)], [ca.SX(0, 1)]
    made: dict[tuple[object, ...], tuple[ca.SX, ca.SX]] = {}
    while calls:
        arguments = ca.vertcat(*[call.arguments for call in calls])
        waits = np.array(ca.which_depends(arguments, ca.vertcat(*[call.results for call in calls]), 1, True))
        blocked = np.logical_or.reduceat(waits, np.cumsum([0, *(call.arguments.numel() for call in calls[:-1])]))
        ready = [calls[index] for index in np.flatnonzero(~blocked)]
        known = ca.substitute([call.arguments for call in ready], [ca.vertcat(*symbols)], [ca.vertcat(*values)])
        for call, given in zip(ready, known, strict=True):
            scalars = ca.vertsplit(given)
            key = call.function, *(scalar.element_hash() for scalar in scalars)
            if key not in made:  # the arguments are kept, since a hash is an address that could be used again
                made[key] = given, ca.vertcat(*call.function.symbolic(*scalars))
            symbols.append(call.results)
            values.append(made[key][1])
        calls = [calls[index] for index in np.flatnonzero(blocked)]
    return list(ca.substitute(parts[: len(expressions)], [ca.vertcat(*symbols)], [ca.vertcat(*values)]))


class Stamper:
    """A symbol for each slot, and expressions of them. `sharp` gives minimum and maximum a whole slope at a tie.

    CasADi's `substitute_inplace` loses calls without a word. So a function that holds calls is deferred, and `rows`
    gives expressions that are complete only once they have been through `solved`.
    """

    def __init__(self, count: int, sharp: bool = False) -> None:
        self._symbols, self._sharp = ca.SX.sym("v", count), sharp
        self._calls: dict[tuple[External, tuple[Use, ...]], list[ca.SX]] = {}
        self._deferred: list[_Deferred] = []
        self.completed = False  # whether expressions with calls in them have been handed out
        self.has_calls = False  # whether an expression so far calls an external function
        self.opaque = False  # whether an expression so far holds a call of something other than a formula

    def __getitem__(self, slots: np.ndarray) -> ca.SX:
        return pick(self._symbols, slots)

    def _call(self, function: External, operands: list[Derived], row: list[int]) -> list[ca.SX]:
        """Several equations often call one property function with the same arguments, and then share the call."""
        uses = tuple((form, tuple([row[position] for position in positions])) for form, positions in operands)
        if (function, uses) not in self._calls:
            arguments = [self._argument(*use) for use in uses]
            if function.calls:
                results = ca.SX.sym("result", function.function.n_out())
                self._deferred.append(_Deferred(function, ca.vertcat(*arguments), results))
            self._calls[function, uses] = ca.vertsplit(results) if function.calls else function.symbolic(*arguments)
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
                self.has_calls = True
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
        if not self.completed:
            return self._in_place(table, order, expressions)
        definitions = self._complete(self._in_place(table, order, [self[order]]))
        return list(ca.substitute(list(expressions), [self[order]], definitions))

    def solved(self, plan: Schedule, expressions: Sequence[ca.SX], wanted: np.ndarray) -> list[ca.SX]:
        """Complete expressions of the slots `wanted`, with the explicit unknowns among them put in."""
        needed = plan.explicit.upstream(wanted, len(plan.needed))
        return self._complete(self.substituted(plan.explicit, plan.order[needed[plan.order]], expressions))

    def _in_place(self, table: Table, order: np.ndarray, expressions: Sequence[ca.SX]) -> list[ca.SX]:
        definitions, count = self.rows(table, order), len(expressions)
        parts = [*expressions, *(call.arguments for call in self._deferred)]
        parts = ca.substitute_inplace([self[order]], [definitions], parts, False)[1]
        self._deferred = [call._replace(arguments=new) for call, new in zip(self._deferred, parts[count:], strict=True)]
        return list(parts[:count])

    def _complete(self, expressions: list[ca.SX]) -> list[ca.SX]:
        deferred, self._deferred, self._calls = self._deferred, [], {}
        self.completed |= bool(deferred)
        return _made(deferred, expressions) if deferred else expressions
