import numpy as np
import pytest
from scipy.optimize import brentq

import procnet as pn
from control_loops import Heater, sheet, value
from procnet_control import PI, Limit, LoadSharing, Ramp


@pytest.mark.parametrize("out", [(0, 0, 0), (0, 1, 0), (1, 0, 1)])
def test_the_units_meet_the_demand_at_one_load_as_far_as_they_can(out):
    ratings, low, high = np.array([100, 50, 30]), np.array([0.2, 0.1, 0.7]), np.array([1.1, 0.5, 0.9])
    plant = sheet(ramp=Ramp(before=-0.1, after=1.2, duration="1 s"))
    plant.share = LoadSharing(
        input=plant.ramp.output, ratings=pn.Q(ratings, "kg/s"), minima=[*low], maxima=[*high], out_of_service=out
    )
    result = plant.compile().simulate("1 s", times=pn.Q(np.linspace(0, 1, 41), "s"))
    serving = 1 - np.array(out)
    weights = serving * ratings / ratings.sum()
    possible = np.clip(result["ramp.output"].m, weights @ low, weights @ high)
    loads = [brentq(lambda x, total=total: weights @ np.clip(x, low, high) - total, 0, 2) for total in possible]
    for i in range(3):
        assert result[f"share.outputs[{i}]"].m == pytest.approx(serving[i] * np.clip(loads, low[i], high[i]), abs=1e-9)
    assert result["share.input_applied"].m == pytest.approx(possible, abs=1e-9)


@pytest.fixture(scope="module")
def model():
    plant, ratings = sheet(heater=Heater()), ["4 kW", "2 kW"]
    plant.master = PI(measurement=plant.heater.T, setpoint="306 K", gain="0.1 1/K", integral_time="10 s")
    plant.share = LoadSharing(input=plant.master.output, ratings=ratings, full_outputs=ratings)
    plant.units = [Limit(input=output, output_max="9 kW") for output in plant.share.outputs]
    plant.connect(sum(unit.output for unit in plant.units), plant.heater.power)
    return plant.compile()


def test_a_tripped_units_share_goes_to_the_rest_at_once(model):
    result = model.simulate("20 s", start="steady", changes=[("5 s", "share.out_of_service[1]", 1)])
    assert [value(result, time, "units[0].output", "kW") for time in (4, 5)] == pytest.approx([2, 3])
    assert result["heater.T"].m_as("K") == pytest.approx(306)
    assert [span.controller for span in result.in_charge("units[1].input")] == ["master", "share out of service"]


@pytest.mark.parametrize(
    ("parameters", "T", "integral"),
    [
        ({"units[1].output_max": "0.2 kW"}, 306, 0.7),  # one is held back further on, which leaves no offset
        ({"units[0].output_max": "1 kW", "units[1].output_max": "1 kW"}, 304, 0.5),
        ({"share.out_of_service[0]": 1}, 304, 1 / 3),
        ({"share.out_of_service[0]": 1, "share.out_of_service[1]": 1}, 300, 0),
        ({"share.minima[0]": 0.75, "share.minima[1]": 0.5}, 308, 2 / 3),
    ],
)
def test_the_master_rests_only_when_no_unit_can_follow(model, parameters, T, integral):
    steady = model.steady_state(parameters=parameters)
    end = model.simulate("500 s", start=model.steady_state(), parameters=parameters).final
    for point in (steady, end):
        assert (point["heater.T"].m_as("K"), point["master.integral"].m) == pytest.approx((T, integral), abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ratings": [1, 0]}, "above 0"),
        ({"minima": [0, 2]}, r"minima\[1\].* is above"),
        ({"ratings": [1, 2], "maxima": [1, 1, 1]}, "maxima"),
        ({"ratings": ["1 kW", "2 kg/s"]}, "ratings"),
    ],
)
def test_mistakes_are_named(settings, words):
    with pytest.raises(pn.ProcnetError, match=words):
        sheet(share=LoadSharing(input=0.5, **settings)).compile().simulate("1 s")
