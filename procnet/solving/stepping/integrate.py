"""Runs a model through time: IDA between instants, and the event logic at them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from procnet.compiler.flattening.tracing import Rule
from procnet.data.matching import Samples
from procnet.errors import SolverError
from procnet.solving.events.lookahead import Scout
from procnet.solving.events.near_misses import Grazing
from procnet.solving.events.switching import Switching
from procnet.solving.nonlinear.diagnosis import with_state_choice
from procnet.solving.progress import Monitor
from procnet.solving.state import State
from procnet.solving.stepping import ida
from procnet.solving.stepping.bounds import Straying
from procnet.solving.stepping.recorder import Recorder
from procnet.solving.stepping.schedule import Driver
from procnet.solving.stepping.stalls import explain_nan, explain_stall
from procnet.solving.stepping.tolerances import Tolerances

RTOL = 1e-7
_FEWEST_STEPS = 25  # so that a run at rest still looks at its inputs now and then
_RETRIES = 6
_PATIENCE = 10_000  # steps between two looks at whether the run is getting anywhere


@attrs.frozen(eq=False)
class Settings:
    """How to run. `atol` is relative to each variable's nominal value."""

    until: float
    rtol: float = RTOL
    atol: float = RTOL / 100
    solver: str = "ida"
    changes: Sequence[tuple[float, int, float]] = ()
    series: Mapping[int, Samples] = attrs.field(factory=dict)
    grid: np.ndarray = attrs.field(factory=lambda: np.zeros(0))
    max_step: float = math.inf
    most_steps: float = math.inf
    steady: bool = False  # the run only seeks a steady state, and its end is far away on purpose


class Run:
    """One run of a state."""

    def __init__(self, state: State, settings: Settings, monitor: Monitor, rules: tuple[Rule, ...]) -> None:
        self.state, self._settings, self._monitor = state, settings, monitor
        self._begin = state.time
        self._driver = Driver(state, settings.changes, settings.series)
        self.switching = Switching(state, 1.0 if settings.steady else settings.until - state.time, rules)
        self._scout = Scout(state, settings.until, settings.series)
        self.recorder = Recorder(state, settings.grid, settings.series)
        self.solver: ida.Binding | None = None
        self.steps = 0
        self._atol = np.zeros(0)
        self._fresh = True  # the solver has to begin anew
        self._failures: list[float] = []
        self._checkpoint = (0, state.time)
        self._grazing, self._straying = Grazing(state), Straying(state)
        self._tolerances = Tolerances(state, settings.atol)

    def begin(self, ticked: bool) -> None:
        """Deal with the first instant. `ticked` says that an earlier run has fired its periodic events."""
        state, switching = self.state, self.switching
        state.settle(context="the model cannot start")
        self.recorder.begin_segment()
        switching.wind_clocks(include_now=not ticked)
        switching.resolve([], None, ticks=False)
        if not switching.log:  # nothing has happened yet: the relations were only being worked out
            self.recorder = Recorder(state, self._settings.grid, self._settings.series)
            self.recorder.begin_segment()
        self._instant(None)

    def advance(self, until: float) -> None:
        """Run to a time, or to a stop event."""
        with ida.one_thread(self.state.dae):
            self._advance(until)

    def _advance(self, until: float) -> None:
        state, switching = self.state, self.switching
        while state.time < until and not switching.stop_reason:
            stop = min(until, self._driver.next, *(clock.next for clock in switching.clocks))
            if (scouted := self._scout.next(switching.moment(), self._driver.next)) < stop - 1e-10 * abs(stop):
                stop = scouted
            if until - stop <= 4 * switching.moment():
                stop = until
            if stop - state.time > switching.moment():
                crossed = self._integrate(stop)
            else:
                crossed, state.time = None, stop
                self.recorder.add(stop, state.y, state.rates)
            self._instant(crossed)
            self._look(state.time)

    def _look(self, time: float) -> None:
        self._monitor.look(time)
        if self.steps > self._settings.most_steps:
            raise SolverError("it may be oscillating. Simulate it to see.")

    def _instant(self, crossed: np.ndarray | None) -> None:
        """Apply all that is due now."""
        state, switching = self.state, self.switching
        horizon = state.time + 4 * switching.moment()
        held, due = state.values[state.compiled.switches.modes], []
        if crossed is not None:
            due = switching.cross(crossed)
        bends = self._driver.next <= horizon
        if crossed is not None and not due and not bends and all(clock.next > horizon for clock in switching.clocks):
            self._check_assertions()  # at once, since solving anew may put the value back on the line
        jumped = self._driver.apply(horizon, switching.log, switching.warnings) or crossed is not None
        if bends and not jumped:
            # The solver's history says nothing of what follows a bend, and would hide its error there.
            state.settle()
            self._fresh = True
        if switching.tied:
            switching.enforce_ties()
        if not jumped and state.time != self._begin and not switching.pending():
            return
        if jumped:
            state.settle()
        switching.resolve(due, held)
        if jumped or not self.recorder.unchanged():
            self.recorder.begin_segment()
            self._fresh = True
        self._check_assertions()
        if state.root_count > len(held) and state.roots(state.time, state.y)[-1] < 0:
            raise SolverError(explain_nan(state, state.everything()))
        divided = state.compiled.schedule.divided
        if jumped and bends and len(divided) and not np.isfinite((values := state.everything())[divided]).all():
            raise SolverError(explain_nan(state, values))

    def _check_assertions(self) -> None:
        if problem := self.switching.violation(f"at t = {self.state.time:.6g} s"):
            raise SolverError(problem)

    def _restart(self, stop: float) -> None:
        state, settings = self.state, self._settings
        atol = self._tolerances.absolute()
        self._tolerances.begin_lap(state.time, self.steps)
        if self.solver is None or (atol > 10 * self._atol).any() or (atol < 1e-3 * self._atol).any():
            self._atol = atol
            longest = min((settings.until - self._begin) / _FEWEST_STEPS, settings.max_step)
            self.solver = ida.binding(settings.solver)(state, settings.rtol, self._atol, longest)
        most = min((stop - state.time) / 2, (settings.until - self._begin) / 250, self.switching.pace())
        first = state.first_step(settings.rtol * np.abs(state.y) + self._atol, most)
        recent = sum(state.time - time <= 1e-6 * abs(time - self._begin) for time in self._failures)
        self.solver.restart(state.time, state.y, state.rates, first * 100.0**-recent)
        self._grazing.forget()
        self._fresh = False

    def _integrate(self, stop: float) -> np.ndarray | None:
        """Step to `stop` or to some instant before it. At a root, the result says which relations have crossed."""
        state, keep, look = self.state, self.recorder.add, self._look
        time, idle, watching = state.time, 0, state.watched_roots and not state.frozen
        while True:
            if self._fresh:
                self._restart(stop)
            assert self.solver is not None
            last = time
            status, time, y, rates = self.solver.step(stop)
            if status == ida.STEP and time == last and (idle := idle + 1) < 200:
                continue  # a first step may be shorter than the time can show
            if status != ida.FAILED and self._straying.suspects(y) and self._has_strayed(last, time, y):
                time, stop = self._go_back((last + time) / 2, stop)
            elif status == ida.STEP and time > last:
                if self.switching.tied:
                    self.switching.enforce_ties()
                keep(time, y, rates)
                look(time)
                self.steps += 1
                if watching and (dip := self._grazing.after_step(time, y)) is not None:
                    time, stop = self._go_back(dip, stop)
                elif self.steps >= self._tolerances.next_review:
                    state.time, state.y, state.rates = time, y.copy(), rates.copy()
                    if self._tolerances.review(time, self.steps):
                        state.try_settle()
                        self._fresh = True
                if self.steps - self._checkpoint[0] > _PATIENCE:
                    self._check_headway(time)
            elif status in (ida.STEP, ida.FAILED):
                time, idle = self._retry(), 0
            else:
                break
        self.steps += 1
        state.time, state.y, state.rates = stop if status == ida.STOP else time, y.copy(), rates.copy()
        crossed = None
        if status == ida.ROOT:
            roots = state.roots(time, y)
            if len(roots) > len(state.slack) and roots[-1] < 0:
                raise SolverError(self._keep_up_to_nan(last))
            crossed = roots[: len(state.slack)] <= 0
            state.time = _tidied(time, last, stop)
        keep(state.time, state.y, state.rates)
        return crossed

    def _has_strayed(self, last: float, time: float, y: np.ndarray) -> bool:
        shorter_will_do = time - last > 1e4 * self.switching.moment()
        return shorter_will_do and self._straying.has_strayed(time, y, self.recorder.latest)

    def _go_back(self, dip: float, stop: float) -> tuple[float, float]:
        """Take back the steps past a time, in order to stop there. Gives the time reached, and the new stop."""
        state, margin = self.state, 1e3 * self.switching.moment()
        while (dropped := self.recorder.step_back()) and state.time > dip - margin:
            pass
        if dropped:
            self.recorder.add(state.time, state.y, state.rates)
        state.try_settle()
        self._fresh = True
        return state.time, dip if state.time + margin <= dip else stop

    def _keep_up_to_nan(self, last: float) -> str:
        state = self.state
        message, back = explain_nan(state, state.everything()), 1e-6 * (state.time - last)
        self.recorder.add(state.time - back, state.y - back * state.rates, state.rates)
        return message

    def _retry(self) -> float:
        """Go back to the last step that can be made consistent, such as the one before a NaN, to begin anew there."""
        state, recorder = self.state, self.recorder
        reached = recorder.times[-1]
        self._failures = [time for time in self._failures if reached - time <= 1e-6 * abs(reached - self._begin)]
        self._failures.append(reached)
        dropped = recorder.step_back()
        last = (state.time, state.y, state.rates)
        if len(self._failures) <= _RETRIES:
            if not (settled := state.try_settle()) and dropped:
                dropped = recorder.step_back()
                settled = state.try_settle()
            if settled:
                if dropped:
                    recorder.add(state.time, state.y, state.rates)
                if len(self._failures) > 1:
                    self._tolerances.lift(self.steps, 10.0 ** (len(self._failures) - 4))
                self._fresh = True
                return state.time
        if dropped:
            recorder.add(state.time, state.y, state.rates)
        state.time, state.y, state.rates = last
        problem = explain_stall(state, "the solver could not continue", self._settings.rtol)
        raise SolverError(with_state_choice(state.compiled, problem))

    def _check_headway(self, time: float) -> None:
        gained, self._checkpoint = time - self._checkpoint[1], (self.steps, time)
        if not self._settings.steady and gained < min(1e-5 * (self._settings.until - time), 0.2 * (time - self._begin)):
            if self.recorder.step_back():
                self.recorder.add(self.state.time, self.state.y, self.state.rates)
            problem = f"the solver has all but stopped ({_PATIENCE} steps in {gained:.3g} s)"
            raise SolverError(explain_stall(self.state, problem, self._settings.rtol))


def _tidied(time: float, last: float, stop: float) -> float:
    """A root's time, moved by no more than its accuracy: onto a scheduled instant, or a round number."""
    accuracy = 1.5e-13 * abs(time)
    if stop - time <= 4 * accuracy:
        return stop
    rounded = float(f"{time:.10g}")
    return rounded if math.isclose(rounded, time, abs_tol=accuracy, rel_tol=0) and rounded > last else time
