"""Boundaries, sensors, pipes and junctions."""

import math

import pytest
from iapws import IAPWS97
from pytest import approx
from scipy.optimize import brentq

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, G, between, chain, si, steady
from procnet_fluid import (
    Attemperator,
    FlowRegulator,
    FlowSensor,
    FlowSource,
    Mixer,
    Pipe,
    PressureBoundary,
    PressureSensor,
    Resistance,
    Splitter,
    TemperatureSensor,
)


def fed(source, *parts, p="1 bar", T="20 degC"):
    plant = pn.Flowsheet()
    plant.source, plant.parts = source, list(parts)
    plant.sink = PressureBoundary(medium=source.medium, p=p, T=T)
    chain(plant, source, *parts, plant.sink)
    return plant


@pytest.mark.parametrize(
    ("given", "m_flow"),
    [({"m_flow": "2 kg/s"}, 2), ({"n_flow": "1 kmol/s"}, 28.96), ({"V_flow": "1 m3/s"}, 2896 / 8.314462618 / 300)],
)
def test_a_flow_is_given_by_mass_moles_or_volume(given, m_flow):
    assert si(fed(FlowSource(medium=AIR, T="300 K", **given)).compile().steady_state(), "sink.m_flow") == approx(
        -m_flow
    )
    regulated = between(FlowRegulator(medium=AIR, **given), "1 bar", "5 bar", "300 K").compile().steady_state()
    assert si(regulated, "supply.m_flow") == approx(m_flow)


def test_a_supply_is_given_by_quality_or_enthalpy():
    wet = IAPWS97(P=1, x=0.5)
    for given in ({"quality": 0.5}, {"h": pn.Q(wet.h, "kJ/kg")}):
        point = fed(FlowSource(medium=STEAM, m_flow="2 kg/s", **given), p="10 bar").compile().steady_state()
        assert [si(point, "source.T"), si(point, "sink.H_flow")] == approx([wet.T, -2e3 * wet.h])
    with pytest.raises(pn.ProcnetError, match="does not boil"):
        PressureBoundary(medium=AIR, quality=1)
    with pytest.raises(pn.ProcnetError, match="both T and h"):
        PressureBoundary(medium=AIR, T="300 K", h="1 kJ/kg")


def test_sensors_read_the_upstream_side():
    source = FlowSource(medium=WATER, m_flow="2 kg/s", T="80 degC")
    plant = fed(source, FlowSensor(medium=WATER), TemperatureSensor(medium=WATER), p="3 bar")
    plant.gauge = PressureSensor(medium=WATER)
    plant.connect(source.port, plant.gauge.port)
    model = plant.compile()
    for m_flow, celsius in [(2, 80), (-2, 20)]:
        point = steady(model, source__m_flow=f"{m_flow} kg/s")
        readings = [si(point, name) for name in ("parts[0].V_flow", "parts[0].H_flow", "parts[1].T", "gauge.p")]
        assert readings == approx([m_flow / 1000, m_flow * 4180 * celsius, celsius + 273.15, 3e5])


@pytest.mark.parametrize(("law", "m_flow"), [("linear", 12), ("quadratic", 6)])
def test_a_resistance_scales_from_its_known_point(law, m_flow):
    model = between(Resistance(medium=WATER, law=law, m_flow_nominal="3 kg/s", dp_nominal="0.5 bar")).compile()
    assert si(steady(model), "part.m_flow") == approx(m_flow)
    assert si(steady(model, sink__p="5 bar"), "part.m_flow") == approx(-m_flow)


def test_a_pipe_meets_poiseuille_colebrook_and_its_static_head():
    pipe = Pipe(medium=WATER, length="100 m", diameter="50 mm", viscosity="1 mPa s")
    model = fed(FlowSource(medium=WATER, m_flow="0 kg/s"), pipe, p="5 bar").compile()

    def dp(speed, **more):
        return si(steady(model, source__m_flow=f"{speed * 250 * math.pi * 0.05**2} kg/s", **more), "parts[0].dp")

    friction = brentq(lambda f: f**-0.5 + 2 * math.log10(0.045 / 50 / 3.7 + 2.51 / (1e5 * f**0.5)), 0.01, 0.1)
    assert dp(0.01) == approx(32 * 1e-3 * 100 * 0.01 / 0.05**2, rel=1e-4)
    assert [dp(2), dp(-2)] == approx([friction * 2000 * 2000, -friction * 2000 * 2000])
    assert dp(0, **{"parts[0].rise": "10 m"}) == approx(1000 * G * 10)


def test_a_mixer_blends_with_its_residence_time():
    plant = fed(FlowSource(medium=WATER, m_flow="1 kg/s", T="80 degC"), Mixer(medium=WATER, M="40 kg", T="20 degC"))
    plant.cold = FlowSource(medium=WATER, m_flow="3 kg/s", T="40 degC")
    plant.connect(plant.cold.port, plant.parts[0].inlet)
    model = plant.compile()
    assert model.simulate("10 s").final["parts[0].T"].m_as("degC") == approx(50 - 30 / math.e, abs=1e-3)
    at_rest = model.simulate("10 s", parameters={"source.m_flow": "0 kg/s", "cold.m_flow": "0 kg/s"})
    assert at_rest.final["parts[0].T"].m_as("degC") == approx(20)


def test_an_attemperator_meets_the_steam_table():
    plant = fed(FlowSource(medium=STEAM, m_flow="10 kg/s", T="800 K"), Attemperator(medium=STEAM), p="60 bar")
    plant.water = FlowSource(medium=STEAM, m_flow="1 kg/s", T="400 K")
    plant.connect(plant.water.port, plant.parts[0].spray)
    h = (10 * IAPWS97(P=6, T=800).h + IAPWS97(P=6, T=400).h) / 11
    assert si(plant.compile().steady_state(), "parts[0].T") == approx(IAPWS97(P=6, h=h).T, abs=1e-3)


def test_a_splitter_sends_its_share_to_the_branch():
    plant = fed(FlowSource(medium=WATER, m_flow="4 kg/s", T="50 degC"), Splitter(medium=WATER, fraction=0.25))
    plant.other = PressureBoundary(medium=WATER, p="0.5 bar")
    plant.connect(plant.parts[0].branch, plant.other.port)
    point = plant.compile().steady_state()
    assert [si(point, n) for n in ("sink.m_flow", "other.m_flow", "other.H_flow")] == approx([-3, -1, -4180 * 50])


@pytest.mark.parametrize(("well_mixed", "celsius"), [(False, 50), (True, 20)])
def test_branches_at_a_boundary_meet_in_a_tee_unless_it_is_well_mixed(well_mixed, celsius):
    plant = pn.Flowsheet()
    plant.main = PressureBoundary(medium=WATER, T="20 degC", well_mixed=well_mixed)
    plant.recycle = FlowSource(medium=WATER, m_flow="1 kg/s", T="80 degC")
    plant.draw = FlowSource(medium=WATER, m_flow="-2 kg/s")
    plant.connect(plant.main.port, plant.recycle.port, plant.draw.port)
    point = plant.compile().steady_state()
    assert si(point, "draw.H_flow") == approx(-2 * 4180 * celsius)
    assert sum(si(point, f"{name}.H_flow") for name in ("main", "recycle", "draw")) == approx(0, abs=1e-6)


def test_ports_for_different_media_cannot_be_joined():
    plant = fed(FlowSource(medium=WATER, m_flow="1 kg/s"), FlowSensor(medium=AIR))
    with pytest.raises(pn.StructureError, match=r"(?s)source\.port.*parts\[0\]\.inlet.*Liquid.*IdealGas"):
        plant.compile()
