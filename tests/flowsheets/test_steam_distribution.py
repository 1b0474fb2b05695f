"""Published figures: Vik, MSc thesis, NTNU (2021).

Figures with more digits than that source prints come from a separate SciPy model of the same equations.
"""

import numpy as np
import pytest

import procnet as pn
from control_loops import first_time, seconds, shipped, value
from procnet_flowsheets.steam_distribution import FLOW_GAINS, VALVES, add_flow_loops, steam_network

STRUCTURES = ["setpoints", "parallel", "chain"]


def run(scenario, structure="setpoints"):
    return shipped("steam_distribution", scenario, structure)


def each(scenario):
    return [run(scenario, structure) for structure in STRUCTURES]


def fully_open(result, valve):
    return first_time(result, f"z_{valve}", "", lambda z: z > 1 - 1e-9)


def openings(result, time, *valves):
    return [value(result, time, f"z_{valve}") for valve in valves]


def off_nominal(result):
    return np.max([np.abs(result[f"z_{name}"].m - opening) for name, (_, opening) in VALVES.items()], axis=0)


@pytest.fixture(scope="module")
def flow_loops():
    plant = steam_network()
    add_flow_loops(plant, list(FLOW_GAINS))
    return plant.compile()


def test_with_flow_loops_alone_the_header_is_slow(flow_loops):
    linear = flow_loops.linearize(["SP_fc.setpoint"], ["P"])
    assert -1 / linear.poles().m_as("1/s")[0].real == pytest.approx(1.81e4, rel=0.01)
    assert linear.gain().m_as("bar s/kmol") == pytest.approx(4.75, rel=0.01)
    point = flow_loops.steady_state(parameters={"SP_fc.setpoint": "1.1 kmol/s"})
    assert point["P"].m_as("bar") == pytest.approx(10.521, abs=0.001)


def test_s1_the_producers_open_in_turn():
    setpoints, parallel, chain = each("S1")
    times = [fully_open(setpoints, valve) for valve in ("DP1", "SP", "EP2", "EP1")]
    assert times == pytest.approx([1010.5, 1027, 1352, 1529], abs=2)
    assert parallel["z_EP2"].m.max() == pytest.approx(0.045)
    assert first_time(chain, "z_EP2", "", lambda z: z > 1e-6) == pytest.approx(1476, abs=2)
    assert value(setpoints, 1990, "P", "bar") == pytest.approx(10, abs=0.001)
    assert openings(setpoints, 1990, "DP1", "SP", "EP1", "EP2") == pytest.approx([0.5, 1, 1, 1], abs=0.003)


def test_s1_the_peaks():
    pressures = [result["P"].m_as("bar") for result in each("S1")]
    assert [p.min() for p in pressures] == pytest.approx([9.8946, 9.7975, 9.7946], abs=0.001)
    assert [p.max() for p in pressures] == pytest.approx([10.1558, 10.3312, 10.3786], abs=0.001)
    assert [r["q_SC"].m_as("kmol/s").min() for r in each("S1")] == pytest.approx([0.599, 0.358, 0.185], abs=0.01)


def test_s1_the_recovery_is_slow():
    recovered = [seconds(result)[off_nominal(result) > 0.01][-1] for result in each("S1")]
    assert recovered == pytest.approx([8590, 18650, 28210], rel=0.02)


@pytest.mark.parametrize(
    ("structure", "low", "shut", "end"),
    [("setpoints", 241, 255, 9.6376), ("parallel", 232, 245, 9.3879), ("chain", 230, 243, 9.6376)],
)
def test_s2_the_swing_consumer_is_cut(structure, low, shut, end):
    result = run("S2", structure)
    assert first_time(result, "P", "bar", lambda p: p < 9.8) == pytest.approx(low, abs=2)
    assert first_time(result, "z_SC", "", lambda z: z < 1e-9) == pytest.approx(shut, abs=2)
    assert result["z_SC"].m[seconds(result) > shut + 2].max() < 1e-9
    assert result.final["P"].m_as("bar") == pytest.approx(end, abs=0.001)


@pytest.mark.parametrize("scenario", ["S3", "S5"])
def test_the_extra_producers_stay_shut(scenario):
    assert max(result[name].m.max() for result in each(scenario) for name in ("z_EP1", "z_EP2")) < 1e-9


def test_s3_the_swing_producer_makes_up_for_a_droop_producer():
    assert openings(run("S3"), 19000, "DP1", "DP2", "SP") == pytest.approx([1, 0.5, 0.5712], abs=0.003)
    assert value(run("S3"), 19000, "P", "bar") == pytest.approx(10, abs=0.001)


@pytest.mark.parametrize(
    ("scenario", "own_setpoint", "others"),
    [("S4", [0.85, 0, 0.2566], [0.9, 0.2423, 0]), ("S6", [0.85, 0, 0.3278], [0.9, 0.3135, 0])],
)
def test_an_extra_producer_relieves_the_swing_producer(scenario, own_setpoint, others):
    setpoints, _, chain = each(scenario)
    for result, expected in zip(each(scenario), [own_setpoint, others, others], strict=True):
        assert openings(result, 19000, "SP", "EP1", "EP2") == pytest.approx(expected, abs=0.003)
    assert min(setpoints["z_EP1"].m.max(), setpoints["z_EP2"].m.max()) > 0.01
    assert chain["z_EP2"].m.max() < 1e-9


def test_s5_the_flow_loop_restores_the_swing_consumer():
    result = run("S5")
    assert [value(result, time, "q_SC", "kmol/s") for time in (5000, 5060)] == pytest.approx([0.194, 0.584], abs=0.003)
    assert openings(result, 19000, "SC") == pytest.approx([0.309], abs=0.003)


@pytest.mark.parametrize("scenario", ["S3", "S4", "S5", "S6"])
def test_the_pressure_hardly_moves_and_all_returns_to_nominal(scenario):
    for result in each(scenario):
        assert result["P"].m_as("bar") == pytest.approx(10, abs=0.012)
        assert result.final["P"].m_as("bar") == pytest.approx(10, abs=0.001)
        assert off_nominal(result)[-1] < 0.003


@pytest.mark.parametrize(("valve", "gain"), [("DP1", 0.25), ("SP", 0.0833), ("SC", 0.0278), ("NC1", 0.0333)])
def test_simc_gives_the_published_flow_loops(valve, gain):
    linear = steam_network().compile().linearize([f"z_{valve}"], [f"q_{valve}"])
    tuning = pn.simc(linear, closed_loop_time="6 s", controller="I")
    assert tuning["integral_gain"].m_as("1/kmol") == pytest.approx(gain, rel=0.1)


@pytest.mark.parametrize(("valve", "tau_c", "gain"), [("DP1", "30 s", 121), ("SP", "60 s", 65), ("SC", "60 s", -63)])
def test_simc_gives_the_published_pressure_loops(flow_loops, valve, tau_c, gain):
    tuning = pn.simc(flow_loops.linearize([f"{valve}_fc.setpoint"], ["P"]), closed_loop_time=tau_c)
    assert tuning["gain"].m_as("kmol/(s bar)") == pytest.approx(gain, rel=0.1)
    if valve != "DP1":  # which has no integral action
        assert tuning["integral_time"].m_as("s") == pytest.approx(240, rel=0.1)
