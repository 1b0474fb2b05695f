"""A plant built from the manual alone: a deaerator that is sized, tuned and driven from a historian's file."""

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx

import procnet as pn
from fluid_rigs import STEAM, chain, integral, seconds, si
from procnet_control import PI
from procnet_fluid import Drum, FlowSource, PressureBoundary, Valve

BOUNDARIES = ("condensate", "steam", "air", "boiler")


@pytest.fixture(scope="module")
def model():
    plant = pn.Flowsheet()
    plant.condensate = PressureBoundary(medium=STEAM, p="7 bar", T="60 degC")
    plant.steam = PressureBoundary(medium=STEAM, p="5 bar", T="180 degC")
    plant.air = PressureBoundary(medium=STEAM, quality=1)
    plant.boiler = FlowSource(medium=STEAM, m_flow="-54 t/h")
    plant.lv = Valve(medium=STEAM, Kv="60 m3/h", actuator_lag="3 s")
    plant.pv = Valve(medium=STEAM, Kv="200 m3/h", actuator_lag="3 s")
    plant.vent = Valve(medium=STEAM, Kv="2 m3/h")
    plant.drum = Drum(medium=STEAM, V="40 m3", height="3 m", shape="horizontal", metal_mass="8 t", guess={"p": "2 bar"})
    plant.lc = PI(measurement=plant.drum.level, setpoint="1.8 m", gain="2 1/m", integral_time="10 min")
    plant.pc = PI(measurement=plant.drum.p, setpoint="2.5 bar", gain="2 1/bar", integral_time="2 min")

    chain(plant, plant.condensate, plant.lv)
    chain(plant, plant.steam, plant.pv)
    chain(plant, plant.vent, plant.air)
    plant.connect(plant.lv.outlet, plant.drum.feed)
    plant.connect(plant.pv.outlet, plant.drum.steam, plant.vent.inlet)
    plant.connect(plant.drum.drain, plant.boiler.port)
    plant.connect(plant.lc.output, plant.lv.opening)
    plant.connect(plant.pc.output, plant.pv.opening)
    return plant.compile()


@pytest.fixture(scope="module")
def design(model):
    return model.steady_state(fix={"lv.opening": 0.6, "pv.opening": 0.6}, free=["lv.Kv", "pv.Kv"])


def test_the_sized_steady_state_meets_the_heat_balance(design):
    cold, hot, boiling = IAPWS97(P=0.7, T=333.15), IAPWS97(P=0.5, T=453.15), IAPWS97(P=0.25, x=0)
    water, steam = si(design, "lv.m_flow"), si(design, "pv.m_flow") - si(design, "vent.m_flow")
    assert si(design, "drum.T") == approx(boiling.T)
    assert water + steam == approx(15)
    assert water * cold.h + steam * hot.h == approx(15 * boiling.h, rel=1e-4)
    assert 0.6 * design["lv.Kv"].m_as("m^3/h") == approx(3600 * water / np.sqrt(4.5 * 1000 * cold.rho), rel=1e-3)


def test_the_tuned_loops_ride_out_a_logged_load_change_and_the_balances_close(model, design, tmp_path):
    settings = {}
    for loop, valve, measured in (("lc", "lv.opening", "drum.level"), ("pc", "pv.opening", "drum.p")):
        fit = model.step_test(valve, measured, at=design)
        assert fit.delay.m_as("s") < 6  # the actuator's lag is all that there is
        settings |= {f"{loop}.{name}": value for name, value in pn.simc(fit, closed_loop_time="1 min").items()}

    rows = ["Timestamp,FI101.PV", ",t/h", "03/14/2025 08:00,-54", "03/14/2025 08:05,-54", "03/14/2025 08:07,-70"]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    table = pn.read_table(tmp_path / "log.csv", columns={"FI101.PV": "boiler.m_flow"})
    result = model.simulate("1 h", start=design, parameters=settings, inputs=table, times=seconds(3600, 3601))

    assert np.ptp(si(result, "drum.level")) < 0.03
    assert [si(result.final, "drum.level"), si(result.final, "drum.p")] == approx([1.8, 2.5e5], rel=1e-4)
    for stored, flow in (("drum.M", "m_flow"), ("drum.U", "H_flow")):
        net, held = sum(si(result, f"{name}.{flow}") for name in BOUNDARIES), si(result, stored)
        lowest = held.argmin()
        assert integral(result, net * (np.arange(3601) <= lowest)) == approx(held[lowest] - held[0], rel=1e-2)
        assert integral(result, net) == approx(held[-1] - held[0], abs=1e-6 * held[0])
