"""What a run is told from outside: scheduled changes, and inputs that follow a time series."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from procnet.data.matching import Samples
from procnet.results.trajectory import Logged, value_and_slope
from procnet.solving.state import State


def _corners(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """The times at which a series jumps, and those at which it bends."""
    times, values = samples.times, samples.values
    steps, gaps = np.diff(values), np.diff(times)
    if samples.held:
        return times[1:][steps != 0], times[:0]
    slopes = np.r_[0.0, np.divide(steps, gaps, out=np.full(len(gaps), np.nan), where=gaps > 0), 0.0]
    return times[1:][(gaps == 0) & (steps != 0)], times[slopes[1:] != slopes[:-1]]


class InputSchedule:
    """Applies changes and series at their instants, at each of which the solver has to stop."""

    def __init__(
        self, state: State, changes: Sequence[tuple[float, int, float]], series: Mapping[int, Samples]
    ) -> None:
        self._state, self._series = state, series
        self._changes = sorted(changes, key=lambda change: change[0])[::-1]
        self._slots = np.array(list(series), dtype=int)
        self._rates = state.compiled.system.rate[self._slots]
        jumps, bends = [np.zeros(0)], [np.zeros(0)]
        for samples, rate in zip(series.values(), self._rates, strict=True):
            own_jumps, own_bends = _corners(samples)
            jumps += [own_jumps, own_bends] if rate >= 0 else [own_jumps]  # where its slope is used, a bend is a jump
            bends.append(own_bends)
        corners = np.unique(np.concatenate(jumps + bends))
        corners = corners[corners > state.time]
        self._corners = list(zip(corners.tolist(), np.isin(corners, np.concatenate(jumps)).tolist(), strict=True))[::-1]
        self._follow(state.time)

    @property
    def next(self) -> float:
        """The next instant."""
        return min(
            self._changes[-1][0] if self._changes else math.inf, self._corners[-1][0] if self._corners else math.inf
        )

    def _follow(self, time: float) -> None:
        if self._series:
            state = self._state
            values, slopes = np.array([value_and_slope(samples, time) for samples in self._series.values()]).T
            state.values[self._slots] = values
            state.values[self._rates[self._rates >= 0]] = slopes[self._rates >= 0]
            state.overrides.update(zip(self._slots.tolist(), values.tolist(), strict=True))
            state.ramp(self._slots, slopes)
            state.refresh()

    def apply(self, until: float, log: list[Logged]) -> bool:
        """Apply all that is due by `until`. True if anything jumped."""
        state, jumped, changed = self._state, False, False
        if self.next > until:
            return False
        while self._corners and self._corners[-1][0] <= until:
            time, jump = self._corners.pop()
            jumped |= jump
            self._follow(time)
        while self._changes and self._changes[-1][0] <= until:
            _, slot, value = self._changes.pop()
            state.overrides[slot], changed = value, True
            catalog = state.compiled.catalog
            log.append(
                Logged(state.time, int(catalog.owner_of[slot]), catalog.shown(slot, value), "change", {slot: value})
            )
        if changed:
            state.compiled.parameters.update(state.values, state.overrides)
            state.refresh()
        return jumped or changed
