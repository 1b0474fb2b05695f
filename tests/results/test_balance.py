import csv
import math
import pickle
import warnings

import pytest
from iapws import IAPWS97

import procnet as pn
from control_loops import sheet
from procnet_control import PI
from procnet_flowsheets import steam_cycle, steam_plant
from procnet_fluid import (
    DrumBoiler,
    FlowSource,
    FluidPort,
    Header,
    HeatExchanger,
    IdealPump,
    Mixer,
    Pipe,
    PressureBoundary,
    SteamUser,
    Tank,
    Turbine,
    TwoPort,
    Valve,
    passage,
)
from procnet_media import IF97, IdealGas, Liquid
from procnet_thermal import Conductor, HeatCapacity, HeatPort, HeatSource

STEAM, WATER = IF97(), Liquid(cp="4 kJ/(kg K)", rho="1000 kg/m^3")


def duty(balance, source, sink, what):
    (row,) = (row for row in balance.duties if (row["from"], row["to"], row["what"]) == (source, sink, what))
    return row


def line(*parts, **named):
    """A plant of the named parts, of which those listed are joined in a line."""
    plant = sheet(**named)
    joined = named[parts[0]]
    for name in parts[1:]:
        joined = joined >> named[name]
    plant.connect(joined)
    return plant


@pytest.fixture(scope="module")
def power_plant():
    plant = line(
        *("feed", "pump", "boiler", "turbine", "exhaust"),
        feed=PressureBoundary(medium=STEAM, p="2 bar", T="100 degC"),
        pump=IdealPump(medium=STEAM, m_flow="10 kg/s", efficiency=0.8),
        boiler=Header(medium=STEAM, V="10 m^3", guess={"p": "40 bar", "T": "400 degC"}),
        turbine=Turbine(
            medium=STEAM, m_flow_nominal="10 kg/s", p_nominal="40 bar", T_nominal="400 degC", p_out_nominal="0.1 bar"
        ),
        exhaust=PressureBoundary(medium=STEAM, p="0.1 bar", quality=1),
        fire=HeatSource(Q="28 MW"),
    )
    plant.connect(plant.fire.heat, plant.boiler.heat)
    return plant.compile()


def test_streams_and_powers_agree_with_the_iapws_package(power_plant):
    balance = power_plant.steady_state().heat_balance()
    live, exhaust = balance["turbine.inlet"], balance["turbine.outlet"]
    p, feed = live["p"].m_as("MPa"), IAPWS97(P=0.2, T=373.15)
    pumping = feed.v * (p - 0.2) * 1e3 / 0.8
    steam = IAPWS97(P=p, h=feed.h + pumping + 2800)
    wet = IAPWS97(P=0.01, h=steam.h - 0.85 * (steam.h - IAPWS97(P=0.01, s=steam.s).h))
    for row, state in ((balance["feed.port"], feed), (live, steam), (exhaust, wet)):
        assert row["m_flow"].m_as("kg/s") == pytest.approx(10)
        assert row["h"].m_as("kJ/kg") == pytest.approx(state.h, rel=1e-5)
        assert row["T"].m_as("K") == pytest.approx(state.T, abs=0.02)
        assert row["quality"].m == pytest.approx(state.x, abs=1e-5)
    assert (exhaust["from"], exhaust["to"]) == ("turbine.outlet", "exhaust.port")
    assert duty(balance, "turbine", "(outside)", "shaft")["power"].m_as("kW") == pytest.approx(
        10 * (steam.h - wet.h), rel=1e-5
    )
    assert duty(balance, "(outside)", "pump", "shaft")["power"].m_as("kW") == pytest.approx(10 * pumping, rel=1e-5)
    assert duty(balance, "fire.heat", "boiler.heat", "heat")["power"].m_as("MW") == pytest.approx(28)
    assert balance["(whole)"]["energy in"].m_as("kW") == pytest.approx(10 * steam.h, rel=1e-5)
    assert max(abs(row[f"{name} error"].m) for row in balance.closure for name in ("mass", "energy")) < 1e-9


def test_in_a_run_storage_counts(power_plant):
    result = power_plant.simulate("20 s", start="steady", changes=[("1 s", "fire.Q", "30 MW")])
    balance = result.at("5 s").heat_balance()
    for name, state, unit in (("mass", "boiler.M", "kg"), ("energy", "boiler.U", "J")):
        slope = (result.at("5.01 s")[state] - result.at("4.99 s")[state]).m_as(unit) / 0.02
        assert balance["(whole)"][f"{name} stored"].m == pytest.approx(slope, rel=1e-2)
    assert balance.closes


def test_it_prints_and_goes_to_files(power_plant, tmp_path):
    balance = pickle.loads(pickle.dumps(power_plant.steady_state())).heat_balance()
    text = repr(balance)
    assert "mass closes, and energy closes" in text
    assert ["feed.port", "pump.inlet", "10.000", "2.000", "100.00"] in [row.split()[:5] for row in text.splitlines()]
    assert "T [°C]" in balance._repr_html_()
    for table in ("streams", "duties", "closure"):
        balance.to_csv(tmp_path / "table.csv", table)
        header, *rows = csv.reader((tmp_path / "table.csv").read_text().splitlines())
        frame = balance.to_pandas(table)
        assert (list(frame), len(frame)) == (header, len(rows))
    assert balance.to_pandas()["T [degC]"][0] == pytest.approx(100)
    power_plant.simulate("1 s", start="steady").report(tmp_path / "report.html")
    assert "<h3>Duties and powers</h3>" in (tmp_path / "report.html").read_text()


def test_a_point_from_a_file_is_refused_with_a_way_that_works(power_plant, tmp_path):
    point = power_plant.simulate("3 s", start="steady", changes=[("1 s", "fire.Q", "30 MW")]).final
    point.save(tmp_path / "point.json")
    loaded = pn.Point.load(tmp_path / "point.json")
    with pytest.raises(pn.ProcnetError, match="needs their model"):
        loaded.heat_balance()
    again = power_plant.simulate("4 s", start=loaded).at(loaded.time).heat_balance()
    assert again["boiler"]["energy stored"].m == pytest.approx(point.heat_balance()["boiler"]["energy stored"].m, 1e-4)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda point: point.heat_balance("boiler"), "component that has parts"),
        (lambda point: point.heat_balance()["turbine.outlt"], "turbine.outlet"),
        (lambda point: point.heat_balance()["boiler.port"], "pump.outlet or turbine.inlet"),
        (lambda point: point.heat_balance().to_pandas("stream"), "'streams'"),
    ],
)
def test_mistakes_are_named(power_plant, ask, words):
    with pytest.raises(pn.ProcnetError, match=words):
        ask(power_plant.steady_state())


def test_streams_at_a_tee_follow_the_flow_and_mix():
    plant = sheet(hot=FlowSource(medium=WATER, m_flow="1 kg/s", T="80 degC"))
    plant.cold = PressureBoundary(medium=WATER, p="3 bar", T="20 degC")
    plant.riser = Pipe(medium=WATER, length="10 m", diameter="0.1 m", viscosity="1 mPa s", rise="-10 m")
    plant.user = FlowSource(medium=WATER, m_flow="-4 kg/s")
    plant.connect(plant.hot.port, plant.cold.port, plant.riser.outlet)
    plant.connect(plant.riser.inlet, plant.user.port)
    balance = plant.compile().steady_state().heat_balance()
    assert balance["cold.port"]["m_flow"].m == pytest.approx(3)
    mixed = balance["riser.outlet"]
    assert (mixed["to"], mixed["m_flow"].m, mixed["T"].m_as("degC")) == ("riser.outlet", *map(pytest.approx, (4, 35)))
    assert duty(balance, "riser", "(outside)", "gravity")["power"].m == pytest.approx(4 * 9.80665 * 10)


def test_an_exchanger_shows_its_duty_and_closes_inside_and_out():
    hx = HeatExchanger(
        hot_medium=WATER, cold_medium=WATER, cells=3, hot_V="30 L", cold_V="30 L",
        wall=True, wall_capacity="50 kJ/K", hot_UA="8 kW/K", cold_UA="8 kW/K",
    )  # fmt: skip
    plant = sheet(hx=hx, drain=PressureBoundary(medium=WATER, well_mixed=True), lamp=HeatSource(Q="1 kW"))
    plant.feeds = [FlowSource(medium=WATER, m_flow="1 kg/s", T=T) for T in ("90 degC", "10 degC")]
    plant.connect(plant.feeds[0] >> hx.hot_inlet, plant.feeds[1] >> hx.cold_inlet)
    plant.connect(plant.drain.port, hx.hot_outlet, hx.cold_outlet)
    plant.connect(plant.lamp.heat, hx.metal[1].heat)  # reaches inside
    model = plant.compile()
    steady = model.steady_state().heat_balance()
    cooling = 90 - steady["hx.hot_outlet"]["T"].m_as("degC")
    assert duty(steady, "hx", "hx", "duty")["power"].m_as("kW") == pytest.approx(4 * cooling)
    assert steady["hx.cold_outlet"]["T"].m_as("degC") == pytest.approx(10 + cooling + 0.25)
    site = sheet(unit=plant).compile().steady_state().heat_balance()
    assert duty(site, "unit.hx", "unit.hx", "duty")["power"].m_as("kW") == pytest.approx(4 * cooling)
    point = model.simulate("10 s").final
    outer, inner = point.heat_balance(), point.heat_balance("hx")
    assert outer["hx"]["energy stored"].m_as("kW") > 100
    for column in ("mass in", "energy stored"):
        assert inner["(whole)"][column].m == pytest.approx(outer["hx"][column].m)
    assert point.heat_balance("hx.hot").closes


@pytest.mark.parametrize(
    "vessel",
    [
        Tank(medium=WATER, area="1 m^2", height="2 m"),
        Tank(medium=WATER, area="0.001 m^2", height="2 m"),
        Tank(medium=WATER, area="1 m^2", height="2 m", energy="isothermal"),
        Mixer(medium=WATER, M="50 kg"),
        Header(medium=WATER, V="1 m^3"),
        Header(medium=IdealGas(), V="100 m^3", energy="isothermal"),
    ],
    ids=["tank", "spilling", "isothermal tank", "mixer", "full header", "receiver"],
)
def test_vessels_close_while_they_fill_and_warm(vessel):
    feed = FlowSource(medium=vessel.medium, m_flow="2 kg/s", T="60 degC")
    fills = isinstance(vessel, Tank) or vessel.medium.compressible
    end = FlowSource(medium=vessel.medium, m_flow="-1 kg/s") if fills else PressureBoundary(medium=vessel.medium)
    point = line("feed", "vessel", "end", feed=feed, vessel=vessel, end=end).compile().simulate("10 s").final
    balance = point.heat_balance()
    assert balance.closes
    assert balance["vessel"]["mass in"].m == pytest.approx(2)


def test_a_shut_line_has_only_a_pressure():
    plant = sheet(main=PressureBoundary(medium=WATER, p="3 bar"), user=FlowSource(medium=WATER, m_flow="-1 kg/s"))
    plant.valve, plant.drain = Valve(medium=WATER, Kv="1 m3/h", opening=0), PressureBoundary(medium=WATER)
    plant.connect(plant.main >> plant.user, plant.main >> plant.valve >> plant.drain)
    shut = plant.compile().steady_state().heat_balance()["valve.inlet"]
    assert shut["p"].m_as("bar") == pytest.approx(3)
    assert math.isnan(shut["T"].m)


def test_a_boiler_house_closes_in_the_middle_of_an_upset():
    plant = line(
        *("pumps", "boiler", "header", "user", "drain"),
        pumps=PressureBoundary(medium=STEAM, p="55 bar", T="105 degC"),
        boiler=DrumBoiler(
            medium=STEAM, m_flow_nominal="20 kg/s", p_steam="40 bar", T_steam="420 degC", T_feed="105 degC"
        ),
        header=Header(medium=STEAM, V="15 m^3"),
        user=SteamUser(medium=STEAM, demand="12 kg/s", returned=0.75),
        drain=PressureBoundary(medium=STEAM, p="2 bar"),
    )
    plant.master = PI(measurement=plant.header.p, setpoint="40 bar", gain="0.08 1/bar", integral_time="400 s")
    plant.boiler.firing = plant.master.output
    result = plant.compile().simulate("11 s", start="steady", changes=[("1 s", "user.demand", "16 kg/s")])
    balance, slope = result.at("10 s").heat_balance(), result.at("10.1 s")["boiler.U"] - result.at("9.9 s")["boiler.U"]
    assert balance["boiler"]["energy stored"].m == pytest.approx(slope.m_as("J") / 0.2, rel=1e-2)
    assert duty(balance, "user", "(outside)", "condensate lost")["m_flow"].m == pytest.approx(4)
    assert balance.closes


def test_supercritical_water_has_a_temperature_and_no_quality():
    feed, end = FlowSource(medium=STEAM, m_flow="1 kg/s", T="380 degC"), PressureBoundary(medium=STEAM, p="250 bar")
    (stream,) = line("feed", "end", feed=feed, end=end).compile().steady_state().heat_balance().streams
    assert stream["T"].m_as("degC") == pytest.approx(380)
    assert math.isnan(stream["quality"].m)


def test_heat_alone_is_balanced():
    plant = sheet(
        heater=HeatSource(Q="500 W"), wall=Conductor(conductance="2 W/K"), block=HeatCapacity(capacity="1 kJ/K")
    )
    plant.connect(plant.heater.heat, plant.wall.a)
    plant.connect(plant.wall.b, plant.block.heat)
    balance = plant.compile().start().heat_balance()
    assert (balance.streams, balance["block"]["energy stored"].m) == ([], pytest.approx(500))


class Cooler(TwoPort):
    """Takes 10 kJ/kg out of the flow, and owns up to `declared` of that."""

    declared = pn.Parameter("1")

    def equations(self):
        yield from passage(self, gain=pn.Q("-10 kJ/kg"))
        yield self.dp == 0
        yield pn.entering("cooling", energy=self.declared * self.m_flow * pn.Q("-10 kJ/kg"))


class Leaky(pn.Component):
    inlet, outlet = FluidPort(), FluidPort()

    def equations(self):
        yield from (self.inlet.p == self.outlet.p, self.outlet.m_flow == -0.9 * self.inlet.m_flow)
        yield from (self.outlet.h == pn.in_stream(self.inlet.h), self.inlet.h == pn.in_stream(self.outlet.h))


def through(part):
    feed, end = FlowSource(medium=WATER, m_flow="2 kg/s", T="50 degC"), PressureBoundary(medium=WATER)
    return line("feed", "part", "end", feed=feed, part=part, end=end).compile()


def test_the_closure_fails_for_a_wrong_term_and_names_the_part():
    model = through(Cooler(medium=WATER, declared=1))
    assert model.steady_state().heat_balance().closes
    with pytest.warns(pn.ProcnetWarning, match=r"energy of part \(Cooler\) does not close"):
        balance = model.steady_state(parameters={"part.declared": 0.99}).heat_balance()
    assert not balance.closes
    assert balance["(whole)"]["energy error"].m == pytest.approx(200 / balance["part"]["energy in"].m, rel=1e-3)


def test_the_closure_fails_for_lost_mass_and_a_port_borrows_its_neighbours_medium():
    with warnings.catch_warnings(action="ignore"):
        balance = through(Leaky()).steady_state().heat_balance()
    assert [row["mass error"].m for row in balance.closure] == pytest.approx([0, 0.1, 0, 0.1])
    assert "mass DOES NOT CLOSE" in repr(balance)
    assert balance["part.outlet"]["T"].m_as("degC") == pytest.approx(50)


class BrinePort(pn.Port):
    p = pn.Potential("Pa", guess="1 bar")
    m = pn.Flow("kg/s")
    salt = pn.Stream("1")

    def stream_properties(self):
        return {"water": 1 - self.salt}


class Supply(pn.Component):
    port = BrinePort()

    def equations(self):
        yield from (self.port.m == pn.Q("-2 kg/s"), self.port.salt == 0.2)


class Basin(pn.Component):
    M, salt, port = pn.Variable("kg", guess="100 kg"), pn.Variable("1", guess=0), BrinePort(well_mixed=True)

    def equations(self):
        yield from (self.port.p == pn.Q("1 bar"), self.port.salt == self.salt, pn.der(self.M) == self.port.m)
        yield pn.der(self.M * self.salt) == pn.carried(self.port.salt)


def test_a_users_own_port_needs_no_declarations_and_claims_no_energy_that_it_lacks():
    balance = line("supply", "basin", supply=Supply(), basin=Basin()).compile().start().heat_balance()
    assert [balance["basin.port"][name].m for name in ("m", "salt", "water")] == pytest.approx([2, 0.2, 0.8])
    assert balance["basin"]["mass stored"].m == pytest.approx(2)
    assert "mass closes, and energy cannot be checked" in repr(balance)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (lambda self: pn.storing(energy=self.T), "a rate of energy"),
        (lambda self: pn.storing(energy=pn.der(self.heat.Q) * pn.Q("1 s")), "rate that its equations do not have"),
        (lambda self: pn.entering("loss"), "needs mass=, energy= or both"),
        (lambda self: pn.entering(self.heat.Q), "starts with a label"),
    ],
)
def test_a_wrong_term_is_refused(term, words):
    class Slab(pn.Component):
        T, heat = pn.Variable("K"), HeatPort()

        def equations(self):
            yield from (self.heat.T == self.T, pn.Q("1 kJ/K") * pn.der(self.T) == self.heat.Q, term(self))

    with pytest.raises(pn.ProcnetError, match=words):
        Slab().compile()


def test_a_model_without_ports_has_no_balance():
    with pytest.raises(pn.ProcnetError, match="no connected ports"):
        HeatCapacity(capacity="1 J/K").compile().start().heat_balance()


@pytest.mark.parametrize("flowsheet", [steam_cycle, steam_plant])
def test_shipped_plants_close(flowsheet):
    assert flowsheet.build().compile().steady_state().heat_balance().closes
