"""Keeps the solver's steps as they are taken, within a memory budget."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from procnet.data.matching import Samples
from procnet.errors import SolverError
from procnet.results import trajectory
from procnet.results.trajectory import Trajectory
from procnet.solving.state import State

# Shares of the steps that thinning would keep. Above the first the store grows if it may; above the second it is full.
_WORTH_THINNING, _FULL = 0.7, 0.9


class Recorder:
    """Steps, in segments between the instants at which something jumps."""

    def __init__(self, state: State, grid: np.ndarray, series: Mapping[int, Samples]) -> None:
        """Beyond a quarter of the memory limit, only the steps next to jumps and to the times in `grid` are kept."""
        self._state, self._grid, self._series = state, grid, series
        size = state.dae.size
        most = trajectory.MEMORY_LIMIT // (16 * size + 16)
        self._most = max(min(most, max(most // 4, 3 * len(grid))), 16)
        self._limit = max(most, 16)
        self._steps = np.empty((min(1024, self._most), 2, size))
        self.clear()

    def clear(self) -> None:
        """Forget all steps, and begin at the state's present values."""
        state = self._state
        self.times: list[float] = []
        self._starts: list[int] = []
        self._gaps = np.zeros(0, dtype=bool)
        self._first = state.values.copy()
        self._last = state.values[state.dae.knowns[1:]]
        self._history: dict[int, list[tuple[int, float]]] = {}

    @property
    def reached(self) -> float:
        """The time of the last step."""
        return self.times[-1] if self.times else self._state.time

    @property
    def latest(self) -> np.ndarray:
        """The solver's unknowns at the last step."""
        return self._steps[len(self.times) - 1, 0]

    def add(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        """Keep one step."""
        count = len(self.times)
        if count == len(self._steps):
            count = self._make_room()
        step = self._steps[count]
        step[0] = y
        step[1] = rates
        self.times.append(time)

    def begin_segment(self) -> None:
        """Keep the state's present values as the first of a new segment."""
        state = self._state
        self.add(state.time, state.y, state.rates)
        now = state.values[state.dae.knowns[1:]]
        for slot in state.dae.knowns[1:][now != self._last].tolist():
            self._history.setdefault(slot, []).append((len(self._starts), float(state.values[slot])))
        self._last = now
        self._starts.append(len(self.times) - 1)

    def unchanged(self) -> bool:
        """Whether the state's knowns and states are still those of the last step."""
        state, states = self._state, self._state.dae.differential
        same_states = (self.latest[:states] == state.y[:states]).all()
        return bool(same_states and (state.values[state.dae.knowns[1:]] == self._last).all())

    def step_back(self) -> bool:
        """Put the state at the last step, and forget that step. False at the start of a segment, which stays."""
        count = len(self.times) - 1
        self._state.time = self.times[count]
        self._state.y, self._state.rates = self._steps[count].copy()
        if count == self._starts[-1] or count < len(self._gaps):
            return False
        self.times.pop()
        return True

    def _make_room(self) -> int:
        count = len(self.times)
        if count < self._most:
            grown = np.empty((min(2 * count, self._most), *self._steps.shape[1:]))
            grown[:count], self._steps = self._steps, grown
            return count
        starts, times = np.array(self._starts), np.array(self.times)
        after = np.searchsorted(times, self._grid[self._grid <= times[-1]])
        kept = np.unique(np.clip(np.r_[after - 1, after, starts - 1, starts, count - 2, count - 1], 0, count - 1))
        if len(kept) > _WORTH_THINNING * count and count < self._limit:
            self._most = min(2 * count, self._limit)
            return self._make_room()
        if len(kept) > _FULL * count:
            raise SolverError(
                f"the run has filled its {trajectory.MEMORY_LIMIT / 2**30:.3g} GiB of memory by t = {times[-1]:.6g} s. "
                "Ask for fewer `times`, or run it in parts, each with `start=` the result of the one before."
            )
        gaps = np.r_[self._gaps, np.zeros(count - len(self._gaps), dtype=bool)]
        self._gaps = gaps[kept[:-1]] | (np.diff(kept) > 1)
        for place, old in enumerate(kept.tolist()):
            self._steps[place] = self._steps[old]
        self.times[:], self._starts = times[kept].tolist(), np.searchsorted(kept, starts).tolist()
        return len(kept)

    def trajectory(self) -> Trajectory:
        """All that was kept."""
        count = len(self.times)
        gaps = np.r_[self._gaps, np.zeros(count, dtype=bool)][:count]
        history = {slot: np.array([(0, self._first[slot]), *changes]) for slot, changes in self._history.items()}
        return Trajectory(
            self._state.compiled, np.array(self.times), self._steps[:count], np.array(self._starts), gaps,
            self._first, history, dict(self._series),
        )  # fmt: skip
