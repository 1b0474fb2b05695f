"""A steam heater with its trap: at its design point, stalled, and shut in."""

import math

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx

import procnet as pn
from fluid_rigs import STEAM, WATER, Total, si, steady
from procnet_control import PI
from procnet_fluid import FlowSource, PressureBoundary, SteamHeater, SteamTrap, Valve

DESIGN = {
    "duty_nominal": "2508 kW",
    "p_nominal": "4 bar",
    "cold_T_in_nominal": "40 degC",
    "cold_T_out_nominal": "80 degC",
}


def station(drain=None, **keywords):
    """Heats 15 kg/s of water to 80 °C, and drains against 2 bar."""
    plant = pn.Flowsheet()
    plant.main = PressureBoundary(medium=STEAM, p="7 bar", quality=1)
    plant.valve = Valve(medium=STEAM, Kv="100 m3/h", actuator_lag="3 s")
    plant.heater = heater = SteamHeater(medium=STEAM, V="0.3 m3", **DESIGN | keywords)
    plant.trap = drain or SteamTrap(medium=STEAM, Kv="25 m3/h")
    plant.back = PressureBoundary(medium=STEAM, p="2 bar", T="95 degC")
    plant.supply, plant.user = FlowSource(medium=WATER, m_flow="15 kg/s", T="40 degC"), PressureBoundary(medium=WATER)
    plant.tc = PI(measurement=heater.T_out, setpoint="80 degC", gain="0.003 1/K", integral_time="30 s")
    plant.connect(plant.main >> plant.valve >> heater >> plant.trap >> plant.back)
    plant.connect(plant.supply >> heater.cold_inlet, heater.cold_outlet >> plant.user)
    plant.connect(plant.tc.output, plant.valve.opening)
    return plant


@pytest.fixture(scope="module")
def model():
    return station().compile()


def test_at_its_design_point_the_tubes_are_clear_and_the_trap_holds_the_steam_back(model):
    point = model.steady_state()
    assert si(point, "heater.p") == approx(4e5, rel=1e-4) and si(point, "heater.flooded") == 0
    assert si(point, "trap.m_flow") == approx(2508 / (IAPWS97(P=0.7, x=1).h - IAPWS97(P=0.4, x=0).h), rel=2e-3)


def test_below_its_stall_point_it_floods_until_the_bare_tubes_match_the_load(model):
    point = steady(model, supply__T="65 degC")
    assert si(point, "heater.p") == approx(2e5, rel=0.02)
    design, shell = IAPWS97(P=0.4, x=0).T - 273.15, point["heater.T"].m_as("degC")
    needed = math.log((shell - 65) / (shell - 80)) / math.log((design - 40) / (design - 80))
    assert si(point, "heater.flooded") == approx((1 - needed) / 0.95, abs=1e-4)


def test_it_stalls_stands_idle_and_recovers_in_few_steps_with_its_balances_closed():
    plant = station()
    plant.mass = Total(rate=plant.main.m_flow + plant.back.m_flow)
    plant.energy = Total(rate=plant.main.H_flow + plant.back.H_flow + plant.supply.H_flow + plant.user.H_flow)
    loads = [(5, "T", "65 degC"), (60, "T", "79.5 degC"), (180, "m_flow", "0 kg/s"), (200, "m_flow", "15 kg/s")]
    changes = [(f"{time} min", f"supply.{name}", value) for time, name, value in [*loads, (200, "T", "40 degC")]]
    result = plant.compile().simulate("4 h", changes=changes)
    assert any("stalls" in event.description for event in result.events)
    assert si(result, "heater.flooded").max() > 0.7 and si(result.final, "heater.flooded") == 0
    assert result.final["heater.T_out"].m_as("degC") == approx(80, abs=0.01)
    mass, energy = si(result, "heater.M"), si(result, "heater.U")
    assert mass - mass[0] == approx(si(result, "mass.amount"), abs=0.05)
    assert energy - energy[0] == approx(si(result, "energy.amount"), abs=1e-3 * np.ptp(energy))
    assert result.at("7 min").heat_balance().closes
    assert result.statistics.steps < 5000


def test_without_a_trap_it_blows_steam_through_and_sucks_condensate_back():
    model = station(Valve(medium=STEAM, Kv="25 m3/h")).compile()
    result = model.simulate("3 h", start="steady", changes=[("1 min", "tc.setpoint", "30 degC")])
    assert si(result.at("0 s"), "heater.outlet.h") > 1e3 * IAPWS97(P=0.4, x=0.01).h
    assert si(result, "trap.m_flow").min() < -1
    assert [si(result.final, f"heater.{name}") for name in ("flooded", "T")] == approx([1, 313.15], abs=0.01)


def test_a_trap_passes_its_rated_condensate_but_no_steam_and_nothing_backwards():
    plant = pn.Flowsheet()
    plant.main, plant.back = (PressureBoundary(medium=STEAM, p=p, quality=0) for p in ("5 bar", "1 bar"))
    plant.trap = SteamTrap(
        medium=STEAM, m_flow_nominal="1 kg/s", dp_nominal="4 bar", p_nominal="5 bar", quality_nominal=0
    )
    plant.connect(plant.main >> plant.trap >> plant.back)
    model = plant.compile()
    cases = [{}, {"main__quality": 1}, {"back__p": "6 bar"}]
    assert [si(steady(model, **case), "trap.m_flow") for case in cases] == approx([1, 0, 0], abs=1e-6)


def test_steam_that_is_too_cold_for_the_design_is_refused():
    with pytest.raises(pn.ProcnetError, match=r"cross: steam at .* above the cold outlet"):
        station(p_nominal="0.4 bar").compile().steady_state()
