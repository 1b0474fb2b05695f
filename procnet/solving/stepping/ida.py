"""SUNDIALS IDA, through either of two Python bindings, behind one small interface."""

from __future__ import annotations

import contextlib
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from procnet.compiler.functions.dae import Dae
from procnet.compiler.pipeline import cached
from procnet.errors import ProcnetError, suggestion
from procnet.solving.state import State

STEP, STOP, ROOT, FAILED = 0, 1, 2, -1
_LARGEST_DENSE = 60
_WIDEST_BAND = 60  # above and below the diagonal together
_LARGEST_BAND = 4000  # scikit-sundae reserves a full matrix for a banded one
_LARGEST_FOR_ODES = 10_000


class Binding(ABC):
    """Takes one step at a time. The arrays that it gives are only valid until the next step."""

    module: ClassVar[str]
    linear_solver = "dense"

    def __init__(self, state: State, rtol: float, atol: np.ndarray, longest: float) -> None:
        self._state, self._rtol, self._atol, self._longest = state, rtol, atol, longest

    @abstractmethod
    def restart(self, time: float, y: np.ndarray, rates: np.ndarray, first_step: float) -> None:
        """Begin anew from consistent values."""

    @abstractmethod
    def step(self, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        """One step that does not pass `stop`: how it ended, the time, y and y'."""


def _banding(dae: Dae) -> tuple[np.ndarray, int, int]:
    """An order of the unknowns that brings the Jacobian near its diagonal, and the widths below and above it."""
    pattern = sparse.csr_matrix((np.ones(len(dae.rows)), (dae.rows, dae.columns)), shape=(dae.size, dae.size))
    order = csgraph.reverse_cuthill_mckee(pattern).astype(np.intp)
    place = np.argsort(order)
    offsets = place[dae.rows] - place[dae.columns]
    return order, int(offsets.max(initial=0)), int(-offsets.min(initial=0))


class Sundae(Binding):
    """scikit-sundae: dense for small systems; for large ones banded, as a chain of cells is, or else sparse."""

    module = "sksundae.ida"

    def __init__(self, state: State, rtol: float, atol: np.ndarray, longest: float) -> None:
        super().__init__(state, rtol, atol, longest)
        dae = state.dae
        self._solvers: dict[float, Any] = {}
        self._jacobians = state.jacobians  # at the last restart
        self._order: np.ndarray | None = None
        self._residual, self._roots = state.residual, state.roots
        self._options: dict[str, Any] = {"jacfn": state.dense_jacobian, "atol": atol}
        if dae.size > _LARGEST_DENSE:
            order, below, above = cached(state.compiled, "band", lambda: _banding(dae))
            if below + above <= _WIDEST_BAND and dae.size <= _LARGEST_BAND:
                self._use_band(order, below, above)
            else:
                self.linear_solver = "sparse"
                pattern = sparse.csc_matrix((np.ones(len(dae.rows)), (dae.rows, dae.columns)), shape=(dae.size,) * 2)
                self._options |= {"sparsity": pattern, "jacfn": state.sparse_jacobian}

    def _use_band(self, order: np.ndarray, below: int, above: int) -> None:
        state, place = self._state, np.argsort(order)
        rows, columns = place[state.dae.rows], place[state.dae.columns]
        result, entries = np.zeros(len(order)), np.zeros(len(rows))

        def residual(time: float, y: np.ndarray, rates: np.ndarray, ordered: np.ndarray) -> None:
            state.residual(time, y[place], rates[place], result)
            ordered[:] = result[order]

        def jacobian(
            time: float, y: np.ndarray, rates: np.ndarray, _: np.ndarray, c: float, matrix: np.ndarray
        ) -> None:
            state.sparse_jacobian(time, y[place], rates, result, c, entries)
            matrix[rows, columns] = entries

        self.linear_solver, self._order, self._place = "band", order, place
        self._residual, self._roots = residual, lambda time, y: state.roots(time, y[place])  # type: ignore[assignment]
        self._options = {"jacfn": jacobian, "atol": self._atol[order], "lband": below, "uband": above}

    def _new_solver(self, first_step: float) -> tuple[Any, Any]:
        options, count, evaluate = dict(self._options), self._state.watched_roots, self._roots

        def events(time: float, y: np.ndarray, rates: np.ndarray, roots: np.ndarray) -> None:
            roots[:] = evaluate(time, y)

        if count:
            options |= {"eventsfn": events, "num_events": count}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*sparse Jacobian approximation.*")
            return events, import_module(self.module).IDA(
                self._residual, rtol=self._rtol, first_step=first_step, max_step=self._longest,
                linsolver=self.linear_solver, **options,
            )  # fmt: skip

    def restart(self, time: float, y: np.ndarray, rates: np.ndarray, first_step: float) -> None:
        # The first step is fixed when a solver is made, so there is one for each power of four that is in use.
        first_step = 4.0 ** math.floor(math.log(first_step, 4))
        if self.linear_solver == "sparse":
            # SuperLU_MT leaks its factors when IDA is initialised again, and crashes if it is freed without any.
            if self._state.jacobians > self._jacobians:
                self._solvers.clear()
            self._jacobians = self._state.jacobians
        if first_step not in self._solvers:
            if len(self._solvers) * len(y) > 2000:
                self._solvers.clear()
            self._solvers[first_step] = self._new_solver(first_step)
        events, self._solver = self._solvers[first_step]
        for history in ("_i", "_t", "_y", "_yp"):  # the binding copies all past events on every step
            getattr(events, history, []).clear()
        self._solver.init_step(time, *((y, rates) if self._order is None else (y[self._order], rates[self._order])))

    def step(self, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        result = self._solver.step(stop, "onestep", stop)
        if self._order is None:
            return max(result.status, FAILED), result.t, result.y, result.yp
        return max(result.status, FAILED), result.t, result.y[self._place], result.yp[self._place]


class Odes(Binding):
    """scikits.odes, which has no sparse solver."""

    module = "scikits_odes_sundials.ida"

    def restart(self, time: float, y: np.ndarray, rates: np.ndarray, first_step: float) -> None:
        state = self._state
        if len(y) > _LARGEST_FOR_ODES:
            raise ProcnetError(
                f'scikits.odes has only a dense solver, which is too slow for {len(y)} unknowns. Use solver="ida".'
            )

        def residual(time: float, y: np.ndarray, rates: np.ndarray, result: np.ndarray) -> int:
            state.residual(time, y, rates, result)
            return 0 if np.isfinite(result).all() else 1

        def jacobian(time: float, y: np.ndarray, rates: np.ndarray, _: np.ndarray, c: float, matrix: np.ndarray) -> int:
            matrix[:] = 0  # this binding hands over uninitialised memory
            state.dense_jacobian(time, y, rates, _, c, matrix)
            return 0

        def events(time: float, y: np.ndarray, rates: np.ndarray, roots: np.ndarray) -> int:
            roots[:] = state.roots(time, y)
            return 0

        options = {"rootfn": events, "nr_rootfns": state.watched_roots} if state.watched_roots else {}
        self._solver = import_module(self.module).IDA(
            residual, jacfn=jacobian, rtol=self._rtol, atol=self._atol, first_step_size=first_step,
            max_step_size=self._longest, one_step_compute=True, compute_initcond=None, err_handler=lambda *_: None,
            old_api=False, **options,
        )  # fmt: skip
        self._solver.init_step(time, y.copy(), rates.copy())
        self._stop = math.nan

    def step(self, stop: float) -> tuple[int, float, np.ndarray, np.ndarray]:
        if stop != self._stop:
            self._solver.set_options(tstop=stop)
            self._stop = stop
        result = self._solver.step(stop)
        found = result.values if result.values.t is not None else result.errors
        return max(int(result.flag), FAILED), found.t, found.y, found.ydot


_BINDINGS: dict[str, type[Binding]] = {"ida": Sundae, "scikits.odes": Odes}


def binding(name: str) -> type[Binding]:
    """The binding that `solver=` names, with its package imported."""
    if name not in _BINDINGS:
        raise ProcnetError(f"there is no solver {name!r}.{suggestion(str(name), _BINDINGS)}")
    try:
        import_module(_BINDINGS[name].module)
    except ImportError:
        if name == "ida":
            raise
        raise ProcnetError(
            'solver="scikits.odes" needs a package that is not installed. On Debian or Ubuntu run `apt-get install '
            "libsundials-dev gfortran liblapack-dev libopenblas-dev`, and then `pip install "
            'scikits-odes-sundials==3.0.0` (procnet\'s extra "odes"). The default, solver="ida", needs neither.'
        ) from None
    return _BINDINGS[name]


@cache
def _thread_limit() -> Callable[..., Any]:
    from threadpoolctl import ThreadpoolController

    binding("ida")
    return ThreadpoolController().limit


def one_thread(dae: Dae) -> contextlib.AbstractContextManager[Any]:
    """Keep the sparse solver's libraries to one thread. Their spinning threads slow it tenfold on busy cores."""
    return _thread_limit()(limits=1) if dae.size > _LARGEST_DENSE else contextlib.nullcontext()
