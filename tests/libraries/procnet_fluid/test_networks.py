"""Awkward states of whole networks, and conservation on random ones."""

import numpy as np
import pytest
from pytest import approx

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, Total, chain, si
from procnet_fluid import (
    CheckValve,
    ElasticHeader,
    Header,
    LinearValve,
    Mixer,
    PressureBoundary,
    Pump,
    Resistance,
    Tank,
    TemperatureSensor,
    Valve,
)


@pytest.mark.parametrize(("medium", "T"), [(WATER, 300), (AIR, 300), (STEAM, 500)])
def test_a_junction_rests_flows_and_reverses(medium, T):
    plant = pn.Flowsheet()
    plant.ends = [PressureBoundary(medium=medium, p="2 bar", T=f"{T + 20 * i} K") for i in range(3)]
    plant.valves = [Valve(medium=medium, Kv="10 m3/h") for _ in range(3)]
    plant.sensor = TemperatureSensor(medium=medium)
    for end, valve in zip(plant.ends, plant.valves, strict=True):
        chain(plant, end, valve)
    plant.connect(plant.valves[0].outlet, plant.valves[1].outlet, plant.sensor.inlet)
    plant.connect(plant.sensor.outlet, plant.valves[2].outlet)
    plant.ends[2].p = pn.Q(2, "bar") - pn.Q(0.5, "bar") * pn.sin(pn.clip(pn.time / pn.Q(1, "s") - 2, 0, 2 * np.pi))
    result = plant.compile().simulate("12 s")
    for time in ("1 s", "12 s"):
        assert si(result.at(time), "sensor.m_flow") == approx(0, abs=1e-5)
    assert [si(result.at(time), "sensor.T") for time in ("3.5 s", "6.7 s")] == approx([T + 10, T + 40], abs=0.8)
    assert sum(si(result, f"ends[{i}].m_flow") for i in range(3)) == approx(0, abs=1e-3)  # worth 0.1 Pa at rest


@pytest.mark.parametrize(("medium", "T"), [(AIR, "300 K"), (STEAM, "300 K"), (STEAM, "800 K")])
def test_two_vessels_equalise_at_high_pressure_and_rest(medium, T):
    plant = pn.Flowsheet()
    plant.a, plant.b = (Header(medium=medium, V="1 m3", p=p, T=T) for p in ("120 bar", "80 bar"))
    plant.valve = Valve(medium=medium, Kv="50 m3/h")
    chain(plant, plant.a, plant.valve, plant.b)
    result = plant.compile().simulate("1 day")
    assert si(result.final, "a.p") == approx(si(result.final, "b.p"))
    assert result.statistics.steps < 2000


def test_a_closed_loop_keeps_its_water_and_gains_the_work_of_its_pump():
    plant = pn.Flowsheet()
    plant.vessel = ElasticHeader(medium=WATER, V="50 L", stiffness="100 bar", p_nominal="2 bar")
    plant.pump = Pump(medium=WATER, V_flow_nominal="5 L/s", head_nominal="20 m")
    plant.check = CheckValve(medium=WATER, Kv="100 m3/h")
    plant.radiator = Mixer(medium=WATER, M="30 kg")
    plant.valve = Valve(medium=WATER, Kv="12 m3/h")
    plant.work = Total(rate=plant.pump.power)
    chain(plant, plant.vessel, plant.pump, plant.check, plant.radiator, plant.valve, plant.vessel)
    result = plant.compile().simulate("300 s", changes=[("100 s", "pump.speed", 0), ("200 s", "pump.speed", 1)])
    energy = si(result, "vessel.U") + 30 * si(result, "radiator.h")
    assert energy[-1] - energy[0] == approx(si(result.final, "work.amount"), rel=1e-4)
    assert si(result, "vessel.M") == approx(50)
    assert si(result.at("150 s"), "pump.m_flow") == approx(0, abs=1e-6) and si(result.final, "pump.m_flow") > 4


def test_a_header_mixes_for_any_number_of_branches():
    plant = pn.Flowsheet()
    plant.header = Header(medium=AIR, V="1 m3")
    plant.ends = [PressureBoundary(medium=AIR, p=f"{1 + i % 2} bar", T=f"{300 + i} K") for i in range(200)]
    plant.valves = [LinearValve(medium=AIR, conductance="0.1 kg/(s bar)") for _ in plant.ends]
    for end, valve in zip(plant.ends, plant.valves, strict=True):
        chain(plant, end, valve, plant.header)
    point = plant.compile().steady_state()
    assert [si(point, "header.p"), si(point, "header.T")] == approx([1.5e5, 400])


def random_link(medium, rng):
    size = rng.uniform(0.2, 1)
    return [
        lambda: Valve(medium=medium, Kv=f"{30 * size} m3/h", opening=float(rng.choice([0, 0.3, 1]))),
        lambda: CheckValve(medium=medium, Kv=f"{30 * size} m3/h"),
        lambda: LinearValve(medium=medium, conductance=f"{size} kg/(s bar)"),
        lambda: Resistance(medium=medium, m_flow_nominal=f"{size} kg/s", dp_nominal="1 bar"),
    ][rng.integers(4)]()


def random_network(medium, seed):
    """Vessels, a bare junction and a boundary, joined by a ring of lines and some more at random."""
    rng = np.random.default_rng(seed)
    base = {WATER: 290, AIR: 290, STEAM: 500}[medium]
    plant = pn.Flowsheet()
    plant.vessels, plant.links = [], []
    for _ in range(rng.integers(2, 5)):
        T, size = f"{base + rng.uniform(0, 60)} K", rng.uniform(0.2, 2)
        if medium is WATER:
            plant.vessels.append(Tank(medium=medium, area=f"{size / 10} m2", height="30 m", level=f"{size} m", T=T))
        else:
            plant.vessels.append(Header(medium=medium, V=f"{size} m3", p=f"{rng.uniform(2, 4)} bar", T=T))
    plant.outside = PressureBoundary(medium=medium, p=f"{rng.uniform(1.1, 3)} bar", T=f"{base + 30} K")
    nodes = [[v.outlet if medium is WATER else v.port] for v in plant.vessels] + [[plant.outside.port], []]
    pairs = [(i, (i + 1) % len(nodes)) for i in range(len(nodes))]
    for a, b in pairs + [rng.choice(len(nodes), 2, replace=False) for _ in range(3)]:
        plant.links.append(random_link(medium, rng))
        nodes[a].append(plant.links[-1].inlet)
        nodes[b].append(plant.links[-1].outlet)
    for ports in nodes:
        plant.connect(*ports)
    plant.mass, plant.energy = Total(rate=plant.outside.m_flow), Total(rate=plant.outside.H_flow)
    return plant


@pytest.mark.parametrize(
    ("medium", "seed"), [(medium, seed) for medium in (WATER, AIR) for seed in range(22, 30)] + [(STEAM, 5), (STEAM, 6)]
)
def test_random_networks_conserve_mass_and_energy(medium, seed):
    plant = random_network(medium, seed)
    result = plant.compile().simulate("200 s", changes=[("100 s", "outside.p", "2.5 bar")])
    assert result.statistics.steps < 5000
    names = [f"vessels[{i}]" for i in range(len(plant.vessels))]
    mass = sum(si(result, f"{name}.M") for name in names)
    if medium is WATER:
        energy = sum(si(result, f"{name}.M") * si(result, f"{name}.h") for name in names)
    else:
        energy = sum(si(result, f"{name}.U") for name in names)
    assert mass - si(result, "mass.amount") == approx(mass[0], abs=1e-5 * mass.max())
    assert energy - si(result, "energy.amount") == approx(energy[0], abs=1e-4 * abs(energy).max())
