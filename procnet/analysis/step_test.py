"""An open-loop step test on the nonlinear model, and the simple process that fits it."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from procnet.analysis.fitting import Kind, Shape, fit
from procnet.analysis.linear import linearize
from procnet.analysis.operating_point import At, opened_at, operating_point
from procnet.analysis.signals import change_unit, compound, name_list, written
from procnet.compiler.catalog import Entry
from procnet.compiler.pipeline import Compiled
from procnet.errors import ProcnetError, SolverError, by_cause, issue, listing, withheld
from procnet.files import PathLike
from procnet.results.access import si_times, si_value, si_values
from procnet.solving.simulate import simulate
from procnet.units.convert import SECOND, Amount, Q, Unit, measure, to_si
from procnet.units.dimension import DIMENSIONLESS
from procnet.units.display import reading_unit
from procnet.units.registry import Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from procnet.results.point import Point
    from procnet.results.result import Result

_SAMPLES = 1000


@attrs.frozen(eq=False, repr=False)
class StepFit:
    """A step test and its fit: gain e^(-delay s) / (time_constant s + 1), or slope e^(-delay s) / s.

    `model.step_test` makes one, and `pn.simc` takes it. `size` is the step, and `result` the run.
    """

    input: str
    output: str
    size: Quantity
    result: Result
    _shape: Shape
    _times: np.ndarray  # since the step
    _response: np.ndarray  # per unit of the step, less the drift that the output has without it
    _shown: tuple[Unit, Unit]  # of a change in the input and in the output
    _of_runs: tuple[str, ...] = ()  # the warnings of the runs with and without the step

    @property
    def kind(self) -> Kind:
        """One of "first order", "integrating" and "static"."""
        return self._shape.kind

    @property
    def gain(self) -> Quantity:
        """The lasting change of the output per unit of input. It is infinite for an integrating process."""
        return self._ratio(self._shape.gain * (np.inf if self._shape.integrators else 1))

    @property
    def time_constant(self) -> Quantity:
        """The lag: infinite for an integrating process, and zero for a static one."""
        return Q(np.inf if self._shape.integrators else float(sum(self._shape.lags)), "s")

    @property
    def delay(self) -> Quantity:
        """The effective dead time, which takes in small lags and any inverse response."""
        return Q(self._shape.delay, "s")

    @property
    def slope(self) -> Quantity:
        """The rate at which the output starts to move, per unit of input. It is infinite for a static process."""
        lag = 1.0 if self._shape.integrators else sum(self._shape.lags)
        return self._ratio(self._shape.gain * (1 / lag if lag else np.inf)) / Q(1, "s")

    @property
    def error(self) -> float:
        """The root mean square of the misfit, as a share of the largest response."""
        misfit = self._shape.step(self._times) - self._response
        return float(np.sqrt(np.mean(misfit**2)) / np.abs(self._response).max())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit."""
        found = list(self._of_runs)
        if self.error > 0.05:
            found.append(f"The fit is off by {self.error:.0%} of the response. Look at its plot before you tune on it.")
        if self._shape.lags and self._times[-1] < self._shape.delay + 2 * self._shape.lags[0]:
            found.append("The test ended before the output settled: trust the slope more than the gain.")
        return tuple(found)

    def plot(self, file: PathLike | None = None) -> Figure:
        """Draw the response with the fit over it, and save it if `file` is given."""
        from procnet.views.plotting import finish_panel, save, stacked_figure, titled

        clock, unit, size = reading_unit(SECOND, self._times), self._shown[1], to_si(self.size, self._shown[0], "size")
        figure, (axis,) = stacked_figure(1, 10, title=self._summary(), on_screen=file is None)
        times, fitted = clock.from_si(np.append(0, self._times)), self._shape.step(self._times)
        lines = [
            axis.plot(times, unit.from_si(size * np.append(0, values)), style, label=name)[0]
            for values, style, name in ((self._response, "-", "simulated"), (fitted, "--", "fitted"))
        ]
        finish_panel(axis, titled(f"Change of {self.output}", unit), lines)
        axis.set_xlabel(titled(f"Time since {self.input} was stepped by {written(self.size)}", clock), parse_math=False)
        if file is not None:
            save(figure, file)
        return figure

    def _fitted(self, second_lag: bool) -> Shape:
        """The fit; or for PID control, one with a second lag."""
        return fit(self._times, self._response, self.kind, second_lag=True) if second_lag else self._shape

    def _ratio(self, value: float) -> Quantity:
        return compound(value, (self._shown[1], 1), (self._shown[0], -1))

    def _summary(self) -> str:
        names = {"first order": ("gain", "time_constant"), "integrating": ("slope",), "static": ("gain",)}[self.kind]
        figures = [f"{name.replace('_', ' ')} {written(getattr(self, name))}" for name in (*names, "delay")]
        return f"{self.kind}: {', '.join(figures)}"

    def __repr__(self) -> str:
        head = f"StepFit from {self.input} to {self.output}, {self._summary()}"
        return "\n".join([head, *(f"  warning: {warning}" for warning in self.warnings)])


def step_test(
    compiled: Compiled,
    input: str,
    output: str,
    *,
    size: Amount | None = None,
    at: At = None,
    until: Amount | None = None,
    hold: str | Iterable[str] = (),
    kind: str | None = None,
) -> StepFit:
    """Step `input` by `size` at the point `at`, follow `output` for the time `until`, and fit a simple process.

    A connected input is cut from its source, as are those in `hold`. `size` defaults to 1 % of the input, `until` to
    what the linearized model needs to settle, and `kind` to what fits.
    """
    if kind not in (None, *typing.get_args(Kind)):
        raise ProcnetError(f"kind is {listing([repr(name) for name in typing.get_args(Kind)], 'or')}, not {kind!r}.")
    if not isinstance(input, str) or not isinstance(output, str):
        raise ProcnetError("a step test takes one input and one output, each by its path or short name.")
    catalog, held = compiled.catalog, name_list(hold, "hold")
    stepped, followed = catalog.entry(input), catalog.entry(output)
    with withheld():  # the runs start from the point, and repeat any doubt about it
        point = operating_point(compiled, at)
    opened = opened_at(compiled, [input, *held], point)
    value = float(si_value(point, stepped.path))
    step = _size(size, value, stepped, input)
    span = _duration(compiled, input, output, point, held) if until is None else to_si(until, SECOND, "until")
    if span <= 0:
        raise ProcnetError(f"until is {span:g} s. Give the length of the test, such as '10 min'.")
    change = (stepped.path, stepped.unit.quantity(value + step))
    try:
        result, still = _runs(opened, point, span, change)
    except SolverError as error:  # a tank may fill before a test of the default length ends
        reached = 0.0 if until is not None or error.partial is None else float(np.ptp(si_times(error.partial)))
        if not reached:
            raise
        result, still = _runs(opened, point, 0.8 * reached, change)
    drift = si_values(still, output)

    def respond(span: float) -> tuple[np.ndarray, np.ndarray]:
        times = np.linspace(0, span, _SAMPLES + 1)
        times[0] = span * 1e-9
        moved, unmoved = (
            si_values(run.resampled(Q(np.minimum(si_times(run)[0] + times, si_times(run)[-1]), "s")), output)
            for run in (result, still)
        )
        return times, (moved - unmoved) / step

    times, response = respond(min(si_times(result)[-1], si_times(still)[-1]) - si_times(result)[0])
    if not np.abs(response * step).max() > 1e-9 * np.abs(drift).max():
        raise ProcnetError(
            f"{output} does not respond to {input} within {times[-1]:g} s. Check the pairing and that nothing on the "
            "way is at a limit; or try a step of the other sign, or a longer test."
        )
    shape, shown = (
        fit(times, response, typing.cast(Kind | None, kind)),
        (change_unit(stepped.unit, value), change_unit(followed.unit, drift)),
    )
    early, span = _close_up(shape, times[-1], respond)
    if early.delay < shape.delay / 2:
        if shape.integrators:
            shape, (times, response) = early, respond(span)
        else:
            shape = Shape(shape.gain, early.delay, (shape.lags[0] + shape.delay - early.delay,))
    of_runs = tuple(text for _, text in by_cause(("", text) for run in (result, still) for text in run.warnings))
    found = StepFit(input, output, shown[0].quantity(step), result, shape, times, response, shown, of_runs)
    issue(found.warnings)
    return found


def _close_up(
    shape: Shape, span: float, respond: Callable[[float], tuple[np.ndarray, np.ndarray]]
) -> tuple[Shape, float]:
    """The fit to the start of the response, and the time that it covers.

    Over a long test a slight bend, as of the level in a round vessel, passes for a delay that the start does not show.
    """
    while shape.kind != "static" and shape.delay:
        felt = 10 * shape.delay  # about what a tight loop feels
        shorter = max(min(felt, max(span / 3, felt / 2)) if shape.integrators else felt, span / 30)
        if shorter > 0.7 * span or (closer := fit(*respond(shorter), shape.kind)).delay > 0.9 * shape.delay:
            break
        shape, span = closer, shorter
    return shape, span


def _runs(compiled: Compiled, point: Point, span: float, change: tuple[str, Amount]) -> tuple[Result, Result]:
    """The run with the step, and the one without."""
    start = Q(to_si(point.time, SECOND, "the time"), "s")
    run = partial(simulate, compiled, start + Q(span, "s"), start=point, rtol=1e-8)
    with withheld():
        return run(changes=[(start, *change)]), run()


def _size(size: Amount | None, value: float, entry: Entry, name: str) -> float:
    """The step in SI. For an input that has a dimension, a percentage is a share of its value."""
    pure = entry.unit.dimension == DIMENSIONLESS
    if size is None or (not pure and measure(size)[1].text in ("%", "percent")):
        step = (0.01 if size is None else Q(size).m_as("")) * (abs(value) or float(pure))
        if not value and not pure:
            raise ProcnetError(f"{name} is zero, so give the size of its step, such as size='1 {entry.unit.text}'.")
        top = min(entry.high, 1.0) if pure and value <= 1 else entry.high
        return -step if size is None and value + step > top else step
    if not (step := to_si(size, change_unit(entry.unit), f"the size of the step in {name}")):
        raise ProcnetError("the size of the step is zero. Give a small step, or leave it out.")
    return step


def _duration(compiled: Compiled, input: str, output: str, point: Point, hold: tuple[str, ...]) -> float:
    with withheld():
        system = linearize(compiled, input, output, point, hold)._system.trimmed()
    if not len(system.B) and not system.D.any():
        raise ProcnetError(
            f"for small changes, {input} has no effect on {output} at this point. Check the pairing and that nothing "
            "on the way is at a limit, as it may be at the model's start: try at='steady'. Past a dead band or a "
            "sampled block, give `size` and `until`."
        )
    if not np.isfinite(system.slowest()[1]):
        return 60.0  # a static process or a pure integrator looks the same on any time scale
    if (settling := system.settling()) is None:
        raise ProcnetError(
            f"after a step in {input}, {output} neither settles nor becomes a ramp: the process is unstable. "
            "Stabilize it first, or give the length of the test with `until`."
        )
    return 1.5 * settling
