"""Turbines on real steam, against the `iapws` steam table."""

import functools

import numpy as np
import pytest
from iapws import IAPWS97

import procnet as pn
from fluid_rigs import AIR, STEAM, between, si, steady
from procnet_control import PI
from procnet_fluid import ExtractionTurbine, PressureBoundary, Turbine

DESIGN = {"m_flow_nominal": "100 kg/s", "p_nominal": "140 bar", "T_nominal": "480 degC", "p_out_nominal": "30 bar"}


def turbine(p_out="30 bar", **more):
    return between(Turbine(medium=STEAM, **DESIGN | more), "140 bar", p_out, "480 degC").compile()


def drop(inlet, p_out):
    """The isentropic fall in enthalpy, in J/kg, to a pressure in MPa."""
    return 1e3 * (inlet.h - IAPWS97(P=p_out, s=inlet.s).h)


@pytest.mark.parametrize(("p", "T"), [(14, 753.15), (6, 753.15), (14, 650), (3.2, 520)])
def test_the_cone_law_with_real_steam(p, T):
    point = steady(turbine(law="real_steam"), supply__p=f"{p} MPa", supply__T=f"{T} K")
    design, now = IAPWS97(P=14, T=753.15), IAPWS97(P=p, T=T)
    expected = 100 * np.sqrt((p**2 - 9) / (14**2 - 9) * 14 * design.v / (p * now.v))
    assert si(point, "part.m_flow") == pytest.approx(expected, rel=1e-5)


def test_on_an_ideal_gas_the_two_cone_laws_agree():
    parts = (Turbine(medium=AIR, law=law, flow_coefficient="1e-4 kg K^0.5/(s Pa)") for law in ("stodola", "real_steam"))
    ideal, real = (si(steady(between(part).compile()), "part.m_flow") for part in parts)
    assert real == pytest.approx(ideal, rel=1e-6)


def test_the_efficiency_passes_through_its_two_points():
    model = turbine(efficiency=0.86, efficiency_half_load=0.7)
    for flow, efficiency in ((100, 0.86), (50, 0.7), (75, 0.82)):
        point = model.steady_state(fix={"part.m_flow": f"{flow} kg/s"}, free=["supply.p"])
        inlet = IAPWS97(P=si(point, "supply.p") / 1e6, T=753.15)
        assert si(point, "part.work") == pytest.approx(efficiency * drop(inlet, 3), rel=1e-4)


@pytest.mark.parametrize("p_out", [3, 0.5, 0.01])
def test_wetness_costs_efficiency_by_baumanns_rule(p_out):
    work = si(steady(turbine(f"{p_out} MPa", efficiency=0.9, baumann_factor=0.8)), "part.work")
    inlet = IAPWS97(P=14, T=753.15)
    wetness = 1 - IAPWS97(P=p_out, h=inlet.h - work / 1e3).x
    assert (wetness > 0) == (p_out < 3)
    assert work == pytest.approx(0.9 * (1 - 0.8 * wetness / 2) * drop(inlet, p_out), rel=1e-4)


def test_efficiencies_that_make_no_sense_are_refused():
    with pytest.raises(pn.ProcnetError, match=r"at half load, .* is above"):
        steady(turbine(efficiency=0.7, efficiency_half_load=0.8))
    with pytest.raises(pn.ProcnetError, match="needs a full load"):
        between(Turbine(medium=STEAM, flow_coefficient="1e-4 kg K^0.5/(s Pa)", efficiency_half_load=0.7)).compile()
    with pytest.raises(pn.ProcnetError, match="does not boil"):
        between(Turbine(medium=AIR, flow_coefficient="1e-4 kg K^0.5/(s Pa)", baumann_factor=1)).compile()


def test_a_subclass_may_have_the_new_keywords_for_its_own_ends():
    class Own(Turbine):
        baumann_factor = pn.Parameter("1")
        efficiency_half_load = pn.Parameter("1")

    own = Own(medium=STEAM, baumann_factor=1, efficiency_half_load=0.5, **DESIGN)
    point = steady(between(own, "70 bar", "0.1 bar", "480 degC").compile())
    assert si(point, "part.work") == pytest.approx(0.85 * drop(IAPWS97(P=7, T=753.15), 0.01), rel=1e-4)


@functools.cache
def hall():
    plant = pn.Flowsheet()
    plant.live = PressureBoundary(medium=STEAM, p="60 bar", T="480 degC")
    plant.turbine = t = ExtractionTurbine(medium=STEAM, p_nominal="60 bar", T_nominal="480 degC", lp_opening=0.9)
    t.p_extraction, t.p_out_nominal, t.hp_flow_max, t.lp_flow_max = "10 bar", "3 bar", "50 kg/s", "30 kg/s"
    plant.mp = PressureBoundary(medium=STEAM, p="10 bar", T="280 degC")
    plant.lp = PressureBoundary(medium=STEAM, p="3 bar", T="160 degC")
    plant.fc = PI(measurement=t.m_flow, setpoint="45 kg/s", gain="0.01 s/kg", integral_time="2 s")
    t.hp_opening = plant.fc.output
    plant.connect(plant.live >> t >> plant.lp, t.extraction >> plant.mp)
    return plant.compile()


def test_an_extraction_turbine_meets_its_heat_balance():
    point, live = steady(hall()), IAPWS97(P=6, T=753.15)
    first = 0.8 * drop(live, 1)
    second = 0.8 * drop(IAPWS97(P=1, h=live.h - first / 1e3), 0.3)
    assert si(point, "turbine.hp_opening") == pytest.approx(0.9)
    assert si(point, "turbine.m_extraction") == pytest.approx(45 - 27)
    assert si(point, "turbine.power") == pytest.approx(45 * first + 27 * second, rel=1e-4)
    assert si(point, "turbine.power") == pytest.approx(sum(si(point, f"{end}.H_flow") for end in ("live", "mp", "lp")))


def test_a_trip_shuts_the_valves_in_its_time_and_the_governor_does_not_wind_up():
    result = hall().simulate("100 s", start="steady", changes=[("1 s", "turbine.trip", 1)])
    assert si(result.at("1.15 s"), "turbine.m_flow") == pytest.approx(45 - 25, rel=1e-3)
    assert si(result.at("1.5 s"), "turbine.power") < 1e3
    assert si(result.final, "fc.output") == pytest.approx(0.01 * 45, rel=1e-3)


def test_steam_that_runs_backwards_does_no_work():
    point = steady(hall(), lp__p="12 bar", lp__T="250 degC")
    assert si(point, "turbine.lp.m_flow") < 0
    assert si(point, "turbine.lp.power") == 0


@pytest.mark.parametrize("p", ["70 bar", "2 bar"])
def test_crossed_pressures_are_refused(p):
    with pytest.raises(pn.ProcnetError, match=r"p_extraction, .* must lie between"):
        steady(hall(), turbine__p_extraction=p)


def test_a_design_flow_above_the_greatest_is_refused():
    with pytest.raises(pn.ProcnetError, match=r"lp_flow_nominal, .* is more than"):
        steady(hall(), turbine__lp_flow_nominal="40 kg/s")
