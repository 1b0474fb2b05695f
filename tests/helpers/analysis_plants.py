"""Small plants with known answers, for the tests of analysis and reports. It is a flowsheet file too."""

from functools import cache
from typing import Literal

import numpy as np
from scipy import signal

import procnet as pn
from procnet_control import PI, MinSelector


class StateSpace(pn.Component):
    """dx/dt = A x + B u and y = C x + D u, with time in seconds."""

    matrices = pn.Option()

    def build(self):
        self.x = [pn.Variable("1", guess=0) for _ in self.matrices[0]]
        self.u = [pn.Input("1", default=0) for _ in self.matrices[3][0]]
        self.y = [pn.Output("1") for _ in self.matrices[3]]

    def equations(self):
        def combined(by_state, by_input):
            terms = zip(by_state + by_input, [*self.x, *self.u], strict=True)
            return sum((factor * value for factor, value in terms if factor), 0)

        A, B, C, D = self.matrices
        for state, a, b in zip(self.x, A, B, strict=True):
            yield pn.der(state) * pn.Q(1, "s") == combined(a, b)
        for output, c, d in zip(self.y, C, D, strict=True):
            yield output == combined(c, d)


def state_space(*matrices):
    return StateSpace(matrices=tuple(tuple(map(tuple, np.array(m, dtype=float).tolist())) for m in matrices)).compile()


def linear(*matrices):
    outputs, inputs = np.shape(matrices[3])
    return state_space(*matrices).linearize([f"u[{i}]" for i in range(inputs)], [f"y[{i}]" for i in range(outputs)])


def factored(gain, lags, leads=(), integrators=0):
    """The matrices of gain (1 + leads[0] s) ... / (s^integrators (1 + lags[0] s) ...)."""
    above, below = np.poly1d([gain]), np.poly1d([1] + [0] * integrators)
    for lead in leads:
        above *= np.poly1d([lead, 1])
    for lag in lags:
        below *= np.poly1d([lag, 1])
    return signal.tf2ss(above.coeffs, below.coeffs)


class Vessel(pn.Component):
    """A tank with a pumped outflow, and one by gravity. At its defaults it rests at 1 m."""

    area = pn.Parameter("m^2", "Cross-section", default="2 m^2")
    drain = pn.Parameter("m^3/s", "Outflow by gravity at 1 m", default="0.05 m^3/s")
    pumped = pn.Input("m^3/s", "Pumped outflow", default="0 m^3/s")
    opening = pn.Input("1", "Opening of the feed valve", default=0.5)
    level = pn.Variable("m", "Level", guess="1 m")
    outflow = pn.Variable("m^3/s", guess="0.05 m^3/s")

    def equations(self):
        yield self.outflow**2 == self.drain**2 * self.level / pn.Q(1, "m")
        feed = pn.Q(0.1, "m^3/s") * pn.maximum(pn.minimum(self.opening, 1), 0)
        yield self.area * pn.der(self.level) == feed - self.outflow - self.pumped
        yield pn.require(self.level < pn.Q(3, "m"), "the tank overflows")


class Heater(pn.Component):
    """A first-order process: 2 K/kW, 50 s."""

    duty = pn.Input("kW", default="10 kW")
    T = pn.Variable("degC", guess="40 degC")

    def equations(self):
        yield pn.Q(25, "kJ/K") * pn.der(self.T) == self.duty - pn.Q(0.5, "kW/K") * (self.T - pn.Q("20 degC"))


class Oscillator(pn.Component):
    """y'' + 2 damping y' + y = u."""

    damping = pn.Parameter("1", default=0.3)
    u = pn.Input("m", default="0 m")
    y = pn.Variable("m", initial="0 m")
    v = pn.Variable("m", initial="0 m")

    def equations(self):
        yield pn.der(self.y) * pn.Q(1, "s") == self.v
        yield pn.der(self.v) * pn.Q(1, "s") == self.u - self.y - 2 * self.damping * self.v


def build(structure: Literal["slow", "fast", "capped", "broken"] = "fast"):
    """The heater under PI control. The closed loop is a lag of 20 s ("slow") or 5 s."""
    plant = pn.Flowsheet()
    plant.heater = Heater()
    gain = "1.25 kW/K" if structure == "slow" else "5 kW/K"
    plant.tc = PI(measurement=plant.heater.T, setpoint="40 degC", gain=gain, integral_time="50 s", bias="10 kW")
    if structure == "capped":
        plant.cap = MinSelector(inputs=[plant.tc.output, "20 kW"])
        plant.connect(plant.cap.output, plant.heater.duty)
    else:
        plant.connect(plant.tc.output, plant.heater.duty)
    if structure == "broken":
        plant.tank = Vessel(opening=1)
    plant.expose(T=plant.heater.T, duty=plant.heater.duty)
    return plant


SCENARIOS = {"step": pn.Scenario("400 s", changes=[("10 s", "tc.setpoint", "45 degC")])}


@cache
def comparison():
    return pn.compare(__file__)


class Doubted(pn.Component):
    """A lag whose law holds up to 1."""

    u = pn.Input("1", default=0)
    y = pn.Variable("1", guess=0)

    def equations(self):
        yield pn.Q("1 s") * pn.der(self.y) == self.u - self.y
        yield pn.expect(self.y < 1, "y is {y}, past the range of the law", y=self.y)
