"""Three tanks under MPC, against a separate model of the controller in Skaug, MSc thesis, NTNU (2020)."""

import numpy as np
import pytest

import procnet as pn
from control_loops import value


def check_valves_move_together(result):
    for i, setpoint in enumerate([1.0, 1.2, 0.7]):
        assert result[f"h_{i + 1}"].m_as("m") == pytest.approx(setpoint, abs=0.001)
    flows = np.array([result[f"F_{k}"].m_as("m^3/min") for k in range(4)])
    assert np.ptp(flows, axis=0).max() < 0.01 * 0.16
    assert not result.warnings


def test_a_new_bottleneck_is_met_without_a_change_of_level():
    changes = [("0 min", "tpm", 3), ("0 min", "wanted", 0.3)]
    early = pn.Scenario("30 min", options={"design": "B", "tpm": 0}, changes=changes)  # B1, without its quiet start
    result = pn.run("three_tanks", early, structure="MPC")
    check_valves_move_together(result)
    assert result.final["z_3"].m == pytest.approx(0.3345, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "valve", "opening", "feed"), [("B1", 3, 0.3345, 0.4), ("B2", 2, 0.3781, 0.4), ("B3", 0, 0.2858, 0.5)]
)
def test_the_whole_scenario(scenario, valve, opening, feed):
    result = pn.run("three_tanks", scenario, structure="MPC")
    check_valves_move_together(result)
    assert value(result, "50 min", f"z_{valve}") == pytest.approx(opening, abs=0.002)
    assert result.final["z_0"].m == pytest.approx(feed, abs=0.002)
