"""Finds where the equations of a whole model turn: its corners, the centres of its peaks, and its sinusoids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from procnet.compiler.algebra.forms import Builder, Derived, Form
from procnet.compiler.algebra.operations import COMPARISONS
from procnet.compiler.algebra.rows import Table

_TWO_BRANCHES = ("minimum", "maximum", *COMPARISONS)
_CENTRED = ("abs", "tanh", "arctan", "exp", "**")


class Turns(NamedTuple):
    """Expressions that tell where a feature may lie, which the solver could step over."""

    corners: Table  # each is zero where a branch changes, or where a peak or a smooth step has its centre
    phases: Table  # the arguments of sines and cosines
    lookups: Table  # the arguments of external tables, whose corners cannot be seen


def _turns_of(form: Form) -> tuple[list[Derived], ...]:
    builder = Builder()
    root = builder.paste(form, [builder.slot(position) for position in range(form.width)])
    corners, phases, lookups = list[int](), list[int](), list[int]()
    for step in list(builder.reach([root])):
        op, args, detail = builder.nodes[step]
        if op in _TWO_BRANCHES:
            corners.append(builder.add("-", *args))
        elif op in _CENTRED or (op == "*" and args[0] == args[1]):
            corners.append(args[0])
        elif op in ("sin", "cos"):
            phases.append(args[0])
        elif op == "call" and detail.opaque:
            lookups += args
    return tuple([builder.form(step) for step in dict.fromkeys(steps)] for steps in (corners, phases, lookups))


def find_turns(tables: list[Table], moving: np.ndarray) -> Turns:
    """The turns within the rows of some tables, that depend on a slot in the mask `moving`."""
    found: tuple[dict[Form, list[np.ndarray]], ...] = ({}, {}, {})
    for group in (group for table in tables for group in table.groups):
        for uses, derived in zip(found, _turns_of(group.form), strict=True):
            for form, positions in derived:
                slots = group.slots[:, positions]
                uses.setdefault(form, []).append(slots[moving[slots].any(axis=1)])
    return Turns(*map(Table.numbered, found))
