"""The run's own torn equations with time standing still, as starts and steady states iterate on them."""

from __future__ import annotations

import casadi as ca
import numpy as np

from procnet.compiler.algebra.rows import mask
from procnet.compiler.pipeline import Compiled
from procnet.solving.nonlinear.blocks import Scales
from procnet.solving.nonlinear.newton import Entries, nudged
from procnet.units.convert import unit_named

# Newton's method measures a pressure on this scale at most. A larger nominal value, such as that of a cell full of
# water, is meant for the error test of a run.
_PRESSURE_SCALE = 1e4


class Call:
    """A CasADi function that reads and writes fixed arrays, so that a call converts nothing."""

    def __init__(self, function: ca.Function, *arguments: np.ndarray) -> None:
        self.results = [np.zeros(function.nnz_out(index)) for index in range(function.n_out())]
        self._arguments = arguments
        self._buffer, self.run = function.buffer()
        for index, argument in enumerate(arguments):
            if len(argument):
                self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(self.results):
            if len(result):
                self._buffer.set_res(index, result.data)


class Torn:
    """The rows `-f` and `g` as functions of `y`, the states and then the algebraic unknowns.

    The known slots of `values` are what the equations see; call `refresh` after changing one.
    """

    def __init__(self, compiled: Compiled, values: np.ndarray, scales: Scales) -> None:
        self.compiled, self.values, dae = compiled, values.copy(), compiled.dae
        self.slots, self.is_state = dae.slots, np.arange(len(dae.slots)) < dae.differential
        self.mass = 1.0 * self.is_state  # what multiplies each unknown's own rate in its row
        self.sizes, self.nominal = scales.nominal, scales.nominal[dae.slots]
        self.low = np.where(self.is_state, -np.inf, scales.low[dae.slots])
        self.high = np.where(self.is_state, np.inf, scales.high[dae.slots])
        pascal = unit_named("Pa").dimension
        self.is_pressure = scales.family[dae.slots] >= 0
        self.is_pressure[self.is_pressure] = [
            compiled.unit(slot).dimension == pascal for slot in dae.slots[self.is_pressure].tolist()
        ]
        self.nominal[self.is_pressure] = np.minimum(self.nominal[self.is_pressure], _PRESSURE_SCALE)
        self.switches = mask(len(values), compiled.system.equations.entries[1])[compiled.switches.modes].any()

        self._y, self._knowns = np.zeros(dae.size), self.values[dae.knowns]
        self._constants = Call(dae.constants, self._knowns)
        self._constants.run()
        constants = self._constants.results[0]
        self._residual = Call(dae.residual, self._y, constants)
        self._jacobian = Call(dae.jacobian, self._y, constants, np.zeros(1))
        self._sides = Call(dae.sides, self._y, constants)

    def refresh(self) -> None:
        """Take in changes to the known slots of `values`."""
        self._knowns[:] = self.values[self.compiled.dae.knowns]
        self._constants.run()

    def scale(self, y: np.ndarray) -> np.ndarray:
        """The size against which a change of each unknown is measured."""
        return np.maximum(np.abs(y), self.nominal)

    def residual(self, y: np.ndarray) -> np.ndarray:
        """The rows, with all rates zero."""
        self._y[:] = y
        self._residual.run()
        return self._residual.results[0].copy()

    def slopes(self, y: np.ndarray) -> Entries:
        """Their derivatives; from a point close by where one is infinite or a row has none, as at zero flow."""
        dae = self.compiled.dae
        for point in (y, None):
            self._y[:] = nudged(y, self.scale(y), 1e-9) if point is None else point
            self._jacobian.run()
            entries = self._jacobian.results[0].copy()
            if np.isfinite(entries).all() and np.bincount(dae.rows, entries != 0, len(y))[~self.is_state].all():
                break
        return dae.rows, dae.columns, entries

    def switch(self, y: np.ndarray) -> bool:
        """Give each held relation its truth at `y`. True if one has changed."""
        if not self.switches:
            return False
        modes = self.compiled.switches.modes
        self._y[:] = y
        self._sides.run()
        left, right = self._sides.results
        before = self.values[modes]
        truth = np.where(self.compiled.switches.inclusive, left >= right, left > right)
        self.values[modes] = np.where(np.isnan(left - right) & (left != right), before, truth)
        self.refresh()
        return bool((self.values[modes] != before).any())

    def everything(self, y: np.ndarray) -> np.ndarray:
        """The value of every slot."""
        values = self.values.copy()
        values[self.slots] = y
        self.compiled.recover(values)
        return values
