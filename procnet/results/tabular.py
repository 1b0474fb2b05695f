"""A result as columns, in the units that an engineer reads: a CSV file or a data frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from procnet.data.series import heading
from procnet.data.writer import pandas, write_rows
from procnet.errors import ProcnetError
from procnet.files import PathLike
from procnet.units.display import reading_unit

if TYPE_CHECKING:
    import pandas as pd

    from procnet.results.result import Result

_TIME = "time [s]"


def chosen_names(result: Result, names: Sequence[str]) -> list[str]:
    """The names asked for, singly or in lists; or else the result's default ones."""
    flat = [name for item in names for name in (item if isinstance(item, list | tuple) else [item])]
    if odd := [name for name in flat if not isinstance(name, str)]:
        raise ProcnetError(f"name a signal by its path or short name as text, such as 'tank.level', not {odd[0]!r}.")
    chosen = list(dict.fromkeys(flat or result.names or result._catalog.paths("variable", "discrete", "input")))
    if not chosen:
        raise ProcnetError("this model has no variables to show. Name what you want to see.")
    return chosen


def _columns(result: Result, names: Sequence[str]) -> dict[str, np.ndarray]:
    columns = {}
    for name in chosen_names(result, names):
        values = result._si(name)
        unit = reading_unit(result._catalog.entry(name).unit, values)
        columns[heading(name, unit)] = unit.from_si(values)
    return columns


def write_csv(result: Result, path: PathLike, names: Sequence[str]) -> None:
    """Write the time and the signals, with units in the header."""
    columns = _columns(result, names)
    write_rows(path, [_TIME, *columns], (row.tolist() for row in np.column_stack([result._times, *columns.values()])))


def to_pandas(result: Result, names: Sequence[str]) -> pd.DataFrame:
    """A data frame indexed by the time in seconds, with the same headings as the CSV file."""
    module = pandas()
    return module.DataFrame(_columns(result, names), index=module.Index(result._times, name=_TIME))
