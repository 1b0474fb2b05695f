"""Regions 3 and 5 against IAPWS R7-97(2012) and the `iapws` package, their seams, and plants that run in them."""

import pickle

import numpy as np
import pytest
from iapws import IAPWS97
from iapws.iapws97 import _t_P

import procnet as pn
from fluid_rigs import chain, si
from procnet_control import PI, Lag
from procnet_fluid import Drum, FlowSource, PressureBoundary, Tube, Turbine, Valve
from procnet_media import IF97
from procnet_thermal import HeatSource

water = IF97()


@pytest.mark.parametrize(
    ("T", "rho", "p", "h", "u", "s", "cp", "w"),
    [
        (650, 500, 25.5837018, 1863.43019, 1812.26279, 4.05427273, 13.8935717, 502.005554),
        (650, 200, 22.2930643, 2375.12401, 2263.65868, 4.85438792, 44.6579342, 383.444594),
        (750, 500, 78.3095639, 2258.68845, 2102.06932, 4.46971906, 6.34165359, 760.696041),
    ],
)
def test_table_33(T, rho, p, h, u, s, cp, w):
    """Entered by its rounded pressures, the table holds to 1e-7."""
    state = pn.Q(p, "MPa"), pn.Q(h, "kJ/kg")
    functions = water.temperature, water.density, water.internal_energy, water.entropy, water.heat_capacity
    found = [function(*state).m for function in (*functions, water.speed_of_sound)]
    assert found == pytest.approx([T, rho, u * 1e3, s * 1e3, cp * 1e3, w], rel=1e-7)
    assert water.enthalpy(state[0], pn.Q(T, "K")).m_as("kJ/kg") == pytest.approx(h, rel=1e-7)


@pytest.mark.parametrize(
    ("p", "expected"),
    [
        (17, [565.18124, 119.48368, 1690035.8, 2547412.8]),
        (18, [543.62789, 133.35705, 1732023.4, 2509529.7]),
        (21, [452.10807, 200.49399, 1889396.3, 2337543.2]),
    ],
)
def test_the_saturated_phases_are_the_roots_that_iapws_finds(p, expected):
    functions = water.liquid_density, water.vapor_density, water.liquid_enthalpy, water.vapor_enthalpy
    p = pn.Q(p, "MPa")
    assert [function(p).m for function in functions] == pytest.approx(expected, rel=1e-7)
    h = pn.Q(0.7 * expected[2] + 0.3 * expected[3], "J/kg")
    assert water.quality(p, h).m == pytest.approx(0.3, abs=1e-6)
    assert water.temperature(p, h).m == pytest.approx(water.saturation_temperature(p).m, rel=1e-11)
    assert water.enthalpy_from_entropy(p, water.entropy(p, h)).m == pytest.approx(h.m, rel=1e-10)


def test_random_states_agree_with_iapws():
    random = np.random.default_rng(35)
    pressures = [*random.uniform(18, 100, 60), *random.uniform(18, 26, 60)]
    states = [IAPWS97(P=p, T=random.uniform(624.2, _t_P(p) - 1)) for p in pressures]
    states += [IAPWS97(P=p, T=random.uniform(1075, 2273)) for p in 10 ** random.uniform(-3, 1.69, 60)]
    assert {state.region for state in states} == {3, 5}
    p, h, T, rho, s, cp, mu, k = np.array([(a.P, a.h, a.T, a.rho, a.s, a.cp, a.mu, a.k) for a in states]).T
    p, h = pn.Q(p * 1e6, "Pa"), pn.Q(h * 1e3, "J/kg")
    functions = water.temperature, water.density, water.entropy, water.heat_capacity, water.viscosity
    found = [function(p, h).m for function in (*functions, water.conductivity)]
    np.testing.assert_allclose(found, [T, rho, s * 1e3, cp * 1e3, mu, k], rtol=1e-9)
    np.testing.assert_allclose(water.enthalpy(p, pn.Q(T, "K")).m, h.m, rtol=1e-9)
    np.testing.assert_allclose(water.enthalpy_from_entropy(p, pn.Q(s, "kJ/(kg K)")).m, h.m, rtol=1e-9)


def test_the_phases_meet_at_the_critical_point():
    p = pn.Q(22.064, "MPa")
    assert [water.liquid_density(p).m, water.vapor_density(p).m] == pytest.approx([322, 322])
    assert water.temperature(p, water.vapor_enthalpy(p)).m == pytest.approx(647.096, rel=1e-9)


DENSE = np.r_[16.53, 16.54, 16.6, np.linspace(17, 100, 20)]
CONTINUOUS = water.temperature, water.density, water.stored_density, water.entropy, water.heat_capacity, water.viscosity


@pytest.mark.parametrize(
    ("p", "T"),
    [(DENSE, 623.15), (DENSE, [_t_P(p) + 1e-9 for p in DENSE]), (np.geomspace(1e-3, 50, 20), 1073.15)],
    ids=["1 to 3", "3 to 2", "2 to 5"],
)
def test_seams_have_no_jump_and_no_reversed_slope_and_the_inverses_hold_there(p, T):
    p = pn.Q(p[:, None], "MPa")
    edge = water.enthalpy(p, pn.Q(np.reshape(T, (-1, 1)), "K"))
    for function in CONTINUOUS:
        below, above = (function(p, edge + pn.Q(step, "J/kg")).m for step in (-1e-4, 1e-4))
        np.testing.assert_allclose(below, above, rtol=1e-8)
    h = edge + pn.Q(np.linspace(-2500, 2500, 20), "J/kg")
    assert np.all(np.diff(water.stored_density(p, h).m) < 0)
    np.testing.assert_allclose(water.enthalpy_from_entropy(p, water.entropy(p, h)).m, h.m, rtol=1e-7)
    one_phase = (water.quality(p, h).m % 1 == 0) | (p.m > 22.064)
    np.testing.assert_allclose(water.enthalpy(p, water.temperature(p, h)).m[one_phase], h.m[one_phase], rtol=1e-9)


@pytest.mark.parametrize("p", [16.5291642526e6, 22.063e6, 22.064e6])
def test_no_jump_as_the_pressure_passes_into_region_3_and_beyond_the_critical(p):
    h = pn.Q(np.r_[np.linspace(1600, 2700, 111), 1670.8, 1670.9, 2563.6], "kJ/kg")
    for function in (water.temperature, water.stored_density, water.entropy):
        below, above = (function(pn.Q(p + step, "Pa"), h).m for step in (-1e-3, 1e-3))
        np.testing.assert_allclose(below, above, rtol=1e-8)


def test_water_is_denser_after_any_isentropic_compression():
    random = np.random.default_rng(3)
    p = pn.Q(np.r_[random.uniform(16.52e6, 16.7e6, 500), random.uniform(16.5e6, 23e6, 500)], "Pa")
    h = water.liquid_enthalpy(pn.minimum(p, "220.64 bar")) + pn.Q(random.normal(0, 5e3, 1000), "J/kg")
    rho, dp = water.stored_density(p, h), pn.Q(1.0, "Pa")
    assert np.all(water.stored_density(p + dp, h + dp / rho) > rho)


def test_a_drum_at_180_bar_follows_a_load_change():
    plant = pn.Flowsheet()
    plant.drum = Drum(medium=water, V="40 m3", height="1.8 m", metal_mass="100 t")
    plant.lc = PI(measurement=plant.drum.level, setpoint="0.9 m", gain="200 kg/(s m)", integral_time="300 s")
    plant.pc = PI(measurement=plant.drum.p, setpoint="180 bar", gain="5 MW/bar", integral_time="100 s")
    plant.feed = FlowSource(medium=water, m_flow=plant.lc.output, h="1300 kJ/kg")
    plant.burner = HeatSource(Q=plant.pc.output)
    plant.valve = Valve(medium=water, Kv="130 m3/h", opening=1)
    plant.users = PressureBoundary(medium=water, p="120 bar", T="400 degC")
    plant.connect(plant.feed.port, plant.drum.feed)
    plant.connect(plant.burner.heat, plant.drum.heat)
    plant.connect(plant.drum.steam, plant.valve.inlet)
    plant.connect(plant.valve.outlet, plant.users.port)
    model = plant.compile()
    point = model.steady_state()
    result = model.simulate("1 h", start=point, changes=[("1 min", "valve.opening", 0.7)])
    assert si(result, "drum.p").max() > 181e5
    assert si(result.final, "valve.m_flow") == pytest.approx(0.7 * si(point, "valve.m_flow"), rel=1e-3)
    for state in (point, result.final):
        assert si(state, "drum.T") == pytest.approx(630.14181, abs=1e-3)
        assert si(state, "pc.output") / si(state, "valve.m_flow") == pytest.approx(2509529.7 - 1300e3, rel=1e-4)


@pytest.fixture(scope="module")
def once_through():
    """A fired tube that feeds a choked turbine, so that its pressure slides with the load."""
    plant = pn.Flowsheet()
    plant.load = pn.Input("1", default=1)
    plant.firing = Lag(input=plant.load, time_constant="60 s")
    flow = plant.firing.output * pn.Q("100 kg/s")
    plant.feed = FlowSource(medium=water, m_flow=flow, h="1200 kJ/kg")
    plant.tube = Tube(medium=water, cells=8, V="8 m3", m_flow_nominal="100 kg/s", dp_nominal="10 bar")
    plant.burner = [HeatSource(Q=flow * pn.Q("2000 kJ/kg") / 8) for _ in range(8)]
    plant.turbine = Turbine(medium=water, law="choked", flow_coefficient="11 kg K^0.5/(s bar)")
    plant.exhaust = PressureBoundary(medium=water, p="40 bar", T="300 degC")
    chain(plant, plant.feed, plant.tube, plant.turbine, plant.exhaust)
    for burner, cell in zip(plant.burner, plant.tube.cell, strict=True):
        plant.connect(burner.heat, cell.heat)
    return plant.compile()


@pytest.mark.parametrize(("load", "lowest"), [(0.92, (221e5, 240e5)), (0.5, (100e5, 150e5))])
def test_a_supercritical_tube_slides_down_and_back(once_through, load, lowest):
    model = pickle.loads(pickle.dumps(once_through))
    point = model.steady_state()
    result = model.simulate("1 h", start=point, changes=[("1 min", "load", load), ("30 min", "load", 1)])
    p = si(result, "tube.cell[7].p")
    assert p[0] > 240e5
    assert lowest[0] < p.min() < lowest[1]
    for state in (point, result.at("29 min"), result.final):
        for index in range(8):
            cell = f"tube.cell[{index}]"
            real = IAPWS97(P=si(state, f"{cell}.p") / 1e6, h=1200 + 250 * (index + 1))
            assert [si(state, f"{cell}.T"), si(state, f"{cell}.M")] == pytest.approx([real.T, real.rho], rel=1e-4)
