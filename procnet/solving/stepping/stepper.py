"""The way from one instant to the next: take a step, check it, and record it or go back."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from procnet.errors import SolverError
from procnet.solving.events.near_misses import NearMisses
from procnet.solving.events.switching import RESOLUTION, Switching
from procnet.solving.nonlinear.diagnosis import with_state_choice
from procnet.solving.state import State
from procnet.solving.stepping import ida
from procnet.solving.stepping.bounds import BranchCheck
from procnet.solving.stepping.jumps import hop
from procnet.solving.stepping.pulses import PulseCheck
from procnet.solving.stepping.recorder import Recorder
from procnet.solving.stepping.settings import Settings
from procnet.solving.stepping.stalls import explain_nan, explain_stall
from procnet.solving.stepping.tolerances import Tolerances

_FEWEST_STEPS = 25  # so that a run at rest still looks at its inputs now and then
_LONGEST_FIRST_STEP = 0.004  # of the run: a first step has no history by which its error could be judged
_MOST_IDLE_STEPS = 200  # a first step may be too short to change the time, and IDA at most doubles it each time

# In moments (`Switching.moment`), so that going back always leaves room for a step.
_SHORTEST_TO_SPLIT, _SHORTEST_TO_RETAKE = 1e4, 1e3
_ROOT_ACCURACY = 1.5e-13  # of the time: IDA locates a root to some hundreds of rounding errors

_RETRIES = 6  # at one place
_SAME_PLACE = 1e-6  # of the time so far
_RETRY_SHORTENING = 100.0  # of the first step, for each failure at one place
_FIRST_LIFT = 1e-2  # of their size: the algebraic tolerances after a second failure. Each further one adds a decade
_BEFORE_NAN = 1e-6  # of the last step: how far short of a NaN the partial result ends

# A run has stalled if these steps gain less than both shares: it would need a billion more, and it has slowed down.
_STALL_STEPS, _STALL_OF_REST, _STALL_OF_PAST = 10_000, 1e-5, 0.2


class Stepper:
    """Drives IDA. `look` is told the time after each step, and may raise an error to end the run."""

    def __init__(
        self, state: State, settings: Settings, switching: Switching, recorder: Recorder, look: Callable[[float], None]
    ) -> None:
        self._state, self._settings, self._switching, self._recorder = state, settings, switching, recorder
        self._look, self._begin, self._span = look, state.time, settings.until - state.time
        self.solver: ida.Binding | None = None
        self.steps = 0
        self._must_restart = True
        self._failures: list[float] = []
        self._checkpoint = (0, state.time)
        self._near_misses, self._branches = NearMisses(state), BranchCheck(state)
        self._tolerances = Tolerances(state, settings.rtol, settings.atol)
        self._pulses = PulseCheck(state, settings.rtol, self._span, self._tolerances.streams)

    def restart(self) -> None:
        """Have the next step begin from the state's values, without the solver's history."""
        self._must_restart = True

    def step_to(self, stop: float) -> np.ndarray | None:
        """Step to `stop` or to some instant before it. At a root, the result says which relations have crossed."""
        state, time = self._state, self._state.time
        if stop - time <= self._switching.moment():
            state.time = stop
            self._recorder.add(stop, state.y, state.rates)
            return None
        while True:
            last = time
            status, time, y, rates = self._step(last, stop)
            if status == ida.FAILED:
                time = self._retry(stop)
            elif (earlier := self._objection(last, time, y, rates)) is not None:
                time, stop = self._go_back(earlier, stop)
            elif status != ida.STEP:
                return self._arrive(status, last, time, stop, y, rates)
            else:
                self._record(time, y, rates)
                if (dip := self._near_misses.after_step(time, y)) is not None:
                    time, stop = self._go_back(dip, stop)
                else:
                    self._review_tolerances(time, y, rates)
                self._check_headway(time)

    def _step(self, last: float, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        """One step that gets beyond `last`, or else a failure."""
        if self._must_restart:
            self._start_solver(stop)
        assert self.solver is not None
        for _ in range(_MOST_IDLE_STEPS):
            status, time, y, rates = self.solver.step(stop)
            if status != ida.STEP or time > last:
                return status, time, y, rates
        return ida.FAILED, time, y, rates

    def _start_solver(self, stop: float) -> None:
        state, settings, span = self._state, self._settings, self._span
        tolerances = self._tolerances
        tolerances.begin_lap(state.time, self.steps)
        if tolerances.update(stop, span) or self.solver is None:
            longest = min(span / _FEWEST_STEPS, settings.max_step)
            self.solver = ida.binding(settings.solver)(state, tolerances.relative, tolerances.absolute, longest)
        most = min((stop - state.time) / 2, span * _LONGEST_FIRST_STEP, self._switching.pace(), settings.max_step)
        first = state.first_step(tolerances.relative * np.abs(state.y) + tolerances.absolute, most)
        failures = sum(state.time - time <= _SAME_PLACE * abs(time - self._begin) for time in self._failures)
        self.solver.restart(state.time, state.y, state.rates, first * _RETRY_SHORTENING**-failures)
        self._near_misses.forget()
        self._pulses.restart(tolerances.absolute)
        self._must_restart = False

    def _objection(self, last: float, time: float, y: np.ndarray, rates: np.ndarray) -> float | None:
        """If a step that IDA has accepted is wrong, an earlier time at which to stop."""
        shortest = _SHORTEST_TO_SPLIT * max(self._switching.moment(), RESOLUTION * abs(time))
        if (
            self._branches.out_of_bounds(y)
            and time - last > shortest
            and self._branches.left_branch(time, y, self._recorder.latest)
        ):
            return (last + time) / 2
        missed = self._pulses.missed(time, y, rates, shortest)
        if missed is not None:
            self._tolerances.tighten()
        return missed

    def _record(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        if self._switching.tied:
            self._switching.enforce_ties()
        self._recorder.add(time, y, rates)
        self._look(time)
        self.steps += 1

    def _review_tolerances(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        if self.steps >= self._tolerances.next_review:
            state = self._state
            state.time, state.y, state.rates = time, y.copy(), rates.copy()
            if self._tolerances.review(time, self.steps):
                state.try_settle()
                self.restart()

    def _arrive(
        self, status: int, last: float, time: float, stop: float, y: np.ndarray, rates: np.ndarray
    ) -> np.ndarray | None:
        """Put the state at the end of a step that has reached `stop` or a root, and record it."""
        state, crossed = self._state, None
        self.steps += 1
        state.time, state.y, state.rates = stop if status == ida.STOP else time, y.copy(), rates.copy()
        if status == ida.ROOT:
            if state.has_nan(time, y):
                message, back = explain_nan(state, state.everything()), _BEFORE_NAN * (time - last)
                self._recorder.add(time - back, y - back * rates, rates)
                raise SolverError(message)
            crossed = state.latest_roots(time, y)[: len(state.slack)] <= 0
            state.time = _tidied(time, last, stop)
        self._recorder.add(state.time, state.y, state.rates)
        return crossed

    def _go_back(self, target: float, stop: float) -> tuple[float, float]:
        """Take back the steps past a time, in order to stop there. Gives the time reached, and the new stop."""
        state, margin = self._state, _SHORTEST_TO_RETAKE * self._switching.moment()
        while (dropped := self._recorder.step_back()) and state.time > target - margin:
            pass
        if dropped:
            self._recorder.add(state.time, state.y, state.rates)
        state.try_settle()
        self.restart()
        return state.time, target if state.time + margin <= target else stop

    def _retry(self, stop: float) -> float:
        """Go back to the last step that can be made consistent, such as the one before a NaN, to begin anew there."""
        state, recorder = self._state, self._recorder
        reached = recorder.times[-1]
        self._failures = [time for time in self._failures if reached - time <= _SAME_PLACE * abs(reached - self._begin)]
        self._failures.append(reached)
        dropped, settled = recorder.step_back(), False
        last = (state.time, state.y, state.rates)
        if len(self._failures) <= _RETRIES and not (settled := state.try_settle()) and dropped:
            dropped = recorder.step_back()
            settled = state.try_settle()
        if dropped:
            recorder.add(state.time, state.y, state.rates)
        stuck = len(self._failures) > 1 or not settled
        if stuck and len(self._failures) <= _RETRIES and hop(state, self._tolerances.streams, stop, self._span):
            recorder.add(state.time, state.y, state.rates)
            settled = True
        if not settled:
            state.time, state.y, state.rates = last
            problem = explain_stall(state, "the solver could not continue", self._settings.rtol)
            raise SolverError(with_state_choice(state.compiled, problem))
        self._tolerances.forget_sizes()
        if len(self._failures) > 1:
            self._tolerances.lift(self.steps, _FIRST_LIFT * 10.0 ** (len(self._failures) - 2))
        self.restart()
        return state.time

    def _check_headway(self, time: float) -> None:
        if self.steps - self._checkpoint[0] <= _STALL_STEPS:
            return
        state, settings = self._state, self._settings
        gained, self._checkpoint = time - self._checkpoint[1], (self.steps, time)
        least = min(_STALL_OF_REST * (settings.until - time), _STALL_OF_PAST * (time - self._begin))
        if gained < least:
            if self._recorder.step_back():
                self._recorder.add(state.time, state.y, state.rates)
            problem = f"the solver has all but stopped ({_STALL_STEPS} steps in {gained:.3g} s)"
            raise SolverError(explain_stall(state, problem, settings.rtol))


def _tidied(time: float, last: float, stop: float) -> float:
    """A root's time, moved by no more than its accuracy: onto a scheduled instant, or a round number."""
    accuracy = _ROOT_ACCURACY * abs(time)
    if stop - time <= 4 * accuracy:
        return stop
    rounded = float(f"{time:.10g}")
    return rounded if math.isclose(rounded, time, abs_tol=accuracy, rel_tol=0) and rounded > last else time
