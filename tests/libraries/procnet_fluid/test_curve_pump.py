"""A pump from the points of its datasheet."""

import math

import numpy as np
import pytest
from pytest import approx

import procnet as pn
from fluid_rigs import STEAM, WATER, G, between, si, steady
from procnet_fluid import CheckValve, CurvePump, PressureBoundary, Valve

FLOWS, HEADS = [0, 40, 80, 120, 160], [62, 60, 55, 46, 32]
SHEET = {"flows": pn.Q(FLOWS, "m3/h"), "heads": [f"{head} m" for head in HEADS]}
EFFICIENCIES = [0, 0.5, "72 %", 0.78, 0.7]
POWERS = pn.Q([9, 13, 16.5, 19.3, 20], "kW")


def against(model, head, speed=1):
    return steady(model, sink__p=pn.Q(1e5 + 1000 * G * head, "Pa"), part__speed=speed)


@pytest.mark.parametrize("speed", [1, 0.6])
def test_it_passes_through_its_points_at_any_speed(speed):
    model = between(CurvePump(medium=WATER, efficiencies=EFFICIENCIES, **SHEET), "1 bar").compile()
    for flow, head, efficiency in zip(FLOWS[1:], HEADS[1:], [0.5, 0.72, 0.78, 0.7], strict=True):
        point = against(model, head * speed**2, speed)
        assert point["part.V_flow"].m_as("m3/h") == approx(flow * speed, rel=1e-4)
        assert si(point, "part.power") == approx(1000 * G * flow / 3600 * head / efficiency * speed**3, rel=1e-3)
        assert si(point, "part.efficiency") == approx(efficiency, rel=1e-3)
        assert si(point, "supply.H_flow") + si(point, "sink.H_flow") == approx(-si(point, "part.power"))


def test_points_on_a_parabola_give_that_parabola_between_and_beyond_them():
    pump = CurvePump(medium=WATER, flows=["5 L/s", "10 L/s", "15 L/s"], heads=["47.5 m", "40 m", "27.5 m"])
    model = between(pump, "1 bar").compile()
    litres = [1000 * si(against(model, head), "part.V_flow") for head in (60, 50, 49.1, 43.6, 10)]
    assert litres == approx([-10, 0, 3, 8, 20], abs=1e-3)
    assert 1000 * si(against(model, -2.5, speed=0), "part.V_flow") == approx(5, abs=1e-3)


def test_against_a_shut_valve_it_takes_its_shut_off_power_and_loses_it_as_heat():
    point = against(between(CurvePump(medium=WATER, powers=POWERS, **SHEET), "1 bar").compile(), 62)
    assert [si(point, f"part.{name}") for name in ("m_flow", "power", "heat_loss")] == approx([0, 9e3, 9e3], abs=0.1)


def test_a_tripped_pump_coasts_down_a_hyperbola_on_a_line_of_pure_friction():
    plant = pn.Flowsheet()
    plant.basin = PressureBoundary(medium=WATER, well_mixed=True)
    plant.pump = CurvePump(medium=WATER, powers=POWERS, inertia="2 kg m2", rpm_nominal="2950 rpm", drag=1e-6, **SHEET)
    plant.line = Valve(medium=WATER, m_flow_nominal="120 t/h", dp_nominal=pn.Q(1000 * G * 46, "Pa"))
    plant.connect(plant.basin >> plant.pump >> plant.line >> plant.basin)
    result = plant.compile().simulate("60 s", start="steady", changes=[("0 s", "pump.speed", 0)])
    half_speed = 2 * (2950 * math.pi / 30) ** 2 / 19.3e3
    for time in (3, half_speed, 60):
        assert result.at(f"{time} s")["pump.V_flow"].m_as("m3/h") == approx(120 / (1 + time / half_speed), rel=1e-3)


def test_a_standby_pump_takes_over_on_hot_water_and_the_tripped_one_stops():
    plant = pn.Flowsheet()
    plant.suction = PressureBoundary(medium=STEAM, p="4 bar", T="130 degC")
    plant.main = PressureBoundary(medium=STEAM, p="8 bar", T="130 degC")
    plant.pumps = [CurvePump(medium=STEAM, powers=POWERS, run_down_time="4 s", speed=n, **SHEET) for n in (1, 0)]
    plant.checks = [CheckValve(medium=STEAM, Kv="400 m3/h") for _ in plant.pumps]
    for pump, check in zip(plant.pumps, plant.checks, strict=True):
        plant.connect(plant.suction >> pump >> check >> plant.main)
    changes = [("10 s", "pumps[0].speed", 0), ("13 s", "pumps[1].speed", 1)]
    result = plant.compile().simulate("5 min", start="steady", changes=changes)
    assert si(result.at("15 s"), "pumps[1].rotor_speed") == approx(0.5, abs=1e-3)
    assert si(result.final, "pumps[1].m_flow") == approx(si(result.at("5 s"), "pumps[0].m_flow"), rel=1e-4)
    assert si(result.final, "pumps[0].rotor_speed") == approx(0, abs=1e-5)
    assert np.min(si(result, "checks[0].m_flow")) > -1e-5


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"heads": pn.Q([58, 60, 55, 46, 32], "m")}, "curve rises, from 58 m at 0 m³/h to 60 m at 40 m³/h"),
        ({"heads": HEADS}, "heads: 62 needs a unit"),
        ({"heads": pn.Q(HEADS, "bar")}, "the pump's heads"),
        ({"heads": pn.Q(50, "m")}, "a value for each point"),
        ({"heads": ["62 m", "60 m"]}, "5 flows and 2 heads"),
        ({"flows": pn.Q(FLOWS[::-1], "m3/h")}, "flows must rise"),
        ({"efficiencies": [0, 50, 72, 78, 70]}, "efficiency at 40 m³/h is 50"),
        ({"powers": POWERS / 2}, "power at 40 m³/h, 6.5 kW, is not above the 6.538 kW"),
        ({"powers": POWERS, "efficiencies": EFFICIENCIES}, "Give one"),
        ({"powers": POWERS, "efficiency": 0.7}, "Leave one out"),
    ],
)
def test_a_bad_datasheet_is_refused_in_its_own_terms(mistake, message):
    with pytest.raises(pn.ProcnetError, match=message):
        CurvePump(medium=WATER, **SHEET | mistake)
