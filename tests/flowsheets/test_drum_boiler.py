"""The drum boiler against a separate model of Åström and Bell's equations, and against their published figure."""

import numpy as np
import pytest

import procnet as pn
from fluid_rigs import shipped, si
from procnet_flowsheets.drum_boiler import SCENARIOS, build

UNITS = {"p": "bar", "V_wt": "m^3", "x_r": "", "V_sd": "m^3", "q_dc": "kg/s", "q_r": "kg/s"}
COMPUTED = {
    0: (85, 57.226, 0.051124, 4.902, 1193.5, 1193.5),
    60: (84.586, 57.029, 0.052976, 5.667, 1212.3, 1219.3),
    70: (84.184, 56.838, 0.053171, 5.818, 1217.8, 1218.6),
    100: (83.044, 56.301, 0.052538, 5.811, 1224.4, 1223.6),
    150: (81.345, 55.512, 0.051421, 5.734, 1232.9, 1232.2),
}
PUBLISHED = {
    0: (85.0, 57.17, 0.0510, 4.90, 1195, 1195),
    60: (84.63, 56.99, 0.0529, 5.73, 1212.5, 1220.7),
    70: (84.28, 56.78, 0.0531, 5.92, 1217.9, 1219.2),
    100: (83.2, 56.24, 0.0526, 5.93, 1223.8, 1223.8),
    150: (81.56, 55.40, 0.0516, 5.89, 1231.9, 1231.9),
}


@pytest.mark.parametrize(
    ("table", "tolerances"),
    [(COMPUTED, (0.003, 0.003, 5e-6, 0.003, 0.2, 0.2)), (PUBLISHED, (0.3, 0.15, 3e-4, 0.2, 2.5, 2.5))],
    ids=["computed", "published"],
)
def test_the_states_after_a_step_in_steam(table, tolerances):
    for t, row in table.items():
        point = shipped("drum_boiler", "W1").at(f"{t} s")
        for (name, unit), expected, tolerance in zip(UNITS.items(), row, tolerances, strict=True):
            assert point[name].m_as(unit) == pytest.approx(expected, abs=tolerance), (t, name)


@pytest.mark.parametrize(
    ("scenario", "levels", "extreme", "back", "p"),
    [
        ("W1", (37.5, 38.8, 17.0, -18.9, -49.7), 39.9, 122.6, 79.870),
        ("W2", (10.5, 7.9, 5.4, 8.9, 10.0), 10.5, None, 88.598),
        ("W3", (-3.1, -2.2, 12.2, 43.5, 75.7), -3.3, 76.6, 84.251),
        ("W4", (20.3, 13.2, -11.5, -44.5, -70.0), 20.6, 85.3, 99.850),
    ],
)
def test_the_level_first_goes_the_wrong_way(scenario, levels, extreme, back, p):
    result = shipped("drum_boiler", scenario)
    t, change = result.time.m_as("s"), result["level"].m_as("mm") - 1050
    assert np.interp([60, 70, 100, 150, 200], t, change) == pytest.approx(levels, abs=0.3)
    assert max(change[t < 75], key=abs) == pytest.approx(extreme, abs=0.3)
    assert result.at("200 s")["p"].m_as("bar") == pytest.approx(p, abs=0.003)
    if back:
        assert t[(t > 55) & (change * extreme < 0)][0] == pytest.approx(back, abs=1)


def test_the_start_at_high_load():
    point = shipped("drum_boiler", "W4").at("0 s")
    found = [si(point, name) for name in ("V_wt", "x_r", "V_sd", "q_dc")]
    assert found == pytest.approx([54.482, 0.102296, 4.641, 1280.9], rel=1e-4)


def level_error(result):
    return result.time.m_as("s"), result["level"].m_as("mm") - 1050


def test_three_elements_beat_one():
    """The swell makes one element cut the feed just when more is needed."""
    one, three = (pn.run("drum_boiler", "load", structure=name) for name in ("one-element", "three-element"))
    (t1, e1), (t3, e3) = level_error(one), level_error(three)
    assert si(one, "q_f").min() < 46 < 49.99 < si(three, "q_f").min()
    assert e1.min() < -80 < -10 < e3.min()
    assert np.trapezoid(abs(e1), t1) > 5 * np.trapezoid(abs(e3), t3)


@pytest.mark.parametrize(("gain", "oscillates"), [("300 kg/(s m)", False), ("1000 kg/(s m)", True)])
def test_too_high_a_level_gain_oscillates(gain, oscillates):
    model, tuning = build("three-element").compile(), {"lc.gain": gain}
    t, error = level_error(model.simulate("1 h", start="steady", parameters=tuning, changes=SCENARIOS["load"].changes))
    assert np.ptp(error[t > 3000]) > 100 if oscillates else np.ptp(error[t > 3000]) < 1
