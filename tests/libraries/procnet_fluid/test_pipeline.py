"""A pipe that holds its fluid, against the closed forms for fronts, rigid columns and water hammer."""

import math

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx
from scipy.optimize import brentq

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, G, Total, between, seconds, si, steady
from procnet_fluid import FlowSource, Pipe, Pipeline, PressureBoundary, Tank, Valve

MAIN = {"length": "1000 m", "diameter": "0.5 m"}
AREA = math.pi / 16


def fed(line, m_flow, T="70 degC", p="6 bar"):
    plant = pn.Flowsheet()
    plant.supply, plant.part = FlowSource(medium=line.medium, m_flow=m_flow, T=T), line
    plant.sink = PressureBoundary(medium=line.medium, p=p, T=T)
    plant.connect(plant.supply >> line >> plant.sink)
    return plant


def darcy(Re, roughness):
    return brentq(lambda f: f**-0.5 + 2 * math.log10(roughness / 3.7 + 2.51 / (Re * f**0.5)), 1e-3, 1)


@pytest.mark.parametrize("celsius", [10, 130])
def test_friction_is_colebrooks_with_the_mediums_viscosity_and_the_fittings(celsius):
    water, geometry = IAPWS97(P=0.6, T=celsius + 273.15), {"length": "100 m", "diameter": "0.1 m"}
    velocity = 10 / (water.rho * math.pi / 400)
    dynamic, wall = water.rho * velocity**2 / 2, 1000 * darcy(water.rho * velocity * 0.1 / water.mu, 4.5e-4)
    for part, K in ((Pipe(medium=STEAM, **geometry), 0), (Pipeline(medium=STEAM, fittings=4, **geometry), 4)):
        model = fed(part, "10 kg/s", f"{celsius} degC").compile()
        drops = [si(steady(model, supply__m_flow=flow), "part.dp") for flow in ("10 kg/s", "-10 kg/s", "0 kg/s")]
        assert drops == approx(np.array([1, -1, 0]) * (wall + K) * dynamic, rel=5e-4, abs=1e-3)


def test_a_viscosity_that_is_given_later_replaces_the_mediums():
    model = fed(Pipe(medium=STEAM, length="10 m", diameter="1 cm"), "1 g/s", "20 degC").compile()
    point = steady(model, part__viscosity="20 mPa s")
    assert si(point, "part.dp") == approx(128 * 0.02 * 10 * si(point, "part.V_flow") / (math.pi * 1e-8))


@pytest.mark.parametrize("drop", [20, 150, 250, 1e4])
def test_it_agrees_with_a_pipe_in_laminar_transitional_and_turbulent_flow(drop):
    geometry = {"medium": WATER, "length": "10 m", "diameter": "2 cm", "viscosity": "1 mPa s", "rise": "3 m"}
    p_in = pn.Q(1e5 + 3000 * G + drop, "Pa")
    flows = [si(steady(between(kind(**geometry), p_in).compile()), "part.m_flow") for kind in (Pipe, Pipeline)]
    assert flows[1] == approx(flows[0], rel=1e-3)


def test_gas_follows_the_isothermal_law_of_squared_pressures():
    line = Pipeline(medium=AIR, length="500 m", diameter="0.1 m", friction_factor=0.02)
    flux = math.sqrt((8e5**2 - 6e5**2) / (100 * AIR.R_specific.m * 293.15))
    assert si(steady(between(line, "8 bar", "6 bar").compile()), "part.m_flow") == approx(flux * math.pi / 400)


def test_a_front_travels_with_the_flow_through_a_stop_and_cools_with_its_age():
    length = 30 / (math.pi / 100)
    loss = pn.Q(600 / length, "W/(m K)")
    line = Pipeline(
        medium=WATER, cells=100, length=f"{length} m", diameter="0.2 m", friction_factor=0.02, loss_per_length=loss
    )
    flows = [(f"{t} s", "supply.m_flow", f"{m} kg/s") for t, m in ((2000, 5), (5000, 0), (12200, 20))]
    changes = [("1000 s", "supply.T", "90 degC"), *flows]
    result = fed(line, "10 kg/s").compile().simulate("14000 s", start="steady", changes=changes)
    ages = {0: 3000, 3000: 3500, 4900: 4450, 12300: 11600, 13000: 10800, 13600: 9000, 14000: 1500}
    found = [result.at(f"{time} s")["part.T_out"].m_as("degC") for time in ages]
    exact = [10 + (60 if t < 12450 else 80) * math.exp(-age * 600 / (30e3 * 4180)) for t, age in ages.items()]
    assert found == approx(exact, abs=0.05)
    times = np.arange(12300, 12600)
    front = result.resampled(pn.Q(times, "s"))["part.T_out"].m_as("degC")
    early, middle, late = (times[np.argmax(front > 66.8 + 18.95 * share)] for share in (0.1, 0.5, 0.9))
    assert middle == approx(12450, abs=10) and late - early < 0.07 * 1500


@pytest.mark.parametrize("flow", [5, -5])
def test_water_and_wall_take_up_the_heat_of_a_front_from_either_end(flow):
    line = Pipeline(medium=STEAM, length="100 m", diameter="0.1 m", wall_thickness="4 mm", T_start="120 degC")
    plant = fed(line, f"{flow} kg/s", "130 degC")
    plant.heat = Total(rate=plant.supply.H_flow + plant.sink.H_flow)
    result = plant.compile().simulate("20 min")
    cold, middle, hot = (IAPWS97(P=0.6, T=T) for T in (393.15, 398.15, 403.15))
    water, steel = math.pi / 4 * middle.rho * 1e3 * (hot.h - cold.h), math.pi * 0.104 * 0.4 * 7850 * 480 * 10
    assert si(result.final, "heat.amount") == approx(water + steel, rel=0.01)
    assert result.at("1 min").heat_balance().closes


def test_a_rigid_column_starts_and_coasts():
    fittings = 2e5 / (500 * (0.4 / AREA) ** 2)
    line = Pipeline(medium=WATER, dynamics="inertia", friction_factor=0, fittings=fittings, **MAIN)
    model, tau = between(line, "3 bar", "1 bar").compile(), 1000 * 400 / (AREA * 2e5)
    starting = model.simulate("40 s")
    coasting = model.simulate("40 s", start="steady", changes=[("0 s", "supply.p", "1 bar")])
    for time in (2, 10, 40):
        assert si(starting.at(f"{time} s"), "part.m_flow") == approx(400 * math.tanh(time / tau), abs=0.05)
        assert si(coasting.at(f"{time} s"), "part.m_flow") == approx(400 / (1 + time / tau), abs=0.05)


def test_two_tanks_swing_without_decay_or_as_a_quadratic_loss_lets_them():
    plant, area, spread = pn.Flowsheet(), math.pi / 100, 1 / 2 + 1 / 3
    plant.tanks = [Tank(medium=WATER, area=f"{a} m2", height="5 m", level=f"{z} m") for a, z in ((2, 3), (3, 2))]
    plant.line = Pipeline(medium=WATER, dynamics="inertia", length="50 m", diameter="0.2 m", friction_factor=0, cells=1)
    plant.connect(plant.tanks[0].outlet >> plant.line >> plant.tanks[1].outlet)
    model, omega = plant.compile(), math.sqrt(G * area * spread / 50)
    result = model.simulate("500 s")
    assert si(result, "tanks[0].level") == approx(2.4 + 0.6 * np.cos(omega * result.time.magnitude), abs=1e-3)

    result = model.simulate("110 s", parameters={"line.fittings": 2000 * area**2}).resampled(seconds(110, 1101))
    c, z = 2000 * area / (50 * spread), si(result, "tanks[0].level") - si(result, "tanks[1].level")

    def next_extreme(last):
        return brentq(lambda size: (1 - c * size) * math.exp(c * size) - (1 + c * last) * math.exp(-c * last), 0, last)

    assert [-z.min(), z[600:].max()] == approx([next_extreme(1), next_extreme(next_extreme(1))], abs=5e-4)


@pytest.mark.parametrize(
    ("closing", "times", "tolerance", "overshoot"),
    [(0.5, (0.25, 1, 2.75, 4.4), 0.15, 0.1), (8, (1, 2.5, 4, 6), 0.01, 0.02)],
)
def test_water_hammer_is_joukowskys_and_michauds(closing, times, tolerance, overshoot):
    plant, a = pn.Flowsheet(), math.sqrt(2.2e6 / (1 + 2.2 * 0.5 / (210 * 0.01)))
    plant.reservoir = PressureBoundary(medium=WATER, p="20 bar")
    plant.line = Pipeline(medium=WATER, dynamics="elastic", cells=50, friction_factor=0, wall_thickness="10 mm", **MAIN)
    drawn = pn.Q(1000 * AREA, "kg/s") * pn.clip(1 - pn.time / pn.Q(closing, "s"), 0, 1)
    plant.valve = FlowSource(medium=WATER, m_flow=-drawn)
    plant.connect(plant.reservoir >> plant.line >> plant.valve)
    result = plant.compile().simulate(pn.Q(times[-1], "s"), start="steady")

    def rise(t):
        return a / 100 * sum((2 * (-1) ** k - (k == 0)) * np.clip((t - k * 2000 / a) / closing, 0, 1) for k in range(5))

    found = [result.at(f"{time} s")["line.outlet.p"].m_as("bar") - 20 for time in times]
    assert found == approx([rise(time) for time in times], abs=tolerance)
    assert result["line.outlet.p"].m_as("bar").max() - 20 == approx(rise(min(closing, 2000 / a)), rel=overshoot)


def test_a_valve_that_slams_on_real_water_raises_joukowskys_pressure():
    plant = pn.Flowsheet()
    plant.main, plant.drain = PressureBoundary(medium=STEAM, p="6 bar"), PressureBoundary(medium=STEAM)
    plant.line = Pipeline(medium=STEAM, dynamics="elastic", wave_speed="1000 m/s", **MAIN)
    plant.valve = Valve(medium=STEAM, Kv="100 m3/h", stroke_time="0.5 s")
    plant.connect(plant.main >> plant.line >> plant.valve >> plant.drain)
    result = plant.compile().simulate("1.3 s", start="steady", changes=[("0 s", "valve.opening", 0)])
    joukowsky = 1000 * si(result.at("0 s"), "line.m_flow") / AREA
    assert si(result.at("1.3 s"), "line.outlet.p") - 6e5 == approx(joukowsky, rel=0.1)
    assert result.at("1 s").heat_balance().closes


def test_it_says_what_it_lacks_and_when_its_water_boils():
    with pytest.raises(pn.ProcnetError, match="needs a viscosity"):
        Pipeline(medium=WATER, **MAIN)
    model = fed(Pipeline(medium=STEAM, length="10 m", diameter="0.2 m"), "1 kg/s", p="2 bar").compile()
    with pytest.warns(pn.ProcnetWarning, match="boils or condenses"):
        model.simulate("20 s", changes=[("1 s", "supply.T", "200 degC")], initial={"part.h[0]": "500 kJ/kg"})
