"""A run with steps in its inputs, as one writes it for SciPy."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

RTOL, ATOL, OUTPUTS = 1e-6, 1e-8, 501  # for every contender; ATOL is relative to a variable's size


def in_stages(
    rates: Callable[..., Any], start: np.ndarray, stages: Sequence[tuple[float, Any]], until: float, **options: Any
) -> tuple[np.ndarray, list[Any]]:
    """The states at evenly spaced times, and the input at each. The solver restarts at each stage: (time, input)."""
    times, states, inputs = np.linspace(0, until, OUTPUTS), [], []
    for (begin, value), (end, _) in pairwise([*stages, (until, None)]):
        wanted = times[(times >= begin) & (times < end)]
        found = solve_ivp(rates, (begin, end), start, t_eval=[*wanted, end], args=(value,), rtol=RTOL, **options)
        if not found.success:
            raise RuntimeError(found.message)
        start = found.y[:, -1]
        states.append(found.y[:, :-1])
        inputs += [value] * len(wanted)
    return np.column_stack([*states, start]), [*inputs, stages[-1][1]]
