import pytest

import procnet as pn
from fluid_rigs import STEAM, WATER, si
from procnet_fluid import Drum, FlowSource, Header, LinearValve, PressureBoundary, Tank
from procnet_thermal import HeatSource


class Pin(pn.Port):
    v = pn.Potential("V")
    i = pn.Flow("A")


class Rail(pn.Component):
    v = pn.Parameter("V")
    pin = Pin()

    def equations(self):
        yield self.pin.v == self.v


class Resistor(pn.Component):
    outlet, inlet = Pin(), Pin()

    def equations(self):
        yield self.inlet.i == -self.outlet.i
        yield self.inlet.v - self.outlet.v == pn.Q("2 ohm") * self.inlet.i


class Pair(pn.Component):
    inlet, outlet = Pin(), Pin()

    def build(self):
        self.first, self.second = Resistor(), Resistor()
        self.connect(self.inlet >> self.first >> self.second >> self.outlet)


@pytest.fixture
def plant():
    plant = pn.Flowsheet()
    plant.feed, plant.sink = FlowSource(medium=WATER, m_flow="3 kg/s"), PressureBoundary(medium=WATER, p="1 bar")
    plant.a, plant.b = (LinearValve(medium=WATER, conductance=f"{k} kg/(s bar)") for k in (1, 2))
    plant.header = Header(medium=WATER, V="1 m3")
    return plant


def test_a_line_joins_components_of_ones_own():
    plant = pn.Flowsheet()
    plant.high, plant.pair, plant.load, plant.low = Rail(v="12 V"), Pair(), Resistor(), Rail(v="0 V")
    plant.connect(plant.high >> plant.pair >> plant.load >> plant.low)
    assert si(plant.compile().steady_state(), "load.inlet.i") == pytest.approx(2)


def test_lines_branch_at_a_header_and_leave_its_heat_port_to_a_heater(plant):
    plant.heater = HeatSource(Q="12.54 kW")
    plant.connect(plant.feed >> plant.header >> plant.a >> plant.sink, plant.header >> (plant.b >> plant.sink.port))
    plant.connect(plant.heater >> plant.header)
    point = plant.compile().steady_state()
    assert [si(point, name) for name in ("a.m_flow", "b.m_flow", "header.T")] == pytest.approx([1, 2, 294.15])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (lambda p: p.tank >> p.drum, "End a line at drum.feed, drum.steam or drum.drain"),
        (lambda p: p.drum >> p.a, "Start a line at drum.feed"),
        (lambda p: p.feed >> p.a.inlet >> p.sink, "a.inlet stands in the middle"),
        (lambda p: p.heater >> p.a, "no kind of port in common"),
        (lambda p: p.heater.heat >> p.a, "has no port that fits heater.heat"),
        (lambda p: p.feed >> [p.a, p.b], "a line for each"),
        (lambda p: p.tank.level >> p.a.opening, r"connect\(output, input\)"),
    ],
)
def test_a_line_that_is_unclear_is_refused(plant, line, message):
    plant.tank, plant.heater = Tank(medium=STEAM), HeatSource()
    plant.drum = Drum(medium=STEAM)
    with pytest.raises(pn.StructureError, match=message):
        plant.connect(line(plant))


def test_a_line_that_is_never_connected_is_refused(plant):
    plant.feed >> plant.a >> plant.sink
    with pytest.raises(pn.StructureError, match="`feed >> a >> sink` is never connected"):
        plant.compile()
