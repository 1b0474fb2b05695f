"""IF97 against the verification values of IAPWS R7-97(2012), and against the `iapws` package."""

import numpy as np
import pytest
from iapws import IAPWS97

import procnet as pn
from procnet_media import IF97

water = IF97()

# Tables 5, 15 and 42: T K, p MPa, v m3/kg, h and u kJ/kg, s and cp kJ/(kg K), w m/s.
STATES = [
    (300, 3, 1.00215168e-3, 115.331273, 112.324818, 0.392294792, 4.17301218, 1507.73921),
    (300, 80, 9.71180894e-4, 184.142828, 106.448356, 0.368563852, 4.01008987, 1634.69054),
    (500, 3, 1.20241800e-3, 975.542239, 971.934985, 2.58041912, 4.65580682, 1240.71337),
    (300, 0.0035, 39.4913866, 2549.91145, 2411.69160, 8.52238967, 1.91300162, 427.920172),
    (700, 0.0035, 92.3015898, 3335.68375, 3012.62819, 10.1749996, 2.08141274, 644.289068),
    (700, 30, 5.42946619e-3, 2631.49474, 2468.61076, 5.17540298, 10.3505092, 480.386523),
    (1500, 0.5, 1.38455090, 5219.76855, 4527.49310, 9.65408875, 2.61609445, 917.068690),
    (1500, 30, 0.0230761299, 5167.23514, 4474.95124, 7.72970133, 2.72724317, 928.548002),
    (2000, 30, 0.0311385219, 6571.22604, 5637.07038, 8.53640523, 2.88569882, 1067.36948),
]
# Tables 7, 9, 24 and 29, of the backward equations: p, h, T(p, h), then p, s, T(p, s).
BACKWARD = [
    (3, 500, 391.798509, 3, 0.5, 307.842258),
    (80, 500, 378.108626, 80, 0.5, 309.979785),
    (80, 1500, 611.041229, 80, 3, 565.899909),
    (0.001, 3000, 534.433241, 0.1, 7.5, 399.517097),
    (3, 3000, 575.373370, 0.1, 8, 514.127081),
    (3, 4000, 1010.77577, 2.5, 8, 1039.84917),
    (5, 3500, 801.299102, 8, 6, 600.484040),
    (5, 4000, 1015.31583, 8, 7.5, 1064.95556),
    (25, 3500, 875.279054, 90, 6, 1038.01126),
    (40, 2700, 743.056411, 20, 5.75, 697.992849),
    (60, 2700, 791.137067, 80, 5.25, 854.011484),
    (60, 3200, 882.756860, 80, 5.75, 949.017998),
]


def table(p, h):
    return [
        water.temperature(p, h).m_as("K"),
        1 / water.density(p, h).m_as("kg/m^3"),
        water.internal_energy(p, h).m_as("kJ/kg"),
        water.entropy(p, h).m_as("kJ/kg/K"),
    ]


@pytest.mark.parametrize(("T", "p", "v", "h", "u", "s", "cp", "w"), STATES)
def test_verification_values(T, p, v, h, u, s, cp, w):
    p = pn.Q(p, "MPa")
    found = water.enthalpy(p, pn.Q(T, "K"))
    assert found.m_as("kJ/kg") == pytest.approx(h, rel=1e-8)
    assert table(p, found) == pytest.approx([T, v, u, s], rel=1e-8)
    assert water.heat_capacity(p, found).m_as("kJ/kg/K") == pytest.approx(cp, rel=1e-8)
    assert water.speed_of_sound(p, found).m_as("m/s") == pytest.approx(w, rel=1e-8)


def test_saturation_line():
    """Tables 35 and 36."""
    p = water.saturation_pressure(pn.Q([300, 500, 600], "K"))
    assert p.m_as("MPa") == pytest.approx([3.53658941e-3, 2.63889776, 12.3443146], rel=1e-8)
    T = water.saturation_temperature(pn.Q([0.1, 1, 10], "MPa"))
    assert T.m_as("K") == pytest.approx([372.755919, 453.035632, 584.149488], rel=1e-8)


def test_the_exact_inverse_is_within_the_tolerance_of_the_backward_equations():
    p, h, T, p_s, s, T_s = np.array(BACKWARD).T
    assert water.temperature(pn.Q(p, "MPa"), pn.Q(h, "kJ/kg")).m == pytest.approx(T, abs=0.025)
    found = water.enthalpy_from_entropy(pn.Q(p_s, "MPa"), pn.Q(s, "kJ/(kg K)"))
    assert water.temperature(pn.Q(p_s, "MPa"), found).m == pytest.approx(T_s, abs=0.025)


def test_random_states_agree_with_iapws():
    random = np.random.default_rng(97)
    pressures = [*10 ** random.uniform(-3.2, 2, 200), *random.uniform(10, 100, 200)]
    states = [IAPWS97(P=p, T=random.uniform(273.15, 1073.15)) for p in pressures]
    states += [IAPWS97(P=p, x=random.uniform(0, 1)) for p in 10 ** random.uniform(-3.2, 1.2, 100)]
    states = [state for state in states if state.region != 3]
    assert {state.region for state in states} == {1, 2, 4}
    p, h, T, v, u, s, x = np.array([(at.P, at.h, at.T, at.v, at.u, at.s, at.x) for at in states]).T
    p, enthalpy = pn.Q(p, "MPa"), pn.Q(h, "kJ/kg")
    np.testing.assert_allclose(table(p, enthalpy), [T, v, u, s], rtol=1e-9)
    np.testing.assert_allclose(water.enthalpy_from_entropy(p, pn.Q(s, "kJ/(kg K)")).m_as("kJ/kg"), h, rtol=1e-9)
    wet = np.array([state.region == 4 for state in states])
    np.testing.assert_allclose(water.quality(p, enthalpy).m[wet], x[wet], atol=1e-10)
    np.testing.assert_allclose(water.enthalpy(p, pn.Q(T, "K")).m_as("kJ/kg")[~wet], h[~wet], rtol=1e-10)


@pytest.mark.parametrize("p", [0.001, 0.1, 2.3, 16.5])
def test_saturated_phases_agree_with_iapws(p):
    liquid, vapor, p = IAPWS97(P=p, x=0), IAPWS97(P=p, x=1), pn.Q(p, "MPa")
    found = [water.liquid_enthalpy(p), water.vapor_enthalpy(p), water.liquid_density(p), water.vapor_density(p)]
    assert [value.m for value in found] == pytest.approx([liquid.h * 1e3, vapor.h * 1e3, liquid.rho, vapor.rho])
    exponent = vapor.w**2 * vapor.rho / p.m_as("Pa")
    assert water.isentropic_exponent(p, (found[0] + found[1]) / 2).m == pytest.approx(exponent)


@pytest.mark.parametrize("line", [water.liquid_enthalpy, water.vapor_enthalpy])
def test_no_jump_across_the_saturation_lines(line):
    p = pn.Q(np.r_[np.geomspace(0.01, 165, 50), 165.3, 165.5, 180, 220, 220.62], "bar")
    below, above = (line(p) + pn.Q(step, "J/kg") for step in (-1e-7, 1e-7))
    np.testing.assert_allclose(water.temperature(p, below).m, water.temperature(p, above).m, rtol=1e-11)
    np.testing.assert_allclose(water.density(p, below).m, water.density(p, above).m, rtol=2e-8)
    np.testing.assert_allclose(water.temperature(p, line(p)).m, water.saturation_temperature(p).m, rtol=1e-11)


def test_an_expansion_into_wet_steam():
    inlet = IAPWS97(P=8.8, T=802)
    found = water.isentropic_enthalpy("88 bar", pn.Q(inlet.h, "kJ/kg"), "0.1 bar")
    assert found.m_as("kJ/kg") == pytest.approx(IAPWS97(P=0.01, s=inlet.s).h, rel=1e-9)


@pytest.mark.parametrize(
    ("p", "T"), [("611.213 Pa", "0 degC"), ("1000 bar", "0 degC"), ("1000 bar", "800 degC"), ("500 bar", "2000 degC")]
)
def test_the_corners_of_the_range_are_in_it(p, T):
    assert water.temperature(p, water.enthalpy(p, T)).m == pytest.approx(pn.Q(T).m_as("K"))


@pytest.mark.parametrize(
    ("function", "state", "shown"),
    [
        (water.temperature, ("600 bar", "4100 kJ/kg"), "600 bar and 4100 kJ/kg"),
        (water.density, ("1 bar", "-10 kJ/kg"), "1 bar and -10 kJ/kg"),
        (water.entropy, ("1 bar", "7400 kJ/kg"), "7400 kJ/kg"),
        (water.temperature, ("100 Pa", "2600 kJ/kg"), "100 Pa"),
        (water.temperature, (pn.Q([1, 1100], "bar"), "500 kJ/kg"), "1100 bar"),
        (water.enthalpy, ("550 bar", "1100 K"), "550 bar and 826.85 °C"),
        (water.enthalpy, ("1 bar", "-5 degC"), "-5 °C"),
        (water.enthalpy_from_entropy, ("250 bar", "9.3 kJ/(kg K)"), "9.3 kJ"),
        (water.saturation_temperature, ("230 bar",), "not at 230 bar"),
        (water.saturation_pressure, ("400 degC",), "not at 400 °C"),
        (water.vapor_enthalpy, ("221 bar",), "not at 221 bar"),
        (water.speed_of_sound, ("1 bar", "1000 kJ/kg"), "wet steam"),
    ],
)
def test_a_state_out_of_range_is_named(function, state, shown):
    with pytest.raises(pn.ProcnetError, match=shown):
        function(*state)


class Probe(pn.Component):
    p = pn.Parameter("Pa", default="23 bar")
    h = pn.Parameter("J/kg", default="500 kJ/kg")
    T = pn.Variable("K")
    rho = pn.Variable("kg/m^3")
    expanded = pn.Variable("J/kg")

    def equations(self):
        yield self.T == water.temperature(self.p, self.h)
        yield self.rho == water.density(self.p, self.h)
        yield self.expanded == water.isentropic_enthalpy(self.p, self.h, self.p / 2)


@pytest.fixture(scope="module")
def probe():
    return Probe().compile()


@pytest.mark.parametrize("p", [23e5, 190e5, 250e5])
@pytest.mark.parametrize("h", [0.5e6, 1.7e6, 2e6, 3e6, 5e6])
def test_expressions_have_the_values_and_slopes_of_the_table(probe, p, h):
    point = probe.start(parameters={"p": pn.Q(p, "Pa"), "h": pn.Q(h, "J/kg")})
    slopes = probe.linearize(["p", "h"], ["T", "rho"], at=point).D
    p, h = pn.Q(p + np.array([0, 1, -1, 0, 0]), "Pa"), pn.Q(h + np.array([0, 0, 0, 1, -1]), "J/kg")
    values = np.array([water.temperature(p, h).m, water.density(p, h).m])
    assert [point["T"].m, point["rho"].m] == pytest.approx(values[:, 0], rel=1e-12)
    np.testing.assert_allclose(slopes, (values[:, 1::2] - values[:, 2::2]) / 2, rtol=1e-4, atol=1e-12)


def test_trial_points_out_of_range_have_finite_values_and_slopes(probe):
    function = probe.to_casadi(["p", "h"], ["T", "rho", "expanded"]).function
    slopes = function.jacobian()
    for p in (-1e6, 0, 100, 1e5, 2.2e7, 22.064e6, 5e7, 1e9):
        for h in (-1e8, -1e5, 0, 2e6, 2087546.845, 5e6, 1e8):
            values = function(0, [], [], [p, h])
            assert all(np.isfinite(part.full()).all() for part in [*values, *slopes(0, [], [], [p, h], *values)])


def test_a_run_that_leaves_the_range_names_the_component_and_the_state():
    plant = pn.Flowsheet()
    plant.kettle = Probe()
    with pytest.raises(pn.SolverError, match=r"(?s)kettle.*23 bar and 8000 kJ/kg"):
        plant.compile().simulate("2 s", changes=[("1 s", "kettle.h", "8000 kJ/kg")])


def test_arguments_in_the_wrong_order_are_refused():
    class Swapped(Probe):
        def equations(self):
            yield self.T == water.temperature(self.h, self.p)

    with pytest.raises(pn.UnitError):
        Swapped().compile()
