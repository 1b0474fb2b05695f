"""The circulating drum, the tube bank and the whole boiler, against balances and the `iapws` steam table."""

import functools

import numpy as np
import pytest
from iapws import IAPWS97

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, Total, si
from procnet_control import PI
from procnet_fluid import CirculationDrum, Drum, DrumBoiler, FlowSource, PressureBoundary, TubeBank
from procnet_thermal import HeatSource

DATASHEET = {"m_flow_nominal": "40 kg/s", "p_steam": "60 bar", "T_steam": "480 degC", "T_feed": "120 degC"}


def fired(drum):
    plant = pn.Flowsheet()
    plant.drum, plant.fire = drum, HeatSource(Q="86 MW")
    plant.feed = FlowSource(medium=STEAM, m_flow="50 kg/s", h="1030 kJ/kg")
    plant.draw = FlowSource(medium=STEAM, m_flow="-50 kg/s", quality=1)
    plant.connect(plant.feed >> drum.feed, drum.steam >> plant.draw, plant.fire.heat >> drum.heat)
    return plant.compile()


@functools.cache
def circulating():
    return fired(CirculationDrum(medium=STEAM, V="85 m3", metal_mass="300 t", p="85 bar", level="1 m"))


@pytest.mark.parametrize(
    "upset",
    [
        {"fire.Q": "0 W", "draw.m_flow": "0 kg/s", "feed.m_flow": "20 kg/s"},
        {"fire.Q": "0 W", "draw.m_flow": "0 kg/s", "feed.m_flow": "0 kg/s"},
        {"fire.Q": "0 W", "draw.m_flow": "5 kg/s", "feed.m_flow": "-1 kg/s"},
    ],
    ids=["cold feed", "shut in", "both flows reversed"],
)
def test_an_unfired_drum_loses_its_bubbles_and_has_the_pressure_of_a_plain_one(upset):
    changes = [("10 s", name, value) for name, value in upset.items()]
    result = circulating().simulate("10 min", changes=changes)
    plain = fired(Drum(medium=STEAM, V="85 m3", height="5 m", metal_mass="300 t", metal_cp="650 J/(kg K)"))
    start = {"drum.p": "85 bar", "drum.V_liquid": result["drum.V_liquid"][0]}
    expected = plain.simulate("10 min", initial=start, changes=changes).final
    assert si(result.final, "drum.p") == pytest.approx(si(expected, "drum.p"), rel=1e-5)
    assert si(result.final, "drum.V_liquid") == pytest.approx(si(expected, "drum.V_liquid"), rel=1e-5)
    assert si(result, "drum.V_bubbles").min() > -1e-5
    assert si(result.final, "drum.V_bubbles") < 0.05


def test_a_given_level_sets_the_water_and_not_the_bubbles():
    low, high = (circulating().start(initial={"drum.level": level}) for level in ("0.6 m", "1.1 m"))
    assert si(high, "drum.V_liquid") - si(low, "drum.V_liquid") == pytest.approx(0.5 * 23)


@pytest.mark.parametrize(("feed", "message"), [("0 kg/s", "has run dry"), ("150 kg/s", "is flooded")])
def test_a_drum_stops_the_run_at_its_ends(feed, message):
    with pytest.raises(pn.ProcnetError, match=message):
        circulating().simulate("20 min", parameters={"feed.m_flow": feed})


def bank(medium, T, **more):
    plant = pn.Flowsheet()
    plant.supply = FlowSource(medium=medium, m_flow="2 kg/s", T=T)
    size = {
        "V": "0.01 m3",
        "metal_mass": "200 kg",
        "UA": "10 kW/K",
        "m_flow_nominal": "2 kg/s",
        "dp_nominal": "0.1 bar",
    }
    plant.bank = TubeBank(medium=medium, Q="200 kW", p_start="20 bar", T_start=T, **size, **more)
    plant.sink = PressureBoundary(medium=medium, p="20 bar", T=T)
    plant.connect(plant.supply >> plant.bank >> plant.sink)
    return plant.compile()


@pytest.mark.parametrize("flow", [2, 1, -2])
def test_a_tube_bank_heats_steam_either_way_and_its_film_follows_the_flow(flow):
    point = bank(STEAM, "250 degC", cells=3).steady_state(parameters={"supply.m_flow": f"{flow} kg/s"})
    h_in = IAPWS97(P=si(point, "supply.port.p") / 1e6 if flow > 0 else 2, T=523.15).h
    assert si(point, f"bank.cell[{2 if flow > 0 else 0}].h") / 1e3 == pytest.approx(h_in + 200 / abs(flow), rel=1e-6)
    excess = si(point, "bank.metal[1].T") - si(point, "bank.cell[1].T")
    assert excess == pytest.approx(20 / abs(flow / 2) ** 0.8, rel=1e-3)


def test_a_tube_bank_lags_by_its_metal():
    result = bank(AIR, "20 degC").simulate("10 min", start="steady", changes=[("0 s", "bank.Q", "100 kW")])
    flow = 2 * AIR.cp.m_as("J/(kg K)")
    lag = 200 * 650 * (1 / 10e3 + 1 / flow)
    expected = 293.15 + 1e5 / flow * (1 + np.exp(-result.time.m / lag))
    assert si(result, "bank.T_out") == pytest.approx(expected, abs=0.15)


def test_a_tube_bank_without_flow_warns_of_its_metal():
    with pytest.warns(pn.ProcnetWarning, match="bank.*the metal passes"):
        bank(AIR, "20 degC").simulate("7 min", start="steady", changes=[("0 s", "supply.m_flow", "0 kg/s")])


def boiler_house():
    plant = pn.Flowsheet()
    plant.pumps = PressureBoundary(medium=STEAM, p="80 bar", T="120 degC")
    plant.boiler = DrumBoiler(medium=STEAM, firing=1, **DATASHEET)
    plant.main = PressureBoundary(medium=STEAM, p="60 bar", T="480 degC")
    plant.connect(plant.pumps >> plant.boiler >> plant.main)
    return plant


@functools.cache
def rated():
    return boiler_house().compile()


def test_a_boiler_meets_its_datasheet():
    point = rated().steady_state()
    duty = 40e3 * (IAPWS97(P=6, T=753.15).h - IAPWS97(P=6.48, T=393.15).h)
    assert si(point, "boiler.Q") == pytest.approx(duty, rel=1e-6)
    assert si(point, "boiler.m_flow") == pytest.approx(40, rel=1e-3)
    assert si(point, "boiler.T_out") == pytest.approx(753.15, abs=1e-3)
    assert si(point, "boiler.drum.p") == pytest.approx(64.8e5, rel=0.005)
    assert si(point, "boiler.spray.m_flow") == pytest.approx(2, rel=0.03)
    assert si(point, "boiler.level") == pytest.approx(1.05)


@pytest.mark.parametrize("load", [0.1, 0.2, 0.3, 0.5, 1.05])
def test_a_boilers_own_loops_are_stable_at_any_load(load):
    point = rated().steady_state(parameters={"boiler.firing": load})
    assert si(point, "boiler.m_flow") == pytest.approx(40 * load, rel=1e-3)
    assert rated().linearize(["boiler.firing"], ["boiler.level"], at=point).poles().m.real.max() < 0


@pytest.mark.parametrize(("flow", "p", "T", "T_feed"), [(1, 10, 220, 105), (5, 25, 350, 105), (300, 150, 540, 250)])
def test_boilers_of_any_size_meet_their_datasheets_settle_and_survive_a_trip(flow, p, T, T_feed):
    datasheet = {"boiler.m_flow_nominal": f"{flow} kg/s", "boiler.T_steam": f"{T} degC", "pumps.p": f"{1.3 * p} bar"}
    datasheet |= dict.fromkeys(("boiler.p_steam", "main.p"), f"{p} bar")
    datasheet |= dict.fromkeys(("boiler.T_feed", "pumps.T"), f"{T_feed} degC")
    point = rated().steady_state(parameters=datasheet)
    assert si(point, "boiler.m_flow") == pytest.approx(flow, rel=1e-3)
    assert point["boiler.T_out"].m_as("degC") == pytest.approx(T, abs=0.01)
    assert rated().linearize(["boiler.firing"], ["boiler.level"], at=point).poles().m.real.max() < 0
    assert si(rated().simulate("5 min", start=point, changes=[("0 s", "boiler.trip", 1)]), "boiler.level").min() > 0.5


def test_a_boiler_survives_a_trip_and_comes_back_at_its_rate():
    changes = [("10 s", "boiler.trip", 1), ("10 s", "boiler.level_setpoint", "0.6 m"), ("20 min", "boiler.trip", 0)]
    plant = boiler_house()
    plant.mass = Total(rate=plant.pumps.m_flow + plant.main.m_flow)
    plant.energy = Total(rate=plant.pumps.H_flow + plant.main.H_flow + plant.boiler.Q)
    result = plant.compile().simulate("1 h", start=rated().steady_state(), changes=changes)
    assert si(result.at("40 s"), "boiler.fire") == pytest.approx(np.exp(-1), rel=1e-4)
    assert si(result.at("20 min"), "boiler.m_flow") == pytest.approx(0, abs=1e-3)
    assert si(result.at("25 min"), "boiler.fire") == pytest.approx(0.5, rel=1e-4)
    assert si(result.final, "boiler.m_flow") == pytest.approx(40, rel=1e-3)
    for stored, total in (("boiler.M", "mass.amount"), ("boiler.U", "energy.amount")):
        assert si(result, stored) - si(result, total) == pytest.approx(si(result, stored)[0], rel=1e-4)


def test_a_master_does_not_wind_up_on_an_overloaded_boiler():
    plant = boiler_house()
    plant.fc = PI(measurement=plant.boiler.m_flow, setpoint="50 kg/s", gain="0.01 s/kg", integral_time="100 s")
    plant.boiler.firing = plant.fc.output
    assert si(plant.compile().steady_state(), "fc.output") == pytest.approx(1.1 + 0.01 * 6, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("p_drum", "55 bar", "p_drum, .* must be above p_steam"),
        ("T_steam", "250 degC", "T_steam, .* is not superheated"),
        ("T_feed", "300 degC", "T_feed, .* is steam"),
        ("level_setpoint", "3 m", "level_setpoint, .* the drum"),
    ],
)
def test_a_boiler_refuses_a_crossed_datasheet(name, value, message):
    with pytest.raises(pn.ProcnetError, match=message):
        rated().steady_state(parameters={f"boiler.{name}": value})


def test_a_boiler_says_when_its_spray_falls_short():
    with pytest.warns(pn.ProcnetWarning, match="its spray is wide open"):
        rated().steady_state(parameters={"boiler.spray.m_flow_nominal": "0.1 kg/s"})


def test_a_boiler_needs_a_medium_that_boils():
    with pytest.raises(pn.ProcnetError, match="DrumBoiler needs a medium that boils"):
        DrumBoiler(medium=WATER, **DATASHEET)
