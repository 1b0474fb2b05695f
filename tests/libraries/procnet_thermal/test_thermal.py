import numpy as np
import pytest

import procnet as pn
from procnet_thermal import (
    Conductor,
    Convection,
    HeatCapacity,
    HeatSource,
    Radiation,
    TemperatureBoundary,
    Thermometer,
)


def cooling(path, ambient="20 degC"):
    """A body of 1 kJ/K at 100 °C that loses heat along `path`."""
    plant = pn.Flowsheet()
    plant.body = HeatCapacity(capacity="1 kJ/K", T="100 degC")
    plant.heater = HeatSource(Q="0 W")
    plant.sensor = Thermometer()
    plant.path = path
    plant.room = TemperatureBoundary(T=ambient)
    plant.connect(plant.body.heat, plant.heater.heat, plant.sensor.heat, plant.path.a)
    plant.connect(plant.path.b, plant.room.heat)
    return plant


def test_a_heated_body_settles_exponentially():
    model = cooling(Conductor(conductance="10 W/K")).compile()
    result = model.simulate("300 s", parameters={"heater.Q": "200 W"})
    excess = 20 + 60 * np.exp(-result.time.m / 100)
    assert result["sensor.T"].m == pytest.approx(293.15 + excess, abs=5e-3)
    assert result["room.Q"].m == pytest.approx(-10 * excess, abs=5e-2)


def test_convection_follows_its_input():
    plant = cooling(Convection())
    plant.connect(pn.Q("0.2 W/(K s)") * pn.time, plant.path.conductance)
    result = plant.compile().simulate("200 s")
    assert result["body.T"].m == pytest.approx(293.15 + 80 * np.exp(-1e-4 * result.time.m**2), abs=5e-3)


def test_radiation_to_empty_space():
    result = cooling(Radiation(area="2 m2", emissivity=0.8), ambient="0 K").compile().simulate("1000 s")
    exact = (373.15**-3 + 3 * 1.6 * 5.670374419e-8 / 1000 * result.time.m) ** (-1 / 3)
    assert result["body.T"].m == pytest.approx(exact, abs=5e-3)
