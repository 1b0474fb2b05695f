"""SUNDIALS IDA, through either of two Python bindings, behind one small interface."""

from __future__ import annotations

import contextlib
import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from procnet.errors import ProcnetError, suggestion
from procnet.solving.machine import Machine

STEP, STOP, ROOT, FAILED = 0, 1, 2, -1
_LARGEST_DENSE = 60
_LARGEST_FOR_ODES = 10_000


class Binding(ABC):
    """Takes one step at a time. The arrays that it gives are only valid until the next step."""

    linear_solver = "dense"

    def __init__(self, machine: Machine, rtol: float, atol: np.ndarray, longest: float) -> None:
        self._machine = machine

    @abstractmethod
    def restart(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        """Begin anew from consistent values."""

    @abstractmethod
    def step(self, towards: float, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        """One step that does not pass `stop`: how it ended, the time, y and y'. A first step is short of `towards`."""


class Sundae(Binding):
    """scikit-sundae: dense for small systems, and sparse for large ones."""

    def __init__(self, machine: Machine, rtol: float, atol: np.ndarray, longest: float) -> None:
        from sksundae.ida import IDA

        dae, options = machine.dae, dict[str, Any]()
        if dae.size > _LARGEST_DENSE:
            self.linear_solver = "sparse"
            pattern = sparse.csc_matrix((np.ones(len(dae.rows)), (dae.rows, dae.columns)), shape=(dae.size, dae.size))
            options |= {"sparsity": pattern, "jacfn": machine.sparse_jacobian}
        else:
            options |= {"jacfn": machine.dense_jacobian}
        self._events: Any = None
        if machine.root_count:

            def events(time: float, y: np.ndarray, rates: np.ndarray, roots: np.ndarray) -> None:
                roots[:] = machine.roots(time, y)

            self._events = events
            self._events.direction = [-1] * machine.root_count
            options |= {"eventsfn": events, "num_events": machine.root_count}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*sparse Jacobian approximation.*")
            self._solver = IDA(
                machine.residual, rtol=rtol, atol=atol, max_step=longest, linsolver=self.linear_solver, **options
            )

    def restart(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        for history in ("_i", "_t", "_y", "_yp"):  # the binding copies all past events on every step
            with contextlib.suppress(AttributeError):
                getattr(self._events, history).clear()
        self._solver.init_step(time, y, rates)

    def step(self, towards: float, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        result = self._solver.step(towards, "onestep", stop)
        return max(result.status, FAILED), result.t, result.y, result.yp


class Odes(Binding):
    """scikits.odes, which has no sparse solver."""

    def __init__(self, machine: Machine, rtol: float, atol: np.ndarray, longest: float) -> None:
        try:
            from scikits_odes_sundials.ida import IDA
        except ImportError:
            raise ProcnetError(
                'solver="scikits.odes" needs a package that is not installed. On Debian or Ubuntu run `apt-get install '
                "libsundials-dev gfortran liblapack-dev libopenblas-dev`, and then `pip install "
                'scikits-odes-sundials==3.0.0` (procnet\'s extra "odes"). The default, solver="ida", needs neither.'
            ) from None
        if machine.dae.size > _LARGEST_FOR_ODES:
            raise ProcnetError(
                f"scikits.odes has only a dense solver, which is too slow for {machine.dae.size} unknowns. "
                'Use solver="ida".'
            )

        def residual(time: float, y: np.ndarray, rates: np.ndarray, result: np.ndarray) -> int:
            machine.residual(time, y, rates, result)
            return 0 if np.isfinite(result).all() else 1

        def jacobian(
            time: float, y: np.ndarray, rates: np.ndarray, result: np.ndarray, c: float, matrix: np.ndarray
        ) -> int:
            machine.dense_jacobian(time, y, rates, result, c, matrix)
            return 0

        def events(time: float, y: np.ndarray, rates: np.ndarray, roots: np.ndarray) -> int:
            roots[:] = machine.roots(time, y)
            return 0

        options = {"rootfn": events, "nr_rootfns": machine.root_count} if machine.root_count else {}
        self._make = lambda: IDA(
            residual, jacfn=jacobian, rtol=rtol, atol=atol, max_step_size=longest, one_step_compute=True,
            compute_initcond=None, err_handler=lambda *_: None, old_api=False, **options,
        )  # fmt: skip
        self._machine = machine

    def restart(self, time: float, y: np.ndarray, rates: np.ndarray) -> None:
        self._solver, self._stop = self._make(), None
        self._solver.init_step(time, y.copy(), rates.copy())

    def step(self, towards: float, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        if stop != self._stop:
            self._solver.set_options(tstop=stop)
            self._stop = stop
        result = self._solver.step(towards)
        status = max(int(result.flag), FAILED)
        found = result.values if result.values.t is not None else result.errors
        if status == ROOT and (self._machine.roots(found.t, found.y) > 0).all():  # it also reports upward crossings
            status = STOP if found.t >= stop else STEP
        return status, found.t, found.y, found.ydot


_BINDINGS: dict[str, type[Binding]] = {"ida": Sundae, "scikits.odes": Odes}


def binding(name: str) -> type[Binding]:
    """The binding that `solver=` names."""
    if name not in _BINDINGS:
        raise ProcnetError(f"there is no solver {name!r}.{suggestion(str(name), _BINDINGS)}")
    return _BINDINGS[name]
