"""Typical modelling mistakes, and what the message for each must name."""

import math

import pytest

import procnet as pn
from parts import Bath, Body, Feed, Heater, HeatPort, Pipe, Reservoir, S, Wall, heated_room, toy, two_masses

MISTAKES = []


def mistake(error, *words, but_not=()):
    def register(function):
        MISTAKES.append(pytest.param(function, error, words, but_not, id=function.__name__))
        return function

    return register


@mistake(pn.UnitError, "drum (Drum, test_mistakes.py:", "kg/s", "W", "yield pn.der(self.mass) == self.heat.Q")
def equation_with_two_dimensions():
    class Drum(pn.Component):
        mass = pn.Variable("kg")
        heat = HeatPort()

        def equations(self):
            yield pn.der(self.mass) == self.heat.Q

    plant = pn.Flowsheet()
    plant.drum = Drum()
    plant.compile()


@mistake(pn.UnitError, "adds K and a pure number", "pn.Q(")
def bare_number_in_an_equation():
    toy(lambda m: [m.T + 273.15 == pn.Q("300 K")], T=pn.Variable("K"))


@mistake(pn.UnitError, "argument of exp", "`time` is in s")
def exponential_of_a_time():
    toy(lambda m: [m.x == pn.exp(pn.time)], x=0)


@mistake(pn.UnitError, "Body.capacity", "J/K", "kg")
def parameter_with_the_wrong_dimension():
    Body(capacity="3 kg")


@mistake(pn.UnitError, "tc.gain", "W/K", "W/bar")
def gain_that_does_not_fit_the_loop():
    plant = heated_room()
    plant.tc.gain = "2 W/bar"
    plant.compile()


@mistake(pn.UnitError, "tc.setpoint", "bar")
def setpoint_that_does_not_fit_the_measurement():
    plant = heated_room()
    plant.tc.setpoint = "2 bar"
    plant.compile()


@mistake(pn.UnitError, "heater.power", "W", "room.T", "K", "plant.connect(plant.room.T, plant.heater.power)")
def signal_of_the_wrong_dimension():
    plant = heated_room(controlled=False)
    plant.connect(plant.room.T, plant.heater.power)
    plant.compile()


@mistake(pn.UnitError, "hot.T needs a unit")
def initial_value_without_a_unit():
    two_masses().compile().simulate("1 s", initial={"hot.T": 100})


@mistake(pn.ProcnetError, "'hot.Temp'", "Did you mean 'hot.T'")
def mistyped_path():
    two_masses().compile().simulate("1 s")["hot.Temp"]


@mistake(pn.ProcnetError, "'capcity'", "Did you mean 'capacity'")
def mistyped_parameter():
    Body(capcity="1 J/K")


@mistake(pn.StructureError, "tank.capacity", "no value", "Body(capacity='... J/K')")
def missing_parameter():
    plant = pn.Flowsheet()
    plant.tank = Body()
    plant.compile()


@mistake(pn.StructureError, "heater.power", "Connect a signal")
def input_left_open():
    plant = heated_room(controlled=False)
    plant.heater.power = None
    plant.compile()


@mistake(pn.ProcnetError, "hot.capacity", "below its minimum")
def value_outside_its_bounds():
    two_masses().compile().simulate("1 s", parameters={"hot.capacity": "-1 J/K"})


@mistake(pn.ProcnetError, "Body.capacity", "NaN")
def value_that_is_nan():
    Body(capacity=pn.Q(math.nan, "J/K"))


@mistake(pn.StructureError, "hot.port (a HeatPort", "pipe.a (a FluidPort")
def mismatched_ports():
    plant = two_masses()
    plant.pipe = Pipe()
    plant.connect(plant.hot.port, plant.pipe.a)
    plant.compile()


@mistake(pn.StructureError, "tc.measurement is connected twice", "room.T", "outside.port.T")
def input_connected_twice():
    plant = heated_room()
    plant.connect(plant.outside.port.T, plant.tc.measurement)
    plant.compile()


@mistake(pn.StructureError, "Python `if`", "pn.where", "if m.x > 0")
def python_if_on_a_variable():
    toy(lambda m: [m.x == (1 if m.x > 0 else 2)], x=0)


@mistake(pn.StructureError, "pn.sqrt", "math.sqrt(m.x)")
def function_from_the_math_module():
    toy(lambda m: [math.sqrt(m.x) == 2], x=0)


@mistake(pn.StructureError, "write `yield`")
def equations_without_yield():
    toy(lambda m: None, x=0)


@mistake(pn.StructureError, "`x > 0`", "not an equation", "pn.require")
def inequality_as_an_equation():
    toy(lambda m: [m.x > 0], x=0)


@mistake(pn.StructureError, "Wall is used, but is not part of this flowsheet")
def component_that_was_never_placed():
    plant = two_masses()
    plant.connect(plant.hot.port, Wall().a)
    plant.compile()


@mistake(pn.StructureError, "1 equation too many", "`day`", "`night`", "day.T", but_not=("hot", "cold"))
def two_boundaries_joined():
    plant = two_masses()
    plant.day, plant.night = Bath(), Bath()
    plant.connect(plant.day.port, plant.night.port)
    plant.compile()


@mistake(
    pn.StructureError,
    "1 equation too many around `tight`, and 1 too few around `loose`",
    "loose.efficiency",
    but_not=("hot.", "cold.", "wall"),
)
def a_surplus_that_hides_a_gap():
    class Tight(Heater):
        def equations(self):
            yield from super().equations()
            yield self.port.Q == pn.Q("5 W")

    class Loose(Heater):
        efficiency = pn.Variable("1")

        def equations(self):
            yield self.delivered == self.power
            yield self.port.Q == -self.efficiency * self.delivered

    plant = two_masses()
    plant.tight, plant.loose = Tight(power="1 W"), Loose(power="1 W")
    plant.connect(plant.hot.port, plant.tight.port)
    plant.connect(plant.cold.port, plant.loose.port)
    plant.compile()


@mistake(pn.StructureError, "pipe.b", "unconnected", "feed")
def flow_into_a_dead_end():
    plant = pn.Flowsheet()
    plant.feed, plant.pipe = Feed(m="1 kg/s", h="0 J/kg"), Pipe()
    plant.connect(plant.feed.port, plant.pipe.a)
    plant.compile()


@mistake(pn.StructureError, "too few", "a.p")
def ring_without_a_pressure():
    plant = pn.Flowsheet()
    plant.up, plant.down = Pipe(), Pipe()
    plant.connect(plant.up.b, plant.down.a)
    plant.connect(plant.down.b, plant.up.a)
    plant.compile()


@mistake(pn.StructureError, "hot.capacity", "cold.capacity", "in terms of each other")
def parameters_that_define_each_other():
    plant = two_masses()
    plant.hot.capacity, plant.cold.capacity = plant.cold.capacity, 2 * plant.hot.capacity
    plant.compile()


@mistake(pn.StructureError, "an event sets x", "pn.Discrete")
def event_that_sets_a_calculated_variable():
    toy(lambda m: [m.x == pn.time / S], lambda m: [pn.every("1 s").set(m.x, 0)], x=0)


@mistake(pn.StructureError, "`time == 5 s`", ">=")
def event_on_an_exact_equality():
    toy(events=lambda m: [pn.when(pn.time == pn.Q("5 s")).stop()])


@mistake(pn.SolverError, "a.T = 80 °C", "b.T = 20 °C", "conflict")
def conflicting_initial_conditions():
    plant = pn.Flowsheet()
    plant.a, plant.b = Body(capacity="1 J/K", T="80 degC"), Body(capacity="1 J/K", T="20 degC")
    plant.connect(plant.a.port, plant.b.port)
    plant.compile().simulate("1 s")


@mistake(pn.SolverError, "wall.b.T = 50 °C", "outside.T = 20 °C")
def initial_condition_on_a_given_value():
    heated_room().compile().simulate("1 s", initial={"wall.b.T": "50 degC"})


@mistake(pn.SolverError, "singular", "left", "right", "2 * left + 2 * right == 2", but_not=("bystander",))
def equation_that_repeats_another():
    model = toy(
        lambda m: [m.left + m.right == 1, 2 * m.left + 2 * m.right == 2, m.bystander == m.left],
        left=0,
        right=0,
        bystander=0,
    )
    model.simulate("1 s")


@mistake(pn.SolverError, "singular", "first.b.p", "first.k = 0", "t = 1 s")
def pressure_between_two_shut_valves():
    plant = pn.Flowsheet()
    plant.high, plant.first, plant.second, plant.low = Reservoir(p="2 bar"), Pipe(), Pipe(), Reservoir()
    plant.connect(plant.high.port, plant.first.a)
    plant.connect(plant.first.b, plant.second.a)
    plant.connect(plant.second.b, plant.low.port)
    plant.compile().simulate("2 s", changes=[("1 s", f"{name}.k", "0 kg/(s bar)") for name in ("first", "second")])


@mistake(pn.SolverError, "t = 0 s", "x ** 2 + 1 == 0", "test_mistakes.py:")
def equation_without_a_solution():
    toy(lambda m: [m.x**2 + 1 == 0], x=3).simulate("1 s")


@mistake(pn.SolverError, "t = 1 s", "x is infinite", "k = 0")
def coefficient_that_becomes_zero():
    toy(lambda m: [m.k * m.x == 1], x=0, k=pn.Parameter("1", default=1)).simulate("2 s", changes=[("1 s", "k", 0)])


@mistake(pn.StructureError, "spares is a dict of components")
def components_in_a_dict():
    plant = two_masses()
    plant.spares = {"a": Wall()}
    plant.compile()


@mistake(pn.SolverError, "der(hot.T) is infinite", "hot.capacity = 0", "parts.py:")
def capacity_of_zero():
    two_masses().compile().simulate("1 s", parameters={"hot.capacity": "0 J/K"})


@mistake(pn.SolverError, "t = 0.6137", "flow is NaN", "flow == sqrt(level)", "At a bound: level", "pn.maximum")
def root_of_a_level_that_goes_negative():
    level = pn.Variable("1", guess=1, min=0)
    toy(lambda m: [m.flow == pn.sqrt(m.level), pn.der(m.level) * S == -1 - m.flow], level=level, flow=0).simulate("2 s")


@mistake(pn.SolverError, "t = 1 s", "y is NaN", "y == log(x)")
def output_that_becomes_nan():
    toy(lambda m: [m.y == pn.log(m.x), pn.der(m.x) * S == -1], x=1, y=0).simulate("2 s")


@mistake(pn.SolverError, "t = 1 s", "z ** 2 == x", "singular")
def solution_that_ends():
    toy(lambda m: [m.z**2 == m.x, pn.der(m.x) * S == -1, pn.der(m.y) * S == m.z], x=1, z=1, y=0).simulate("2 s")


@mistake(pn.SolverError, "running away", "der(x)")
def runaway():
    toy(lambda m: [pn.der(m.x) * S == m.x**2], x=1).simulate("2 s")


@mistake(pn.SolverError, "`T < 1` in Toy", "chatters", "hysteresis", "t = 1.0")
def thermostat_without_hysteresis():
    toy(lambda m: [pn.der(m.T) * S == pn.where(m.T < 1, 1, -1)], T=0).simulate("100 s")


@mistake(pn.SolverError, "chatter", "T > 1")
def two_events_without_a_band_between():
    toy(
        lambda m: [pn.der(m.T) * S == 2 * m.on - 1],
        lambda m: [pn.when(m.T > 1).set(m.on, 0), pn.when(m.T < 1).set(m.on, 1)],
        T=0, on=pn.Discrete("1"),
    ).simulate("100 s")  # fmt: skip


@mistake(pn.SolverError, "`h < 0` in Toy", "t = 2.55")
def bounces_that_never_end():
    equations = lambda m: [pn.der(m.h) * S == m.v, pn.der(m.v) * S == -9.81]  # noqa: E731
    toy(equations, lambda m: [pn.when(m.h < 0).set(m.v, -0.7 * m.v)], h=1, v=0).simulate("5 s")


@mistake(pn.SolverError, "t = 1 s", "NaN", "sqrt(x)")
def nan_inside_a_limit():
    toy(lambda m: [pn.der(m.x) * S == -1, pn.der(m.y) * S == pn.maximum(pn.sqrt(m.x), 0)], x=1, y=0).simulate("2 s")


@mistake(pn.SolverError, "`y > 0` in Toy", "chatters")
def condition_that_denies_itself():
    toy(lambda m: [m.y == pn.where(m.y > 0, -1, 1)], y=0).simulate("1 s")


@mistake(pn.SolverError, "x", "event=False")
def jump_without_an_event():
    toy(lambda m: [pn.der(m.x) * S == pn.where(m.x < 1, 1, -1, event=False)], x=0).simulate("100 s")


@mistake(pn.SolverError, "n = 1", "n = 2", "exclude each other")
def two_events_that_disagree():
    toy(events=lambda m: [pn.every("1 s").set(m.n, 1), pn.every("2 s").set(m.n, 2)], n=pn.Discrete("1")).simulate("3 s")


@mistake(pn.ProcnetError, "period of 1e-09 s", "longer period")
def period_that_would_never_end():
    toy(events=lambda m: [pn.every("1 ns").set(m.n, 1)], n=pn.Discrete("1")).simulate("1 h")


@mistake(pn.SolverError, "no steady state", "room.T keeps rising")
def steady_state_of_an_imbalance():
    heated_room(controlled=False).compile().steady_state(parameters={"wall.conductance": "0 W/K"})


@mistake(pn.SolverError, "tc.integral keeps rising", "anti-windup")
def steady_state_with_windup():
    plant = heated_room()
    plant.connect(plant.tc.output, plant.tc.tracking)
    plant.compile().steady_state(parameters={"tc.setpoint": "200 degC"})


@mistake(pn.SolverError, "heater.delivered = 2 kW", "wall.conductance", "out of reach")
def sizing_for_the_impossible():
    heated_room().compile().steady_state(fix={"heater.delivered": "2 kW"}, free=["wall.conductance"])


@mistake(pn.ProcnetError, "each fixed value needs one freed parameter")
def fix_without_free():
    heated_room().compile().steady_state(fix={"T": "40 degC"})


@mistake(pn.ProcnetError, "heater.power", "connected to tc.output")
def change_of_a_connected_input():
    heated_room().compile().simulate("1 s", changes=[("0.5 s", "heater.power", "1 W")])


@mistake(pn.ProcnetError, "room.T is a variable", "`initial`")
def variable_given_as_a_parameter():
    heated_room().compile().simulate("1 s", parameters={"room.T": "300 K"})


@mistake(pn.StructureError, "tc.gain is a parameter", "room.T", "pn.Input")
def parameter_that_follows_a_variable():
    plant = heated_room()
    plant.tc.gain = plant.room.T
    plant.compile()


@pytest.mark.parametrize(("make", "error", "words", "but_not"), MISTAKES)
def test_the_message_names_what_is_wrong(make, error, words, but_not):
    with pytest.raises(error) as caught:
        make()
    message = str(caught.value)
    print(message)
    assert [word for word in words if word not in message] == []
    assert [word for word in (*but_not, "IDA", "slot", ":arriving") if word in message] == []
