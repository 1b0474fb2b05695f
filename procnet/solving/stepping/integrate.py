"""Runs a model through time: step to the next instant, handle what is due there, and record."""

from __future__ import annotations

import numpy as np

from procnet.compiler.flattening.tracing import Rule
from procnet.errors import SolverError
from procnet.solving.events.impulses import ImpulseCheck
from procnet.solving.events.lookahead import Lookahead
from procnet.solving.events.switching import Switching
from procnet.solving.progress import Monitor
from procnet.solving.state import State
from procnet.solving.stepping import ida
from procnet.solving.stepping.ranges import range_warnings
from procnet.solving.stepping.recorder import Recorder
from procnet.solving.stepping.schedule import InputSchedule
from procnet.solving.stepping.settings import Settings
from procnet.solving.stepping.stalls import explain_nan
from procnet.solving.stepping.stepper import Stepper

_LOOKAHEAD_ACCURACY = 1e-10  # of the time: a switch that is foreseen this close to a scheduled instant is at it


class Run:
    """One run of a state."""

    def __init__(self, state: State, settings: Settings, monitor: Monitor, rules: tuple[Rule, ...]) -> None:
        self.state, self._settings, self._monitor = state, settings, monitor
        self._begin = state.time
        self._inputs = InputSchedule(state, settings.changes, settings.series)
        self.switching = Switching(state, settings.until - state.time, rules)
        self._lookahead = Lookahead(state, settings.until, settings.series)
        self._impulses = ImpulseCheck(state, settings.rtol)
        self.recorder = Recorder(state, settings.grid, settings.series)
        self._stepper = Stepper(state, settings, self.switching, self.recorder, monitor.look)

    @property
    def steps(self) -> int:
        """How many steps the solver has taken."""
        return self._stepper.steps

    @property
    def solver(self) -> ida.Binding | None:
        """The solver, once it has been needed."""
        return self._stepper.solver

    def begin(self, ticked: bool) -> None:
        """Deal with the first instant. `ticked` says that an earlier run has fired its periodic events."""
        state, switching = self.state, self.switching
        state.settle(context="the model cannot start")
        self.recorder.begin_segment()
        switching.wind_clocks(include_now=not ticked)
        switching.resolve([], None, ticks=False)
        if not switching.log:  # nothing has happened yet: the relations were only being worked out
            self.recorder.clear()
            self.recorder.begin_segment()
        self._handle_instant(None)

    def advance(self, until: float) -> None:
        """Run to a time, or to a stop event. However that ends, the variables that have left their ranges are noted."""
        state, settings = self.state, self._settings
        try:
            with ida.one_thread(state.dae):
                while state.time < until and not self.switching.stop_reason:
                    crossed = self._stepper.step_to(self._next_stop(until))
                    self._handle_instant(crossed)
                    self._monitor.look(state.time)
        finally:
            trajectory = self.recorder.trajectory()
            self.switching.warnings += range_warnings(trajectory, state.sizes, settings.rtol, settings.atol)

    def _next_stop(self, until: float) -> float:
        """The first instant that is known beforehand."""
        switching = self.switching
        stop = min(until, self._inputs.next, *(clock.next for clock in switching.clocks))
        foreseen = self._lookahead.next(switching.moment(), self._inputs.next)
        if foreseen < stop - _LOOKAHEAD_ACCURACY * abs(stop):
            stop = foreseen
        return until if until - stop <= switching.window() else stop

    def _handle_instant(self, crossed: np.ndarray | None) -> None:
        """Apply all that is due now: the relations that have `crossed`, then the inputs, and then the events."""
        state, switching = self.state, self.switching
        horizon = state.time + switching.window()
        held, scheduled = state.values[state.compiled.switches.modes], self._inputs.next <= horizon
        self._impulses.remember()
        due = [] if crossed is None else switching.cross(crossed)
        if crossed is not None and not (due or scheduled or switching.ticking()):
            self._check_assertions()  # at once, since solving anew may put the value back on the line
        jumped = self._inputs.apply(horizon, switching.log) or crossed is not None
        if jumped or scheduled:
            # Even at a mere bend: the solver's history says nothing of what follows, and would hide its error there.
            state.settle()
            self._stepper.restart()
        if switching.tied:
            switching.enforce_ties()
        if not jumped and state.time != self._begin and not switching.pending():
            return
        switching.resolve(due, held)
        switching.warnings += self._impulses.warnings()
        if jumped or not self.recorder.unchanged():
            self.recorder.begin_segment()
            self._stepper.restart()
        self._check_assertions()
        self._check_finite(divisors_changed=jumped and scheduled)

    def _check_assertions(self) -> None:
        if problem := self.switching.violation(f"at t = {self.state.time:.6g} s"):
            raise SolverError(problem)

    def _check_finite(self, divisors_changed: bool) -> None:
        """Refuse a NaN, or a division by zero, in a variable that the solver itself does not need."""
        state, divided = self.state, self.state.compiled.schedule.divided
        if state.has_nan(state.time, state.y) or (
            divisors_changed and len(divided) and not np.isfinite(state.everything()[divided]).all()
        ):
            raise SolverError(explain_nan(state, state.everything()))
