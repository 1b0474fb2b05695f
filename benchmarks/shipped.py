"""A shipped flowsheet, ready to repeat one of its scenarios."""

from collections.abc import Callable, Mapping
from types import ModuleType

import numpy as np

import procnet as pn
from benchmarks.by_scipy import OUTPUTS, RTOL


def repeater(
    flowsheet: ModuleType, scenario_id: str, structure: str, units: Mapping[str, str], **options: int
) -> Callable[..., np.ndarray]:
    """A function that runs the scenario and reads the outputs named in `units`, a row for each.

    The steady start is found once, as a model written by hand is given its start, unless the run has `steady=True`.
    """
    scenario = flowsheet.SCENARIOS[scenario_id]
    options = {"structure": structure, **scenario.options, **options}
    model = flowsheet.build(**options).compile()
    changes = scenario.changes(options) if callable(scenario.changes) else scenario.changes
    times, point = pn.Q(np.linspace(0, pn.Q(scenario.until).m_as("s"), OUTPUTS), "s"), model.steady_state()

    def run(steady: bool = False, rtol: float = RTOL) -> np.ndarray:
        start = "steady" if steady else point
        result = model.simulate(scenario.until, start=start, changes=changes, times=times, rtol=rtol, progress=False)
        return np.array([result[name].m_as(unit) for name, unit in units.items()])

    return run
