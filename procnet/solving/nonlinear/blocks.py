"""Solves a square system of equations block by block, in the order in which the blocks need each other."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import Group, Table, joined, mask
from procnet.solving.nonlinear.newton import SINGULAR, Entries, Outcome, Problem, newton, nudged

# With more levels than this, chains of linear equations are solved together.
_MANY_LEVELS = 100
_LEAK = 1e-4  # the slope beyond a limit, where Newton's method needs one
# Updates the held relations in place, for a solve in which they are to follow the values.
Switch = Callable[[np.ndarray], None] | None


@attrs.frozen(eq=False)
class Scales:
    """For every slot: a typical size, bounds, and which member of a port it is."""

    nominal: np.ndarray
    low: np.ndarray
    high: np.ndarray
    family: np.ndarray  # a number for the potential or stream that a slot is merged with, or -1


class Failure(NamedTuple):
    """A block that could not be solved."""

    outcome: Outcome
    equations: np.ndarray
    slots: np.ndarray


class Loop:
    """Blocks that are independent of each other, and need iteration."""

    def __init__(self, table: Table, equations: np.ndarray, slots: np.ndarray, labels: np.ndarray) -> None:
        order = np.argsort(slots)
        self.equations, self.slots = equations[order], slots[order]
        self.table = table.take(self.equations, np.arange(len(order)))
        self.blocks = np.unique(labels[order], return_inverse=True)[1]

    def solve(self, values: np.ndarray, scales: Scales, strict: float, switch: Switch) -> Failure | None:
        """Solve in place. After a failure, the values are those of the attempt from the given guesses."""
        slots, own = self.slots, mask(len(values), self.slots)

        def residual(x: np.ndarray) -> np.ndarray:
            values[slots] = x
            if switch:
                switch(values)
            return self.table.evaluate(values)

        def slopes(x: np.ndarray, leak: float = 0.0) -> Entries:
            values[slots] = x
            if switch:
                switch(values)
            rows, columns, found = self.table.slopes(values, own, leak)
            return rows, np.searchsorted(slots, columns), found

        problem = Problem(
            residual,
            slopes,
            scales.nominal[slots],
            self.blocks,
            scales.low[slots],
            scales.high[slots],
            lambda x: slopes(x, _LEAK),
        )
        first, solved, reached = None, np.zeros(len(slots), dtype=bool), values[slots]
        for start in self._starts(values.copy(), scales):
            outcome = newton(problem, np.where(solved, reached, start), strict=strict)
            if outcome.status == "solved":
                values[slots] = outcome.x
                return None
            first = outcome if first is None or first.status == "nan" else first
            if strict or (outcome.status == "singular" and outcome.errors.max() < 1e-9):
                first = outcome
                break
            solved = np.bincount(self.blocks, outcome.errors > 1e-10)[self.blocks] == 0
            solved, reached = solved & (outcome.status != "nan"), outcome.x
        assert first is not None
        values[slots] = first.x
        return Failure(first, self.equations, slots)

    def _starts(self, values: np.ndarray, scales: Scales) -> Iterator[np.ndarray]:
        x, nominal = values[self.slots], scales.nominal[self.slots]
        x = np.where(np.isfinite(x), x, nominal)
        yield x
        scale = np.maximum(np.abs(x), nominal)
        for seed, size in enumerate((1e-3, 0.3, -0.3, 3.0, -3.0, 100.0)):
            yield np.clip(nudged(x, scale, size, seed), scales.low[self.slots], scales.high[self.slots])


class Plan:
    """The order in which to solve some equations for some slots. `square` is false if they cannot be paired off."""

    def __init__(self, table: Table, unknown: np.ndarray) -> None:
        self.table, self.unknown = table, unknown
        self.incidence = table.incidence(unknown)
        self.slot_of = graphs.match(self.incidence)
        self.square = len(table) == unknown.sum() and bool((self.slot_of >= 0).all())
        self.stages: list[Group | Loop] = self._stages() if self.square and len(table) else []

    def _stages(self) -> list[Group | Loop]:
        edges = graphs.needs(self.incidence, self.slot_of)
        labels = graphs.blocks(edges)
        level = graphs.levels(edges, labels)
        if level.max() > _MANY_LEVELS:
            labels, level = self._joined(edges, labels)
        explicit, _ = self.table.where(np.bincount(labels)[labels] == 1).solved(self.slot_of)
        level_of = np.zeros(len(self.unknown), dtype=int)
        level_of[self.slot_of] = level
        stages: list[tuple[int, Group | Loop]] = [
            (level_of[group.ids[same[0]]], group.rows(same))
            for group in explicit.groups
            for same in graphs.members(level_of[group.ids])
        ]
        rest = np.flatnonzero(~mask(len(self.unknown), explicit.ids)[self.slot_of])
        for same in graphs.members(level[rest]):
            ids = rest[same]
            stages.append((level[ids[0]], Loop(self.table, ids, self.slot_of[ids], labels[ids])))
        return [stage for _, stage in sorted(stages, key=lambda pair: pair[0])]

    def _joined(self, edges: graphs.Pattern, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Blocks and levels in which linear equations that follow each other count as one block."""
        affine = mask(len(labels), joined(group.ids for group in self.table.groups if group.form.affine))
        affine &= np.bincount(labels, ~affine)[labels] == 0
        level = graphs.levels(edges, labels, affine)
        rows, columns = graphs.entries(edges)
        chained = level[rows] == level[columns]
        return graphs.islands(graphs.graph(rows[chained], columns[chained], edges.shape)), level

    def solve(self, values: np.ndarray, scales: Scales, strict: float = 0.0, switch: Switch = None) -> Failure | None:
        """Solve in place, and give the first failure. `strict` is a least pivot, and means: no second tries."""
        first = None
        with np.errstate(all="ignore"):
            for stage in self.stages:
                if isinstance(stage, Group):
                    if switch:
                        switch(values)
                    values[stage.ids] = stage.evaluate(values)
                    continue
                failure = stage.solve(values, scales, strict or SINGULAR * (first is not None), switch)
                first = first or failure
                if first and strict:
                    break
        return first
