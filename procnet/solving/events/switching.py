"""What happens at an instant: held relations switch and events fire, until the model is at one with itself."""

from __future__ import annotations

import math
import re
from collections import deque

import numpy as np

from procnet.compiler.algebra.rows import mask
from procnet.compiler.flattening.tracing import Rule
from procnet.errors import ProcnetError, SolverError, listing
from procnet.language.events import Sampler
from procnet.results.trajectory import Logged
from procnet.solving.events.assertions import doubt, violation
from procnet.solving.start.start import contradiction
from procnet.solving.state import State

# Instants that differ by less than this share of the time are one instant.
RESOLUTION = 2.5e-13
_WINDOW = 4  # moments: all that is due within them is handled together
_MOST_TICKS = 1e7  # of one clock in a run, which would take hours

# Rounds of switching at one instant: in all; before the hysteresis is eased; before relations switch one at a time.
_MOST_ROUNDS, _ROUNDS_TO_EASE, _ROUNDS_TOGETHER = 100, 8, 20

# A relation's hysteresis is a share of its sides, of the size of their rounding errors, plus a floor for sides at zero.
_ROUNDING, _FIRST_FLOOR, _FLOOR = 1e-13, 1e-90, 1e-15
_MOST_DECADES = 3  # that it gains, one with each switch
_EASED_DECADES = 6  # where the branches may meet, which brings it to the default rtol
_TREND = 1e4  # moments ahead, at which the way that a relation is going shows above rounding

# Chatter is looked for after so many switches, if they are on average closer together than this share of the run.
_CHATTER = ((100, 1e-5), (1000, 2e-8))
_STUCK = 100  # hystereses: a relation that moves less between two switches never leaves the line
_CULPRIT = 0.2  # the share of those switches that one relation must have made
_OFTEN = 20  # switches, from which a relation is worth naming in a message
_NUMBER = re.compile(r"(?<![\w\[.])-?\d[\d.]*(e[-+]?\d+)?")  # but not the digits of a name


class Clock:
    """The instants of one `pn.every`. They are counted from an anchor, so that rounding does not add up."""

    def __init__(self, rule: Rule, anchor: float, period: float, now: float, include_now: bool) -> None:
        self.rule, self.anchor, self.period = rule, anchor, period
        elapsed = (now - anchor) / period
        margin = _WINDOW * RESOLUTION * max(abs(now), period) / period
        self.count = max(0, math.ceil(elapsed - margin) if include_now else math.floor(elapsed + margin) + 1)

    @property
    def next(self) -> float:
        """The next instant."""
        return self.anchor + self.count * self.period

    def advance(self, period: float) -> None:
        """Pass an instant, after which the period may be a new one."""
        if period != self.period:
            self.anchor, self.count, self.period = self.next, 0, period
        self.count += 1


class Switching:
    """The held relations and the events of one run."""

    def __init__(self, state: State, span: float, rules: tuple[Rule, ...]) -> None:
        self._state, self._compiled, self._span = state, state.compiled, span
        switches, system = self._compiled.switches, self._compiled.system
        self._modes, self._inclusive = switches.modes, switches.inclusive
        self._in_equations = mask(system.slots, system.equations.entries[1])[switches.modes]
        self._flips, self._eased = np.zeros(len(switches.modes)), np.zeros(len(switches.modes), dtype=bool)
        self._whens = [rule for rule in rules if rule.memory is not None]
        self._requirements = [rule for rule in rules if rule.outcome == "fail"]
        self._assumptions = [rule for rule in rules if rule.outcome == "warn"]  # those that have held so far
        self._periodic = [rule for rule in rules if rule.period is not None]
        self._tests = np.array([rule.test for rule in self._whens], dtype=int)
        self._memories = np.array([rule.memory for rule in self._whens], dtype=int)
        self._violations = np.array([rule.test for rule in self._requirements], dtype=int)
        self._samplers: dict[int, Sampler] = {}
        self._notes: dict[tuple[int, str], tuple[int, str, int]] = {}  # by cause: which warning, its text, how often
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=_CHATTER[-1][0])
        self.clocks: list[Clock] = []
        self.log: list[Logged] = []
        self.warnings: list[str] = []
        self.stop_reason = ""
        self.tied = False

    def moment(self) -> float:
        """How far apart two instants must be to count as two."""
        return RESOLUTION * max(abs(self._state.time), 1e-3 * min(self._span, 1.0))

    def window(self) -> float:
        """How far ahead something may be due, and still belong to the present instant."""
        return _WINDOW * self.moment()

    def ticking(self) -> list[Clock]:
        """The clocks that are due now."""
        horizon = self._state.time + self.window()
        return [clock for clock in self.clocks if clock.next <= horizon]

    def _who(self, rule: Rule) -> str:
        return self._compiled.catalog.component_name(rule.owner)

    def _period(self, rule: Rule, observed: np.ndarray) -> float:
        period = float(observed[rule.period])
        if not period > self._span / _MOST_TICKS:
            need = (
                f"{self._span / period:.3g} events; the limit is {_MOST_TICKS:.0e}" if period > 0 else "endless events"
            )
            raise ProcnetError(
                f"`{rule.text}` in {self._who(rule)} ({rule.source}) has a period of {period:.6g} s, which would make "
                f"{need}. Give a longer period, or run for a shorter time."
            )
        return min(period, 1e300)

    def wind_clocks(self, include_now: bool) -> None:
        """Start the periodic events."""
        observed, now = self._state.observed(), self._state.time
        self.clocks = [
            Clock(rule, float(observed[rule.start]), self._period(rule, observed), now, include_now)
            for rule in self._periodic
        ]

    def _margin(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """A hysteresis of the size of rounding errors, which grows a little for a relation that keeps switching."""
        size = np.abs(left) + np.abs(right)
        rounding = _ROUNDING * np.where(np.isfinite(size), size, 0.0) + np.where(self._flips > 1, _FLOOR, _FIRST_FLOOR)
        return rounding * 10.0 ** np.where(self._eased, _EASED_DECADES, np.minimum(self._flips - 1, _MOST_DECADES))

    def _wrong(self) -> np.ndarray:
        """The relations whose held truth is not what it will be a moment from now."""
        state = self._state
        left, right = state.sides(self.moment())
        held = state.values[self._modes] > 0
        clearance = np.where(held, left - right, right - left)
        wrong = np.where(left == right, held != self._inclusive, clearance < -state.slack)
        # One that only an event watches, and that the event has turned round, need not wait for a root of its own.
        close = (np.abs(clearance) < state.slack) & ~self._in_equations
        if close.any():
            left, right = state.sides(_TREND * self.moment())
            wrong |= close & (np.where(held, left - right, right - left) < clearance)
        return wrong

    def _flip(self, which: np.ndarray, noise: np.ndarray | float = 0.0) -> None:
        state = self._state
        state.values[self._modes[which]] = 1 - state.values[self._modes[which]]
        self._flips += which
        state.slack[which] = np.maximum(state.slack, self._margin(*state.sides()) + noise)[which]
        state.refresh()

    def _rising(self) -> list[Rule]:
        """The `when` events whose conditions have become true since they were last looked at."""
        if not self._whens:
            return []
        values, now = self._state.values, self._state.observed()[self._tests] != 0
        rising = np.flatnonzero(now & (values[self._memories] == 0))
        values[self._memories] = now
        return [self._whens[number] for number in rising.tolist()]

    def cross(self, crossed: np.ndarray) -> list[Rule]:
        """Switch the relations whose roots the solver found, and any that coincide. Gives the events then due."""
        state, noise = self._state, 0.0
        which = crossed | self._wrong()
        self._watch_for_chatter(which)
        if state.dae.size > state.dae.differential:
            # Solving for the algebraic unknowns anew moves them by the solver's tolerance, perhaps back over the line.
            before = np.subtract(*state.sides())
            state.try_settle()
            noise = 2 * np.nan_to_num(np.abs(np.subtract(*state.sides()) - before))
        self._flip(which, noise)
        return self._rising()

    def pending(self) -> bool:
        """Whether a periodic event is due, or a relation is about to switch."""
        return bool(self.ticking() or (len(self._modes) and self._wrong().any()))

    def pace(self) -> float:
        """A step within which the next root is not expected."""
        if len(self._recent) < 2:
            return math.inf
        return max((self._recent[-1][0] - self._recent[-2][0]) / 4, 100 * self.moment())

    def _watch_for_chatter(self, which: np.ndarray) -> None:
        """Switching is chatter if it gets nowhere in time and stays within rounding of the line, or could never end."""
        state, now, recent = self._state, self._state.time, self._recent
        recent.append((now, np.flatnonzero(which)))
        for count, hopeless in _CHATTER:
            if len(recent) < count or (interval := (now - recent[-count][0]) / count) > hopeless * self._span:
                continue
            travel = np.abs(np.subtract(*state.sides(interval)) - np.subtract(*state.sides()))
            stuck = which & (travel <= _STUCK * np.maximum(state.slack, self._margin(*state.sides())))
            if stuck.any() or count == recent.maxlen:
                flipped = np.concatenate([numbers for _, numbers in list(recent)[-count:]])
                flips = np.bincount(flipped, minlength=len(which)) * (stuck if stuck.any() else 1)
                if flips.max() >= _CULPRIT * count and ((flips > 0) & self._in_equations & ~self._eased).any():
                    # The branches may meet, as in a signed root. Then a hysteresis within the tolerance ends this.
                    self._eased |= self._in_equations & mask(len(which), flipped)
                    recent.clear()
                elif flips.max() >= _CULPRIT * count:
                    problem = contradiction(self._compiled, self._modes[flips >= flips.max() / 2])
                    raise SolverError(
                        f"at t = {now:.6g} s, {problem} It switched {flips.max()} times in {count * interval:.3g} s."
                    )

    def _converge(self) -> None:
        """Switch relations until all of them are right."""
        for attempt in range(_MOST_ROUNDS + len(self._modes)):
            if not len(self._modes) or not (wrong := self._wrong()).any():
                return
            acting = np.flatnonzero(wrong & self._in_equations)
            if attempt > _ROUNDS_TOGETHER and len(acting) > 1 and attempt % 2:  # perhaps going round in circles
                wrong = mask(len(wrong), acting[[attempt // 2 % len(acting)]])
            self._eased |= wrong & self._in_equations & (attempt > _ROUNDS_TO_EASE)
            self._flip(wrong)
            if len(acting):
                self._state.settle()
        raise SolverError(f"at t = {self._state.time:.6g} s, {contradiction(self._compiled, self._modes[wrong])}")

    def resolve(self, due: list[Rule], held_before: np.ndarray | None, ticks: bool = True) -> None:
        """Fire all that is due at this instant, and all that this sets off. The state must be settled."""
        state = self._state
        clocks = self.ticking() if ticks else []
        due, fired = due + [clock.rule for clock in clocks], list[Rule]()
        for _ in range(_MOST_ROUNDS + len(self._whens)):
            self._converge()
            due += [rule for rule in self._rising() if rule not in due]
            if not due:
                break
            self._fire(due)
            fired, due = [*fired[-8:], *due], []
        else:
            names = listing(sorted({f"`{rule.text}` in {self._who(rule)} ({rule.source})" for rule in fired}))
            raise SolverError(
                f"at t = {state.time:.6g} s, {names} chatter: they keep setting each other off. "
                "Add hysteresis or a hold-off time."
            )
        for clock in clocks:
            clock.advance(self._period(clock.rule, state.observed()))
        if held_before is not None:
            held = state.values[self._modes]
            for mode in self._modes[
                (held != held_before) & self._in_equations & ~self._compiled.switches.silent
            ].tolist():
                text = (
                    f"{self._compiled.catalog.member(mode).name[1:-1]} is {'true' if state.values[mode] else 'false'}"
                )
                self.log.append(Logged(state.time, int(self._compiled.catalog.owner_of[mode]), text, "switch", {}))
        self._set_slack()

    def _set_slack(self) -> None:
        """Let each root function start out positive, even for a relation that has only just switched."""
        state = self._state
        if len(self._modes):
            left, right = state.sides()
            clearance = np.where(state.values[self._modes] > 0, left - right, right - left)
            margin = self._margin(left, right)
            state.slack[:] = np.where(clearance < margin, margin - np.minimum(clearance, 0), 0.0)
            self.enforce_ties()
            self.tied = bool((state.ties[left == right] < 0).any())
            state.ties[left == right] = 1

    def enforce_ties(self) -> None:
        """Where two sides become exactly equal, as at a limit, `>=` is true and `>` is false.

        A relation that is just leaving a tie is excused for the first step, while `tied` is set.
        """
        self._state.ties[:] = np.where((self._state.values[self._modes] > 0) == self._inclusive, 1, -1)
        self.tied = False

    def _fire(self, rules: list[Rule]) -> None:
        state, catalog, system = self._state, self._compiled.catalog, self._compiled.system
        observed = state.observed().copy()
        news: dict[int, tuple[float, int, Rule]] = {}
        for rule in rules:
            changes = {slot: float(observed[value]) for slot, value in rule.sets}
            text = rule.message or rule.text
            if rule.sampler is not None:
                if id(rule) not in self._samplers:
                    self._samplers[id(rule)] = rule.sampler()
                outputs, note = self._samplers[id(rule)](state.time, observed[list(rule.reads)])
                changes |= zip(rule.writes, map(float, outputs), strict=True)
                if note:
                    text = note
                    self._note(rule, note)
            for slot, value in changes.items():
                if math.isnan(value):
                    raise SolverError(
                        f"{self._at(rule)} sets {catalog.name(slot)} to NaN (not a number). Check its value."
                    )
                signed = system.sign[slot] * value
                other, _, by = news.setdefault(int(system.root[slot]), (signed, slot, rule))
                if not math.isclose(other, signed, rel_tol=1e-9):
                    raise SolverError(
                        f"{self._at(rule)} sets {catalog.shown(slot, value)}, while `{by.text}` ({by.source}) sets "
                        f"{catalog.shown(slot, system.sign[slot] * other)}. Make their conditions exclude each other."
                    )
            self.log.append(Logged(state.time, rule.owner, text, "every" if rule.test is None else "when", changes))
            if rule.outcome == "stop":
                self.stop_reason = self.stop_reason or text
        resets, changed = {}, False
        for root, (value, slot, _) in news.items():
            if system.known[root]:
                changed |= state.values[root] != value
                state.values[root] = value
            else:
                resets[slot] = system.sign[slot] * value
        if changed or resets:
            state.refresh()
            state.settle(resets)

    def _note(self, rule: Rule, note: str) -> None:
        """Warn of a sampler's note. Later ones that differ only in their numbers are counted in the same warning."""
        cause, when = (id(rule), _NUMBER.sub("", note)), f"at t = {self._state.time:.6g} s"
        if cause in self._notes:
            place, first, count = self._notes[cause]
            self.warnings[place] = f"{first} (and at {count} later sample{'s' * (count > 1)}, the last {when})"
        else:
            place, first, count = len(self.warnings), f"{self._who(rule)} {when}: {note}", 0
            self.warnings.append(first)
        self._notes[cause] = place, first, count + 1

    def _at(self, rule: Rule) -> str:
        return f"at t = {self._state.time:.6g} s, `{rule.text}` in {self._who(rule)} ({rule.source})"

    def violation(self, when: str) -> str:
        """The message of the first assertion that does not hold, if any. Broken assumptions go to `warnings`."""
        observed = self._state.observed() if self._requirements or self._assumptions else np.zeros(0)
        for rule in [rule for rule in self._assumptions if observed[rule.test]]:
            self.warnings.append(doubt(self._compiled, rule, observed, when))
            self._assumptions.remove(rule)
        for number in np.flatnonzero(observed[self._violations])[:1].tolist():
            return violation(self._compiled, self._requirements[number], observed, when)
        return ""
