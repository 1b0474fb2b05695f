"""The stratified store, and a tank's nozzles."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import erf

import procnet as pn
from fluid_rigs import STEAM, WATER, G, Total, si
from procnet_fluid import FlowSource, PressureBoundary, Pump, StratifiedStore, Tank, Valve


def rig(m_flow="0 kg/s", medium=WATER, p="3 bar", **keywords):
    plant = pn.Flowsheet()
    plant.hot = FlowSource(medium=medium, m_flow=m_flow, T="90 degC")
    plant.store = StratifiedStore(medium=medium, **{"V": "100 m3", "height": "10 m"} | keywords)
    plant.cold = PressureBoundary(medium=medium, p=p, T="40 degC")
    fall = plant.hot.m_flow * pn.Q(G, "m/s2") * plant.store.height
    plant.gain = Total(rate=plant.hot.H_flow + plant.cold.H_flow + fall - plant.store.heat_loss)
    plant.connect(plant.hot >> plant.store.top, plant.store.bottom >> plant.cold)
    return plant.compile()


def layers(source, count=20):
    return np.array([source[f"store.T[{i}]"].m_as("degC") for i in range(count)])


def test_it_gives_back_what_it_was_charged_with_still_hot_and_conserves_energy():
    model = rig("10 kg/s", T_top_start="40 degC", U="0.3 W/(m2 K)")
    result = model.simulate("14000 s", changes=[("7000 s", "hot.m_flow", "-10 kg/s")])
    charged = layers(result.at("7000 s"))
    assert charged[:10] == approx(90, abs=0.3) and charged[18:] == approx(40, abs=0.5)
    assert layers(result.at("12000 s"))[0] == approx(90, abs=1.5)
    stored = 4180e5 * si(result, "store.T_mean")
    assert stored - stored[0] == approx(si(result, "gain.amount"), abs=1e-6 * np.ptp(stored))
    assert result.at("5000 s").heat_balance().closes and result.final.heat_balance().closes
    assert si(result.final, "store.top.p") == approx(3e5 - 1e4 * G)


def test_at_rest_the_thermocline_widens_as_the_error_function():
    model = rig(layers=40, height="4 m", T_top_start="90 degC", T_bottom_start="40 degC")
    depth, spread = np.linspace(-1.95, 1.95, 40), 2 * math.sqrt(0.65 / 4.18e6 * 864e3)
    assert layers(model.simulate("10 d").final, 40) == approx(65 - 25 * erf(depth / spread), abs=0.1)


def test_cold_water_on_hot_sinks_and_then_all_cools_through_the_wall():
    result = rig(T_top_start="40 degC", T_bottom_start="90 degC", U="1 W/(m2 K)").simulate("2 d")
    assert layers(result.at("2 h")) == approx(65, abs=0.5)
    surface = 20 + 20 * math.sqrt(10 * math.pi)
    assert result.final["store.T_mean"].m_as("degC") == approx(10 + 55 * math.exp(-surface * 172800 / 4.18e8), abs=0.05)


def test_it_warns_if_its_top_boils():
    with pytest.warns(pn.ProcnetWarning, match="the top boils"):
        rig("10 kg/s", STEAM, "1.9 bar", T_top_start="105 degC").simulate("1 s")


def tank_with(drain, level="3 m"):
    plant = pn.Flowsheet()
    plant.tank = Tank(medium=WATER, area="1 m2", height="4 m", level=level, nozzle_heights=["1 m", "2 m"])
    plant.drain, plant.sewer = drain, PressureBoundary(medium=WATER, T="60 degC")
    plant.connect(plant.tank.nozzle[1] >> drain >> plant.sewer)
    return plant.compile()


def test_a_tank_drains_to_its_nozzle_by_torricellis_law_and_no_further():
    result = tank_with(Valve(medium=WATER, Kv="36 m3/h")).simulate("1 h")
    assert si(result.at("300 s"), "tank.level") == approx(2 + (1 - 300 * 0.005 * math.sqrt(G / 100)) ** 2, abs=1e-4)
    assert si(result.final, "tank.level") == approx(2.0005, abs=5e-4)  # its outflow dies away over the last millimetre


def test_a_pump_draws_a_tank_down_to_its_nozzle_and_no_further():
    result = tank_with(Pump(medium=WATER, V_flow_nominal="5 L/s", head_nominal="20 m")).simulate("1 h")
    assert si(result.final, "tank.level") == approx(2, abs=1e-3)


def test_an_uncovered_nozzle_fills_the_tank_against_the_atmosphere_alone():
    model = tank_with(Valve(medium=WATER, Kv="36 m3/h"), "0.5 m")
    final = model.simulate("50 s", parameters={"sewer.p": "2.01325 bar"}).final
    assert [si(final, "tank.level"), si(final, "tank.T")] == approx([1, 313.15], abs=1e-3)
    assert final.heat_balance().closes


def test_a_flow_that_is_imposed_on_an_uncovered_nozzle_stops_the_run():
    plant = pn.Flowsheet()
    plant.tank = Tank(medium=WATER, area="1 m2", height="4 m", level="3 m", nozzle_heights=["2 m"])
    plant.user = FlowSource(medium=WATER, m_flow="-10 kg/s")
    plant.connect(plant.tank.nozzle[0] >> plant.user)
    with pytest.raises(pn.ProcnetError, match="uncovered"):
        plant.compile().simulate("200 s")
