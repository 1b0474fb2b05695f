"""Notices a condition that may have come and gone between two steps, as when a peak just touches a trip level."""

from __future__ import annotations

import numpy as np

from procnet.solving.state import State

_FIT_ERROR = 0.02  # of the dip's depth: how far above zero a parabola may pass, and the true curve still touch it
_RELATIVE_NOISE, _ABSOLUTE_NOISE = 1e-6, 1e-9  # of a relation's sides, at the default tolerances


class NearMisses:
    """Follows the root functions over the last three steps, and fits a parabola where one of them has a dip."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._recent: list[tuple[float, np.ndarray]] = []

    def forget(self) -> None:
        """Begin anew, as the solver does."""
        self._recent.clear()

    def after_step(self, time: float, y: np.ndarray) -> float | None:
        """The time of a dip that may reach zero, to which the solver should go back."""
        if self._state.frozen or not self._state.watched_roots:
            return None
        recent = self._recent
        recent.append((time, self._state.latest_roots(time, y)))
        if len(recent) < 3:
            return None
        (t0, a), (t1, b), (t2, c) = recent
        del recent[0]
        if not np.count_nonzero(a + c > 3 * b):  # quicker than any(), and this runs at every step
            return None
        falling, rising = (b - a) / (t1 - t0), (c - b) / (t2 - t1)
        bend = (rising - falling) / (t2 - t0)
        lowest = (t0 + t1) / 2 - falling / (2 * bend)
        depth = bend * (lowest - t1) ** 2
        dips = (falling < 0) & (rising > 0) & (b < depth + _FIT_ERROR * (a + c - 2 * b))
        if dips.any():  # but not one that is only noise
            size = np.abs(self._state.sides()).sum(axis=0)
            dips[: len(size)] &= (a + c)[: len(size)] > _RELATIVE_NOISE * size + _ABSOLUTE_NOISE
        return float(lowest[dips].min()) if dips.any() else None
