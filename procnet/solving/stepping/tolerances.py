"""The absolute tolerance of each unknown, which is lifted for a few steps where no step could meet it."""

from __future__ import annotations

import numpy as np

from procnet.solving.start.start import cached
from procnet.solving.state import State

_LAP = 200  # steps between two reviews
_LENIENT_STEPS = 40  # enough for the step to grow past a near jump, as it doubles each time
_LIFTED = 1e-2  # of an unknown's size
_CRAWL = 1e-7  # of the time so far: a lap that gains less is getting nowhere
_STRUGGLE = 25  # Jacobians in one lap; a smooth stretch takes a few
_QUIET = 1e-2  # of its size: a state that moves less in a lap does not explain the short steps
_ABOVE_NOISE = 1e3  # no error test can be passed close to the rounding errors
_LOOSER, _TIGHTER = 10, 1e-3  # factors by which a tolerance must change to be worth a new solver


def _streams(state: State) -> np.ndarray:
    catalog, system = state.compiled.catalog, state.compiled.system
    return np.isin(state.dae.slots, system.root[np.flatnonzero(catalog.column("share") == 2)])


class Tolerances:
    """The tolerances of one run. Those of the states are never lifted.

    An algebraic unknown may all but jump, or drown in rounding errors, as the enthalpy at a junction does when the
    flow turns round or rests.
    """

    def __init__(self, state: State, atol: float) -> None:
        self._state, self._atol, self._begin = state, atol, state.time
        self._algebraic = np.arange(state.dae.size) >= state.dae.differential
        self._lifted: np.ndarray | None = None  # tolerances relative to the unknowns' sizes
        self._lap = (state.time, 0)
        self.next_review = _LAP

    def absolute(self) -> np.ndarray:
        """The tolerances for the state's present values."""
        state = self._state
        atol = np.maximum(self._atol * state.nominal, _ABOVE_NOISE * state.noise)
        if self._lifted is None:
            return atol
        return np.maximum(atol, self._lifted * np.maximum(np.abs(state.y), state.nominal))

    def differ(self, new: np.ndarray, old: np.ndarray) -> bool:
        """Whether a solver that was made for the `old` tolerances will not do."""
        return bool((new > _LOOSER * old).any() or (new < _TIGHTER * old).any())

    def begin_lap(self, time: float, steps: int) -> None:
        """Start counting anew, as after an event."""
        self._lap = time, self._state.jacobians
        if self._lifted is None:
            self.next_review = steps + _LAP

    def lift(self, steps: int, size: float, which: np.ndarray | bool = True) -> None:
        """Lift the tolerance of algebraic unknowns to a share of their size."""
        self._lifted, self.next_review = size * (self._algebraic & which), steps + _LENIENT_STEPS

    def review(self, time: float, steps: int) -> bool:
        """Lift the tolerances if the solver is crawling, or put them back. True if they have changed."""
        state, (since, jacobians), lifted = self._state, self._lap, self._lifted is not None
        self._lifted = None
        self.begin_lap(time, steps)
        if lifted or not self._algebraic.any():
            return lifted
        streams = cached(state.compiled, "streams", lambda: _streams(state)) & self._algebraic
        if time - since < _CRAWL * (time - self._begin):
            self.lift(steps, _LIFTED)
        elif state.jacobians - jacobians > _STRUGGLE and streams.any() and self._states_are_quiet(time - since):
            self.lift(steps, _LIFTED, streams)
        return self._lifted is not None

    def _states_are_quiet(self, lap: float) -> bool:
        state, states = self._state, ~self._algebraic
        return bool((np.abs(state.rates) * lap < _QUIET * np.maximum(np.abs(state.y), state.nominal))[states].all())
