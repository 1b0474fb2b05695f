import pytest

import procnet as pn
from control_loops import Heater, sheet
from procnet_control import PI, I, MinSelector, P, Ramp, SplitRange
from procnet_fluid import IdealValve, PressureBoundary
from procnet_media import Liquid


def spans(intervals):
    return [(interval.controller, pytest.approx(interval.end.m_as("s"), abs=1e-3)) for interval in intervals]


@pytest.fixture(scope="module")
def override():
    """Two requests, of t - 1 and 11 - t kW, under a ceiling of 4 kW; the first has a floor of 0."""
    clock = Ramp(after="20 K", duration="20 s")
    rising = P(measurement=clock.output, setpoint="1 K", gain="-1 kW/K", output_min="0 kW")
    falling = P(measurement=clock.output, setpoint="11 K", gain="1 kW/K")
    pick = MinSelector(inputs=[rising.output, falling.output, "4 kW"])
    plant = sheet(clock=clock, rising=rising, falling=falling, pick=pick, heater=Heater(power=pick.output))
    plant.expose(power=plant.heater.power)
    return plant.compile()


@pytest.mark.parametrize("times", [None, pn.Q([0, 10], "s")])
@pytest.mark.parametrize("name", ["heater.power", "heater", "power"])
def test_the_switches_are_found_on_any_output_grid(override, times, name):
    result = override.simulate("10 s", times=times, changes=[("9 s", "falling.manual", 1)])
    expected = [("rising at its lower limit", 1), ("rising", 5), ("pick.inputs[2]", 7), ("falling", 9)]
    assert [*expected, ("falling in manual", 10)] == spans(result.in_charge(name))


def test_without_a_name_only_the_ends_of_chains_are_listed(override):
    assert list(override.simulate("1 s").in_charge()) == ["heater.power"]


def test_the_outer_loop_is_in_charge_until_the_inner_one_saturates():
    heater, target = Heater(), Ramp(before="302 K", after="320 K", duration="500 s")
    outer = PI(measurement=heater.T, setpoint=target.output, gain="1 kW/K", integral_time="10 s")
    inner = I(measurement=heater.power, setpoint=outer.output, integral_gain="1 1/s", output_max="5 kW")
    plant = sheet(heater=heater, target=target, outer=outer, inner=inner)
    plant.connect(inner.output, heater.power)
    intervals = plant.compile().simulate("500 s").in_charge("heater")
    assert [interval.controller for interval in intervals] == ["outer", "inner at its upper limit"]
    assert intervals[0].end == intervals[1].start


def test_a_split_range_hands_its_controller_from_valve_to_valve():
    clock = Ramp(after=1, duration="10 s")
    tc = P(measurement=clock.output, setpoint=0, gain=-1)
    split = SplitRange(input=tc.output, ranges=[("1 kW", "0 kW"), ("0 kW", "1 kW")], splits=[0.3])
    heaters = [Heater(power=split.outputs[0]), Heater(power=2 * split.outputs[1])]
    found = sheet(clock=clock, tc=tc, split=split, heaters=heaters).compile().simulate("9 s").in_charge()
    assert [("tc", 3), ("split at its lower limit", 9)] == spans(found["heaters[0].power"])
    assert [("split at its lower limit", 3), ("tc", 9)] == spans(found["heaters[1].power"])


def test_nobody_controls_a_valve_that_is_asked_for_more_than_its_travel():
    water, clock = Liquid(), Ramp(before=-1, after=2, duration="30 s")
    fc = P(measurement=clock.output, setpoint=0, gain=-1)
    valve = IdealValve(medium=water, capacity="1 m3/h", opening=fc.output)
    plant = sheet(clock=clock, fc=fc, valve=valve, a=PressureBoundary(medium=water), b=PressureBoundary(medium=water))
    plant.connect(plant.a.port, valve.inlet)
    plant.connect(valve.outlet, plant.b.port)
    found = plant.compile().simulate("30 s").in_charge("valve")
    assert [("valve at its lower limit", 10), ("fc", 20), ("valve at its upper limit", 30)] == spans(found)


@pytest.mark.parametrize(("name", "words"), [("heater.T", "Name heater.power"), ("heater.powr", "heater.power")])
def test_a_wrong_name_points_to_the_right_one(override, name, words):
    with pytest.raises(pn.ProcnetError, match=words):
        override.simulate("1 s").in_charge(name)


def test_an_algebraic_loop_leaves_its_limit_once():
    result = pn.run("steam_cycle", "S3", structure="override")
    names = [interval.controller for interval in result.in_charge("m_B")]
    assert len(names) <= 4
    assert not any("upper" in name for name in names)
