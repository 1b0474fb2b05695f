"""Runs whose cost should be proportional to their length: many events, and a long table of measurements."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import procnet as pn
from benchmarks.by_scipy import RTOL

LAG = 20.0  # s


class Ticker(pn.Component):
    """A lag whose input flips each second."""

    y = pn.Variable("1", "The lagged signal", initial=0)
    count = pn.Discrete("1", "Events so far", initial=0)
    sign = pn.Discrete("1", "The input", initial=1)

    def equations(self) -> pn.Equations:
        yield pn.Q(LAG, "s") * pn.der(self.y) == self.sign - self.y
        yield self._trigger().set(self.sign, -self.sign).set(self.count, self.count + 1)

    def _trigger(self) -> pn.Event:
        return pn.every(pn.Q(1, "s"), start=pn.Q(1, "s"))


class Thermostat(Ticker):
    """The same lag, flipped at the levels that it takes a second to pass between."""

    y = pn.Variable("1", "The lagged signal", initial=-np.tanh(0.5 / LAG))

    def _trigger(self) -> pn.Event:
        return pn.when(self.sign * self.y > np.tanh(0.5 / LAG))


def events(kind: type[Ticker], count: int) -> Callable[[], float]:
    """A run long enough for `count` events, which gives the number that it counted."""
    plant = pn.Flowsheet()
    plant.block = kind()
    model = plant.compile()
    return lambda: model.simulate(pn.Q(count + 0.5, "s"), progress=False)["block.count"].m[-1]


class Sensor(pn.Component):
    """A lag on a measured temperature."""

    T_in = pn.Input("K", "The table's column", default="300 K")
    T = pn.Variable("K", "The lagged temperature", initial="300 K")

    def equations(self) -> pn.Equations:
        yield pn.Q(LAG, "s") * pn.der(self.T) == self.T_in - self.T


def _samples(rows: int) -> np.ndarray:
    """A noisy wave about zero, a row a second, so that every row is a corner."""
    wave = 10 * np.sin(np.arange(rows) / 100) + np.random.default_rng(0).normal(0, 1, rows)
    return np.round(wave - wave[0], 3)


def table(rows: int, folder: Path) -> Callable[[], np.ndarray]:
    """A run that reads a CSV file of that length and simulates it, which gives the temperature at each row."""
    path, times = folder / f"{rows}.csv", np.arange(rows, dtype=float)
    columns = np.column_stack([times, 300 + _samples(rows)])
    np.savetxt(path, columns, fmt="%.3f", delimiter=",", header="time [s],sensor.T_in [K]", comments="")
    plant = pn.Flowsheet()
    plant.sensor = Sensor()
    model, grid = plant.compile(), pn.Q(times, "s")

    def run() -> np.ndarray:
        result = model.simulate(grid[-1], inputs=pn.read_table(path), times=grid, rtol=RTOL, progress=False)
        return result["sensor.T"].m_as("K")

    return run


def lagged(rows: int) -> np.ndarray:
    """The exact response to that table."""
    decay = np.exp(-1 / LAG)
    mean = LAG * (1 - decay)
    return 300 + lfilter([1 - mean, mean - decay], [1, -decay], _samples(rows))
