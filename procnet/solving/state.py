"""A compiled model in motion: its present values, and its functions bound to them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from procnet.compiler.algebra.rows import TIME
from procnet.compiler.pipeline import Compiled
from procnet.errors import SolverError
from procnet.solving.nonlinear.diagnosis import quoted, values_of
from procnet.solving.nonlinear.newton import Entries, Linear, Outcome, Problem, newton, nudged
from procnet.solving.nonlinear.torn import Call
from procnet.solving.start.given import Request
from procnet.solving.start.start import Start, find_start

_NUDGE = 1e-9  # of each unknown's size: off a point without a slope, and well within the tolerance
_PROBE_SHARE, _PROBE_TOLERANCES = 1e-3, 10  # the trial step that shows curvature: of the longest, and in tolerances
_ALGEBRAIC_MOVE = 1e-4  # of its size: the most that an algebraic unknown should move in a first step
_TIME_DIFFERENCE = 1e-8  # of the time, for a difference quotient: the root of the rounding error


class State:
    """The time, the solver's vector `y` with its `rates`, and the known slots of `values`."""

    def __init__(self, compiled: Compiled, start: Start, overrides: Mapping[int, float], frozen: bool = False) -> None:
        """If `frozen`, the equations keep seeing the start time."""
        self.compiled, self.dae, self.frozen = compiled, (dae := compiled.dae), frozen
        self.values, self.overrides = start.values.copy(), dict(overrides)
        self.time = float(self.values[TIME])
        self.y, self.rates, self.nominal = np.zeros(dae.size), np.zeros(dae.size), np.ones(dae.size)
        self.y[: len(dae.slots)] = start.values[dae.slots]
        self.nominal[: len(dae.slots)] = start.scales.nominal[dae.slots]
        self.sizes = start.scales.nominal
        self.slack = np.zeros(len(compiled.switches.modes))
        self.ties = np.ones(len(self.slack))
        self.root_count = dae.roots.nnz_out(0)
        self.residuals = self.jacobians = 0
        self.noise = np.zeros(dae.size)  # how much rounding moves each unknown

        self._y, self._c, self._knowns = np.zeros(dae.size), np.zeros(1), self.values[dae.knowns]
        self._constants = Call(dae.constants, self._knowns)
        self._constants.run()
        self._k = self._constants.results[0]
        self._residual = Call(dae.for_steps, self._y, self._k, self.nominal)
        self._states, self._differential = dae.differential, 1.0 * (np.arange(dae.size) < dae.differential)
        self._jacobian = Call(dae.jacobian, self._y, self._k, self._c)
        self._roots = Call(dae.roots, self._y, self._k, self.slack, self.ties)
        self._roots_time = self._residual_time = np.nan
        self._sides = Call(dae.sides, self._y, self._k)
        self._observed = Call(dae.observed, self._y, self._k)
        self._ramps: tuple[np.ndarray, float, np.ndarray, np.ndarray] | None = None
        states = dae.differential
        self._inner = np.flatnonzero((dae.rows >= states) & (dae.columns >= states))
        self._coupling = np.flatnonzero((dae.rows >= states) & (dae.columns < states))
        self._inner_at = dae.rows[self._inner] - states, dae.columns[self._inner] - states
        self._one_block = np.zeros(dae.size - states, dtype=int)

    @property
    def watched_roots(self) -> int:
        """How many root functions IDA has to follow between instants."""
        return self.root_count if self.dae.roots_move or self._ramps else 0

    def refresh(self) -> None:
        """Take in changes to the known slots of `values`."""
        self._knowns[1:] = self.values[self.dae.knowns[1:]]
        if self._ramps:
            self._follow_ramps(self._knowns[0])
        self._constants.run()

    def ramped(self, time: np.ndarray) -> dict[int, np.ndarray]:
        """The inputs that follow a series, at some times before its next corner."""
        if not self._ramps:
            return {}
        places, since, base, slopes = self._ramps
        return dict(zip(self.dae.knowns[places].tolist(), base[:, None] + np.outer(slopes, time - since), strict=True))

    def _follow_ramps(self, time: float) -> None:
        assert self._ramps
        places, since, base, slopes = self._ramps
        self._knowns[places] = base + slopes * (time - since)

    def ramp(self, slots: np.ndarray, slopes: np.ndarray) -> None:
        """From now on, some inputs move from their present values at these slopes."""
        self._ramps = (np.searchsorted(self.dae.knowns, slots), self.time, self.values[slots], slopes)

    def _place(self, time: float, y: np.ndarray) -> None:
        self._y[:] = y
        if not self.frozen:
            if self._ramps and time != self._knowns[0]:
                self._follow_ramps(time)
                self._constants.run()
            self._k[0] = self._knowns[0] = time

    def residual(self, time: float, y: np.ndarray, rates: np.ndarray, result: np.ndarray) -> None:
        """IDA's residual function."""
        self.residuals += 1
        self._place(time, y)
        self._residual.run()
        self._residual_time = time
        found = self._residual.results
        if self._states == len(y):
            np.add(found[0], rates, result)
        elif not len(self.dae.rescaled):
            np.add(found[0], rates * self._differential, result)
        elif found[2][0]:
            np.add(found[1], rates * self._differential, result)
        else:
            result[:] = found[0] + rates * self._differential
            result /= self._row_sizes(time, y)

    def _row_sizes(self, time: float, y: np.ndarray) -> np.ndarray:
        """What IDA's residual divides each row by; from a point close by where a row has no slope, as at zero flow."""
        found, sizes = self._residual.results, np.ones(self.dae.size)
        self.at_rest(time, y)
        if not found[2][0]:
            self.at_rest(time, self._nudged(y))
        sizes[self.dae.rescaled] = np.where((found[3] > 0) & (found[3] < np.inf), found[3], 1.0)
        return sizes

    def _nudged(self, y: np.ndarray) -> np.ndarray:
        return nudged(y, np.maximum(np.abs(y), self.nominal), _NUDGE)

    def _scaled_entries(self, time: float, y: np.ndarray, c: float) -> np.ndarray:
        self.jacobians += 1
        entries = self.usable_entries(time, y, c)
        return entries if not len(self.dae.rescaled) else entries / self._row_sizes(time, y)[self.dae.rows]

    def _entries(self, time: float, y: np.ndarray, c: float) -> np.ndarray:
        self._place(time, y)
        self._c[0] = c
        self._jacobian.run()
        return self._jacobian.results[0]

    def usable_entries(self, time: float, y: np.ndarray, c: float) -> np.ndarray:
        """The Jacobian; from a point close by where a slope is infinite or an equation has none, as at zero flow."""
        entries = self._entries(time, y, c)
        count = len(self._one_block)
        if np.isfinite(entries).all() and (
            not count or np.bincount(self._inner_at[0], entries[self._inner] != 0, count).all()
        ):
            return entries
        entries = self._entries(time, self._nudged(y), c)
        return np.where(np.isfinite(entries), entries, c * (self.dae.rows == self.dae.columns))

    def dense_jacobian(
        self, time: float, y: np.ndarray, _: np.ndarray, __: np.ndarray, c: float, matrix: np.ndarray
    ) -> None:
        """IDA's Jacobian function, for a dense solver."""
        matrix[self.dae.rows, self.dae.columns] = self._scaled_entries(time, y, c)

    def sparse_jacobian(
        self, time: float, y: np.ndarray, _: np.ndarray, __: np.ndarray, c: float, entries: np.ndarray
    ) -> None:
        """IDA's Jacobian function, for a sparse solver."""
        entries[:] = self._scaled_entries(time, y, c)

    def roots(self, time: float, y: np.ndarray) -> np.ndarray:
        """IDA's root functions."""
        self._place(time, y)
        self._roots.run()
        self._roots_time = time
        return self._roots.results[0]

    def latest_roots(self, time: float, y: np.ndarray) -> np.ndarray:
        """The root functions at the end of a step, where IDA has usually just worked them out."""
        return (self._roots.results[0] if time == self._roots_time else self.roots(time, y)).copy()

    def has_nan(self, time: float, y: np.ndarray) -> bool:
        """Whether a variable that the solver does not need is NaN. The last root function watches those."""
        return self.root_count > len(self.slack) and bool(self.roots(time, y)[-1] < 0)

    def sides(self, ahead: float = 0.0) -> list[np.ndarray]:
        """The left and the right of each relation, now or a moment later."""
        self._place(self.time + ahead, self.y + ahead * self.rates if ahead else self.y)
        self._sides.run()
        return self._sides.results

    def observed(self) -> np.ndarray:
        """What events read."""
        self._place(self.time, self.y)
        self._observed.run()
        return self._observed.results[0]

    def at_rest(self, time: float, y: np.ndarray) -> np.ndarray:
        """The residual with all rates zero: -f, and then g."""
        self._place(time, y)
        self._residual.run()
        self._residual_time = time
        return self._residual.results[0]

    def turns(self, time: float, y: np.ndarray) -> np.ndarray:
        """The corner functions, phases and arguments of tables, for a model that has some."""
        self.at_rest(time, y)
        return self._residual.results[-1].copy()

    def latest_turns(self, time: float, y: np.ndarray) -> np.ndarray:
        """The same at the end of a step. IDA's last residual has usually given them, to within the tolerance."""
        return self._residual.results[-1] if time == self._residual_time else self.turns(time, y)

    def first_step(self, tolerance: np.ndarray, most: float) -> float:
        """A first step, of first order, that should just pass the error test: from the curvature of the states."""
        states, speed = self.dae.differential, np.abs(self.rates) / tolerance
        probe = min(_PROBE_SHARE * most, _PROBE_TOLERANCES / (speed.max() + 1e-300))
        later = -self.at_rest(self.time + probe, self.y + probe * self.rates)[:states]
        curvature = (np.abs(later - self.rates[:states]) / tolerance[:states]).max(initial=0) / probe
        if not np.isfinite(curvature):
            return probe
        reach = (np.abs(self.rates[states:]) / np.maximum(np.abs(self.y), self.nominal)[states:]).max(initial=0)
        return max(probe, 1 / max(1 / most, curvature**0.5, reach / _ALGEBRAIC_MOVE))

    def independent(self, y: np.ndarray | None = None, time: float | None = None) -> np.ndarray:
        """All slots, of which only the knowns and the solver's own are up to date."""
        self._place(self.time if time is None else time, self.y if y is None else y)
        values = self.values.copy()
        values[self.dae.knowns], values[self.dae.slots] = self._knowns, self._y[: len(self.dae.slots)]
        return values

    def everything(self, y: np.ndarray | None = None, time: float | None = None) -> np.ndarray:
        """The value of every slot."""
        values = self.independent(y, time)
        self.compiled.recover(values)
        return values

    def algebraic_slopes(self) -> Entries:
        """The derivatives of the algebraic equations by their unknowns, as they are now."""
        return *self._inner_at, self._entries(self.time, self.y, 0.0)[self._inner]

    def algebraic_matrix(self) -> Linear:
        """The same, factorised."""
        return Linear(self.algebraic_slopes(), np.maximum(np.abs(self.y), self.nominal)[self.dae.differential :])

    def solve_algebraics(
        self, time: float, guess: np.ndarray, low: np.ndarray | float = -np.inf, high: np.ndarray | float = np.inf
    ) -> Outcome:
        """The algebraic unknowns that go with the states in `guess`."""
        states, y = self.dae.differential, guess.copy()

        def residual(z: np.ndarray) -> np.ndarray:
            y[states:] = z
            return self.at_rest(time, y)[states:].copy()

        def slopes(z: np.ndarray) -> Entries:
            y[states:] = z
            return *self._inner_at, self._entries(time, y, 0.0)[self._inner]

        problem = Problem(residual, slopes, self.nominal[states:], self._one_block, low, high)
        return newton(problem, guess[states:], iterations=40)

    def try_settle(self) -> bool:
        """Solve the algebraic equations for the present states, and work out all rates. False if that fails."""
        states, y, linear = self.dae.differential, self.y.copy(), None
        if len(self._one_block):
            outcome = self.solve_algebraics(self.time, self.y)
            if outcome.status != "solved":
                return False
            y[states:], linear = outcome.x, outcome.linear
        found = self.at_rest(self.time, y).copy()
        if not np.isfinite(found).all():
            return False
        self.y, self.rates = y, -found
        if linear is not None:
            self._algebraic_rates(linear, found[states:])
        return True

    def _algebraic_rates(self, linear: Linear, now: np.ndarray) -> None:
        """With the right rates for the algebraic unknowns too, the solver's first steps pass its error test."""
        states, count = self.dae.differential, len(now)
        rows, columns = self.dae.rows[self._coupling] - states, self.dae.columns[self._coupling]
        coupling = self._jacobian.results[0][self._coupling]
        coupling = np.where(np.isfinite(coupling), coupling, 0.0)
        moment = _TIME_DIFFERENCE * max(abs(self.time), 1.0)
        with np.errstate(all="ignore"):
            by_time = (self.at_rest(self.time + moment, self.y)[states:] - now) / moment
            rates = -linear.solve(by_time + np.bincount(rows, coupling * self.rates[columns], count))
            noise = np.abs(linear.solve(np.bincount(rows, np.abs(coupling * self.y[columns]), count)))
        self.rates[states:] = np.where(np.isfinite(rates), rates, 0.0)
        self.noise[states:] = np.where(np.isfinite(noise), noise, 0.0) * np.finfo(float).eps

    def settle(self, resets: Mapping[int, float] | None = None, context: str = "the model cannot restart") -> None:
        """Make `y` and its rates consistent, after giving some variables new values."""
        system, states = self.compiled.system, self.compiled.system.states
        indirect = {}
        for slot, value in (resets or {}).items():
            if system.rate[system.root[slot]] >= 0:
                self.y[np.searchsorted(states, system.root[slot])] = system.sign[slot] * value
            else:
                indirect[slot] = value
        if not indirect and self.try_settle():
            return
        values = self.everything()
        known = self.compiled.catalog.of_kind("parameter", "input")
        overrides = dict(zip(np.flatnonzero(known).tolist(), values[: len(known)][known].tolist(), strict=True))
        earlier = self.compiled.declared(values)
        request = Request(
            float(values[TIME]),
            overrides,
            dict(resets or {}) if indirect else {},
            np.where(np.isfinite(earlier) | self.compiled.flat.system.known, earlier, np.nan),
        )
        found = find_start(self.compiled, request, context).values
        self.y[: len(self.dae.slots)] = found[self.dae.slots]
        modes = self.compiled.switches.modes
        self.values[modes] = found[modes]
        self.refresh()
        if not self.try_settle():
            raise SolverError(f"{context} at t = {self.time:.6g} s: {self.trouble()}")

    def trouble(self) -> str:
        """Why the algebraic equations are hard to solve here."""
        compiled = self.compiled
        if not len(self._one_block):
            return "a rate of change has no finite value."
        rows, columns = self.algebraic_matrix().dependent()
        unknowns = values_of(compiled, compiled.schedule.algebraics[columns], self.everything())
        equations = quoted(map(compiled.equation, compiled.schedule.implicit[rows][:6]))
        return (
            f"these equations are singular, or nearly so, at {unknowns}:{equations}\nA coefficient may have "
            "become zero, or their solution may end here."
        )
