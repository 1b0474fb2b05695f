import numpy as np
import pytest

import procnet as pn
from control_loops import seconds, sheet
from procnet_control import I, Pulse, Ramp, Sine, Step


def test_the_shapes():
    plant = sheet(
        step=Step(before="20 degC", after="30 degC", start="2 s"),
        ramp=Ramp(after="4 kg/s", start="1 s", duration="2 s"),
        pulse=Pulse(peak=2, start="1 s", duration="1 s"),
        train=Pulse(base=1, peak=2, start="1 s", duration="0.5 s", period="2 s"),
        sine=Sine(mean="20 degC", amplitude="5 degC", period="3 s", phase="90 deg", start="1 s"),
    )
    result = plant.compile().simulate("8 s", times=pn.Q(np.arange(0.05, 8, 0.1), "s"))
    t = seconds(result)
    assert result["step.output"].m_as("degC") == pytest.approx(np.where(t > 2, 30, 20))
    assert result["ramp.output"].m_as("kg/s") == pytest.approx(np.interp(t, [1, 3], [0, 4]))
    assert result["pulse.output"].m == pytest.approx(2 * ((t > 1) & (t < 2)))
    assert result["train.output"].m == pytest.approx(1 + ((t - 1) % 2 < 0.5))
    assert result["sine.output"].m_as("degC") == pytest.approx(20 + 5 * (t > 1) * np.cos(2 * np.pi * (t - 1) / 3))


@pytest.mark.parametrize(("train", "count"), [({}, 1), ({"period": "1 h"}, 14)])
def test_a_short_pulse_in_a_long_run_is_not_missed(train, count):
    pulse = Pulse(peak=100, start="10 h", duration="10 ms", **train)
    total = I(setpoint=pulse.output, measurement=0, integral_gain="1 1/s")
    result = sheet(pulse=pulse, total=total).compile().simulate("23.5 h")
    assert result.final["total.output"].m == pytest.approx(count, rel=1e-5)
