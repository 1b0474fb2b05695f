"""Viscosity and conductivity against IAPWS R12-08 and R15-11, and against the `iapws` package."""

import pickle

import numpy as np
import pytest
from iapws import IAPWS97
from iapws.iapws97 import _Region3

import procnet as pn
from procnet_media import IF97, IdealGas, Liquid, Medium, SimpleSteam, water_transport

water = IF97()
OIL = Liquid(viscosity="30 cP", conductivity="0.13 W/(m K)")


@pytest.mark.parametrize(
    ("T", "rho", "expected"),
    [
        (298.15, 998, 889.735100),
        (298.15, 1200, 1437.649467),
        (373.15, 1000, 307.883622),
        (433.15, 1, 14.538324),
        (873.15, 600, 77.430195),
        (1173.15, 400, 64.154608),
    ],
)
def test_viscosity_by_table_4(T, rho, expected):
    assert water_transport.viscosity(T, rho) * 1e6 == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("T", "rho", "expected"),
    [(298.15, 0, 18.4341883), (298.15, 998, 607.712868), (298.15, 1200, 799.038144), (873.15, 0, 79.1034659)],
)
def test_conductivity_by_table_4(T, rho, expected):
    assert water_transport.conductivity(T, rho) * 1e3 == pytest.approx(expected, rel=1e-8)


def test_conductivity_with_its_enhancement_by_tables_7_and_8():
    p = pn.Q([20, 50, 0.3, 50], "MPa")
    found = water.conductivity(p, water.enthalpy(p, pn.Q([620, 620, 650, 800], "K")))
    assert found.m_as("mW/(m K)") == pytest.approx([481.485195, 545.038940, 52.2311024, 177.709914], rel=1e-8)


@pytest.mark.parametrize(("rho", "expected"), [(222, 366.879411), (322, 1241.82415)])
def test_conductivity_beside_the_critical_point_by_table_9(rho, expected):
    state = _Region3(rho, 647.35)
    p, h = pn.Q(state["P"], "MPa"), pn.Q(state["h"], "kJ/kg")
    assert water.conductivity(p, h).m_as("mW/(m K)") == pytest.approx(expected, rel=1e-8)


def test_wet_steam_lies_between_its_phases():
    liquid, vapor = IAPWS97(P=4, x=0), IAPWS97(P=4, x=1)
    h = pn.Q(0.75 * liquid.h + 0.25 * vapor.h, "kJ/kg")
    assert water.viscosity("40 bar", h).m == pytest.approx(1 / (0.75 / liquid.mu + 0.25 / vapor.mu))
    assert water.conductivity("40 bar", h).m == pytest.approx(0.75 * liquid.k + 0.25 * vapor.k)


@pytest.mark.parametrize(("p", "T"), [(0.1, 293), (10, 500), (0.1, 400), (9, 800)])
def test_simple_steam_is_near_the_real_thing(p, T):
    steam, real, p = SimpleSteam(), IAPWS97(P=p, T=T), pn.Q(p, "MPa")
    h = steam.enthalpy(p, pn.Q(T, "K"))
    assert [steam.viscosity(p, h).m, steam.conductivity(p, h).m] == pytest.approx([real.mu, real.k], rel=0.03)


@pytest.mark.parametrize("medium", [water, SimpleSteam(), OIL])
def test_equations_have_the_values_of_the_table_and_finite_slopes_anywhere(medium):
    class Probe(pn.Component):
        p = pn.Parameter("Pa", default="23 bar")
        h = pn.Parameter("J/kg", default="500 kJ/kg")
        ratio = pn.Variable("kg K/J")

        def equations(self):
            yield self.ratio == medium.viscosity(self.p, self.h) / medium.conductivity(self.p, self.h)

    model, state = Probe().compile(), ("23 bar", "500 kJ/kg")
    assert medium.has("viscosity")
    assert model.start()["ratio"].m == pytest.approx(medium.viscosity(*state).m / medium.conductivity(*state).m)
    function = model.to_casadi(["p", "h"], ["ratio"]).function
    slopes = function.jacobian()
    for p in (100, 1e5, 2.2e7, 1e9):
        for h in (-1e5, 0, 2e6, 5e6, 1e8):
            values = function(0, [], [], [p, h])
            assert all(np.isfinite(part.full()).all() for part in [*values, *slopes(0, [], [], [p, h], *values)])


@pytest.mark.parametrize("kind", [Liquid, IdealGas])
def test_a_simple_medium_has_only_the_constants_that_it_is_given(kind):
    medium = kind(viscosity="30 cP")
    assert medium.viscosity("1 bar", "1 kJ/kg").m_as("Pa s") == pytest.approx(0.03)
    assert medium != kind()
    assert pickle.loads(pickle.dumps(medium)) == medium
    assert eval(repr(medium)).has("viscosity")
    assert not medium.has("conductivity")
    with pytest.raises(pn.ProcnetError, match=r"has no conductivity. Give it one"):
        medium.conductivity("1 bar", "1 kJ/kg")
    with pytest.raises(pn.ProcnetError, match="'s viscosity must be a single positive"):
        kind(viscosity="-1 cP")


def test_a_medium_can_be_asked_what_it_has():
    class Own(Medium):
        def viscosity(self, celsius):
            return 1 / celsius

    assert Own().viscosity(4) == 0.25
    assert not any(map(Own().has, ["viscosity", "conductivity", "entropy", "quality"]))
    assert all(map(water.has, ["entropy", "quality", "saturation_pressure", "enthalpy_from_entropy"]))
    with pytest.raises(pn.ProcnetError, match="no property 'viscocity'"):
        water.has("viscocity")
