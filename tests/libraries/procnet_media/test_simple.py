import pickle

import attrs
import numpy as np
import pint
import pytest

import procnet as pn
from procnet_media import IF97, IdealGas, Liquid, Medium, SimpleSteam

MEDIA = [Liquid(), IdealGas(), SimpleSteam(), IF97()]
# The constants of Zotică, Nord, Kovács and Skogestad (2020).
CYCLE = SimpleSteam(T_reference="273 K", molar_mass="18 g/mol", R="8.314 J/(mol K)")


@pytest.mark.parametrize("medium", MEDIA)
def test_functions_invert_each_other(medium):
    T = pn.Q([10, 90, 250, 600], "degC")
    h = medium.enthalpy("5 bar", T)
    assert medium.temperature("5 bar", h).m == pytest.approx(T.m_as("K"))
    assert medium.enthalpy_from_entropy("5 bar", medium.entropy("5 bar", h)).m == pytest.approx(h.m)
    assert medium.isentropic_enthalpy("5 bar", h, "5 bar").m == pytest.approx(h.m)


@pytest.mark.parametrize("medium", MEDIA)
def test_heat_raises_the_entropy_by_itself_over_the_temperature(medium):
    h, step = pn.Q([100, 500, 1500, 3300], "kJ/kg"), pn.Q(1, "J/kg")
    rise = medium.entropy("5 bar", h + step) - medium.entropy("5 bar", h - step)
    assert (2 * step / rise).m_as("K") == pytest.approx(medium.temperature("5 bar", h).m)


@pytest.mark.parametrize("medium", MEDIA)
def test_isentropic_work_is_volume_times_pressure_change(medium):
    h = pn.Q([100, 3300], "kJ/kg")
    work = medium.isentropic_enthalpy("5 bar", h, "5.001 bar") - h
    assert (work * medium.density("5 bar", h)).m_as("Pa") == pytest.approx(100, rel=5e-4)


@pytest.mark.parametrize("medium", MEDIA)
def test_a_medium_is_a_value(medium):
    assert len({medium, type(medium)(), pickle.loads(pickle.dumps(medium)), attrs.evolve(medium)}) == 1
    assert eval(repr(medium)).h_guess.m == pytest.approx(medium.h_guess.m, rel=1e-5)


def test_constants_decide_equality_in_any_unit():
    assert Liquid(cp="2 kJ/kgK") == Liquid(cp=pint.UnitRegistry().Quantity(2000, "J/kg/K")) != Liquid()


def test_air():
    air = IdealGas()
    h = air.enthalpy("0 barg", "15 degC")
    assert air.density("1 atm", h).m == pytest.approx(1.225, abs=1e-3)  # the standard atmosphere
    compressed = air.isentropic_enthalpy("1 bar", h, "8 bar")
    assert air.temperature("8 bar", compressed).m == pytest.approx(288.15 * 8 ** (2 / 7))
    assert IdealGas(cp=air.cp).gamma.m == pytest.approx(1.4)
    assert (h - air.internal_energy("1 bar", h)).m == pytest.approx(287.1 * 288.15, rel=1e-4)


def test_simple_steam_has_the_formulas_of_its_source():
    assert CYCLE.saturation_pressure("576 K").m_as("bar") == pytest.approx(89.0529, abs=1e-4)
    assert CYCLE.enthalpy("88 bar", "318 K").m_as("kJ/kg") == pytest.approx(4.18 * 45)
    h = CYCLE.enthalpy("88 bar", "868 K")
    assert h.m_as("kJ/kg") == pytest.approx(4.18 * 303 + 1382 + 3 * 292)
    assert CYCLE.density("88.0529 bar", h).m * 4.553167 == pytest.approx(100, rel=1e-5)
    assert CYCLE.vapor.temperature("0.1 bar", CYCLE.vapor.enthalpy("0.1 bar", "283 K")).m == pytest.approx(283)


def test_simple_steam_boils_at_one_temperature():
    liquid, vapor = CYCLE.liquid_enthalpy("20 bar"), CYCLE.vapor_enthalpy("20 bar")
    x = np.linspace(0, 1, 5)
    h = liquid + x * (vapor - liquid)
    assert CYCLE.quality("20 bar", h).m == pytest.approx(x)
    assert CYCLE.saturation_pressure(CYCLE.temperature("20 bar", h)).m_as("bar") == pytest.approx(20)
    assert 1 / CYCLE.density("20 bar", h).m == pytest.approx((1 - x) / 1000 + x / CYCLE.vapor_density("20 bar").m)


@pytest.mark.parametrize("water", [CYCLE, IF97()])
def test_the_stored_density_has_no_corner_where_boiling_begins(water):
    h = water.liquid_enthalpy("1 bar") + pn.Q(np.linspace(-100, 100, 401), "J/kg")
    exact, stored = water.density("1 bar", h).m, water.stored_density("1 bar", h).m
    assert stored == pytest.approx(exact, rel=0.005) and stored[[0, -1]] == pytest.approx(exact[[0, -1]], rel=1e-14)
    assert abs(np.diff(stored, 2)).max() < 0.02 * abs(np.diff(exact, 2)).max()
    assert (np.diff(stored) < 0).all()


def test_a_table_takes_lists_keywords_and_grids():
    assert IF97().enthalpy(T=["20 degC", "68 degF"], p="1 bar").m == pytest.approx(84011.8, abs=0.1)
    p, h = pn.Q([[1], [2]], "bar"), pn.Q([100, 200, 300], "kJ/kg")
    assert {medium.density(p, h).shape for medium in MEDIA} == {(2, 3)}


def test_a_medium_of_ones_own_is_a_table_too():
    class Oil(Medium):
        def enthalpy(self, p, T):
            return pn.Q("2 kJ/(kg K)") * T

    assert Oil().enthalpy("1 bar", "26.85 degC").m_as("kJ/kg") == pytest.approx(600)
    with pytest.raises(pn.ProcnetError, match="Oil has no entropy"):
        Oil().entropy("1 bar", "1 kJ/kg")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Liquid(rho=980), "rho: 980 needs a unit"),
        (lambda: Liquid(cp="4 kJ/kg"), "Liquid's cp"),
        (lambda: Liquid(rho="-1 kg/m3"), "positive"),
        (lambda: Liquid(rho=pn.time), "part of an option"),
        (lambda: Liquid(density="980 kg/m3"), "Liquid has no 'density'"),
        (lambda: Liquid("980 kg/m3"), "by name"),
        (lambda: IdealGas(cp="1 kJ/kgK", gamma=1.3), "cp or gamma"),
        (lambda: IdealGas(cp="0.2 kJ/kgK"), "gamma above 1"),
        (lambda: IdealGas().entropy("-1 bar", "1 kJ/kg"), "absolute"),
        (lambda: IdealGas().density("-1 bar", "1 kJ/kg"), "absolute"),
        (lambda: IdealGas().temperature("1 bar", "-900 kJ/kg"), "absolute"),
        (lambda: Liquid().enthalpy("20 degC", "1 bar"), "p of Liquid.enthalpy"),
        (lambda: Liquid().enthalpy("20 degC"), r"takes \(p, T\)"),
        (lambda: IF97().density("1 bar", pn.Q([1e5, np.nan], "J/kg")), "NaN"),
        (lambda: IF97().density(pn.Q([1, 2, 3], "bar"), pn.Q([1e5, 2e5], "J/kg")), "differ in length"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(pn.ProcnetError, match=message):
        mistake()
