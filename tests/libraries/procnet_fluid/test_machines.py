"""Pumps, compressors, turbines and the generator."""

import math

import pytest
from iapws import IAPWS97
from pytest import approx

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, G, between, si, steady
from procnet_fluid import Compressor, Generator, IdealPump, Pump, Turbine


def test_an_ideal_pump_puts_its_shaft_power_into_the_liquid():
    point = between(IdealPump(medium=WATER, V_flow="3 L/s"), "1 bar", "6 bar").compile().steady_state()
    assert si(point, "part.power") == approx(3e-3 * 5e5 / 0.75)
    assert si(point, "supply.H_flow") + si(point, "sink.H_flow") == approx(-2000)


def test_a_pump_follows_its_curve_and_the_affinity_laws():
    pump = Pump(medium=WATER, V_flow_nominal="10 L/s", head_nominal="40 m", head_shutoff="50 m")
    model = between(pump, "1 bar").compile()

    def litres(head, speed=1):
        return 1000 * si(steady(model, sink__p=pn.Q(1e5 + 1000 * G * head, "Pa"), part__speed=speed), "part.V_flow")

    assert [litres(40), litres(10), litres(50), litres(60)] == approx([10, 20, 0, -10], abs=1e-4)
    assert litres(10, speed=0.5) == approx(5, abs=1e-4)
    with pytest.raises(pn.ProcnetError, match="must be above head_nominal"):
        model.simulate("1 s", parameters={"part.head_shutoff": "30 m"})


def test_a_pump_loses_its_head_on_boiling_water_and_says_so():
    model = between(Pump(medium=STEAM, V_flow_nominal="10 L/s", head_nominal="40 m"), "1 bar", "2 bar").compile()
    result = model.simulate("2 s", changes=[("1 s", "supply.T", "99.5 degC")])
    hot = IAPWS97(T=372.65, x=0)
    assert si(result.final, "part.npsh") == approx((1e5 - 1e6 * hot.P) / (hot.rho * G), rel=1e-3)
    assert si(result.at("0.5 s"), "part.V_flow") > 0.019 and si(result.final, "part.V_flow") < 0
    assert "cavitates" in result.events[-1].description


def test_a_choked_gas_turbine_meets_the_closed_form():
    turbine = Turbine(medium=AIR, law="choked", flow_coefficient="6 kg K^0.5/(s bar)", efficiency=0.8)
    model = between(turbine, "10 bar", "1 bar", "900 K").compile()
    drop = 0.8 * 900 * (1 - 0.1 ** (0.4 / 1.4))
    point = steady(model)
    assert [si(point, f"part.{n}") for n in ("m_flow", "T_out", "power")] == approx(
        [2, 900 - drop, 2 * AIR.cp.m * drop]
    )
    assert si(steady(model, sink__p="5 bar"), "part.m_flow") == approx(2)
    assert si(steady(model, sink__p="10 bar"), "part.m_flow") == 0


def test_a_steam_turbine_follows_the_cone_law_into_the_wet_region():
    design = {"m_flow_nominal": "20 kg/s", "p_nominal": "60 bar", "T_nominal": "750 K", "p_out_nominal": "0.1 bar"}
    model = between(Turbine(medium=STEAM, **design), "60 bar", "0.1 bar", "750 K").compile()
    live = IAPWS97(P=6, T=750)
    assert si(steady(model), "part.power") == approx(20e3 * 0.85 * (live.h - IAPWS97(P=0.01, s=live.s).h), rel=1e-5)
    assert si(steady(model, sink__p="36 bar"), "part.m_flow") == approx(16, rel=1e-5)
    backwards = steady(model, sink__p="61 bar")
    assert si(backwards, "part.m_flow") < 0 and si(backwards, "part.power") == 0


def test_a_generator_swings_to_where_damping_takes_the_surplus():
    plant = pn.Flowsheet()
    plant.unit = Generator(power="10 MW", load="9.8 MW", power_nominal="10 MW", starting_time="8 s", damping=2)
    model = plant.compile()
    assert si(model.simulate("4 s").final, "unit.f") == approx(50 + 0.5 * (1 - 1 / math.e), abs=1e-3)
    with pytest.raises(pn.SolverError, match="stalled"):
        model.simulate("100 s", parameters={"unit.load": "50 MW"})


@pytest.mark.parametrize("machine", [Compressor, IdealPump])
def test_air_takes_the_isentropic_work(machine):
    point = between(machine(medium=AIR, m_flow="0.2 kg/s"), "1 bar", "8 bar").compile().steady_state()
    cp = 3.5 * 8.314462618 / 0.02896
    assert si(point, "part.power") == approx(0.2 * cp * 293.15 * (8 ** (2 / 7) - 1) / 0.75)
    assert si(point, "supply.H_flow") + si(point, "sink.H_flow") == approx(-si(point, "part.power"))


def test_a_steam_compressor_follows_the_steam_table():
    point = between(Compressor(medium=STEAM, m_flow="1 kg/s"), "2 bar", "6 bar", "400 K").compile().steady_state()
    suction = IAPWS97(P=0.2, T=400)
    work = (IAPWS97(P=0.6, s=suction.s).h - suction.h) / 0.75
    assert si(point, "part.power") == approx(1000 * work, rel=1e-5)
    assert si(point, "part.T_out") == approx(IAPWS97(P=0.6, h=suction.h + work).T, abs=0.01)
