"""The table that a sweep returns."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pint

from procnet.data.series import heading
from procnet.data.writer import aligned, pandas, write_rows
from procnet.errors import UnitError, UnknownNameError, by_cause, issue, listing, suggestion
from procnet.files import PathLike
from procnet.model import compiled_of
from procnet.studies.sweeps.job import Case, Job, Outcome
from procnet.units.convert import Q, Unit, measure, si_unit
from procnet.units.dimension import TEMPERATURE
from procnet.units.display import reading_unit

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60


@attrs.frozen(eq=False, repr=False)
class SweepTable:
    """One row for each case. `table[name]` is the column of a parameter or a measure, as a pint array.

    A measure that could not be taken is NaN, and `failures` gives the message of each such row by its index.
    `warnings` has each doubt once, with the cases that it concerns. `table["scenario"]` holds the ids, where scenarios
    have them.
    """

    _columns: dict[str, Any]
    failures: dict[int, str]
    _length: int
    _declared: Mapping[str, Unit]  # of the measures that are names in the model
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._columns)

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns:
            raise UnknownNameError(f"the sweep has no column {name!r}.{suggestion(str(name), self._columns)}")
        return self._columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __iter__(self) -> Any:
        return ({name: column[index] for name, column in self._columns.items()} for index in range(len(self)))

    def __len__(self) -> int:
        return self._length

    def _plain(self) -> dict[str, list[Any]]:
        """The columns under their headings, in the units that an engineer reads."""
        columns = {}
        for name, column in self._columns.items():
            if isinstance(column, pint.Quantity):
                magnitudes, unit = measure(column)
                values = magnitudes * unit.scale + unit.offset
                if name in self._declared:
                    shown = reading_unit(self._declared[name], values)
                elif (
                    unit.dimension == TEMPERATURE
                ):  # a function's kelvins may be a difference, so they stay as they are
                    shown = unit if unit.offset else si_unit(TEMPERATURE)
                else:
                    shown = reading_unit(unit, values)
                name, column = heading(name, shown), magnitudes if shown is unit else shown.from_si(values)
            columns[name] = column.tolist()
        return columns | {"failure": [self.failures.get(index, "") for index in range(len(self))]}

    def to_csv(self, path: PathLike) -> None:
        """Write the table, with units in the header and the message of each failure in the last column."""
        columns = self._plain()
        write_rows(path, list(columns), zip(*columns.values(), strict=True))

    def to_pandas(self) -> pd.DataFrame:
        """The table as a data frame, with the same headings as the CSV file."""
        return pandas().DataFrame(self._plain())

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        columns = self._plain()
        del columns["failure"]
        rows = [["", *columns]]
        for index in range(min(len(self), _MOST_ROWS)):
            cells = [column[index] for column in columns.values()]
            rows.append([str(index), *(x if isinstance(x, str) else f"{x:.5g}" if x == x else "-" for x in cells)])
        notes = [f"and {len(self) - _MOST_ROWS:,} more rows"] if len(self) > _MOST_ROWS else []
        notes += [f"Case {index} failed: {text.splitlines()[0]}" for index, text in list(self.failures.items())[:5]]
        if len(self.failures) > 5:
            notes.append(f"{len(self.failures):,} cases failed in all; see .failures")
        return rows, [*notes, *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        rows, notes = self._shown()
        return "\n".join([aligned(rows), *notes])

    def _repr_html_(self) -> str:
        rows, notes = self._shown()
        tags = ["th"] + ["td"] * (len(rows) - 1)
        lines = ("".join(f"<{t}>{html.escape(cell)}</{t}>" for cell in row) for t, row in zip(tags, rows, strict=True))
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f"<table>{body}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


def tabulate(cases: Sequence[Case], outcomes: Mapping[int, Outcome], job: Job) -> SweepTable:
    """The table of some cases. One with no outcome counts as failed. Their warnings are issued."""
    ended = [outcomes.get(index, Outcome({}, "it was not run before Ctrl-C.")) for index in range(len(cases))]
    failures = {index: outcome.failure for index, outcome in enumerate(ended) if outcome.failure}
    columns: dict[str, Any] = {}
    if any(case.scenario for case in cases):
        columns["scenario"] = np.array([case.scenario for case in cases])
    for name in dict.fromkeys(name for case in cases for name in case.values):
        columns[name] = _column(name, [case.values.get(name) for case in cases], failures)
    for name in job.measures:
        columns[name] = _column(name, [outcome.measures.get(name) for outcome in ended], failures)
    catalog = compiled_of(job.plans[cases[0].scenario][0]).catalog
    declared = {name: catalog.entry(path).unit for name, path in job.measures.items() if isinstance(path, str)}
    causes = by_cause((str(index), text) for index, outcome in enumerate(ended) for text in outcome.warnings)
    warnings = tuple(
        f"in case {first}{f' (and likewise in {listing(others)})' if others else ''}: {text}"
        for (first, *others), text in causes
    )
    issue(warnings)
    return SweepTable(columns, dict(sorted(failures.items())), len(cases), declared, warnings)


def _column(name: str, values: Sequence[Any], failures: dict[int, str]) -> pint.Quantity:
    """The values in the unit of the first. One of another dimension is added to `failures`."""
    given = {index: Q(value) for index, value in enumerate(values) if value is not None}
    first = next((value for value in given.values() if np.isfinite(value.magnitude)), next(iter(given.values()), Q(0)))
    numbers = np.full(len(values), np.nan)
    for index, value in given.items():
        try:
            numbers[index] = value.m_as(first.units) if np.isfinite(value.magnitude) else value.magnitude
        except (pint.PintError, UnitError):
            failures.setdefault(index, f"{name} is {value:~} here, but in {first.units:~} in an earlier case.")
    return type(first)(numbers, first.units)
