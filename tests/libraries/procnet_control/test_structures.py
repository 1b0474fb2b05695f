import numpy as np
import pytest

import procnet as pn
from control_loops import Heater, seconds, sheet
from procnet_control import PI, Cascade, DifferentSetpoints, Droop, I, Lag, Limit, P, Parallel, Ratio, ValvePosition

TUNING = {"gain": "1 kW/K", "integral_time": "10 s"}


def powered(heater, power, **parts):
    plant = sheet(heater=heater, **parts)
    plant.connect(power, heater.power)
    return plant.compile()


@pytest.fixture(scope="module")
def cascade():
    heater = Heater()
    inner = I(measurement=heater.power, integral_gain="1000 1/s", output_max="20 kW")
    loops = Cascade(PI(measurement=heater.T, setpoint="310 K", **TUNING), inner)
    return powered(heater, loops.output, loops=loops)


def test_a_fast_inner_loop_leaves_the_outer_as_it_was(cascade):
    result = cascade.simulate("30 s")
    assert result["heater.T"].m_as("K") == pytest.approx(310 - 10 * np.exp(-seconds(result) / 5), abs=5e-3)


@pytest.mark.parametrize(
    "stuck", [{"loops.inner.output_max": "2 kW"}, {"loops.inner.manual": 1, "loops.inner.manual_output": "2 kW"}]
)
def test_the_outer_loop_tracks_an_inner_one_that_cannot_follow(cascade, stuck):
    for point in (cascade.steady_state(parameters=stuck), cascade.simulate("500 s", parameters=stuck).final):
        assert point["heater.T"].m_as("K") == pytest.approx(304, abs=1e-3)
        assert point["loops.outer.integral"].m_as("kW") == pytest.approx(2, abs=1e-2)


@pytest.mark.parametrize(("most", "ratio"), [("9 kW", 2.5), ("3 kW", 1.5)])
def test_feedback_trims_a_ratio_without_windup(most, ratio):
    heater = Heater()
    trim = PI(measurement=heater.T, setpoint="310 K", gain="0.5 kJ/(kg K)", integral_time="10 s")
    station = Ratio(measurement="2 kg/s", ratio=trim.output)
    limit = Limit(input=station.output, output_max=most)
    point = powered(heater, limit.output, trim=trim, station=station, limit=limit).steady_state()
    assert point["trim.integral"].m_as("kJ/kg") == pytest.approx(ratio)


def test_valve_position_control_returns_the_small_valve_to_its_rest():
    heater = Heater()
    tc = PI(measurement=heater.T, setpoint="310 K", gain="1 1/K", integral_time="10 s", output_min=0, output_max=1)
    vpc = ValvePosition(measurement=tc.output, setpoint=0.5, gain="-1 kW", integral_time="20 s")
    point = powered(heater, pn.Q("1 kW") * tc.output + vpc.output, tc=tc, vpc=vpc).steady_state()
    assert (point["tc.output"].m, point["vpc.output"].m_as("kW")) == pytest.approx((0.5, 4.5))


def test_droop_shares_a_load_in_proportion_to_rating():
    heater = Heater(ambient="290 K")
    units = [Droop(measurement=heater.T, setpoint="300 K", droop="5 %", rated=rated) for rated in ("10 kW", "20 kW")]
    point = powered(heater, units[0].output + units[1].output, units=units).steady_state()
    assert point["heater.T"].m_as("K") == pytest.approx(298)
    assert [point[f"units[{i}].output"].m_as("kW") for i in (0, 1)] == pytest.approx([4 / 3, 8 / 3])


def test_in_parallel_control_the_p_controller_returns_to_its_bias():
    heater = Heater()
    tc = Parallel([PI(**TUNING), P(gain="3 kW/K", bias="1 kW")], measurement=heater.T, setpoint="310 K")
    point = powered(heater, sum(tc.outputs), tc=tc).steady_state()
    assert [point[f"tc.controllers[{i}].output"].m_as("kW") for i in (0, 1)] == pytest.approx([4, 1])


@pytest.mark.parametrize(("ambient", "kelvin", "second"), [(306, 310, 0), (303, 309, 0), (298, 308, 2)])
def test_controllers_with_different_setpoints_take_turns(ambient, kelvin, second):
    heater = Heater(ambient=f"{ambient} K")
    pair = [PI(**TUNING, output_min="0 kW", output_max="3 kW") for _ in range(2)]
    tc = DifferentSetpoints(pair, measurement=heater.T, setpoint="310 K", offsets=["0 degC", "-2 degC"])
    point = powered(heater, sum(tc.outputs), tc=tc).steady_state()
    assert point["heater.T"].m_as("K") == pytest.approx(kelvin)
    assert point["tc.controllers[1].output"].m_as("kW") == pytest.approx(second, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Parallel([PI(), I()]), "more than one controller with integral action"),
        (lambda: Cascade(PI(), PI), "two or more controllers"),
        (lambda: Cascade(PI(), Lag()), "setpoint"),
    ],
)
def test_mistakes_are_named(make, words):
    with pytest.raises(pn.ProcnetError, match=words):
        make()
