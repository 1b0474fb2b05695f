"""Signals that are functions of time. The solver stops at each jump and corner."""

import math
from typing import Any

import procnet as pn
from procnet_control._common import SHORTEST, pick


class Step(pn.Component):
    """A jump from one value to another."""

    before = pn.Parameter(None, "The value up to the step", default=0)
    after = pn.Parameter(None, "The value from the step on")
    start = pn.Parameter("s", "Time of the step")
    output = pn.Output(None, "The signal")

    def equations(self) -> pn.Equations:
        yield self.output == pn.where(pn.time >= self.start, self.after, self.before)


class Ramp(pn.Component):
    """A straight line from one value to another."""

    before = pn.Parameter(None, "The value up to the ramp", default=0)
    after = pn.Parameter(None, "The value after the ramp")
    start = pn.Parameter("s", "Time at which the ramp begins", default="0 s")
    duration = pn.Parameter("s", "Time that the ramp takes", min=SHORTEST)
    output = pn.Output(None, "The signal")

    def equations(self) -> pn.Equations:
        rising = self.before + (self.after - self.before) * (pn.time - self.start) / self.duration
        begun = pn.where(pn.time >= self.start, rising, self.before)
        yield self.output == pn.where(pn.time >= self.start + self.duration, self.after, begun)


class Pulse(pn.Component):
    """One rectangular pulse or, with a `period`, a train of them."""

    repeats = pn.Option(False, "Whether there is a train; true if `period` is given", choices=(False, True))
    base = pn.Parameter(None, "The value outside the pulses", default=0)
    peak = pn.Parameter(None, "The value during a pulse")
    start = pn.Parameter("s", "Time at which the first pulse begins", default="0 s")
    duration = pn.Parameter("s", "Length of a pulse", min=SHORTEST)
    output = pn.Output(None, "The signal")

    period: pn.Parameter
    on: pn.Discrete

    def __init__(self, *positional: object, **values: Any) -> None:
        super().__init__(*positional, **{"repeats": "period" in values, **values})

    def build(self) -> None:
        if self.repeats:
            self.period = pn.Parameter("s", "Time from one pulse to the next", min=SHORTEST)
            self.on = pn.Discrete("1", "1 during a pulse")

    def equations(self) -> pn.Equations:
        end = self.start + self.duration
        if not self.repeats:
            yield self.output == pn.where((pn.time >= self.start) & (pn.time < end), self.peak, self.base)
            return
        yield self.output == pick(self.on, self.peak, self.base)
        yield pn.require(self.duration < self.period, "the pulses run into each other. Make duration less than period.")
        yield pn.every(self.period, start=self.start).set(self.on, 1)
        yield pn.every(self.period, start=end).set(self.on, 0)


class Sine(pn.Component):
    """`mean + amplitude * sin(2π (t - start) / period + phase)` from `start` on, and `mean` before."""

    mean = pn.Parameter(None, "The value about which it swings", default=0)
    amplitude = pn.Parameter(None, "Half the distance from trough to crest", difference=True)
    period = pn.Parameter("s", "Time of one cycle", min=SHORTEST)
    phase = pn.Parameter("rad", "The angle at the start", default=0)
    start = pn.Parameter("s", "Time at which the swing begins", default="0 s")
    output = pn.Output(None, "The signal")

    def equations(self) -> pn.Equations:
        swing = self.amplitude * pn.sin(math.tau * (pn.time - self.start) / self.period + self.phase)
        yield self.output == self.mean + pn.where(pn.time >= self.start, swing, 0)
