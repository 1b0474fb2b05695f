"""Checks that each unknown has an equation, and says where that fails in the user's own names."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import mask
from procnet.compiler.flat import Flat, System
from procnet.errors import StructureError, listing

_NAMED = ("variable", "output", "port", "auxiliary")
_MOST_EQUATIONS = 8


def _incidence(system: System) -> tuple[sparse.csr_matrix, np.ndarray]:
    """Which equations hold which unknowns, where a variable and its derivative count as one."""
    base = np.arange(system.slots)
    base[system.rate[system.states]] = system.states
    rows, slots = graphs.entries(system.equations.incidence(system.unknown))
    return graphs.graph(rows, base[slots], (len(system.equations), system.slots)), system.unknown & (
        base == np.arange(len(base))
    )


def is_balanced(system: System) -> bool:
    """Whether the equations and the unknowns can be paired off."""
    incidence, unknown = _incidence(system)
    return len(system.equations) == unknown.sum() and bool((graphs.match(incidence) >= 0).all())


def imbalance(flat: Flat, merged: System) -> StructureError:
    """The error for a system that is not balanced. It is told of the equations as written, where they show it."""
    system = merged if is_balanced(flat.system) else flat.system
    incidence, unknown = _incidence(system)
    column_of = graphs.match(incidence)
    row_of = graphs.inverse(column_of, system.slots)
    spare, lacking = int((column_of < 0).sum()), np.flatnonzero(unknown & (row_of < 0))
    report = _Report(flat, system, incidence)
    heads, details = [], []
    if spare:
        names, lines = report.too_many(np.flatnonzero(graphs.surplus(incidence, column_of)))
        heads.append(f"{spare} equation{'s' * (spare > 1)} too many around {names}")
        details += lines
    if len(lacking):
        open_slots = graphs.reachable(graphs.needs(incidence.T.tocsr(), row_of), lacking)
        names, lines = report.too_few(np.flatnonzero(open_slots), len(lacking))
        heads.append(f"{len(lacking)}{'' if spare else ' equation' + 's' * (len(lacking) > 1)} too few around {names}")
        details += lines
    return StructureError("\n    ".join([", and ".join(heads), *details]))


class _Report:
    def __init__(self, flat: Flat, system: System, incidence: sparse.csr_matrix) -> None:
        self.flat, self.system, self.incidence, self.catalog = flat, system, incidence, flat.catalog
        self.named = self.catalog.of_kind(*_NAMED)
        self.written = np.array([origin.local for origin in flat.origins], dtype=bool)[flat.origin_of]
        # A component without parts has as many equations as its own unknowns, less one per flow and driven output.
        count = len(self.catalog.components)
        own = self.catalog.of_kind("variable", "output", "auxiliary", "sinusoid") | (self.catalog.column("share") > 0)
        self.excess = np.bincount(flat.owner_of[self.written], minlength=count) - np.bincount(
            self.catalog.owner_of, own, count
        ).astype(int)
        self.excess[[part.parent for part in self.catalog.components[1:]]] = 0

    def _around(self, owners: np.ndarray) -> str:
        return listing([f"`{self.catalog.component_name(owner)}`" for owner in dict.fromkeys(owners.tolist())])

    def _names(self, slots: np.ndarray) -> str:
        named = slots[self.named[slots]]
        slots = named if len(named) else slots
        kinds = self.catalog.of_kind("port")[slots]
        return listing([self.catalog.name(slot) for slot in slots[np.argsort(kinds, kind="stable")].tolist()], most=10)

    def _counts(self, owners: np.ndarray, word: str) -> list[str]:
        return [
            f"{self.catalog.component_name(owner)} ({self.catalog.components[owner].type}) has by itself "
            f"{abs(self.excess[owner])} too {word}"
            for owner in np.unique(owners).tolist()[:4]
        ]

    def _loose_ports(self, slots: np.ndarray) -> list[str]:
        holders = {self.catalog.name(slot).rpartition(".")[0] for slot in slots.tolist()}
        return [port for port in self.catalog.loose_ports if port in holders]

    def too_many(self, equations: np.ndarray) -> tuple[str, list[str]]:
        origins = self.system.origin[equations]
        loose = self._loose_ports(np.unique(self.incidence[equations].indices))
        guilty = self.written[origins] & (self.excess[self.flat.owner_of[origins]] > 0)
        shown = equations[
            guilty if guilty.any() else self.written[origins] if self.written[origins].any() else slice(None)
        ]
        owners = self.flat.owner_of[self.system.origin[shown]]
        rows = [self.flat.system.equations.row(origin)[1] for origin in self.system.origin[shown].tolist()]
        slots = np.unique(np.concatenate(rows))
        unknown = slots[~self.system.known[slots]]
        given = slots[self.catalog.of_kind("parameter", "input")[slots]]
        lines = [f"too many: these equations cannot all hold for {self._names(unknown) or 'values that are all given'}"]
        lines += [f"    {self.flat.equation(number, self.system)}" for number in shown[:_MOST_EQUATIONS].tolist()]
        lines += [f"    and {len(shown) - _MOST_EQUATIONS} more"] * (len(shown) > _MOST_EQUATIONS)
        if guilty.any():
            lines += [
                f"{text}; remove one, or declare a variable for it to determine"
                for text in self._counts(owners, "many")
            ]
        elif loose:
            lines.append(f"nothing can flow through {listing(loose)}, left unconnected; connect it")
        else:
            verb = "is" if len(given) == 1 else "are both" if len(given) == 2 else "are all"
            fixed = f"{self._names(given)} {verb} given; " if len(given) else ""
            lines.append(f"{fixed}free one, remove an equation, or put a resistance or a volume between the parts")
        return self._around(owners), lines

    def too_few(self, slots: np.ndarray, count: int) -> tuple[str, list[str]]:
        slots = slots[slots < len(self.catalog)]
        unused = slots[~mask(self.system.slots, self.incidence.indices)[slots]]
        guilty = slots[(self.excess[self.catalog.owner_of[slots]] < 0) & self.named[slots]]
        exact = len(unused) == count
        shown = unused if exact else guilty if len(guilty) else slots
        owners = self.catalog.owner_of[shown[self.named[shown]] if self.named[shown].any() else shown]
        lines = [f"too few: nothing determines {'' if len(shown) <= count else f'{count} of '}{self._names(shown)}"]
        if loose := self._loose_ports(shown):
            lines.append(f"connect {listing(loose)}")
        if len(guilty):
            advice = "add one, or declare a pn.Parameter or a pn.Input"
            lines += [f"{text}; {advice}" for text in self._counts(self.catalog.owner_of[guilty], "few")]
        elif not loose:
            lines.append("add an equation, or a part that sets one of them, such as a boundary or a volume")
            if (self.catalog.of_kind("port") & (self.catalog.column("share") == 0))[slots].any():
                lines.append(
                    "a closed circuit needs something to set its level: a boundary, an elastic volume, a ground"
                )
        return self._around(owners), lines
