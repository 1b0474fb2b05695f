"""Finds the size of an unknown that starts near zero and declares none. A flow in mL/min is 1e-8 of its SI unit."""

from __future__ import annotations

import numpy as np

from procnet.solving.state import State

_SMALL = 1e-2  # of the nominal value: below this, the default atol outweighs rtol
_ROUNDING = 1e-14  # of the nominal value: anything less may be what rounding has left of zero
_SAMPLES = np.array([0, 1e-3, 0.0618, 0.382, 0.707, 1])  # shares of the way to a stop; uneven, so as to miss no wave


class SmallSizes:
    """A size only ever grows, and never beyond the nominal value that it stands in for."""

    def __init__(self, state: State) -> None:
        guesses, slots, self._state = state.compiled.guesses, state.dae.slots, state
        self._small = np.zeros(state.dae.size, dtype=bool)  # those whose nominal value may be far too large
        self._small[: len(slots)] = (np.isnan(guesses.declared_nominal) & (state.sizes == guesses.usual))[slots]
        self._sizes = np.zeros(state.dae.size)  # of those, once something has moved them

    def nominal(self) -> np.ndarray:
        """The size of each of the solver's unknowns."""
        return np.where(self._sizes > 0, self._sizes, self._state.nominal)

    def update(self, stop: float, span: float) -> bool:
        """Take in the present values, and what drives the unknowns until `stop`. True if one gets its first size."""
        state, small = self._state, self._small
        if not small.any():
            return False
        sizes = np.maximum(self._sizes, np.abs(state.y))
        small &= sizes < _SMALL * state.nominal
        unsized = small & (self._sizes == 0)
        if unsized.any():
            sizes = self._reach(stop, span, sizes)
        small &= sizes < _SMALL * state.nominal
        self._sizes = np.where(small & (sizes > _ROUNDING * state.nominal), sizes, 0.0)
        return bool(self._sizes[unsized].any())

    def _reach(self, stop: float, span: float, sizes: np.ndarray) -> np.ndarray:
        """How far the terms of its equation could move each unknown, within its time constant or the run."""
        state, dae = self._state, self._state.dae
        own, states = dae.rows == dae.columns, np.arange(dae.size) < dae.differential
        times = state.time + (stop - state.time) * _SAMPLES
        drive = np.fmax.reduce([np.abs(state.at_rest(time, state.y)) for time in times])
        slopes = np.abs(state.usable_entries(state.time, state.y, 0.0))
        restoring = np.bincount(dae.rows[own], slopes[own], dae.size) + states / span
        sizes = np.where(self._small, sizes, np.maximum(np.abs(state.y), state.nominal))
        waiting = self._small.copy()
        while True:  # along a chain, each is sized once, so that a loop does not feed on itself
            terms = drive + np.bincount(dae.rows, ~own * slopes * sizes[dae.columns], dae.size)
            reach = np.fmin(terms / restoring, state.nominal)
            new = waiting & (terms != 0) & (reach > _ROUNDING * state.nominal)
            if not new.any():
                return sizes
            sizes[new], waiting[new] = np.maximum(sizes, reach)[new], False

    def forget(self) -> bool:
        """Go back to the nominal values for good. True if that changes a size."""
        changed = bool(self._sizes.any())
        self._small[:], self._sizes[:] = False, 0.0
        return changed
