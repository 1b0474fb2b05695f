import numpy as np
import pytest

import procnet as pn
from control_loops import Heater, seconds, sheet
from procnet_control import DeadBand, Hysteresis, LookupTable, Ramp


def test_dead_band_and_table_along_a_ramp():
    ramp = Ramp(before="-5 m", after="5 m", duration="10 s")
    table = LookupTable(input=ramp.output, x=pn.Q([-2, 0, 3], "m"), y=["10 degC", "40 degC", "25 degC"])
    result = sheet(ramp=ramp, band=DeadBand(input=ramp.output, width="1 m"), table=table).compile().simulate("10 s")
    x = seconds(result) - 5
    assert result["band.output"].m_as("m") == pytest.approx(np.sign(x) * np.maximum(abs(x) - 1, 0), abs=1e-9)
    assert result["table.output"].m_as("degC") == pytest.approx(np.interp(x, [-2, 0, 3], [10, 40, 25]))


def test_a_thermostat_cycles_with_the_period_of_its_two_exponentials():
    heater = Heater()
    relay = Hysteresis(input=heater.T, low="304 K", high="306 K", below="5 kW", above="0 kW")
    plant = sheet(heater=heater, relay=relay)
    plant.connect(relay.output, heater.power)
    times = [event.time.m_as("s") for event in plant.compile().simulate("50 s").events]
    assert len(times) == 11
    assert np.diff(times) == pytest.approx(10 * np.log(6 / 4), abs=5e-3)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (LookupTable(input=0, x=[0, 2, 1], y=[0, 1, 2]), "x must rise"),
        (Hysteresis(input=0, low=2, high=1), "below high"),
    ],
)
def test_mistakes_are_named(block, words):
    with pytest.raises(pn.ProcnetError, match=words):
        sheet(block=block).compile().simulate("1 s")
