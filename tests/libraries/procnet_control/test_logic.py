import numpy as np
import pytest

import procnet as pn
from control_loops import Heater, seconds, sheet, value
from procnet_control import PI, OffDelay, OnDelay, Ramp, Trip


def at(result, name, times):
    return [value(result, time, name) for time in times]


def times_of(result, words):
    return [event.time.m_as("s") for event in result.events if event.description == words]


@pytest.fixture(scope="module")
def timers():
    plant = sheet(on=OnDelay(input=0, delay="3 s"))
    plant.off = OffDelay(input=plant.on.input, delay="3 s")
    return plant.compile()


def test_timers_wait_for_a_signal_that_lasts(timers):
    switches = [(1, 1), (2, 0), (4, 1), (10, 0)]
    result = timers.simulate("15 s", changes=[(f"{time} s", "on.input", to) for time, to in switches])
    times = [0.5, 1.001, 3.9, 6.999, 7.001, 10.001, 12.999, 13.001]
    assert at(result, "on.output", times) == [0, 0, 0, 0, 1, 0, 0, 0]
    assert at(result, "off.output", times) == [0, 1, 1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("signal", [0, 1])
def test_in_a_steady_state_timers_have_run_out(timers, signal):
    point = timers.steady_state(parameters={"on.input": signal})
    assert point["on.output"] == point["off.output"] == signal
    result = timers.simulate("5 s", start=point)
    assert set(result["on.output"].m) == set(result["off.output"].m) == {signal}
    other = timers.steady_state(start=point, parameters={"on.input": 1 - signal})
    assert other["on.output"] == other["off.output"] == 1 - signal


def test_a_timer_goes_on_from_a_stored_point(timers, tmp_path):
    timers.simulate("101 s", changes=[("100 s", "on.input", 1)]).final.save(tmp_path / "point.json")
    result = timers.simulate("200 s", start=pn.Point.load(tmp_path / "point.json"))
    begin = seconds(result)[0]
    assert at(result, "on.output", [begin + 1.999, begin + 2.001]) == [0, 1]


@pytest.fixture(scope="module")
def guarded():
    plant = sheet(heater=Heater())
    plant.trip = Trip(measurement=plant.heater.T, high="305 K", delay="1 s", normal="5 kW", safe="0 kW")
    plant.connect(plant.trip.output, plant.heater.power)
    return plant.compile()


def test_a_trip_latches_and_a_held_reset_does_not_defeat_it(guarded):
    result = guarded.simulate("200 s", changes=[("150 s", "trip.reset", 1)])
    delay = 10 * np.log(2) + 1
    assert times_of(result, "tripped") == pytest.approx([delay, 150 + delay], abs=5e-3)
    assert result.final["trip.tripped"] == 1


def test_a_reset_is_refused_while_the_cause_remains(guarded):
    result = guarded.simulate("30 s", changes=[("8.2 s", "trip.reset", 1)])
    assert times_of(result, "not reset, since a cause remains") == [8.2]
    assert result.final["trip.tripped"] == 1


def test_a_cause_that_is_shorter_than_the_delay_does_not_trip(guarded):
    changes = [("1 s", "trip.cause", 1), ("1.9 s", "trip.cause", 0)]
    assert guarded.simulate("5 s", changes=changes).final["trip.tripped"] == 0


@pytest.mark.parametrize(("power", "tripped", "T"), [("2 kW", 0, 304), ("3 kW", 1, 300)])
def test_a_steady_state_trips_on_its_own_values_and_not_on_guesses(guarded, power, tripped, T):
    point = guarded.steady_state(parameters={"trip.normal": power}, initial={"heater.T": "400 K"})
    assert (point["trip.tripped"], point["heater.T"].m_as("K")) == (tripped, pytest.approx(T))


def test_a_stored_point_stays_tripped_until_it_is_reset(guarded, tmp_path):
    guarded.simulate("100 s").final.save(tmp_path / "point.json")
    point, mild = pn.Point.load(tmp_path / "point.json"), {"trip.normal": "2 kW"}
    assert guarded.simulate("200 s", start=point, parameters=mild).final["trip.tripped"] == 1
    assert guarded.steady_state(start=point, parameters=mild)["trip.tripped"] == 1
    assert guarded.steady_state(start=point, parameters={**mild, "trip.reset": 1})["heater.T"].m == pytest.approx(304)


def test_a_controller_ahead_of_a_trip_does_not_wind_up():
    plant = sheet(heater=Heater())
    plant.tc = PI(measurement=plant.heater.T, setpoint="304 K", gain="1 kW/K", integral_time="10 s")
    plant.trip = Trip(normal=plant.tc.output, safe="0.5 kW")
    plant.connect(plant.trip.output, plant.heater.power)
    result = plant.compile().simulate("300 s", start="steady", changes=[("10 s", "trip.cause", 1)])
    assert result.final["tc.integral"].m_as("kW") == pytest.approx(0.5, abs=1e-4)
    assert [interval.controller for interval in result.in_charge("heater.power")] == ["tc", "trip"]


def test_a_comparison_is_a_signal():
    plant = sheet(ramp=Ramp(before="0 m", after="10 m", duration="10 s"))
    plant.late = OnDelay(input=plant.ramp.output > pn.Q("4 m"), delay="2 s")
    assert at(plant.compile().simulate("10 s"), "late.output", [5.999, 6.001]) == [0, 1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"high": "1 m"}, "nothing to watch"), ({"measurement": "1 m", "low": "2 m", "high": "0 m"}, "below high")],
)
def test_mistakes_are_named(settings, words):
    with pytest.raises(pn.ProcnetError, match=words):
        sheet(trip=Trip(**settings)).compile().simulate("1 s")


def test_a_measurement_without_a_limit_is_warned_of():
    with pytest.warns(pn.ProcnetWarning, match="no limit"):
        sheet(trip=Trip(measurement="1 m")).compile().steady_state()
