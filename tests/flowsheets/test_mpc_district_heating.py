"""District heating under MPC. The sequence is from Zotică (2023), chapter 6; the totals follow from balances."""

import pytest

import procnet as pn
from control_loops import shipped, value

FLOWS = ["q_ST", "q_D", "q_TP", "q_EP"]


def check_active(result, hour, **flows):
    found = {name: value(result, f"{hour} h", name, "m^3/h") for name in FLOWS}
    assert found == pytest.approx(dict.fromkeys(FLOWS, 0) | flows, abs=1)


def total(result, name):
    return pn.iae(result, name, "0 m^3/h").m_as("m^3")


def test_a_surplus_is_stored_and_then_dumped():
    result = pn.run("district_heating", "D1", structure="MPC", until="7 h")
    check_active(result, 3, q_ST=500)
    check_active(result, 7, q_D=500)
    assert result["p"].m_as("bar") == pytest.approx(5, abs=0.001)
    assert 4999 < result["V"].m_as("m^3").max() <= 5000
    assert not result.warnings


@pytest.mark.slow
def test_the_cheapest_source_is_used_first_and_the_pressure_never_moves():
    result = shipped("district_heating", "D1", "MPC")
    active = {3: {"q_ST": 500}, 9: {"q_D": 500}, 13.5: {}, 20: {"q_TP": 500}, 27: {"q_EP": 500}, 36: {"q_ST": 250}}
    for hour, flows in active.items():
        check_active(result, hour, **flows)
    assert result["p"].m_as("bar") == pytest.approx(5, abs=0.001)
    found = [result.final["V"].m_as("m^3"), total(result, "q_EP"), total(result, "q_D")]
    assert found == pytest.approx([1500, 2500, 3000], abs=1)
    assert not result.warnings


@pytest.mark.slow
def test_it_moves_the_flows_least():
    def variations(structure):
        result = shipped("district_heating", "D1", structure)
        return [pn.total_variation(result, name).m_as("m^3/h") for name in ("q_SP", "q_D", "q_TP", "q_EP")]

    assert variations("MPC") == pytest.approx([1250, 1000, 999, 1000], rel=0.01)
    assert sum(variations("3C")) > sum(variations("SR-update")) > sum(variations("MPC"))


@pytest.mark.slow
def test_with_the_tank_empty_the_boiler_stays_on():
    result = shipped("district_heating", "D2", "MPC")
    found = [result.final["V"].m_as("m^3"), total(result, "q_EP"), result.final["q_EP"].m_as("m^3/h")]
    assert found == pytest.approx([0, 4000, 250], abs=1)
    assert not result.warnings
