"""Finds constraints that hide in linear equations, as when derivatives only appear in one combination.

A loop of linear equations may be singular whatever its parameters are. Some combination of them is then free of the
loop's unknowns, and constrains the states. It takes the place of one equation, and index reduction does the rest.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.forms import Builder
from procnet.compiler.algebra.rows import Group, Table, alike, mask
from procnet.compiler.flat import System

_LARGEST_LOOP = 400
_NEGLIGIBLE = 1e-12


def _generic_values(system: System) -> np.ndarray:
    return np.random.default_rng(1).uniform(0.5, 1.5, system.slots)


def has_singular_loop(system: System) -> bool:
    """Whether some loop of linear equations is singular whatever the values."""
    return any(_singular_loops(system, _generic_values(system)))


def expose_constraints(system: System) -> System | None:
    """The system with its hidden constraints as equations, or None if it has none."""
    values, found = _generic_values(system), []
    with np.errstate(all="ignore"):
        for equations, unknowns in _singular_loops(system, values):
            for group in _eliminate(system.equations, equations, unknowns, values):
                if (np.abs(Table((group,)).slopes(values, system.unknown)[2]) > _NEGLIGIBLE).any():
                    found.append(group)
    if not found:
        return None
    kept = system.equations.where(~mask(len(system.equations), [int(group.ids[0]) for group in found]))
    return attrs.evolve(system, equations=Table.of([*kept.groups, *found]))


def _singular_loops(system: System, values: np.ndarray) -> Iterator[tuple[list[int], list[int]]]:
    incidence = system.equations.incidence(system.instant)
    slot_of = graphs.match(incidence)
    labels = graphs.blocks(graphs.needs(incidence, slot_of))
    sizes = np.bincount(labels)
    suspect = (sizes > 1) & (sizes <= _LARGEST_LOOP)
    label_of = np.full(system.slots, -1)
    label_of[slot_of] = labels
    for form, slots, ids in system.equations.where(suspect[labels]).groups:
        for pattern, same in alike(label_of[slots] == labels[ids, None]):
            if not form.linear_in(tuple(np.flatnonzero(pattern).tolist()), smoothly=True):
                suspect[labels[ids[same]]] = False
    rows, slots, slopes = system.equations.where(suspect[labels]).slopes(values, system.instant)
    inside = np.flatnonzero(label_of[slots] == labels[rows])
    for same in graphs.members(labels[rows[inside]]):
        entries = inside[same]
        (equations, i), (unknowns, j) = (np.unique(x[entries], return_inverse=True) for x in (rows, slots))
        matrix = np.zeros((len(equations), len(unknowns)))
        matrix[i, j] = slopes[entries]
        if np.isfinite(matrix).all():
            for axis in (1, 0):
                matrix /= np.abs(matrix).max(axis=axis, keepdims=True) + 1e-300
            if np.linalg.matrix_rank(matrix) < len(equations):
                yield equations.tolist(), unknowns.tolist()


def _eliminate(table: Table, equations: list[int], unknowns: list[int], values: np.ndarray) -> Iterator[Group]:
    """Gaussian elimination on expressions, pivoting by their values. Gives each equation that loses all unknowns."""
    builder, inside = Builder(), set(unknowns)
    pivots: list[tuple[int, dict[int, tuple[int, float]], int]] = []
    for number in equations:
        form, slots = table.row(number)
        steps = [builder.zero if slot in inside else builder.slot(slot) for slot in slots.tolist()]
        rest, row = builder.paste(form, steps), {}
        for position, slot in enumerate(slots.tolist()):
            if slot in inside:
                slope = form.gradient((position,))
                row[slot] = (builder.paste(slope, steps), float(slope.run(values[slots])[0]))
        for slot, pivot_row, pivot_rest in pivots:
            if slot not in row:
                continue
            factor, size = builder.add("/", row[slot][0], pivot_row[slot][0]), row[slot][1] / pivot_row[slot][1]
            rest = builder.add("-", rest, builder.add("*", factor, pivot_rest))
            for other, (step, value) in pivot_row.items():
                own_step, own = row.pop(other, (builder.zero, 0.0))
                if abs(own - size * value) > _NEGLIGIBLE * abs(own):
                    row[other] = (builder.add("-", own_step, builder.add("*", factor, step)), own - size * value)
        if row:
            pivots.append((max(row, key=lambda slot: abs(row[slot][1])), row, rest))
        else:
            form, used = builder.form(rest)
            yield Group(form, np.array([used], dtype=int), np.array([number]))
