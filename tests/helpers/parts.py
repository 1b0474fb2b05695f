"""Small components for the tests of the core, written with the public names alone."""

import importlib.util

import pytest

import procnet as pn

S = pn.Q(1, "s")
NO_ODES = importlib.util.find_spec("scikits_odes_sundials") is None
BOTH_SOLVERS = ["ida", pytest.param("scikits.odes", marks=pytest.mark.skipif(NO_ODES, reason="needs the extra 'odes'"))]


def component(equations=lambda m: (), events=lambda m: (), **declarations):
    """A component from functions that list its equations and events. A number declares a pure variable's guess."""
    members = {
        name: pn.Variable("1", guess=item) if isinstance(item, int | float) else item
        for name, item in declarations.items()
    }
    return type("Toy", (pn.Component,), {**members, "equations": equations, "events": events})()


def toy(*args, **declarations):
    return component(*args, **declarations).compile()


def si(quantity):
    return quantity.to_base_units().magnitude


def times_of(result, kind="when"):
    return [event.time.magnitude for event in result.events if event.kind == kind]


class HeatPort(pn.Port):
    T = pn.Potential("K")
    Q = pn.Flow("W")


class Body(pn.Component):
    capacity = pn.Parameter("J/K", min=0)
    T = pn.Variable("K", guess="20 degC")
    port = HeatPort()

    def equations(self):
        yield self.port.T == self.T
        yield self.capacity * pn.der(self.T) == self.port.Q


class Wall(pn.Component):
    conductance = pn.Parameter("W/K", default="10 W/K")
    a = HeatPort()
    b = HeatPort()

    def equations(self):
        yield self.a.Q + self.b.Q == 0
        yield self.a.Q == self.conductance * (self.a.T - self.b.T)


class Bath(pn.Component):
    T = pn.Input("K", default="20 degC")
    port = HeatPort()

    def equations(self):
        yield self.port.T == self.T


class Heater(pn.Component):
    power = pn.Input("W", applied="delivered")
    most = pn.Parameter("W", default="1 kW")
    delivered = pn.Output("W")
    port = HeatPort()

    def equations(self):
        yield self.delivered == pn.clip(self.power, 0, self.most)
        yield self.port.Q == -self.delivered


class PI(pn.Component):
    measurement = pn.Input()
    setpoint = pn.Input()
    tracking = pn.Input(tracks="output")
    gain = pn.Parameter()
    integral_time = pn.Parameter("s", default="10 s")
    integral = pn.Variable(guess=0)
    output = pn.Output()

    def equations(self):
        action = self.gain * (self.setpoint - self.measurement)
        yield self.output == action + self.integral
        yield pn.der(self.integral) == (action + self.tracking - self.output) / self.integral_time


class FluidPort(pn.Port):
    p = pn.Potential("Pa", guess="1 bar")
    m = pn.Flow("kg/s")
    h = pn.Stream("J/kg")


class Feed(pn.Component):
    m = pn.Input("kg/s")
    h = pn.Input("J/kg")
    port = FluidPort()

    def equations(self):
        yield self.port.m == -self.m
        yield self.port.h == self.h


class Reservoir(pn.Component):
    p = pn.Input("Pa", default="1 bar")
    h = pn.Input("J/kg", default="0 J/kg")
    received = pn.Variable("J/kg")
    port = FluidPort()

    def equations(self):
        yield self.port.p == self.p
        yield self.port.h == self.h
        yield self.received == pn.in_stream(self.port.h)


class Pipe(pn.Component):
    k = pn.Parameter("kg/(s bar)", default="1 kg/(s bar)", min=0)
    a = FluidPort()
    b = FluidPort()

    def equations(self):
        yield self.a.m + self.b.m == 0
        yield self.a.m == self.k * (self.a.p - self.b.p)
        yield self.a.h == pn.in_stream(self.b.h)
        yield self.b.h == pn.in_stream(self.a.h)


class Vessel(pn.Component):
    """Ideal gas with R = 300 and cp = 1000 J/(kg K)."""

    V = pn.Parameter("m^3", default="1 m^3")
    p = pn.Variable("Pa", guess="1 bar")
    T = pn.Variable("K", guess="300 K")
    M = pn.Variable("kg")
    U = pn.Variable("J")
    port = FluidPort(well_mixed=True)

    def equations(self):
        yield self.port.p == self.p
        yield self.port.h == pn.Q("1000 J/(kg K)") * self.T
        yield self.M == self.p * self.V / (pn.Q("300 J/(kg K)") * self.T)
        yield self.U == self.M * self.port.h - self.p * self.V
        yield pn.der(self.M) == self.port.m
        yield pn.der(self.U) == pn.carried(self.port.h)


def two_masses():
    plant = pn.Flowsheet()
    plant.hot = Body(capacity="15 J/K", T="373.15 K")
    plant.cold = Body(capacity=pn.Q(15, "J/K"), T="0 degC")
    plant.wall = Wall()
    plant.connect(plant.hot.port, plant.wall.a)
    plant.connect(plant.wall.b, plant.cold.port)
    return plant


def heated_room(controlled=True):
    """100 J/K that loses 10 W/K to 20 °C."""
    plant = pn.Flowsheet()
    plant.room, plant.wall, plant.outside = Body(capacity="100 J/K"), Wall(), Bath()
    plant.heater = Heater() if controlled else Heater(power="100 W")
    plant.connect(plant.room.port, plant.wall.a, plant.heater.port)
    plant.connect(plant.wall.b, plant.outside.port)
    if controlled:
        plant.tc = PI(setpoint="30 degC", gain="20 W/K")
        plant.connect(plant.room.T, plant.tc.measurement)
        plant.connect(plant.tc.output, plant.heater.power)
    plant.expose(T=plant.room.T)
    return plant
