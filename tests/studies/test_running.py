"""pn.run and pn.Scenario, against the closed form of a first-order lag."""

import math

import pytest

import heated_room
import procnet as pn
from procnet.studies.loading import load, shipped_names

FILE = heated_room.__file__
E = math.exp(-1)


def celsius(result, time):
    return result.at(time)["T"].m_as("degC")


def near(value):
    return pytest.approx(value, abs=2e-3)


def test_the_first_scenario_runs_from_its_steady_state():
    result = pn.run(FILE)
    assert [celsius(result, time) for time in ("0 s", "100 s", "200 s")] == near([20, 20, 10 + 10 * E])
    assert result.time[-1] == pn.Q("300 s")


def test_times_until_and_initial():
    result = pn.run(FILE, "warm-up", until="100 s", times=pn.Q([0, 100], "s"))
    assert result["T"].m_as("degC") == near([0, 20 - 20 * E])


def test_a_run_may_end_before_the_scenario_s_changes():
    assert celsius(pn.run(FILE, until="50 s"), "50 s") == near(20)


def test_parameters_override_the_scenario_under_either_name():
    assert celsius(pn.run(FILE, "fire", parameters={"room.heat": "1 kW"}), "100 s") == near(10 - 10 * E)
    assert celsius(pn.run(FILE, parameters={"Q": "3 kW"}), "50 s") == near(30)


@pytest.mark.parametrize(("options", "until", "level"), [({}, 200, 10), ({"walls": 4}, 400, 5)])
def test_the_caller_s_options_win_and_reach_the_scenario_s_functions(options, until, level):
    final = pn.run(FILE, "thin", **options).final
    assert (final.time.m_as("s"), final["T"].m_as("degC")) == near((until, level))


def test_a_freed_parameter_carries_into_the_run():
    final = pn.run(FILE, "sized").final
    assert (final["T"].m_as("degC"), final["room.loss"].m_as("W/K")) == near((25, 80))


def test_steady_parameters_hold_for_that_solve_only():
    result = pn.run(FILE, "boost")
    assert [celsius(result, "0 s"), celsius(result, "100 s")] == near([10, 20 - 10 * E])


def test_a_series_sets_the_steady_start_and_replaces_the_scenario_s_changes():
    result = pn.run(FILE, inputs={"room.outside": (["0 s", "200 s", "200 s"], ["5 degC", "5 degC", "6 degC"])})
    assert [celsius(result, time) for time in ("0 s", "200 s", "300 s")] == near([25, 25, 26 - E])


def test_an_edited_file_is_read_afresh_and_may_import_its_neighbours(tmp_path):
    (tmp_path / "room_sizes.py").write_text("SMALL = 2\n")
    for walls in (1, 2):
        (tmp_path / "plant.py").write_text(
            f"import heated_room, room_sizes\ndef build(): return heated_room.build(walls=room_sizes.SMALL * {walls})"
        )
        assert pn.run(tmp_path / "plant.py", until="1 s").final["room.loss"] == pn.Q(200 * walls, "W/K")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pn.run("two_header_netwrok"), "no flowsheet or file.*'two_header_network'"),
        (lambda: pn.run(FILE, "frots"), "no scenario 'frots'.*'frost'"),
        (lambda: pn.run(FILE, wall=2), "no option 'wall'.*'walls'"),
        (lambda: pn.run(FILE, structure="termostat"), "one of manual, thermostat"),
        (lambda: pn.run(__file__), "needs a function build"),
        (lambda: pn.run(heated_room.build()), r"compile\(\)\.simulate"),
        (lambda: pn.run(FILE, parameters={"Q": "1 W"}, inputs={"Q": (["0 s"], ["1 W"])}), "both a value and a"),
        (lambda: pn.run(FILE, "sized", parameters={"room.loss": "1 W/K"}), "solves for it"),
        (lambda: pn.Scenario(100), "needs a unit"),
        (lambda: pn.Scenario("1 s", changes=("1 s", "Q", "1 W")), r"\(time, name, value\)"),
        (lambda: pn.Scenario("1 s", steady={"fixed": {}}), "'fix'"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(pn.ProcnetError, match=message):
        call()


@pytest.mark.parametrize("name", shipped_names())
def test_each_shipped_file_describes_itself(name):
    file = load(name)
    assert file.description
    assert file.scenarios
    assert all(isinstance(scenario, pn.Scenario) for scenario in file.scenarios.values())
