"""Notices a pulse that lies within one step, where IDA cannot see it, since it only looks at a step's end.

A pulse has to turn somewhere. So a step is searched if it passes one of the model's corners, comes close to one, or
spans much of a sinusoid. The equations are then evaluated along the step, at those places. Where they do not hold
(the *defect*), something was missed. A corner that the solver has followed well costs no restart.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from procnet.compiler.functions.dae import PHASE_STEP, dips
from procnet.solving.nonlinear.newton import Linear
from procnet.solving.nonlinear.torn import Call
from procnet.solving.state import State

_MOST_SAMPLES = 512  # evenly spaced, in one step: 80 periods of a sinusoid
_LOOKUP_SAMPLES = 5000  # in a run, while the argument of an external table moves
_ROUNDS = 12  # of locating corners. Each at least halves the interval, and a straight line takes one
_LOCATED = 1e-7  # of the step, or of a corner function's range in it
_BESIDE = np.array([1e-1, 5e-3, 2.5e-4, 1e-5])  # of the step, from a corner
_NOISE = 10  # tolerances: what moves a corner function no further than they do is noise, as a flow at rest is
_MISSED = 100  # tolerances: the defect of a sound step stays below this, even at a kink
_MISSED_ALGEBRAIC = 0.01  # of its size; an algebraic unknown has no memory, so only its plot is at stake
_TIE = 1e-50  # a root function that is nearer to zero stands for two equal sides


class Node(NamedTuple):
    """The end of a step."""

    time: float
    y: np.ndarray
    rates: np.ndarray


def _around(centres: np.ndarray, begin: float, end: float) -> np.ndarray:
    """Times at, between and beside some corners. Those that all but coincide, as where a flow reverses, share them."""
    centres = centres[np.diff(centres, prepend=-np.inf) > _LOCATED * (end - begin)]
    found, gaps = [centres, (centres[1:] + centres[:-1]) / 2], np.diff(centres, prepend=-np.inf, append=np.inf)
    for offset in (end - begin) * _BESIDE:  # but not beyond the next corner, which has its own
        found += [centres[gaps[:-1] > offset] - offset, centres[gaps[1:] > offset] + offset]
    return np.concatenate(found)


class PulseCheck:
    """Follows the corner functions from step to step."""

    def __init__(self, state: State, rtol: float, span: float, streams: np.ndarray) -> None:
        """The unknowns in the mask `streams` may all but jump, and are not judged."""
        dae = state.dae
        self._state, self._rtol, self._streams = state, rtol, streams
        self._lookup_spacing = span / _LOOKUP_SAMPLES
        self._corners, self._phases, _ = dae.turn_counts
        count = sum(dae.turn_counts)
        self._active = count > 0 and not state.frozen
        self._older, self._old, self._now, self._noise = np.zeros((4, count))
        self._lengths = np.ones(2)
        self._screen = Call(dae.screen, self._older, self._old, self._now, self._lengths, self._noise)
        self._atol = np.zeros(dae.size)
        self._nodes: list[Node] = []
        self._signs = np.random.default_rng(0).uniform(0.5, 1, dae.size) * (-1.0) ** np.arange(dae.size)

    def restart(self, atol: np.ndarray) -> None:
        """Begin anew at the state's values, as the solver does."""
        if self._active:
            state = self._state
            self._atol, self._nodes = atol, [Node(state.time, state.y.copy(), state.rates.copy())]
            self._older[:] = self._old[:] = state.turns(state.time, state.y)
            self._lengths[1] = math.inf

    def missed(self, time: float, y: np.ndarray, rates: np.ndarray, shortest: float) -> float | None:
        """A time within the step just taken, or the one before, at which the solver should have stopped."""
        if not self._active:
            return None
        nodes = self._nodes = [*self._nodes[-2:], Node(time, y.copy(), rates.copy())]
        self._lengths[:] = self._lengths[1], time - nodes[-2].time
        now = self._now
        now[:] = self._state.latest_turns(time, y)
        self._screen.run()
        found = self._search(now, shortest) if self._screen.results[0][0] and self._lengths[1] > shortest else None
        self._older[:] = self._old
        self._old[:] = now
        return found

    def _along(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns and their rates at some times, from a cubic through the ends of each step."""
        ends, values, rates = (np.array(column) for column in zip(*self._nodes, strict=True))
        step = np.clip(np.searchsorted(ends, times) - 1, 0, len(ends) - 2)
        length = (ends[step + 1] - ends[step])[:, None]
        s, mean = (times - ends[step])[:, None] / length, (values[step + 1] - values[step]) / length
        first, last = rates[step] - mean, rates[step + 1] - mean
        y = values[step] + length * s * (mean + (1 - s) * (first * (1 - s) - last * s))
        return y, mean + first * (1 - s) * (1 - 3 * s) - last * s * (2 - 3 * s)

    def _corners_at(self, times: np.ndarray) -> np.ndarray:
        points = zip(times.tolist(), self._along(times)[0], strict=True)
        return np.array([self._state.turns(time, y)[: self._corners] for time, y in points])

    def _search(self, now: np.ndarray, shortest: float) -> float | None:
        (begin, *_), (end, y, _) = self._nodes[-2:]
        tolerance = self._rtol * np.abs(y) + self._atol
        shaken = y + _NOISE * tolerance * self._signs
        self._noise[:] = np.nan_to_num(np.abs(self._state.turns(end, shaken) - now))
        even = np.linspace(begin, end, self._sample_count(now) + 2)[1:-1]
        times = np.array([node.time for node in self._nodes])
        corners = np.array([self._older, self._old, now])[-len(times) :, : self._corners]
        if len(even):
            times, corners = (
                np.r_[times[:-1], even, end],
                np.vstack([corners[:-1], self._corners_at(even), corners[-1]]),
            )
        centres = self._locate(times, corners, begin)
        probes = np.unique(np.r_[even, _around(centres, begin, end)])
        probes = probes[(probes > self._nodes[0].time + shortest) & (probes < end - shortest)]
        return self._first_defect(probes, tolerance, shaken) if len(probes) else None

    def _sample_count(self, now: np.ndarray) -> int:
        """How many evenly spaced samples the step needs, for its sinusoids and external tables."""
        moved = np.nan_to_num(np.abs(now - self._old))
        count = moved[self._corners :][: self._phases].max(initial=0) / PHASE_STEP
        if (moved > self._noise)[self._corners + self._phases :].any():
            count = max(count, self._lengths[1] / self._lookup_spacing)
        return int(min(count, _MOST_SAMPLES))

    def _locate(self, times: np.ndarray, corners: np.ndarray, begin: float) -> np.ndarray:
        """The times, in order, at which a corner function passes zero after `begin`, or turns back close to it."""
        noise = self._noise[: self._corners]
        accuracy = np.maximum(_LOCATED * np.ptp(corners, axis=0), noise / _NOISE)
        troughs = np.zeros(0)
        for attempt in range(_ROUNDS):
            a, b, lengths = corners[:-1], corners[1:], np.diff(times)
            passing = ((a > 0) != (b > 0)) & (times[:-1, None] >= begin)
            if not attempt:
                watched = (passing & (np.abs(b - a) > noise)).any(axis=0)
            rows, columns = np.nonzero(passing & watched)
            left, right = a[rows, columns], b[rows, columns]
            zeros = times[rows] + lengths[rows] * left / (left - right)
            vague = np.minimum(np.abs(left), np.abs(right)) > accuracy[columns]
            near, offsets = dips(a[:-1], b[:-1], b[1:], lengths[:-1, None], lengths[1:, None], noise)
            lowest = (times[1:-1, None] + offsets)[near > 0]
            watched |= (near > 0).any(axis=0)
            lowest = lowest[np.abs(lowest[:, None] - troughs).min(axis=1, initial=np.inf) > _LOCATED * self._lengths[1]]
            troughs = np.r_[troughs, lowest]
            new = np.setdiff1d(np.r_[zeros[vague], (times[rows] + lengths[rows] / 2)[vague], lowest], times)
            new = new[np.isfinite(new)]
            if not len(new):
                break
            order = np.argsort(times := np.r_[times, new])
            times, corners = times[order], np.vstack([corners, self._corners_at(new)])[order]
        return np.unique(np.r_[zeros[np.isfinite(zeros)], troughs])

    def _first_defect(self, probes: np.ndarray, tolerance: np.ndarray, shaken: np.ndarray) -> float | None:
        """The first of some times at which a held relation is wrong, or the equations are far from holding."""
        state, (end, last, _), length = self._state, self._nodes[-1], self._lengths[1]
        dae, (values, rates) = state.dae, self._along(probes)
        points = list(zip(probes.tolist(), values, strict=True))
        defects = np.array([state.at_rest(time, y).copy() for time, y in points])
        defects[:, : dae.differential] += rates[:, : dae.differential]
        allowed = _MISSED * tolerance
        allowed[dae.differential :] += _MISSED_ALGEBRAIC * np.maximum(np.abs(last), state.nominal)[dae.differential :]
        allowed[self._streams] = np.inf
        # What an implicit step would make of each defect. A stiff state has a large one for a very small error.
        step = Linear((dae.rows, dae.columns, state.usable_entries(end, last, 1 / length).copy()), tolerance)
        wrong = np.array([(np.abs(step.solve(defect)) > allowed).any() for defect in np.nan_to_num(defects)])
        if state.watched_roots:
            noise = np.abs(state.roots(end, shaken).copy() - state.roots(end, last))[: len(state.slack)]
            wrong |= [(state.roots(time, y)[: len(noise)] < -noise - _TIE).any() for time, y in points]
        return float(probes[wrong][0]) if wrong.any() else None
