"""The accuracy that was asked for, whatever the size of a quantity."""

import math

import numpy as np
import pytest

import procnet as pn
from parts import si
from procnet_control import Lag, Sine


@pytest.mark.parametrize("size", [1e-3, 1e-8, 1e-12])
def test_a_chain_of_lags_from_zero_follows_a_small_step(size):
    plant = pn.Flowsheet()
    plant.first = Lag(input="0 m3/s", time_constant="10 s")
    plant.second = Lag(input=plant.first.output, time_constant="10 s")
    plant.other = Lag(input="100 m3/h", output="100 m3/h", time_constant="10 s")
    result = plant.compile().simulate("1 h", changes=[("100 s", "first.input", pn.Q(size, "m^3/s"))])
    x = np.maximum(si(result.time) - 100, 0) / 10
    assert si(result["second.output"]) / size == pytest.approx(1 - (1 + x) * np.exp(-x), abs=1e-5)


def test_a_small_wave_that_starts_at_zero_is_followed():
    plant = pn.Flowsheet()
    plant.wave = Sine(amplitude=1e-9, period=pn.Q(math.tau, "s"))
    plant.lag = Lag(input=plant.wave.output, time_constant="1 s")
    result = plant.compile().simulate("50 s")
    t = si(result.time)
    assert si(result["lag.output"]) * 1e9 == pytest.approx((np.sin(t) - np.cos(t) + np.exp(-t)) / 2, abs=1e-5)


def test_a_floating_capacitor_behind_a_steep_law_does_not_drift():
    """Only a - b is stored, and it decays as exp(-t / 100 s), while both follow the steep function of a fast state."""

    class Coupling(pn.Component):
        x = pn.Variable("1", initial=0)
        a = pn.Variable("1", initial=1.5)
        b = pn.Variable("1")

        def equations(self):
            second, gap = pn.Q(1, "s"), self.a - self.b
            charging = 100 * second * (pn.der(self.a) - pn.der(self.b))
            yield 0.1 * second * pn.der(self.x) == pn.sin(pn.time / second) - self.x
            yield charging == -gap
            yield charging + gap == self.a + self.b - 2 * pn.exp(3 * self.x)

    final = Coupling().compile().simulate("100 s").final
    assert si(final["a"] - final["b"]) == pytest.approx(math.exp(-1), abs=1e-4)
