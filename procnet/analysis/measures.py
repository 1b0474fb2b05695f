"""Measures of control performance. They read a run's dense output, so its output grid does not matter."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from procnet.analysis.signals import change_unit, compound
from procnet.errors import ProcnetError, UnitError, issue
from procnet.results.access import catalog_of, si_times, si_values, trajectory_of
from procnet.units.convert import ONE, SECOND, Amount, Q, Unit, to_si
from procnet.units.registry import Quantity

if TYPE_CHECKING:
    from procnet.results.result import Result

_ACCURACY = 1e-6  # of the straight lines between samples, as a share of a signal's range
_MANY_SAMPLES = 400_000  # beyond this many, a mean error of _ENOUGH will do
_ENOUGH = 1e-4
_MOST_SAMPLES = 4_000_000  # what memory allows
_CONVERGING = 30  # a split cuts a smooth curve's distance from its chord by about 4: by far more, it was luck
_CHUNK = 100_000  # times that are read at once


def iae(
    result: Result, name: str, setpoint: Amount, *, start: Amount | None = None, end: Amount | None = None
) -> Quantity:
    """The integral of the absolute error of a signal. `setpoint` is a value, or the name of another signal."""
    if setpoint is None:
        raise ProcnetError(f"iae needs a setpoint for {name}: a value, or the name of another signal.")
    return Course.of(result, name, setpoint, start, end).iae()


def overshoot(
    result: Result, name: str, setpoint: Amount | None = None, *, start: Amount | None = None, end: Amount | None = None
) -> Quantity:
    """How far a signal passes its last setpoint (by default its last value), in % of its way there from `start`."""
    return Course.of(result, name, setpoint, start, end).overshoot()


def settling_time(
    result: Result,
    name: str,
    setpoint: Amount | None = None,
    *,
    tolerance: Amount = "2 %",
    band: Amount | None = None,
    start: Amount | None = None,
    end: Amount | None = None,
) -> Quantity:
    """The time from `start` until a signal stays near its last setpoint (by default its last value).

    Near means within `band`, which is in the signal's unit. Without one it means within `tolerance` of the step or,
    for a signal that returns to where it began, of its largest deviation. The time is infinite if it never settles.
    """
    course = Course.of(result, name, setpoint, start, end)
    share = to_si(tolerance, ONE, "tolerance")
    width = None if band is None else to_si(band, course.unit, f"the band for {name}")
    if not 0 < share < 1 or (width is not None and width <= 0):
        raise ProcnetError("the tolerance must lie between 0 and 100 %, and the band must be positive.")
    return course.settling_time(share, width)


def total_variation(result: Result, name: str, *, start: Amount | None = None, end: Amount | None = None) -> Quantity:
    """The sum of a signal's moves up and down, jumps included."""
    return Course.of(result, name, None, start, end).total_variation()


class Course(NamedTuple):
    """A signal and its setpoint in SI, sampled so finely that straight lines join the samples."""

    name: str
    unit: Unit  # of a change
    times: np.ndarray
    values: np.ndarray
    setpoints: np.ndarray

    @classmethod
    def of(
        cls,
        result: Result,
        name: str,
        setpoint: Amount | None = None,
        start: Amount | None = None,
        end: Amount | None = None,
    ) -> Course:
        """The course from just before `start` to just before `end`, so that a jump belongs to one window only."""
        if not hasattr(result, "resampled") or not isinstance(name, str):
            raise ProcnetError("a measure takes a result and the name of a signal, as in pn.iae(result, 'p', '5 bar').")
        catalog = catalog_of(result)
        unit = catalog.entry(name).unit
        named = setpoint if isinstance(setpoint, str) and (setpoint in catalog or setpoint[:1].isalpha()) else ""
        if named and (other := catalog.entry(named).unit).dimension != unit.dimension:
            raise UnitError(f"{name} is in {unit.text}, but its setpoint {setpoint} is in {other.text}.")
        level = None if named or setpoint is None else to_si(setpoint, unit, f"the setpoint of {name}")
        times, rows = _sampled(result, [name, named] if named else [name], start, end)
        if not np.isfinite(rows).all():
            first = times[~np.isfinite(rows).all(axis=0)][0]
            raise ProcnetError(f"{name} or its setpoint is not finite at {first:g} s. Choose another start or end.")
        setpoints = rows[1] if named else np.full(len(times), rows[0, -1] if level is None else level)
        return cls(name, change_unit(unit, rows[0]), times, rows[0], setpoints)

    def iae(self) -> Quantity:
        """The integral of the absolute error."""
        errors = self.values - self.setpoints
        left, right = np.abs(errors[:-1]), np.abs(errors[1:])
        crossing = errors[:-1] * errors[1:] < 0
        heights = np.where(crossing, (left**2 + right**2) / np.where(crossing, left + right, 1), left + right)
        return compound(float(heights @ np.diff(self.times)) / 2, (self.unit, 1), (SECOND, 1))

    def total_variation(self) -> Quantity:
        """The sum of the absolute changes."""
        return self.unit.quantity(float(np.abs(np.diff(self.values)).sum()))

    def step(self) -> float:
        """The way from the first value to the last setpoint; zero if the signal only makes an excursion."""
        distances = np.abs(self.values - self.setpoints[-1])
        least = max(0.02 * distances.max(), 1e-9 * abs(self.values[0]))
        return float(self.setpoints[-1] - self.values[0]) if distances[0] > least else 0.0

    def overshoot(self) -> Quantity:
        """The largest excess over the last setpoint, as a share of the step."""
        if not (step := self.step()):
            raise ProcnetError(
                f"{self.name} ends where it began, so it has no step to overshoot. Put `start` and `end` around one "
                "step; after a disturbance, read the peak from the signal's max() or min()."
            )
        return Q(100 * max(float(((self.values - self.setpoints[-1]) / step).max()), 0.0), "%")

    def settling_time(self, tolerance: float = 0.02, band: float | None = None) -> Quantity:
        """The time until the signal last enters the band around its last setpoint."""
        errors = self.values - self.setpoints[-1]
        if band is None:
            band = max(tolerance * (abs(self.step()) or np.abs(errors).max()), 1e-9 * abs(self.setpoints[-1]))
        outside = np.flatnonzero(np.abs(errors) > band)
        if not len(outside) or outside[-1] == len(errors) - 1:
            return Q(math.inf if len(outside) else 0.0, "s")
        last = outside[-1]
        share = (errors[last] - math.copysign(band, errors[last])) / (errors[last] - errors[last + 1])
        return Q(float(self.times[last] + share * (self.times[last + 1] - self.times[last]) - self.times[0]), "s")


def _sampled(
    result: Result, names: list[str], start: Amount | None, end: Amount | None
) -> tuple[np.ndarray, np.ndarray]:
    whole = result.resampled()
    times, rows = si_times(whole), np.array([si_values(whole, name) for name in names])
    first = times[0] if start is None else to_si(start, SECOND, "start")
    last = times[-1] if end is None else to_si(end, SECOND, "end")
    slack = 1e-12 * abs(times[-1])
    if first < times[0] - slack or last > times[-1] + slack or first > last:
        raise ProcnetError(
            f"cannot measure from {first:g} s to {last:g} s in a run from {times[0]:g} s to {times[-1]:g} s. "
            "Give a start and a later end within the run."
        )

    def read(instants: np.ndarray) -> np.ndarray:
        run, slots = trajectory_of(result), [catalog_of(result).entry(name).slot for name in names]
        grids = map(run.locate, np.array_split(instants, 1 + len(instants) // _CHUNK))
        return np.hstack([[run.values(slot, grid) for slot in slots] for grid in grids])

    for edge in (first, last):
        if np.abs(times - edge).min() > slack:
            place = np.searchsorted(times, edge)
            times, rows = np.insert(times, place, edge), np.insert(rows, place, read(np.array([edge]))[:, 0], axis=1)
    low, high = np.searchsorted(times, [first - slack, last - slack])
    window = slice(low, None if end is None else high + 1)
    return _refined(names[0], times[window], rows[:, window], read, 4 * slack)


def _refined(
    name: str, times: np.ndarray, rows: np.ndarray, read: Callable[[np.ndarray], np.ndarray], shortest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Split each interval until the signals keep to its chord. A split at the middle could keep step with a wave."""
    random = np.random.default_rng(0)
    distances = np.ones(len(times) - 1)  # from the chord when an interval was made, as a share of the range
    coarse = np.ones(len(times) - 1, dtype=bool)
    while len(split := np.flatnonzero(coarse & (np.diff(times) > shortest))) and np.isfinite(rows).all():
        error = float(distances[split] @ np.diff(times)[split] / (times[-1] - times[0]))
        if len(times) + len(split) > _MANY_SAMPLES and error < _ENOUGH:
            break
        if len(times) + len(split) > _MOST_SAMPLES:
            doubt = (
                f"{name} moves too fast to follow with {_MOST_SAMPLES:,} samples, so a measure of it may be off by "
                f"{100 * error:.2g} % of its range. Measure it in parts, with start= and end=."
            )
            issue([doubt])
            break
        shares = random.uniform(0.4, 0.6, len(split))
        inside = times[split] + shares * (times[split + 1] - times[split])
        found = read(inside)
        off = np.abs(found - rows[:, split] - shares * (rows[:, split + 1] - rows[:, split]))
        times, rows = np.insert(times, split + 1, inside), np.insert(rows, split + 1, found, axis=1)
        ranges = np.ptp(rows, axis=1) + 1e-12 / _ACCURACY * np.abs(rows).max(axis=1)  # with room for rounding
        off = (off / np.where(ranges > 0, ranges, 1)[:, None]).max(axis=0)
        coarse[:] = False
        coarse[split] = (off > _ACCURACY) | (distances[split] > _CONVERGING * _ACCURACY)
        distances[split] = off
        coarse, distances = (np.insert(array, split + 1, array[split]) for array in (coarse, distances))
    return times, rows
