"""Notices a jump that acts on a store directly, as a stepped pressure does on a volume. It would take an impulse."""

from __future__ import annotations

import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import TIME
from procnet.compiler.pipeline import Compiled, cached
from procnet.solving.state import State

_JUMP = 10  # times rtol, of a store's size: solving anew at a mere bend moves it by less
_CHANGED = 1e-9  # of a known value: a series that goes on after a corner differs by rounding


def _constraining(compiled: Compiled) -> np.ndarray:
    """The known slots that act on the equations that index reduction differentiated, where those involve a state."""
    system = compiled.system
    constraints = system.equations.where(np.isin(system.origin, system.origin[system.order > 0]) & (system.order == 0))
    labels = graphs.islands(constraints.incidence(system.unknown, len(system.equations)))
    rows, slots = constraints.entries
    involved = slots[np.isin(labels[rows], labels[rows[np.isin(slots, system.states)]])]
    instant = np.flatnonzero(system.instant)
    definitions = system.equations.take(compiled.schedule.equation_of[instant], instant)
    found = definitions.upstream(involved, system.slots)
    return np.setdiff1d(np.flatnonzero(found & system.known), [TIME])


class ImpulseCheck:
    """Compares the stores that are not states before and after an instant, whatever has happened at it."""

    def __init__(self, state: State, rtol: float) -> None:
        compiled, system = state.compiled, state.compiled.system
        self._state, self._rtol, self._before = state, rtol, state.values
        self._causes = np.zeros(0, dtype=int)  # those that have not been reported yet
        if system.order.any():
            self._causes = cached(compiled, "constraining", lambda: _constraining(compiled))
        stores = system.root[np.flatnonzero(compiled.flat.system.rate >= 0)]
        self._stores = np.setdiff1d(stores[system.unknown[stores]], system.states)

    def remember(self) -> None:
        """Note the values just before an instant."""
        if len(self._causes):
            self._before = self._state.independent()

    def warnings(self) -> list[str]:
        """A warning for each new cause that has made a store jump since then."""
        if not len(self._causes):
            return []
        state, before, after = self._state, self._before, self._state.independent()
        changed = np.abs(after - before)[self._causes] > _CHANGED * np.abs(after[self._causes])
        if not changed.any():
            return []
        for values in (before, after):
            state.compiled.recover(values)
        size = np.maximum(np.abs(before), np.abs(after))[self._stores] + _CHANGED * state.sizes[self._stores]
        if not (np.abs(after - before)[self._stores] > _JUMP * self._rtol * size).any():
            return []
        names, self._causes = dict.fromkeys(map(self._name, self._causes[changed].tolist())), self._causes[~changed]
        return [
            f"{name} jumps at t = {state.time:.6g} s, and acts on a store with no resistance between. The impulse "
            "of flow that this takes is not accounted for: ramp it, or add a resistance."
            for name in names
        ]

    def _name(self, slot: int) -> str:
        """A held relation goes by the name of its component."""
        compiled = self._state.compiled
        if slot in compiled.switches.modes:
            return compiled.catalog.component_name(compiled.catalog.owner_of[slot])
        return compiled.name(slot)
