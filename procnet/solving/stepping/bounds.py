"""Notices a step that has leapt to a solution beyond a variable's bounds, as to the negative root of a titration."""

from __future__ import annotations

import numpy as np

from procnet.solving.state import State

_MOST_FALSE_ALARMS = 3  # each costs a solve, and a model that gives several does not keep to its bounds
_DISTINCT = 1e-8  # of the nominal value: two solutions that are closer differ only by Newton's tolerance
_SMALLEST_NOMINAL = 1e-12  # of the former one, so that a solution at zero still has a tolerance


class BranchCheck:
    """Follows the algebraic unknowns that have bounds. One that has no solution within them is left to cross."""

    def __init__(self, state: State) -> None:
        self._state, self._false_alarms = state, 0
        guesses, slots = state.compiled.guesses, state.dae.slots[state.dae.differential :]
        self._low, self._high = guesses.low[slots], guesses.high[slots]
        self._places = slice(state.dae.differential, len(state.dae.slots))
        self._capped = bool(np.isfinite(self._high).any())
        self._watching = self._capped or bool(np.isfinite(self._low).any())

    def out_of_bounds(self, y: np.ndarray) -> bool:
        """Whether any unknown is beyond a bound. This runs at every step."""
        if not self._watching:
            return False
        now = y[self._places]
        return bool(np.count_nonzero(now < self._low) or (self._capped and np.count_nonzero(now > self._high)))

    def left_branch(self, time: float, y: np.ndarray, before: np.ndarray) -> bool:
        """Whether a step from `before` to such a `y` has left a solution that goes on within the bounds.

        An unknown that this solution brings close to zero is from then on solved to a share of that size.
        """
        state, places, now = self._state, self._places, y[self._places]
        outside, guess = (now < self._low) | (now > self._high), y.copy()
        guess[places] = np.clip(before[places], self._low, self._high)
        found, status, *_ = state.solve_algebraics(time, guess, self._low, self._high)
        nominal = state.nominal[places]
        inside, distinct = (found > self._low) & (found < self._high), np.abs(found - now) > _DISTINCT * nominal
        if status == "solved" and inside[outside].all() and distinct[outside].any():
            nominal[outside] = np.clip(np.abs(found), _SMALLEST_NOMINAL * nominal, nominal)[outside]
            return True
        self._low[outside], self._high[outside] = -np.inf, np.inf
        self._false_alarms += 1
        self._watching = self._false_alarms < _MOST_FALSE_ALARMS
        return False
