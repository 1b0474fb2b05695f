"""The once-through boiler on IF97, scenario B1."""

from collections.abc import Callable

import numpy as np

from benchmarks.shipped import repeater
from procnet_flowsheets import once_through_boiler

SECONDS = 3000.0  # of plant time


def by_procnet(structure: str = "both", cells: int = 72) -> Callable[..., np.ndarray]:
    """A run that gives the steam's temperature and pressure, and the flows of feed and steam."""
    units = {"T_s": "K", "p_s": "bar", "F_f": "kg/s", "F_s": "kg/s"}
    return repeater(once_through_boiler, "B1", structure, units, cells=cells)
