"""Steady states: Newton's method first, and where that fails or the answer is not unique, the way that time takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from procnet.compiler.algebra.rows import TIME, joined, mask
from procnet.compiler.flattening.tracing import Rule
from procnet.compiler.pipeline import Compiled
from procnet.errors import SolverError, listing
from procnet.solving.events.switching import Switching
from procnet.solving.nonlinear.blocks import Scales
from procnet.solving.nonlinear.diagnosis import at_bounds, quoted, values_of
from procnet.solving.nonlinear.newton import SINGULAR
from procnet.solving.progress import Monitor
from procnet.solving.start.start import Request, Start, cached, find_start, solve_with_modes
from procnet.solving.state import State
from procnet.solving.steady.equations import Resting
from procnet.solving.stepping.integrate import Run, Settings
from procnet.units.display import show

_SETTLED = 1e-10  # what the equations may be off by, relative to their terms, with all rates zero
_UNIQUE = 1e-9  # with a smaller pivot, Newton's method could be choosing an inventory by rounding errors
_CREEP = 1e-9  # per second: if nothing better is found, a drift this slow, as through a shut valve, counts as rest
_HORIZONS = 10.0 ** np.arange(0, 11)
_WORK = 2e8  # steps times operations per residual, within which a run has to settle


def find_steady_state(
    compiled: Compiled, request: Request, fix: Mapping[int, float], free: Sequence[int], monitor: Monitor | None = None
) -> tuple[np.ndarray, dict[int, float]]:
    """The value of every slot at a steady state, and the parameters that differ from the model's own."""
    resting = Resting(compiled, request.overrides, fix, free)
    start = find_start(compiled, request, "there is no start from which to seek a steady state")
    search, values = _Search(resting, start, request.overrides, monitor), start.values
    whens = tuple(rule for rule in compiled.switches.rules if rule.memory is not None and rule.outcome == "continue")
    assertions = tuple(rule for rule in compiled.switches.rules if rule.outcome == "fail")
    with np.errstate(all="ignore"):
        if whens and request.earlier is not None:  # as in a run, events first answer to the changed parameters
            values = search.after_events(values, whens)[0]
        for _ in range(12):
            values = search.solve(values)
            after, switching = search.after_events(values, whens + assertions)
            if not _moved(compiled, values, after):
                values[compiled.system.known] = after[compiled.system.known]
                if problem := switching.violation("at the steady state") or search.out_of_bounds(values):
                    raise SolverError(problem)
                return values, search.overrides_at(values)
            values = after
    names = list(dict.fromkeys(f"`{e.text}` in {compiled.catalog.component_name(e.owner)}" for e in switching.log))
    raise SolverError(
        f"there is no steady state: {listing(names)} keep{'s' * (len(names) == 1)} switching. Simulate the cycle "
        "instead."
    )


def _moved(compiled: Compiled, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether events have changed anything that the equations see."""
    system = compiled.system
    seen = mask(system.slots, system.equations.entries[1]) & system.known
    seen[compiled.switches.modes], seen[system.states] = False, True
    return not np.allclose(before[seen], after[seen], rtol=1e-9, atol=0)


class _Search:
    def __init__(self, resting: Resting, start: Start, overrides: Mapping[int, float], monitor: Monitor | None) -> None:
        self.monitor = Monitor(0, 0, None, False) if monitor is None else monitor.unseen()
        self.resting, self.compiled, self.start, self.overrides = resting, resting.compiled, start, overrides
        nominal, given = start.scales.nominal.copy(), np.abs(start.values[resting.free])
        nominal[resting.free] = np.where((given > 0) & (given < np.inf), 0.1 * given, nominal[resting.free])
        self.scales = attrs.evolve(start.scales, nominal=nominal, weak=np.zeros(len(nominal), dtype=bool))
        self.nearest = start.values
        self.newton_problem = self.run_problem = ""

    def overrides_at(self, values: np.ndarray) -> dict[int, float]:
        return {**self.overrides, **{slot: float(values[slot]) for slot in self.resting.free}}

    def _state(self, values: np.ndarray) -> State:
        return State(self.compiled, attrs.evolve(self.start, values=values), self.overrides_at(values), frozen=True)

    def after_events(self, values: np.ndarray, rules: tuple[Rule, ...]) -> tuple[np.ndarray, Switching]:
        """The values once the events whose conditions hold have fired."""
        state = self._state(values)
        switching = Switching(state, 1.0, rules)
        if rules and state.try_settle():
            state.rates[:] = 0
            switching.resolve([], None)
        return state.everything(), switching

    def solve(self, values: np.ndarray) -> np.ndarray:
        """A steady state, found from consistent values. One that breaks a bound is only given if no other is found."""
        self.nearest, self.run_problem, implausible = values, "", None
        for found in self._attempts(values):
            self.monitor.look(float(values[TIME]))
            if found is not None and self._ran_off(found):
                continue
            if found is not None and self._plausible(found):
                return found
            implausible = found if implausible is None else implausible
        if implausible is None:
            raise SolverError(self._unreached() if self.resting.fix else self._unsettled(self.nearest))
        return implausible

    def _attempts(self, values: np.ndarray) -> Iterator[np.ndarray | None]:
        """The methods, from the quickest to the most patient."""
        sizing = bool(self.resting.fix)
        yield self._newton(values)
        if self._settled(values):
            yield values
        if sizing:
            yield self._euler(values, 1e3, 12)
        sizes, creeping = np.maximum(np.abs(values), self.scales.nominal)[self.compiled.system.states], None
        for horizon, drifted in self._in_time(values):
            yield self._newton(drifted)
            if self._imbalance(drifted) < 1e-5:
                yield self._approach(drifted) if sizing else self._euler(drifted, 10 * horizon, 4)
                if sizing:
                    break
            if creeping is None and horizon >= 1e3 and (np.abs(drifted[self.resting.rates]) <= _CREEP * sizes).all():
                creeping = drifted
        yield self._euler(values, 1.0, 90) if sizing else creeping
        if sizing or self.run_problem:
            yield self._newton(values, strict=0.0)

    def _ran_off(self, values: np.ndarray) -> bool:
        """Whether a freed parameter grew absurdly, as a valve's size does if only its leakage is left to act."""
        given = np.abs(self.start.values[self.resting.free])
        return not (np.abs(values[self.resting.free]) < np.where(given > 0, 1e8 * given, np.inf)).all()

    def _imbalance(self, values: np.ndarray) -> float:
        return float(self.resting.imbalance(values, self.scales.nominal).max(initial=0))

    def _settled(self, values: np.ndarray) -> bool:
        on_target = np.allclose(values[self.resting.fixed], self.resting.targets, rtol=1e-12, atol=0)
        return on_target and self._imbalance(values) <= _SETTLED

    def _newton(
        self, values: np.ndarray, targets: np.ndarray | None = None, strict: float = _UNIQUE
    ) -> np.ndarray | None:
        resting, values = self.resting, values.copy()
        if not resting.direct.square:
            return None
        values[resting.fixed] = resting.targets if targets is None else targets
        problem = solve_with_modes(self.compiled, resting.direct, values, self.scales, resting.name, strict=strict)
        self.newton_problem = problem or self.newton_problem
        if problem or not np.isfinite(values[resting.free]).all():
            return None
        if resting.leaves_out_rates and self._imbalance(values) > 1e-8:
            raise SolverError(self._unsettled(values))
        return values

    def _euler(self, values: np.ndarray, length: float, most: int) -> np.ndarray | None:
        """Ever longer implicit steps. They keep what the equations conserve, where the steady state is not unique."""
        resting, states, failures = self.resting, self.compiled.system.states, 0
        scales = Scales(*(np.pad(column, (0, len(states) + 1)) for column in attrs.astuple(self.scales, recurse=False)))
        for _ in range(most):
            trial = np.r_[values, values[states], length]
            trial[resting.fixed] = resting.targets
            if solve_with_modes(self.compiled, resting.stepping, trial, scales, resting.name, strict=SINGULAR):
                length, failures = length / 5, failures + 1
            else:
                values, length = trial[: len(values)], length * (2.5 if failures else 10)
                if self._settled(values):
                    values[resting.rates] = 0
                    return values
            if failures > most / 3 or length > 1e13:
                break
        return None

    def _in_time(self, values: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """The values after ever longer times, with the inputs and the discrete variables held."""
        state, begin, monitor = self._state(values), float(values[TIME]), self.monitor
        most = np.clip(_WORK / state.dae.residual.n_instructions(), 4000, 30_000)
        settings = Settings(begin + _HORIZONS[-1], rtol=1e-8, most_steps=most, steady=True)
        run = Run(state, settings, monitor, tuple(self.resting.ticks))
        for horizon in _HORIZONS:
            try:
                with monitor:
                    if not run.recorder.times:
                        run.begin(ticked=True)
                    run.advance(begin + horizon)
            except SolverError as error:
                monitor.look(begin)  # a time limit ends the whole search
                busiest = run.switching.busiest()
                self.run_problem = f"{busiest} keeps switching." if busiest else str(error)
                return
            state.try_settle()
            self.nearest = state.everything()
            yield horizon, self.nearest

    def _approach(self, values: np.ndarray) -> np.ndarray | None:
        """Continuation: move the fixed values step by step from those of a steady state to those that are wanted."""
        origin, done, stride = values[self.resting.fixed], 0.0, 0.5
        while done < 1 and stride > 1e-3:
            share = min(1.0, done + stride)
            found = self._newton(values, origin + share * (self.resting.targets - origin))
            values, done, stride = (values, done, stride / 4) if found is None else (found, share, 2 * stride)
        self.nearest = values
        return values if done == 1 else self._euler(values, 1e3, 30)

    def out_of_bounds(self, values: np.ndarray) -> str:
        """The message for the first variable or freed parameter that is outside its bounds, if any is."""
        compiled, catalog = self.compiled, self.compiled.catalog
        low, high = cached(compiled, "bounds", lambda: (catalog.column("low"), catalog.column("high")))
        found, margin = compiled.declared(values), 1e-7 * self.scales.nominal[compiled.system.root[: len(catalog)]]
        checked = catalog.of_kind("variable", "output", "port") | mask(
            len(catalog), self.resting.free + self.resting.bound
        )
        for slot in np.flatnonzero(((found < low - margin) | (found > high + margin)) & checked).tolist():
            side, bound = ("below its minimum", low) if found[slot] < low[slot] else ("above its maximum", high)
            return (
                f"the steady state has {compiled.shown(slot, values)}, {side} of "
                f"{show(bound[slot], catalog.unit(slot))}. Check the parameters and the fixed values."
            )
        return ""

    def _plausible(self, values: np.ndarray) -> bool:
        """Whether a solution keeps its bounds and its assertions. One that does not may be a spurious one."""
        switches = self.compiled.switches
        violations = np.array([rule.test for rule in switches.rules if rule.outcome == "fail"], dtype=int)
        return not self.out_of_bounds(values) and not switches.observed.evaluate(values)[violations].any()

    def _unreached(self) -> str:
        compiled, fix, free = self.compiled, self.resting.fix, self.resting.free
        wanted = listing([compiled.catalog.shown(slot, value) for slot, value in fix.items()])
        return (
            f"no steady state with {wanted} was found by changing {listing(list(map(compiled.name, free)))}. "
            "It may be out of reach, as when a valve is at its limit; or a controller may hold it, and then fix "
            "what the controller moves instead. The nearest found has "
            f"{values_of(compiled, [*fix, *free], self.nearest)}.\n{self.newton_problem}"
        )

    def _unsettled(self, values: np.ndarray) -> str:
        compiled, system = self.compiled, self.compiled.system
        imbalance = np.nan_to_num(self.resting.imbalance(values, self.scales.nominal), nan=np.inf)
        worst = [row for row in np.argsort(-imbalance)[:3].tolist() if imbalance[row] > 1e-3 * imbalance.max()]
        moving = system.states[np.isin(self.resting.rates, joined(map(self.resting.reads, worst)))]
        ways = np.where(values[system.rate[moving]] > 0, "rising", "falling")
        trend = listing([f"{compiled.name(state)} keeps {way}" for state, way in zip(moving, ways, strict=True)])
        if self.run_problem:
            owners = compiled.catalog.owner_of[moving[moving < len(compiled.catalog)]]
            guessed = [slot for slot, why in self.start.choice.fixed.items() if why in ("guess", "none")]
            guessed.sort(
                key=lambda slot: slot >= len(compiled.catalog) or compiled.catalog.owner_of[slot] not in owners
            )
            began = f"\nThe search began at the guesses {values_of(compiled, guessed, self.start.values)}: check them."
            return (
                f"no steady state was found. Left to itself, the model does not settle{f' ({trend})' * bool(trend)}: "
                f"{self.run_problem}{began * bool(guessed)}"
            )
        return (
            f"there is no steady state: {trend or 'the model does not settle'}.{quoted(map(self.resting.name, worst))}"
            f"{at_bounds(compiled, moving, values, self.scales.nominal)}\nBalance what flows in and out, put a "
            "controller on it, or give a saturated controller anti-windup. `fix` and `free` can find the balance."
        )
