"""What an MPC does at each sample: estimate the state, optimise, and fall back if that fails."""

from __future__ import annotations

import os
import threading
from itertools import pairwise

import casadi as ca
import numpy as np

from procnet_control.mpc.problem import Problem, Step

_MISSED = 1e-6  # of a bound's scale; less is the error of the prediction and of the optimiser
_EASE = 1e3  # how much more readily a measurement moves an inferred or algebraic value than a state
_LARGEST_MULTIPLIER = 1e4  # with greater ones, the distance that IPOPT keeps from a bound is lost in rounding
_CAUSES = {
    "Infeasible_Problem_Detected": "the model's equations and the limits on moves cannot be met",
    "Maximum_Iterations_Exceeded": "it did not converge; check that the model is smooth and every input has limits",
    "Diverging_Iterates": "the cost can fall without end; give the inputs limits",
    "Invalid_Number_Detected": "the model gave NaN or infinity; bound the variables to its valid range",
}
# Neither a CasADi solver nor the MUMPS inside IPOPT can serve two threads at once. A fork waits too, or a sweep's
# worker could inherit a lock that nobody will release.
_ONE_AT_A_TIME = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_ONE_AT_A_TIME.acquire, after_in_parent=_ONE_AT_A_TIME.release, after_in_child=_ONE_AT_A_TIME.release
    )


class Sampler:
    """The memory of one run: the last estimate and plan, from which the next ones start."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        inputs, remembered = len(problem.u_scale), len(problem.remembered)
        sizes = [2, *problem.measurements, inputs, inputs, problem.settings, inputs, remembered]
        self._parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes, remembered * problem.offset_free, 3]))]
        self._estimate = problem.estimate.copy()
        self._ease = np.where(np.arange(len(self._estimate)) < len(problem.x_scale), 1, _EASE)
        self._warm: dict[str, ca.DM] = {}
        self._bounded: tuple[tuple[int, bytes] | None, dict[str, ca.DM]] = None, {}
        self._factor = 1.0
        self._iterations = 0

    def __call__(self, time: float, values: np.ndarray) -> tuple[np.ndarray, str]:
        """The new values of what the block keeps, and a note if something went wrong."""
        with _ONE_AT_A_TIME:
            return self._sample(time, values)

    def _sample(self, time: float, values: np.ndarray) -> tuple[np.ndarray, str]:
        problem, count = self.problem, len(self.problem.x_scale)
        parts = (np.asarray(values)[part] for part in self._parts)
        (period, learning), measured, disturbances, low, high, settings, u, predicted, drift, counters = parts
        self._iterations = 0
        plan, note = None, "no state of the model agrees with the measurements, so the inputs are held"
        if predicted.size:
            self._estimate[:count] = predicted / problem.x_scale
        if self._estimated(np.concatenate([[time], measured, disturbances, u])):
            x, inferred, z = np.split(self._estimate, [count, count + len(problem.inferred_scale)])
            if drift.size and counters[0]:
                drift = drift + learning * (x * problem.x_scale - predicted) / period
            first = np.append(np.clip(u, low, high) / problem.u_scale, x)
            parameters = [
                [period],
                disturbances,
                inferred * problem.inferred_scale,
                drift if drift.size else 0 * x,
                settings,
            ]
            plan, note = self._planned(time, first, z, np.append(low, high), np.concatenate(parameters))
        if plan is not None:
            u = plan[0, : len(u)] * problem.u_scale
        if predicted.size:
            predicted = (self._estimate[:count] if plan is None else plan[0, len(u) : len(u) + count]) * problem.x_scale
        counters = np.array([counters[0] + 1, counters[1] + bool(note), self._iterations])
        return np.concatenate([np.clip(u, low, high), predicted, drift, counters]), note

    def _estimated(self, known: np.ndarray) -> bool:
        """Make the smallest change to the estimate with which it meets the measurements."""
        estimate = self._estimate
        for _ in range(30 if estimate.size else 0):
            system = self.problem.estimation(np.append(estimate, known)).full()
            if not np.isfinite(system).all():
                return False
            slopes = system[:, :-1] * self._ease
            sizes = np.maximum(np.abs(slopes).max(axis=1), 1e-300)
            step = self._ease * np.linalg.lstsq(slopes / sizes[:, None], system[:, -1] / sizes, rcond=None)[0]
            reach = np.abs(step / (1 + np.abs(estimate))).max()
            estimate = estimate - step / (1 if self.problem.linear else max(1, 4 * reach))
            if self.problem.linear or reach < 1e-9:
                self._estimate = estimate
                return True
        return not estimate.size

    def _planned(
        self, time: float, first: np.ndarray, z: np.ndarray, limits: np.ndarray, parameters: np.ndarray
    ) -> tuple[np.ndarray | None, str]:
        """The unknowns of each step, from the first of the solvers that succeeds."""
        problem, status = self.problem, ""
        for kind in ("warm", "cold", "relaxed"):
            step = problem.steps[kind == "relaxed"]
            if (kind == "warm" and not self._warm) or (kind == "relaxed" and not step.relaxed):
                continue
            bounds = self._bounds(step, np.append(limits, parameters))
            if not bounds:
                return None, "a lower bound is above its upper bound, so the inputs are held"
            start = self._warm or {"x0": np.tile(step.guess(np.append(first, z)).full().ravel(), problem.horizon)}
            factor = self._factor if self._warm else 1.0
            solver, self._warm = problem.solver(kind), {}
            found = solver(p=np.concatenate([[factor, time], first, parameters]), **bounds, **start)
            statistics = solver.stats()
            status, plan = statistics["return_status"], np.reshape(found["x"].nonzeros(), (problem.horizon, -1))
            self._iterations += statistics.get("iter_count", 0)
            if status == "NonIpopt_Exception_Thrown":  # how IPOPT answers Ctrl-C
                raise KeyboardInterrupt
            if not statistics["success"] or not np.isfinite(plan).all():
                continue
            if kind == "relaxed":
                return plan, _missed(step.relaxed, plan)
            self._remember(found, factor)
            return plan, ""
        cause = _CAUSES.get(status, "it made no progress; check that the model is smooth")
        return None, f"the optimiser failed, so the inputs are held: {cause} (IPOPT: {status})"

    def _bounds(self, step: Step, values: np.ndarray) -> dict[str, ca.DM]:
        """The bounds over the whole horizon, which seldom change; or none if they cross."""
        key = (id(step), values.tobytes())
        if key != self._bounded[0]:
            size, rows = step.equations.size1_in(0), step.equations.size1_out(1)
            parts = np.split(step.bounds(values).full().ravel(), [size, 2 * size, 2 * size + rows])
            crossed = (parts[0] > parts[1]).any() or (parts[2] > parts[3]).any()
            tiled = [ca.DM(np.tile(part, self.problem.horizon)) for part in parts]
            self._bounded = key, {} if crossed else dict(zip(("lbx", "ubx", "lbg", "ubg"), tiled, strict=True))
        return self._bounded[1]

    def _remember(self, found: dict[str, ca.DM], factor: float) -> None:
        """Keep a solution as the next start. It is not shifted, because its multipliers belong to their steps."""
        largest = max(float(ca.norm_inf(found[name])) for name in ("lam_x", "lam_g")) / factor
        self._factor = _LARGEST_MULTIPLIER / max(largest, _LARGEST_MULTIPLIER)
        self._warm = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        if self._factor != factor:
            self._warm |= {name: self._warm[name] * (self._factor / factor) for name in ("lam_x0", "lam_g0")}


def _missed(bounds: list[tuple[str, str, float]], plan: np.ndarray) -> str:
    worst = plan[:, -2 * len(bounds) :].max(axis=0).reshape(-1, 2)
    misses = [
        f"{name} {side} by up to {amount * scale:.3g} {unit}".removesuffix(" 1")
        for (name, unit, scale), amounts in zip(bounds, worst, strict=True)
        for side, amount in zip(("falls below its min", "exceeds its max"), amounts, strict=True)
        if amount > _MISSED
    ]
    if not misses:
        return ""
    return (
        f"infeasible: {' and '.join(misses)}, so the inputs that miss least are applied. A penalty makes a Bound soft"
    )
