"""What a run is asked to do."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from procnet.data.matching import Samples

RTOL = 1e-7


@attrs.frozen(eq=False)
class Settings:
    """How to run. `atol` is relative to each variable's nominal value."""

    until: float
    rtol: float = RTOL
    atol: float = RTOL / 100
    solver: str = "ida"
    changes: Sequence[tuple[float, int, float]] = ()
    series: Mapping[int, Samples] = attrs.field(factory=dict)
    grid: np.ndarray = attrs.field(factory=lambda: np.zeros(0))
    max_step: float = math.inf
