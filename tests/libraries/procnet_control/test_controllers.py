import numpy as np
import pytest

import procnet as pn
from control_loops import heater_loop, seconds, sheet, value
from procnet_control import PI, PID, I, P, Ramp

TUNING = {"setpoint": "300 K", "gain": "1 kW/K", "integral_time": "10 s"}  # the closed loop is a lag of 5 s
STEP = [("0 s", "tc.setpoint", "310 K")]


@pytest.fixture(scope="module")
def loop():
    return heater_loop(PI(**TUNING))


def test_pi_cancels_the_pole_of_the_process(loop):
    result = loop.simulate("40 s", changes=STEP)
    assert result["heater.T"].m_as("K") == pytest.approx(310 - 10 * np.exp(-seconds(result) / 5), abs=2e-3)


def test_p_leaves_an_offset_and_adds_bias_and_feedforward():
    model = heater_loop(P(setpoint="310 K", gain="2 kW/K", bias="1 kW", feedforward="0.5 kW"))
    assert model.steady_state()["heater.T"].m_as("K") == pytest.approx(300 + (2 * 1.5 + 4 * 10) / 5)


def test_i_integrates_the_error():
    model = sheet(c=I(measurement="1 m", setpoint="3 m", integral_gain="0.5 kg/(m s)", bias="2 kg")).compile()
    assert model.simulate("10 s").final["c.output"].m_as("kg") == pytest.approx(12)


def test_a_saturated_steady_state_has_a_finite_integral(loop):
    point = loop.steady_state(parameters={"tc.setpoint": "320 K", "tc.output_max": "5 kW", "tc.tracking_time": "5 s"})
    assert point["heater.T"].m_as("K") == pytest.approx(310)
    assert point["tc.integral"].m_as("kW") == pytest.approx(5 + 10 * (5 / 10 - 1), abs=1e-6)


@pytest.mark.parametrize(("anti_windup", "still_saturated"), [(True, False), (False, True)])
def test_anti_windup_lets_go_of_a_limit_at_once(anti_windup, still_saturated):
    model = heater_loop(PI(**TUNING, output_max="5 kW", anti_windup=anti_windup))
    result = model.simulate("300 s", changes=[("0 s", "tc.setpoint", "320 K"), ("200 s", "tc.setpoint", "308 K")])
    assert (value(result, 201, "tc.output", "kW") == pytest.approx(5)) == still_saturated


@pytest.mark.parametrize(
    "change", [("tc.gain", "3 kW/K"), ("tc.integral_time", "2 s"), ("tc.setpoint_weight", 0.3), ("tc.manual", 1)]
)
def test_a_change_of_tuning_or_mode_gives_no_bump(loop, change):
    result = loop.simulate("10 s", changes=[*STEP, ("3 s", *change)])
    assert value(result, 3, "tc.output", "W") == pytest.approx(value(result, 2.9999, "tc.output", "W"), rel=1e-3)


@pytest.mark.parametrize("change", [("tc.gain", "3 kW/K"), ("tc.derivative_time", "0 s"), ("tc.filter_ratio", 3)])
def test_a_pid_is_retuned_without_a_bump(change):
    result = heater_loop(PID(**TUNING, derivative_time="1 s")).simulate("9 s", changes=[*STEP, ("3 s", *change)])
    assert value(result, 3, "tc.output", "W") == pytest.approx(value(result, 2.9999, "tc.output", "W"), rel=1e-3)


def test_a_new_gain_takes_effect(loop):
    result = loop.simulate("9 s", changes=[("1 s", "tc.gain", "3 kW/K"), ("2 s", "tc.setpoint", "301 K")])
    assert value(result, 2, "tc.output", "kW") == pytest.approx(3)


def test_a_run_from_a_point_meets_its_setpoint_with_the_new_gain(loop):
    result = loop.simulate("5 s", start=loop.steady_state(), parameters={"tc.gain": "2 kW/K", "tc.setpoint": "310 K"})
    assert result.final["heater.T"].m_as("K") == pytest.approx(310 - 10 * np.exp(-2), abs=2e-3)


@pytest.mark.parametrize("switch", ["tc.manual", "tc.interlock"])
def test_manual_holds_then_obeys_and_returns_without_a_bump(loop, switch):
    changes = [("3 s", switch, 1), ("20 s", "tc.manual_output", "1 kW"), ("25 s", switch, 0)]
    result = loop.simulate("200 s", changes=[*STEP, *changes, ("25 s", "tc.gain", "2 kW/K")])
    assert value(result, 19, "tc.output", "kW") == pytest.approx(5 + 5 * np.exp(-3 / 5), abs=1e-3)
    assert [value(result, time, "tc.output", "kW") for time in (21, 25)] == pytest.approx([1, 1])
    assert result.final["heater.T"].m_as("K") == pytest.approx(310, abs=1e-3)


def test_steady_state_in_manual(loop):
    point = loop.steady_state(parameters={"tc.manual": 1, "tc.manual_output": "2 kW"})
    assert point["heater.T"].m_as("K") == pytest.approx(304)
    assert value(loop.simulate("1 s", start=point, parameters={"tc.manual": 0}), 0, "tc.output", "kW") == pytest.approx(
        2
    )


def test_setpoint_weight_scales_the_kick_but_not_the_start(loop):
    result = loop.simulate("200 s", parameters={"tc.setpoint_weight": 0.25}, changes=[("5 s", "tc.setpoint", "310 K")])
    assert value(result, 4, "tc.output", "kW") == pytest.approx(0, abs=1e-9)
    assert value(result, 5, "tc.output", "kW") == pytest.approx(2.5)
    assert result.final["heater.T"].m_as("K") == pytest.approx(310, abs=1e-3)


def test_a_bumpless_p_fades_to_its_new_gain():
    model = sheet(c=P(measurement=0, setpoint=1, gain=1, bumpless=True, balance_time="2 s")).compile()
    result = model.simulate("9 s", changes=[("1 s", "c.gain", 3)])
    assert [value(result, time, "c.output") for time in (1, 3)] == pytest.approx([1, 3 - 2 / np.e], abs=1e-4)


@pytest.mark.parametrize("derivative_time", [0, 2])
def test_pid_on_a_ramp_starts_without_a_kick(derivative_time):
    ramp = Ramp(before="20 degC", after="30 degC", duration="10 s")
    settings = {"gain": "0.1 1/K", "integral_time": "5 s", "derivative_time": f"{derivative_time} s"}
    result = sheet(ramp=ramp, c=PID(measurement=ramp.output, setpoint="20 degC", **settings)).compile().simulate("9 s")
    t = seconds(result)
    assert result["c.output"].m == pytest.approx(
        -0.1 * (t + t**2 / 10 + derivative_time * (1 - np.exp(-5 * t))), abs=2e-3
    )


@pytest.mark.parametrize(("weight", "kick"), [(0, 1), (1, 11)])
def test_the_derivative_sees_the_setpoint_only_if_asked(weight, kick):
    model = heater_loop(PID(**TUNING, derivative_time="1 s", derivative_weight=weight))
    result = model.simulate("2 s", changes=[("1 s", "tc.setpoint", "301 K")])
    assert value(result, 1, "tc.output", "kW") == pytest.approx(kick)


@pytest.mark.parametrize("gain", [2, "2 kW/bar"])
def test_a_gain_is_checked_against_the_loop(gain):
    with pytest.raises(pn.UnitError, match=r"tc.*gain"):
        heater_loop(PI(**TUNING | {"gain": gain}))


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"tc.integral_time": "0 s"}, "integral_time is 0"),
        ({"tc.output_min": "2 kW", "tc.output_max": "1 kW"}, "output_min"),
    ],
)
def test_impossible_settings_are_named(loop, parameters, words):
    with pytest.raises(pn.ProcnetError, match=words):
        loop.simulate("1 s", parameters=parameters)
