"""The cooler of Zotică (2023), section 3.8. Figures not marked as published come from a separate SciPy model."""

from functools import cache

import pytest

import procnet as pn
from procnet_flowsheets.heat_exchanger import build

TIMES = (700, 4700, 9900, 12900, 18000)
# At those times: T_h in °C, and F_c in kg/s.
EXPECTED = {
    ("H2", "open"): ((28.497, 28.779, 22.023, 22.023, 26.042), (5, 5, 5, 5, 5)),
    ("H2", "v0"): ((24.538, 24.364, 24.419, 29.380, 31.890), (16.577, 17.247, 3.638, 2.393, 2.393)),
    ("H2", "v0w"): ((26.164, 24.277, 24.200, 29.200, 29.200), (8.763, 18.429, 3.727, 2.423, 3.156)),
    ("H3", "v0"): ((24.538, 24.364, 27.278, 29.341, 32.434), (16.577, 17.247, 30, 6.378, 6.378)),
    ("H3", "v0w"): ((26.164, 24.277, 27.278, 29.052, 30.213), (8.763, 18.429, 30, 6.972, 30)),
}


@cache
def cooler(cells=100):
    return build(cells=cells).compile()


def celsius(point, name):
    return point[name].m_as("degC")


def test_nominal_point():
    point = cooler().steady_state()
    assert [celsius(point, name) for name in ("T_h", "T_c", "v0")] == pytest.approx(
        [24.2013, 41.9834, 23.9703], abs=1e-3
    )
    assert point["cooler.duty"].m_as("W") == pytest.approx(164875, abs=5)


@pytest.mark.parametrize(("cells", "T_h"), [(10, 26.2872), (1000, 23.9933)])
def test_more_cells_approach_the_ideal_exchanger(cells, T_h):
    assert celsius(cooler(cells).steady_state(), "T_h") == pytest.approx(T_h, abs=1e-3)


def test_a_thousand_cells_from_cold():
    model = cooler(1000)
    assert len(model.states) == 2000 and len(model.paths) > 10_000
    result = model.simulate("3000 s", parameters={"feed.m_flow": "4 kg/s"})
    assert result["T_h"].m_as("K")[[0, -1]] == pytest.approx([293.15, 301.6967], abs=1e-3)


def test_the_prediction_at_equal_capacity_rates():
    point = cooler().steady_state(parameters={"coolant.m_flow": "2.4 kg/s"})
    assert celsius(point, "v0") == pytest.approx(30.5263, abs=1e-3)


@pytest.mark.parametrize(
    ("scenario", "published", "gains", "v0w", "T_h"),
    [("H1-up", -0.78, (-0.7819, 1.038), 19.621, 24.040), ("H1-down", -1.03, (-1.0311, 1.034), 28.781, 24.389)],
)
def test_open_loop_steps(scenario, published, gains, v0w, T_h):
    result = pn.run("heat_exchanger", scenario=scenario)
    change = {name: (result[name][-1] - result[name][0]).m for name in ("T_h", "F_c", "v0", "v0w")}
    assert change["T_h"] / change["F_c"] == pytest.approx(published, abs=0.01)
    assert [change["T_h"] / change[name] for name in ("F_c", "v0")] == pytest.approx(gains, abs=0.002)
    assert change["T_h"] / change["v0w"] == pytest.approx(1, abs=0.001)
    assert celsius(result.at("100 s"), "v0w") == pytest.approx(v0w, abs=0.005)
    assert celsius(result.at("200 s"), "T_h") == pytest.approx(T_h, abs=0.005)


@pytest.mark.parametrize(("scenario", "structure"), EXPECTED)
def test_disturbances(scenario, structure):
    result = pn.run("heat_exchanger", scenario=scenario, structure=structure, times=pn.Q([0, *TIMES], "s"))
    T_h, F_c = EXPECTED[scenario, structure]
    assert result["T_h"].m_as("degC") == pytest.approx([24.2013, *T_h], abs=0.005)
    assert result["F_c"].m_as("kg/s") == pytest.approx([5, *F_c], rel=1e-3)
