"""The boiler after Zotică (2023), section 3.9. Only the nominal point is published; the rest is from a SciPy model."""

from functools import cache

import numpy as np
import pytest

import procnet as pn
from procnet_flowsheets.once_through_boiler import SCENARIOS, WATER, build

TOLERANCES = {"T_s": ("K", 0.3), "p_s": ("bar", 0.02), "F_f": ("kg/s", 0.02), "T_g": ("K", 0.1)}
NOMINAL = (627.15, 23, 21.9, 442.15)
# T_s at 160 s and 400 s, its least and greatest, and the end point.
B1 = {
    "manual": ((614.36, 608.95, 586.01, 627.15), (586.01, 22.233, 21.900, 437.65)),
    "feedforward": ((616.67, 630.80, 616.36, 631.05), (626.28, 22.063, 21.023, 440.35)),
    "both": ((617.03, 635.46, 616.95, 636.47), (627.15, 22.059, 21.004, 440.41)),
}


@cache
def boiler():
    return build("both").compile()


def check(point, expected):
    for (name, (unit, tolerance)), value in zip(TOLERANCES.items(), expected, strict=True):
        assert point[name].m_as(unit) == pytest.approx(value, abs=tolerance), name


def along(point, path):
    return np.array([point[f"boiler.{path.format(i)}"].m for i in range(72)])


@pytest.mark.parametrize(
    ("load", "expected", "duty", "inventory", "phases"),
    [(92, NOMINAL, 66244, 4457, [25, 42, 5]), (46, (627.15, 16.171, 15.398, 428.09), 46792, 4190, [23, 43, 6])],
)
def test_steady_states(load, expected, duty, inventory, phases):
    point = boiler().steady_state(parameters={"P": f"{load} MW"})
    check(point, expected)
    assert point["boiler.duty"].m_as("kW") == pytest.approx(duty, abs=40)
    assert along(point, "cold.cell[{}].M").sum() == pytest.approx(inventory, abs=10)
    p = pn.Q(along(point, "cold.cell[{}].p"), "Pa")
    x = WATER.quality(p, pn.Q(along(point, "cold.cell[{}].h"), "J/kg")).m
    assert [sum(x == 0), sum((x > 0) & (x < 1)), sum(x == 1)] == phases
    if load == 92:
        pinch = min(along(point, "hot.cell[{}].T")[::-1] - along(point, "cold.cell[{}].T"))
        assert p[0].m_as("bar") == pytest.approx(25, abs=0.02) and pinch == pytest.approx(22.1, abs=0.1)


@pytest.mark.parametrize("structure", B1)
def test_load_step(structure):
    result = pn.run("once_through_boiler", scenario="B1", structure=structure)
    T_s = result["T_s"].m_as("K")
    found = [result.at("160 s")["T_s"].m, result.at("400 s")["T_s"].m, T_s.min(), T_s.max()]
    assert found == pytest.approx(B1[structure][0], abs=0.3)
    check(result.at("0 s"), NOMINAL)
    check(result.final, B1[structure][1])


class Meter(pn.Component):
    mass_flow = pn.Input("kg/s")
    energy_flow = pn.Input("W")
    mass = pn.Variable("kg", initial=0)
    energy = pn.Variable("J", initial=0, nominal="100 MJ")

    def equations(self):
        yield pn.der(self.mass) == self.mass_flow
        yield pn.der(self.energy) == self.energy_flow


def test_load_pattern_with_its_balances():
    plant = build("both")
    steam = plant.turbine.m_flow * plant.boiler.cold.cell[-1].h
    plant.meter = Meter(
        mass_flow=plant.feed.m_flow - plant.turbine.m_flow, energy_flow=plant.boiler.duty + plant.feed.H_flow - steam
    )
    model, b2 = plant.compile(), SCENARIOS["B2"]
    result = model.simulate(b2.until, start=boiler().steady_state(), changes=b2.changes)
    T_s = result["T_s"].m_as("K")
    assert [T_s.min(), T_s.max()] == pytest.approx([621.8, 632.2], abs=0.3)
    assert result.at("25700 s")["p_s"].m_as("bar") == pytest.approx(16.173, abs=0.02)
    check(result.final, NOMINAL)

    surplus = []
    for point in (result.at(f"{time} s") for time in (0, 1900, 12000, 25700, 37000, 51000)):
        energy = along(point, "cold.cell[{}].U").sum() + 40e6 * along(point, "metal[{}].T").mean()
        surplus.append(
            [along(point, "cold.cell[{}].M").sum() - point["meter.mass"].m, energy - point["meter.energy"].m]
        )
    assert (np.ptp(surplus, axis=0) < [0.1, 100e3]).all()
