"""The parameter values of each case: a grid, a random sample, a list, or every combination of these."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from procnet.data.series import quantities
from procnet.errors import ProcnetError
from procnet.units.convert import Values

CASE_LIMIT = 1_000_000


def combinations(
    grid: Values | None,
    sample: Values | None,
    size: int | None,
    seed: int,
    cases: Sequence[Values] | None,
    scenarios: int,
) -> list[dict[str, Any]]:
    """One dict of values for each case. The last name of the grid varies fastest."""
    for argument, given in (("grid", grid), ("sample", sample)):
        if given is not None and not isinstance(given, Mapping):
            raise ProcnetError(f"{argument}= takes a dict from a parameter's name to its values, not {given!r}.")
    if bool(sample) != (size is not None) or (
        size is not None and (not isinstance(size, int | np.integer) or size < 1)
    ):
        raise ProcnetError("a sample needs ranges and a size, as in sample={'pc.gain': (0.5, 2)}, size=50.")
    listed = [{}] if cases is None else list(itertools.islice(cases, CASE_LIMIT + 1))
    if not listed or not all(isinstance(case, Mapping) for case in listed):
        raise ProcnetError("cases= takes a list of dicts, one for each case, from a parameter's name to its value.")
    for name, values in (grid or {}).items():
        if isinstance(values, range) and values[CASE_LIMIT:]:
            raise ProcnetError(f"{name} has more values than the limit of {CASE_LIMIT:,} cases. Use a coarser grid.")
    axes = {name: quantities(values, f"the values of {name}") for name, values in (grid or {}).items()}
    names = [*{name for case in listed for name in case}, *(sample or ()), *axes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ProcnetError(f"{twice[0]} is in more than one of grid=, sample= and cases=. Keep one.")
    count = scenarios * len(listed) * int(size or 1) * math.prod(map(len, axes.values()))
    if count > CASE_LIMIT:
        raise ProcnetError(
            f"this sweep has {count:,} cases, past the limit of {CASE_LIMIT:,}. Use a coarser grid, or a sample."
        )
    factors = [listed, _latin_hypercube(sample, size, seed) if sample and size else [{}]]
    factors += [[{name: value} for value in values] for name, values in axes.items()]
    return [{name: value for part in parts for name, value in part.items()} for parts in itertools.product(*factors)]


def _latin_hypercube(ranges: Values, size: int, seed: int) -> list[Values]:
    """Each range is cut into `size` equal parts, and each part is used once."""
    random = np.random.default_rng(seed)
    columns = []
    for name, given in ranges.items():
        ends = quantities(given, f"the range of {name}")
        if len(ends) != 2:
            raise ProcnetError(f"the range of {name} is (low, high). For values of your own, use grid= or cases=.")
        low, high = ends.magnitude
        columns.append(
            type(ends)(low + (high - low) * (random.permutation(size) + random.random(size)) / size, ends.units)
        )
    return [dict(zip(ranges, values, strict=True)) for values in zip(*columns, strict=True)]
