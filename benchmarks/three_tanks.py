"""Three tanks with two setpoints each, scenario A1. Each contender returns a run that gives the levels and openings."""

from collections.abc import Callable

import numpy as np

from benchmarks.by_scipy import ATOL, in_stages
from benchmarks.shipped import repeater
from procnet_flowsheets import three_tanks

UNITS = {f"h_{i}": "m" for i in (1, 2, 3)} | {f"z_{k}": "dimensionless" for k in range(4)}

# By hand, in metres and minutes
AREAS, HIGH, LOW, NOMINAL = (1, 1.5, 2), (2.07, 2.52, 2.88), (0.23, 0.28, 0.32), (0.6, 0.7, 0.8, 1)
CLOSED_LOOP_TIME, INTEGRAL_TIME, TRACKING_TIME = 0.5, 2, 1
INLET_GAINS = [AREAS[i] * NOMINAL[i] / CLOSED_LOOP_TIME for i in range(3)]
OUTLET_GAINS = [-AREAS[i] * NOMINAL[i + 1] / CLOSED_LOOP_TIME for i in range(3)]
GAINS, SETPOINTS = INLET_GAINS + OUTLET_GAINS, HIGH + LOW


def by_procnet() -> Callable[..., np.ndarray]:
    """The shipped flowsheet."""
    return repeater(three_tanks, "A1", "TS", UNITS)


def _control(state: list[float], limit: float) -> tuple[list[float], list[float], list[float]]:
    """The proportional actions and requests of the three inlet and three outlet controllers, and the openings."""
    actions = [GAINS[j] * (SETPOINTS[j] - state[j % 3]) for j in range(6)]
    u = [actions[j] + state[3 + j] for j in range(6)]
    openings = [max(0, min(1, a, b)) for a, b in ((limit, u[0]), (u[3], u[1]), (u[4], u[2]), (u[5], 1))]
    return actions, u, openings


def _rates(_: float, state: np.ndarray, limit: float) -> list[float]:
    actions, u, z = _control(state.tolist(), limit)
    applied = z[:3] + z[1:]
    levels = [(z[i] / NOMINAL[i] - z[i + 1] / NOMINAL[i + 1]) / AREAS[i] for i in range(3)]
    return levels + [actions[j] / INTEGRAL_TIME + (applied[j] - u[j]) / TRACKING_TIME for j in range(6)]


def by_scipy(method: str = "BDF") -> Callable[[], np.ndarray]:
    """Nine states in plain floats, which at this size are quicker than arrays."""
    actions = np.array(GAINS) * (np.array(SETPOINTS) - HIGH * 2)
    start = np.concatenate([HIGH, NOMINAL[:3] + NOMINAL[1:] + actions * (TRACKING_TIME / INTEGRAL_TIME - 1)])

    def run() -> np.ndarray:
        states, limits = in_stages(_rates, start, [(0, 1), (10, 0.3), (29, 1)], 100, method=method, atol=ATOL)
        openings = [_control(state, limit)[2] for state, limit in zip(states.T.tolist(), limits, strict=True)]
        return np.vstack([states[:3], np.transpose(openings)])

    return run
