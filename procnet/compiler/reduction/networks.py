"""Brings out the constraints that a network's loops and cuts put on its states.

Two capacitors in parallel, neither of them grounded, have the same voltage, but no one equation says so. Gaussian
elimination among the equations with constant coefficients does. It is only tried where index reduction needs it.
"""

from __future__ import annotations

import attrs
import numpy as np

from procnet.compiler.algebra.forms import Builder
from procnet.compiler.algebra.rows import Group, Table, joined, mask
from procnet.compiler.flat import System

_MOST_EQUATIONS = 5000


def with_network_constraints(system: System) -> System:
    """The same system, in which a linear equation is replaced by a combination that has fewer kinds of unknown."""
    rates = mask(system.slots, system.rate[system.states])
    linear = Table.of(g.rows(~rates[g.slots].any(axis=1)) for g in system.equations.groups if g.form.affine)
    if len(linear) > _MOST_EQUATIONS:
        return system
    # Unknowns are eliminated in this order: those that only these equations hold, other ones, and then the states.
    others = system.equations.where(~mask(len(system.equations), linear.ids))
    kinds = mask(system.slots, others.entries[1]).astype(int)
    kinds[system.states], kinds[system.known] = 2, 3
    kind, pivots, replaced = [*kinds.tolist(), 3], dict[int, dict[int, float]](), []
    for number in linear.ids.tolist():
        form, slots = linear.row(number)
        row = dict(zip(slots.tolist(), form.coefficients.tolist(), strict=True)) | {
            -1: float(form(np.zeros(len(slots))))
        }
        before = min(kind[slot] for slot in row)
        while (first := min(row, key=lambda slot: (kind[slot], slot), default=-1)) in pivots:
            factor = row[first] / pivots[first][first]
            for slot, coefficient in pivots[first].items():
                own = row.pop(slot, 0.0)
                if abs(own - factor * coefficient) > 1e-12 * abs(own):
                    row[slot] = own - factor * coefficient
        if kind[first] < 3:
            pivots[first] = row
            if kind[first] > before:
                replaced.append(_equation(row, number))
    kept = system.equations.where(~mask(len(system.equations), joined(group.ids for group in replaced)))
    return attrs.evolve(system, equations=Table.of([*kept.groups, *replaced]))


def _equation(row: dict[int, float], number: int) -> Group:
    builder = Builder()
    total = builder.zero
    for slot, coefficient in row.items():
        term = builder.add("*", builder.constant(coefficient), builder.slot(slot) if slot >= 0 else builder.one)
        total = builder.add("+", total, term)
    form, slots = builder.form(total)
    return Group(form, np.array([slots]), np.array([number]))
