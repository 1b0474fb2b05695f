import math

import numpy as np
import pytest
from pytest import approx

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, between, chain, si, steady
from procnet_fluid import (
    CheckValve,
    FlowSource,
    Header,
    IdealValve,
    IsothermalGasValve,
    LinearValve,
    PressureBoundary,
    ReliefValve,
    Valve,
)
from procnet_media import Liquid


def flow(model, **parameters):
    return si(steady(model, **parameters), "part.m_flow")


def test_kv_is_the_flow_of_water_at_one_bar_in_either_direction():
    model = between(Valve(medium=WATER, Kv="36 m3/h"), "2 bar").compile()
    assert flow(model) == approx(10)
    assert flow(model, supply__p="5 bar") == approx(20)
    assert flow(model, sink__p="3 bar") == approx(-10)
    assert flow(model, sink__p="2 bar") == 0
    assert flow(model, part__opening=0) == approx(0, abs=1e-7)


def test_cv_is_gallons_per_minute_at_one_psi():
    point = between(Valve(medium=WATER, Cv=50), "21 psi", "20 psi").compile().steady_state()
    assert point["part.V_flow"].m_as("gallon/min") == approx(50, rel=1e-4)


def test_a_lighter_liquid_passes_more_volume():
    point = between(Valve(medium=Liquid(rho="640 kg/m3"), Kv="8 m3/h"), "2 bar").compile().steady_state()
    assert point["part.V_flow"].m_as("m^3/h") == approx(10)


@pytest.mark.parametrize(
    ("characteristic", "share"), [("linear", 0.25), ("equal_percentage", 50**-0.75), ("quick_opening", 0.5)]
)
def test_characteristics(characteristic, share):
    model = between(Valve(medium=WATER, Kv="3.6 m3/h", characteristic=characteristic), "2 bar").compile()
    assert [flow(model, part__opening=z) for z in (0, 0.25, 1)] == approx([0, share, 1], rel=5e-4, abs=1e-8)


@pytest.mark.parametrize(("medium", "T"), [(WATER, "20 degC"), (AIR, "20 degC"), (STEAM, "300 degC")])
def test_sizing_by_an_operating_point(medium, T):
    duty = {"m_flow_nominal": "4 kg/s", "dp_nominal": "3 bar", "p_nominal": "10 bar", "T_nominal": T}
    valve = Valve(medium=medium, characteristic="equal_percentage", opening=0.7, opening_nominal=0.7, **duty)
    model = between(valve, "10 bar", "7 bar", T).compile()
    assert flow(model) == approx(4)
    assert flow(model, part__m_flow_nominal="5 kg/s") == approx(5)


def test_a_gas_follows_the_standard_and_chokes():
    """IEC 60534-2-1: W [kg/h] = 31.6 Kv Y sqrt(x p1 [bar] rho1), with Y = 1 - x / (3 xT) for air."""
    model = between(Valve(medium=AIR, Kv="10 m3/h"), "10 bar").compile()
    rho = 10e5 * 0.02896 / (8.314462618 * 293.15)
    for p_out, x in [(8, 0.2), (3, 0.7), (1, 0.7)]:
        expected = 31.6 * 10 * (1 - x / 2.1) * math.sqrt(x * 10 * rho)
        assert 3600 * flow(model, sink__p=f"{p_out} bar") == approx(expected, rel=1e-3)


def test_hot_water_chokes_by_flashing():
    """The first liquid example of IEC 60534-2-1, and the second, which is its choked variant."""
    model = between(Valve(medium=STEAM, Kv="165 m3/h"), "680 kPa", "220 kPa", "363 K").compile()
    assert steady(model)["part.V_flow"].m_as("m^3/h") == approx(360, rel=3e-3)
    assert steady(model, part__Kv="238 m3/h", part__FL=0.6)["part.V_flow"].m_as("m^3/h") == approx(360, rel=3e-3)


def test_the_simple_laws():
    linear = between(LinearValve(medium=AIR, conductance="2 kg/(s bar)", opening=0.5)).compile()
    assert flow(linear) == approx(2)
    squared = between(IsothermalGasValve(medium=AIR, conductance="2 mol/(s bar)", opening=0.5), "5 bar", "3 bar")
    assert si(squared.compile().steady_state(), "part.n_flow") == approx(4)
    ideal = between(IdealValve(medium=WATER, capacity="2 L/s", opening=0.5), "1 bar", "9 bar").compile()
    assert flow(ideal) == approx(1)


def test_an_actuator_ramps_at_its_limit_and_then_lags():
    valve = Valve(medium=WATER, Kv="1 m3/h", opening=0.1, actuator_lag="2 s", stroke_time="20 s")
    result = between(valve).compile().simulate("30 s", changes=[("1 s", "part.opening", 0.9)])
    positions = [si(result.at(f"{t} s"), "part.position") for t in (0.5, 11, 17)]
    assert positions == approx([0.1, 0.6, 0.9 - 0.1 / math.e], abs=1e-4)


@pytest.mark.parametrize(("medium", "T"), [(WATER, "20 degC"), (AIR, "20 degC"), (STEAM, "300 degC")])
@pytest.mark.parametrize("actuator", [{}, {"stroke_time": "4 s"}])
def test_two_valves_in_series_shut_and_open_again(medium, T, actuator):
    plant = pn.Flowsheet()
    plant.supply = PressureBoundary(medium=medium, p="5 bar", T=T)
    plant.a, plant.b = (Valve(medium=medium, Kv="10 m3/h", opening=0, **actuator) for _ in "ab")
    plant.sink = PressureBoundary(medium=medium, p="4 bar", T=T)
    chain(plant, plant.supply, plant.a, plant.b, plant.sink)
    moves = [(10, "a", 1), (20, "b", 1), (30, "a", 0), (31, "b", 0), (50, "b", 1), (50, "a", 1)]
    result = plant.compile().simulate("60 s", changes=[(f"{t} s", f"{name}.opening", z) for t, name, z in moves])
    shut, first, full, again, last = (si(result.at(f"{t} s"), "b.m_flow") for t in (5, 19, 29, 49, 60))
    assert [shut, first, again] == approx([0, 0, 0], abs=1e-7)
    assert last == approx(full, rel=1e-4) and full > 0.05
    assert np.all(abs(si(result, "a.outlet.p") - 4.5e5) <= 0.5e5 + 10)


def test_a_check_valve_cracks_opens_and_blocks():
    model = between(CheckValve(medium=WATER, Kv="3.6 m3/h", dp_crack="0.5 bar"), "2 bar").compile()
    assert [flow(model, sink__p=f"{p} bar") for p in (1, 1.6, 2, 9)] == approx([1, 0, 0, 0], abs=1e-7)


def relieved(**settings):
    plant = pn.Flowsheet()
    plant.source = FlowSource(medium=AIR, m_flow="0.1 kg/s")
    plant.vessel = Header(medium=AIR, V="1 m3", energy="isothermal", p="8 bar")
    plant.relief = ReliefValve(medium=AIR, Kv="20 m3/h", p_set="10 bar", **settings)
    plant.vent = PressureBoundary(medium=AIR)
    chain(plant, plant.source, plant.vessel, plant.relief, plant.vent)
    return plant.compile().simulate("100 s")


def test_a_proportional_relief_valve_passes_the_surplus_within_its_band():
    result = relieved()
    assert si(result.at("20 s"), "relief.m_flow") == approx(0, abs=1e-8)
    assert si(result.final, "relief.m_flow") == approx(0.1, rel=1e-4)
    assert 10e5 < si(result, "vessel.p").max() < 10.5e5


def test_a_pop_valve_cycles_over_its_blowdown():
    result = relieved(action="pop")
    p = si(result, "vessel.p")[result.time.m > 30]
    assert (p.min(), p.max()) == approx((9.5e5, 10e5))
    assert [event.description for event in result.events[:4]] == ["lifts", "reseats"] * 2


def test_mistakes_are_named():
    with pytest.raises(pn.ProcnetError, match="opening is 50, above its maximum"):
        Valve(medium=WATER, Kv="1 m3/h", opening=50)
    with pytest.raises(pn.ProcnetError, match="both Kv and Cv"):
        Valve(medium=WATER, Kv="1 m3/h", Cv=1)
    with pytest.raises(pn.ProcnetError, match="with its brackets"):
        Valve(medium=Liquid, Kv="1 m3/h")
    with pytest.raises(pn.ProcnetError, match=r"part\.Kv"):
        between(Valve(medium=WATER)).compile().steady_state()
    with pytest.raises(pn.ProcnetError, match="p_nominal"):
        between(Valve(medium=AIR, m_flow_nominal="1 kg/s", dp_nominal="1 bar")).compile().steady_state()
