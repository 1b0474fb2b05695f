"""One steam header that feeds many consumers, each under its own flow control."""

from collections.abc import Callable
from functools import partial

import numpy as np

import procnet as pn
from benchmarks.by_scipy import OUTPUTS, RTOL
from procnet_control import PI
from procnet_fluid import Header, LinearValve, PressureBoundary
from procnet_media import IdealGas

STEAM = IdealGas(molar_mass="18 g/mol", gamma=1.33)
SUPPLY, DROP = 12.0, 1.0  # in bar, and in bar per kg/s of the mean demand


def demands(consumers: int) -> np.ndarray:
    """Each consumer's setpoint in kg/s."""
    return np.linspace(0.5, 2, consumers)


def build(consumers: int) -> pn.Flowsheet:
    """The plant, whose volume and supply grow with the number of consumers. Every valve starts half open."""
    plant = pn.Flowsheet()
    plant.supply = PressureBoundary(medium=STEAM, p=pn.Q(SUPPLY, "bar"), T="250 degC")
    plant.inlet = LinearValve(medium=STEAM, conductance=pn.Q(consumers / DROP, "kg/(s bar)"), opening=1)
    plant.header = Header(medium=STEAM, V=pn.Q(consumers, "m^3"), p="10 bar", T="250 degC")
    plant.valves = [LinearValve(medium=STEAM, conductance="0.5 kg/(s bar)") for _ in range(consumers)]
    plant.users = [PressureBoundary(medium=STEAM, p="5 bar", T="200 degC") for _ in range(consumers)]
    tuning = {"gain": "0.1 s/kg", "integral_time": "2 s", "bias": 0.5, "output_min": 0, "output_max": 1}
    plant.loops = [
        PI(measurement=valve.m_flow, setpoint=pn.Q(demand, "kg/s"), **tuning)
        for valve, demand in zip(plant.valves, demands(consumers).tolist(), strict=True)
    ]
    plant.connect(plant.supply.port, plant.inlet.inlet)
    plant.connect(plant.inlet.outlet, plant.header.port, *(valve.inlet for valve in plant.valves))
    for loop, valve, user in zip(plant.loops, plant.valves, plant.users, strict=True):
        plant.connect(valve.outlet, user.port)
        plant.connect(loop.output, valve.opening)
    plant.expose(p=plant.header.p, first=plant.valves[0].m_flow, last=plant.valves[-1].m_flow)
    return plant


def compiled(consumers: int) -> pn.Model:
    """Its model."""
    return build(consumers).compile()


def simulated(model: pn.Model) -> np.ndarray:
    """The pressure in bar, and the first and last flows in kg/s, until all has settled."""
    result = model.simulate("300 s", times=pn.Q(np.linspace(0, 300, OUTPUTS), "s"), rtol=RTOL, progress=False)
    return np.array([result["p"].m_as("bar"), result["first"].m_as("kg/s"), result["last"].m_as("kg/s")])


def by_procnet(consumers: int) -> Callable[[], np.ndarray]:
    """A run of that model."""
    return partial(simulated, compiled(consumers))


def settled(consumers: int) -> np.ndarray:
    """Where the pressure and the two flows must end."""
    flows = demands(consumers)
    return np.array([SUPPLY - DROP * flows.mean(), flows[0], flows[-1]])
