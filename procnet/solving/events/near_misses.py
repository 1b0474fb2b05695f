"""Notices a condition that may have come and gone between two steps, as when a peak just touches a trip level."""

from __future__ import annotations

import numpy as np

from procnet.solving.state import State


class Grazing:
    """Follows the root functions over the last three steps, and fits a parabola where one of them has a dip."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._recent: list[tuple[float, np.ndarray]] = []

    def forget(self) -> None:
        """Begin anew, as the solver does."""
        self._recent.clear()

    def after_step(self, time: float, y: np.ndarray) -> float | None:
        """The time of a dip that may reach zero, to which the solver should go back."""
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
        dips = (falling < 0) & (rising > 0) & (b < depth + 0.02 * (a + c - 2 * b))
        if dips.any():  # but not one that is only noise
            size = np.abs(self._state.sides()).sum(axis=0)
            dips[: len(size)] &= (a + c)[: len(size)] > 1e-6 * size + 1e-9
        return float(lowest[dips].min()) if dips.any() else None
