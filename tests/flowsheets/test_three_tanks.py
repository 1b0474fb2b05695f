"""Published figures: Zotică, PhD thesis, NTNU (2023), chapter 5 (plant A); Skaug, MSc thesis, NTNU (2020) (plant B).

Figures with more digits than those sources print come from a separate SciPy model of the same equations.
"""

import numpy as np
import pytest

import procnet as pn
from control_loops import first_time, seconds, shipped, value
from procnet_flowsheets.three_tanks import DESIGNS, tanks_in_series

LEVELS, OPENINGS = ["h_1", "h_2", "h_3"], ["z_0", "z_1", "z_2", "z_3"]
B_SCENARIOS = ["B1", "B2", "B3", "B4", "B5"]


def run(scenario, structure="TS"):
    return shipped("three_tanks", scenario, structure)


def levels(result):
    return np.array([result[name].m_as("m") for name in LEVELS]).T


def minutes_until_below(result, name, bound):
    time = first_time(result, name, "", lambda z: z < bound)
    return time and time / 60


def test_without_control_the_first_tank_runs_empty():
    model = tanks_in_series(DESIGNS["A"], 3).compile()
    result = model.simulate("5 min", initial={"h_1": "2.07 m"}, parameters={"z_0": 0.3})
    assert first_time(result, "h_1", "m", lambda h: h < 0) / 60 == pytest.approx(4.14, abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "tpm", "cut", "at_25_min"),
    [
        ("A1", 3, None, [0.2300, 0.2812, 1.7291]),
        ("A2", 3, 25.96, [2.0700, 0.2800, 0.8100]),
        ("A3", 3, 19.24, [2.0699, 2.5200, 0.3208]),
        ("A4", 0, 12.75, [2.0700, 0.2800, 0.3200]),
        ("A5", 0, 19.49, [2.0699, 2.5200, 0.3200]),
        ("A6", 0, None, [0.2300, 1.8677, 2.8792]),
        ("A7", 1, 12.75, [0.2300, 0.2799, 0.3204]),
        ("A8", 1, 15.73, [2.0720, 2.5200, 0.3200]),
        ("A9", 1, None, [2.0700, 1.8677, 2.8792]),
        ("A10", 2, None, [0.2412, 1.7392, 0.3200]),
        ("A11", 2, 15.73, [0.7998, 2.0558, 0.3235]),
        ("A12", 2, None, [2.0700, 2.5200, 0.5796]),
    ],
)
def test_two_setpoints_ride_out_a_passing_bottleneck(scenario, tpm, cut, at_25_min):
    result = run(scenario)
    assert minutes_until_below(result, f"z_{tpm}", 0.999) == (cut and pytest.approx(cut, abs=0.02))
    assert levels(result.at("25 min")) == pytest.approx(at_25_min, abs=0.001)
    fill = levels(result) / [2.3, 2.8, 3.2]
    assert fill[0] == pytest.approx([0.9] * tpm + [0.1] * (3 - tpm))
    assert 0.05 <= fill.min() < fill.max() <= 0.99
    assert np.abs(fill[seconds(result) >= 3600] - fill[0]).max() < 0.01


@pytest.mark.parametrize("structure", ["TS", "SR", "SR-flow", "SR-position", "baton"])
def test_a_lasting_bottleneck_halves_every_flow(structure):
    assert [run("A13", structure).final[z].m for z in OPENINGS] == pytest.approx([0.3, 0.35, 0.4, 0.5], abs=0.001)


@pytest.mark.parametrize(("structure", "level", "flow"), [("TS", 0.926, 0.435), ("SR", 0.591, 0.021)])
def test_plain_split_range_is_much_worse(structure, level, flow):
    result = run("A13", structure)
    assert result["h_1"].m_as("m").min() == pytest.approx(level, abs=0.002)
    assert result["F_3"].m_as("m^3/min").min() == pytest.approx(flow, abs=0.002)


def handovers(result):
    events = [event for event in result.events if "hand-over" in event.description]
    return [int(event.component[-2]) + 1 for event in events], [event.time.m_as("min") for event in events]


def test_a_jump_to_the_same_flow_leaves_the_levels_alone():
    result = run("A13", "SR-flow")
    assert handovers(result) == ([1, 2, 3], pytest.approx([10] * 3))
    assert np.abs(levels(result) - [1.15, 1.4, 1.6]).max() < 1e-6


def test_two_setpoints_shield_the_feed():
    assert minutes_until_below(run("B1"), "z_2", 0.699) == pytest.approx(39.24, abs=0.1)
    assert minutes_until_below(run("B1"), "z_1", 0.499) == pytest.approx(145.86, abs=0.1)
    for scenario, name, opening in (("B1", "z_0", 0.4), ("B2", "z_0", 0.4), ("B2", "z_1", 0.5), ("B4", "z_0", 0.4)):
        assert run(scenario)[name].m == pytest.approx(opening, abs=1e-6)


def test_a_side_flow_saturates_a_valve_and_split_range_cuts_the_feed():
    assert [run("B4", structure)["z_2"].m.max() for structure in ("TS", "SR-position")] == pytest.approx([1, 1])
    assert minutes_until_below(run("B4", "SR-position"), "z_0", 0.399) == pytest.approx(67.75, abs=0.1)


def test_hand_overs_travel_up_the_line_and_back():
    times = pytest.approx([20, 20.09, 22.70, 295.33, 295.47, 295.69], abs=0.1)
    assert handovers(run("B1", "SR-position")) == ([3, 2, 1, 1, 2, 3], times)


@pytest.mark.parametrize("scenario", B_SCENARIOS)
def test_the_baton_equals_a_jump_to_the_present_position(scenario):
    times = pn.Q(np.arange(0.5, 800), "min")
    baton, jump = (run(scenario, structure).resampled(times) for structure in ("baton", "SR-position"))
    for name in LEVELS + OPENINGS:
        assert baton[name].m == pytest.approx(jump[name].m, abs=0.001)


@pytest.mark.parametrize("structure", ["TS", "SR-position", "baton"])
@pytest.mark.parametrize("scenario", B_SCENARIOS)
def test_levels_stay_inside_the_tanks(scenario, structure):
    fill = levels(run(scenario, structure)) / [2.0, 2.4, 1.4]
    assert 0 < fill.min() < fill.max() < 1


@pytest.mark.parametrize(
    ("structure", "scenario", "expected"),
    [
        ("TS", "B1", [0.3016, 1.5805, 1.0979]),
        ("TS", "B3", [0.3190, 0.3255, 0.3426]),
        ("TS", "B5", [0.3000, 0.4275, 0.3746]),
        ("SR-position", "B1", [1.3856, 1.5298, 0.9383]),
        ("SR-position", "B2", [0.9084, 0.9899, 0.9101]),
        ("SR-position", "B4", [1.5800, 1.5777, 0.9546]),
    ],
)
def test_levels_at_150_min(structure, scenario, expected):
    assert [value(run(scenario, structure), "150 min", h, "m") for h in LEVELS] == pytest.approx(expected, abs=0.001)


def test_simc_on_the_linearized_plant_gives_the_published_gains():
    with pytest.warns(pn.ProcnetWarning, match="on a limit or a switch that involves z_3"):
        linear = tanks_in_series(DESIGNS["A"], 3).compile().linearize(OPENINGS, LEVELS)
    for offset, gains in ((0, [1.2, 2.1, 3.2]), (1, [-1.4, -2.4, -4])):
        tunings = [
            pn.simc(linear.select(OPENINGS[i + offset], LEVELS[i]), closed_loop_time="0.5 min") for i in range(3)
        ]
        assert [tuning["gain"].m_as("1/m") for tuning in tunings] == pytest.approx(gains, rel=0.01)
        assert [tuning["integral_time"].m_as("min") for tuning in tunings] == pytest.approx([2] * 3, rel=0.01)


def test_who_is_in_charge_of_the_bottleneck():
    intervals = run("A2").in_charge("z_1")
    assert [i.controller for i in intervals[:2]] == ["control.inlet_controllers[1]", "control.limits[1]"]
    assert (intervals[1].start.m_as("min"), intervals[1].end.m_as("min") >= 29) == (pytest.approx(10), True)
