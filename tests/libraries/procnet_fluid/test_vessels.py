"""Headers, tanks, drums and condensers."""

import math

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, G, chain, integral, seconds, si
from procnet_fluid import (
    Attemperator,
    Condenser,
    Drum,
    ElasticHeader,
    FlowSource,
    Header,
    IdealPump,
    PressureBoundary,
    Pump,
    Tank,
    Valve,
)
from procnet_thermal import HeatSource


def filled(vessel, port="port", **feed):
    plant = pn.Flowsheet()
    plant.vessel, plant.source = vessel, FlowSource(medium=vessel.medium, **feed)
    plant.connect(plant.source.port, getattr(vessel, port))
    return plant


@pytest.mark.parametrize(("energy", "factor"), [("internal", 1.4), ("enthalpy", 1), ("isothermal", 1)])
def test_charging_a_header_raises_its_pressure_by_what_it_stores(energy, factor):
    header = Header(medium=AIR, V="2 m3", p="1 bar", T="300 K", energy=energy)
    end = filled(header, n_flow="10 mol/s", T="300 K").compile().simulate("10 s").final
    assert si(end, "vessel.p") == approx(1e5 + factor * 100 * 8.314462618 * 300 / 2, rel=1e-5)


def test_a_header_blows_down_along_its_isentrope():
    result = filled(Header(medium=AIR, V="1 m3", p="10 bar", T="400 K"), m_flow="-1 kg/s").compile().simulate("5 s")
    mass = si(result, "vessel.M")
    assert si(result, "vessel.p") == approx(10e5 * (mass / mass[0]) ** 1.4, rel=1e-4)


def test_a_header_of_liquid_on_a_fixed_pressure_is_a_stirred_tank():
    plant = filled(Header(medium=WATER, V="10 L", T="20 degC"), m_flow="1 kg/s", T="70 degC")
    plant.sink = PressureBoundary(medium=WATER, p="2 bar")
    plant.connect(plant.vessel.port, plant.sink.port)
    assert plant.compile().simulate("10 s").final["vessel.T"].m_as("degC") == approx(70 - 50 / math.e, abs=1e-3)


def test_an_elastic_header_gives_with_its_pressure():
    network = ElasticHeader(medium=WATER, V="15 m3", stiffness="50 bar", p_nominal="5 bar", T="60 degC")
    end = filled(network, V_flow="0.1 m3/s", T="60 degC").compile().simulate("3 s").final
    assert [si(end, "vessel.p"), si(end, "vessel.T")] == approx([6e5, 333.15])


def drained(medium=WATER, through=None, **settings):
    tank = Tank(medium=medium, area="1 m2", height="2 m", **{"level": "1 m"} | settings)
    plant = filled(tank, "inlet", m_flow="0 kg/s", T="60 degC")
    plant.drain = through or Valve(medium=medium, Kv="100 m3/h")
    plant.sewer = PressureBoundary(medium=medium)
    chain(plant, tank, plant.drain, plant.sewer)
    return plant.compile()


def test_a_tank_drains_by_torricelli():
    result = drained().simulate("100 s")
    rate = 100 / 3600 * math.sqrt(1000 * G / 1e5)
    assert si(result, "vessel.level") == approx((1 - rate * result.time.m / 2) ** 2, abs=1e-4)


@pytest.mark.parametrize("medium", [WATER, STEAM])
@pytest.mark.parametrize("way_out", ["gravity", "vacuum", "pump"])
def test_a_tank_runs_empty_and_refills(medium, way_out):
    pump = Pump(medium=medium, V_flow_nominal="5 L/s", head_nominal="30 m") if way_out == "pump" else None
    model = drained(medium, pump)
    sewer = {"sewer.p": "0.5 bar"} if way_out == "vacuum" else {}
    result = model.simulate("1040 s", parameters=sewer, changes=[("1000 s", "source.m_flow", "50 kg/s")])
    assert si(result, "vessel.level").min() > -2e-6
    assert [si(result.at("999 s"), name) for name in ("vessel.level", "drain.m_flow")] == approx([0, 0], abs=1e-3)
    assert si(result.final, "vessel.level") > 1
    assert result.final["vessel.T"].m_as("degC") == approx(60, abs=0.05)


def test_a_tank_may_start_empty():
    end = drained(level="0 m").simulate("10 s", parameters={"source.m_flow": "10 kg/s", "drain.opening": 0}).final
    assert [si(end, "vessel.level"), si(end, "vessel.T")] == approx([0.1, 333.15], rel=1e-4)


def test_a_flow_imposed_on_an_empty_tank_stops_by_name():
    with pytest.raises(pn.SolverError, match=r"(?s)vessel.*the tank is empty") as failure:
        drained(through=IdealPump(medium=WATER, m_flow="10 kg/s")).simulate("200 s")
    assert failure.value.partial.time.m[-1] == approx(100, abs=0.1)


def test_a_full_tank_spills_stops_or_carries_on():
    flood = {"source.m_flow": "10 kg/s", "drain.opening": 0}
    result = drained().simulate("200 s", parameters=flood, times=seconds(200, 20001))
    spilled = integral(result, si(result, "vessel.m_flow_spill"))
    assert spilled + si(result.final, "vessel.M") == approx(3000, rel=1e-5)
    assert si(result.final, "vessel.level") == approx(2, abs=2e-3)
    assert [(event.description, event.time.m) for event in result.events] == [("overflows", approx(100, abs=1e-3))]
    with pytest.raises(pn.SolverError, match=r"(?s)vessel.*the tank is full"):
        drained(limits="stop").simulate("200 s", parameters=flood)
    assert si(drained(limits="none").simulate("200 s", parameters=flood).final, "vessel.level") == approx(3)


def fired(vessel, Q, port, **feed):
    plant = filled(vessel, port, **feed)
    plant.fire = HeatSource(Q=Q)
    plant.connect(plant.fire.heat, vessel.heat)
    return plant.compile()


def test_an_open_tank_that_boils_stops_by_name():
    with pytest.raises(pn.SolverError, match="the open tank boils"):
        fired(Tank(medium=STEAM, area="1 m2", height="2 m"), "1 MW", "inlet", m_flow="0 kg/s").simulate("1 h")


def test_a_shut_drum_warms_with_its_metal_along_the_steam_table():
    drum = Drum(medium=STEAM, V="10 m3", height="2 m", metal_mass="20 t", p="10 bar", level="0.8 m")
    result = fired(drum, "5 MW", "feed", m_flow="0 kg/s").simulate("600 s")

    def stored(point):
        p, liquid = si(point, "vessel.p") / 1e6, 5 * si(point, "vessel.level")
        phases = [(IAPWS97(P=p, x=0), liquid), (IAPWS97(P=p, x=1), 10 - liquid)]
        energy = sum(1e3 * state.u * state.rho * V for state, V in phases) + 20e3 * 500 * phases[0][0].T
        return np.array([sum(state.rho * V for state, V in phases), energy])

    assert stored(result.final) == approx(stored(result.at("0 s")) + np.array([0, 3e9]), rel=1e-5)


def test_a_lying_drum_has_the_level_of_a_circle_and_stops_when_dry_or_flooded():
    drum = Drum(medium=STEAM, shape="horizontal", V="10 m3", height="2 m", p="10 bar", level="0.5 m")
    model = fired(drum, "0 W", "drain", m_flow="-20 kg/s", quality=0)
    assert si(model.start(), "vessel.V_liquid") == approx(10 * (1 / 3 - math.sqrt(3) / (4 * math.pi)))
    with pytest.raises(pn.SolverError, match=r"(?s)vessel.*run dry"):
        model.simulate("1000 s")
    with pytest.raises(pn.SolverError, match=r"(?s)vessel.*flooded"):
        model.simulate("1000 s", parameters={"source.m_flow": "20 kg/s"})


def test_a_drum_needs_a_medium_that_boils():
    with pytest.raises(pn.ProcnetError, match="needs a medium that boils"):
        Drum(medium=WATER)


def test_a_condenser_settles_where_its_coolant_takes_the_latent_heat():
    plant = filled(Condenser(medium=STEAM, V="50 m3", height="4 m", UA="2 MW/K"), "inlet", m_flow="10 kg/s", quality=1)
    plant.extraction = FlowSource(medium=STEAM, m_flow="-10 kg/s")
    plant.river, plant.outfall = FlowSource(medium=WATER, m_flow="500 kg/s"), PressureBoundary(medium=WATER)
    plant.connect(plant.vessel.outlet, plant.extraction.port)
    plant.connect(plant.river.port, plant.vessel.coolant_inlet)
    plant.connect(plant.vessel.coolant_outlet, plant.outfall.port)
    model = plant.compile()
    point = model.steady_state()
    T = si(point, "vessel.T")
    duty = 10e3 * (IAPWS97(T=T, x=1).h - IAPWS97(T=T, x=0).h)
    assert duty == approx(500 * 4180 * (1 - math.exp(-2e6 / (500 * 4180))) * (T - 293.15), rel=1e-5)
    assert si(point, "river.H_flow") + si(point, "outfall.H_flow") == approx(-duty, rel=1e-5)
    assert si(point, "vessel.duty") == approx(duty, rel=1e-5)
    assert si(point, "vessel.M") == approx(si(model.start(), "vessel.M"))


def test_steam_equipment_that_is_told_no_temperature_starts_with_steam():
    plant = pn.Flowsheet()
    plant.header = Header(medium=STEAM, V="1 m3", p="10 bar")
    plant.cooler, plant.sink = Attemperator(medium=STEAM), PressureBoundary(medium=STEAM)
    plant.expansion = ElasticHeader(medium=STEAM, V="1 m3", stiffness="2 bar")
    chain(plant, plant.cooler, plant.sink)
    point = plant.compile().start()
    assert si(point, "header.T") == approx(IAPWS97(P=1, x=1).T + 50)
    assert si(point, "cooler.T") > 400
    assert si(point, "expansion.T") == approx(293.15)


def test_a_tank_of_gas_is_refused():
    with pytest.raises(pn.ProcnetError, match="use a Header"):
        Tank(medium=AIR, area="1 m2", height="1 m")


@pytest.mark.parametrize("level", [0.07, 0.45, 0.83, 1.6])
def test_a_pump_empties_a_tank_in_few_steps_from_any_level(level):
    model = drained(through=Pump(medium=WATER, V_flow_nominal="8 L/s", head_nominal="20 m"), level=pn.Q(level, "m"))
    result = model.simulate("30 min")
    assert si(result.final, "vessel.level") == approx(0, abs=1e-3)
    assert result.statistics.steps < 3000
