"""Reads measured data from CSV, text and xlsx files, as historians and spreadsheets save them."""

from __future__ import annotations

import itertools
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from procnet.data import cells, layout
from procnet.data.cells import Row, RowError
from procnet.data.clocks import Clock, check_order, read_clock, time_columns
from procnet.data.headings import is_unit, unit_spelling
from procnet.data.layout import Column, Header
from procnet.data.numerals import Numerals, numbers, tidied
from procnet.data.series import Series, Table
from procnet.data.timestamps import DATE_ORDERS
from procnet.errors import ProcnetError, UnitError, listing, suggestion
from procnet.files import PathLike
from procnet.units.convert import Q, unit_named

_NO_TABLE = (
    "found no table. It needs a header row, then rows with a time and at least one value, such as "
    "'time [s],p [bar]' and '0,1.5'."
)


def read_table(
    path: PathLike,
    *,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    held: bool | Sequence[str] = False,
    time: str | None = None,
    missing: str | Sequence[str | float] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The columns of a CSV, text or xlsx file, as a mapping from name to `Series`, usable as `inputs=` or `measured=`.

    `columns` lists the columns to read, or maps them to names in the model. `units` gives or corrects their units.
    `held` keeps each value until the next row, in all columns or the named ones; otherwise they are linear between
    rows. `time` names the time column. `missing` lists what stands for no value, such as "Bad" or -9999.

    What a file leaves ambiguous is refused, until it is settled by `decimal` ("." or ","), `date_order` ("dmy", "mdy"
    or "ymd"), `time_zone` (such as "Europe/Oslo"), `encoding` or `sheet`. Timestamps count from the first row.
    """
    if not isinstance(path, str | os.PathLike):
        raise ProcnetError(f"read_table takes the path of a file, not a {type(path).__name__}.")
    for argument, value, allowed in (("decimal", decimal, (".", ",")), ("date_order", date_order, DATE_ORDERS)):
        if value is not None and value not in allowed:
            raise ProcnetError(f"{argument} is {listing([repr(item) for item in allowed], 'or')}, not {value!r}.")
    names = columns if columns is None or isinstance(columns, Mapping) else dict.fromkeys(_several(columns), "")
    absent = frozenset(str(word).strip().casefold() for word in _several(missing))
    file = os.fspath(path)
    try:
        data = cells.content(os.path.expanduser(file))
        if data.startswith(b"PK\x03\x04"):
            sheet, rows, header = _from_workbook(data, sheet)
            file, delimiter = f"{file}, sheet {sheet!r}", ""
        else:
            delimiter, rows, header = _from_text(cells.decoded(data, encoding))
        request = _Request(names, units or {}, held, time, absent, decimal, date_order, time_zone)
        return _Reading(file, delimiter, header.names.number, request).table(layout.columns(rows, header, delimiter))
    except ProcnetError as error:
        kind = UnitError if isinstance(error.__cause__, UnitError) else ProcnetError
        raise kind(f"{file}{',' if isinstance(error, RowError) else ':'} {error}") from None


def _several(given: object) -> list[str]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]


def _from_text(text: str) -> tuple[str, list[Row], Header]:
    found, failures = [], []
    for delimiter in cells.delimiters(text):
        try:
            top = list(itertools.islice(cells.text_rows(text, delimiter), layout.TITLE_LIMIT))
        except RowError as error:
            failures.append(error)
            continue
        if header := layout.find_header(top):
            found.append((delimiter, header))
            if header.is_certain:
                break
    if failures and not any(delimiter != " " for delimiter, _ in found):
        raise failures[0]
    if not found:
        raise ProcnetError(_NO_TABLE if text.strip() else "the file is empty.")
    delimiter, header = max(found, key=lambda item: item[1].is_certain and item[0] != " ")
    return delimiter, list(cells.text_rows(text, delimiter)), header


def _from_workbook(data: bytes, sheet: str | None) -> tuple[str, list[Row], Header]:
    found = [(name, rows, h) for name, rows in cells.sheets(data, sheet).items() if (h := layout.find_header(rows))]
    found = [item for item in found if item[2].is_certain] or found
    if len(found) > 1:
        names = listing([repr(item[0]) for item in found])
        raise ProcnetError(f"the sheets {names} each hold a table. Choose one with sheet= (--sheet).")
    if not found:
        raise ProcnetError(_NO_TABLE)
    return found[0]


class _Request(NamedTuple):
    """The arguments of `read_table` that concern the columns."""

    columns: Mapping[str, str] | None
    units: Mapping[str, str]
    held: bool | Sequence[str]
    time: str | None
    missing: frozenset[str]
    decimal: str | None
    date_order: str | None
    time_zone: str | None


class _Signal(NamedTuple):
    """A column of values, the position of its time column, and the indices of its rows in that."""

    column: Column
    clock: int
    places: np.ndarray


@attrs.define
class _Reading:
    """Turns the columns of one file into a table."""

    file: str
    delimiter: str
    header_row: int
    request: _Request
    marks: frozenset[str] = frozenset()

    def table(self, columns: list[Column]) -> Table:
        request = self.request
        columns = self.with_units(columns)
        chosen = None if request.time is None else self.find(request.time, columns)
        timing, taken = time_columns(columns, chosen)
        signals = self.signals(columns, list(timing), taken)
        every = [signal.column for signal in signals]
        for key in request.units:
            self.find(key, columns + [column for column in every if column not in columns])
        held = [] if isinstance(request.held, bool) else [self.find(key, every) for key in _several(request.held)]
        wanted = [(signal.column.name, signal) for signal in signals]
        if request.columns is not None:
            picked = [(name, self.find(key, every)) for key, name in request.columns.items()]
            wanted = [(name or column.name, signals[every.index(column)]) for name, column in picked]

        tidy = {column: tidied(column, request.missing) for column in every}
        elapsed = [tidied(column, ()) for column in timing.values() if _is_number(column.cells[0])]
        evidence = [found for found in (*tidy.values(), *elapsed) if not found.is_mostly_text()]
        self.marks = frozenset(mark for found in evidence for mark in found.marks)
        clocks = {
            place: read_clock(column, lambda c: self.numbers(tidied(c, ())), request.date_order, request.time_zone)
            for place, column in timing.items()
        }
        times = _elapsed(clocks)

        series: dict[str, Series] = {}
        unreadable: dict[str, str] = {}
        without_unit = set()
        for name, (column, clock, places) in wanted:
            found = tidy[column]
            has_unit = column.unit not in (None, "", "-") and is_unit(column.unit)
            if found.is_mostly_text() and (not has_unit or not found.text.strip()):
                unreadable[name] = f"{self.file}, {self.why_unreadable(found)}"
                if request.columns is None:
                    continue
                raise self.why_unreadable(found)
            if name in series:
                raise RowError(self.header_row, f"two columns are named {name!r}. Rename or remove one of them.")
            values, unit = self.numbers(found)
            keep = ~np.isnan(values)
            when = times[clock][places[keep]]
            check_order(clocks[clock], when, places[keep], values[keep])
            is_held = request.held is True or column in held
            series[name] = Series(Q(when, "s"), Q(values[keep], self.spelt(column, unit)), held=is_held)
            without_unit |= {name} if unit is None else set()
        if not series:
            raise ProcnetError(next(iter(unreadable.values()), _NO_TABLE).removeprefix(f"{self.file}, "))
        return Table(self.file, series, self.header_row, frozenset(without_unit), unreadable)

    def find(self, key: str, columns: Sequence[Column]) -> Column:
        """The column that the user means: by its name, its whole heading or its new name, in any letter case."""
        found = self.matches(key, columns)
        if len(found) > 1:
            raise RowError(self.header_row, f"two columns are named {key!r}. Rename or remove one of them.")
        if not found:
            close = suggestion(str(key), [column.name for column in columns if column.name])
            raise RowError(self.header_row, f"there is no column {key!r}.{close}")
        return found[0]

    def matches(self, key: str, columns: Sequence[Column]) -> list[Column]:
        old_names = [old for old, new in (self.request.columns or {}).items() if new == key]
        for word in (str(word).strip() for word in [key, *old_names]):
            exact = [c for c in columns if word in (c.name, c.heading)]
            if found := exact or [c for c in columns if word.casefold() in (c.name.casefold(), c.heading.casefold())]:
                return found
        return []

    def with_units(self, columns: list[Column]) -> list[Column]:
        given = {column: unit for key, unit in self.request.units.items() for column in self.matches(key, columns)}
        return [attrs.evolve(column, unit=given[column]) if column in given else column for column in columns]

    def signals(self, columns: list[Column], clocks: list[int], taken: set[int]) -> list[_Signal]:
        """Each column of values goes with the nearest time to its left."""
        everywhere = np.arange(len(columns[0].cells))
        found = []
        for index, column in enumerate(columns):
            if column.name and index not in taken:
                flagged = self.flagged(column, columns[index + 1 : index + 2])
                found.append(_Signal(flagged, max((i for i in clocks if i < index), default=clocks[0]), everywhere))
        roles = {role: s.column for s in found for role, name in _ROLES.items() if name.fullmatch(s.column.name)}
        if "tag" not in roles or "value" not in roles:
            return found
        tags: dict[str, list[int]] = {}
        for index, tag in enumerate(roles["tag"].cells):
            tags.setdefault(str(tag), []).append(index)
        parts = self.with_units(
            [_of_tag(tag, places, roles["value"], roles.get("unit")) for tag, places in tags.items()]
        )
        return [_Signal(part, clocks[0], np.array(places)) for part, places in zip(parts, tags.values(), strict=True)]

    def flagged(self, column: Column, after: list[Column]) -> Column:
        """A column, less the values that a quality column after it marks with a word in `missing`."""
        if not after or not re.search("quality|status", after[0].name, re.IGNORECASE):
            return column
        flags = [str(flag).casefold() for flag in after[0].cells]
        kept = ["" if flag in self.request.missing else cell for cell, flag in zip(column.cells, flags, strict=True)]
        if bad := [index for index, flag in enumerate(flags) if flag.startswith("bad") and kept[index] != ""]:
            flag = after[0].cells[bad[0]]
            warnings.warn(
                f"{self.file}, row {column.rows[bad[0]]}: a value of {column.name!r} is marked {flag!r}, and is used. "
                f"Skip such values with missing=[{flag!r}] (--missing {flag!r}).",
                stacklevel=5,
            )
        return attrs.evolve(column, cells=kept)

    def numbers(self, found: Numerals) -> tuple[np.ndarray, str | None]:
        """The values of a column, and its unit: from the header or from its cells."""
        stated = found.column.unit
        if found.unit and stated is not None:
            if is_unit(stated) and unit_spelling(stated) == "1" and unit_named(found.unit).scale == 0.01:
                stated = None
            elif not is_unit(stated) or Q(1, unit_spelling(stated)).units != Q(1, found.unit).units:
                raise RowError(
                    found.column.rows[0],
                    f"the column {found.column.name!r} is in {stated}, but its cells say {found.unit}. Remove one.",
                )
        return numbers(found, self.request.decimal, self.marks, self.delimiter), found.unit or stated

    def spelt(self, column: Column, unit: str | None) -> str:
        try:
            return unit_spelling(unit or "")
        except UnitError as error:
            raise RowError(
                column.unit_row,
                f"in the column {column.name!r}, {error} Give its unit with units={{{column.name!r}: ...}} (--unit), "
                "or choose other columns with columns= (--column).",
            ) from error

    def why_unreadable(self, found: Numerals) -> RowError:
        try:
            self.numbers(found)
        except RowError as error:
            return error
        return RowError(self.header_row, f"the column {found.column.name!r} has no values. Fill it in, or remove it.")


# The columns of a file that has one row for each tag and time.
_ROLES = {
    "tag": re.compile(r"tag[ _]?(name|id)?|point[ _]?(name)?|name|signal|variable", re.IGNORECASE),
    "value": re.compile("value", re.IGNORECASE),
    "unit": re.compile(r"(eng\.? ?)?units?|uom", re.IGNORECASE),
}


def _of_tag(tag: str, places: list[int], values: Column, units: Column | None) -> Column:
    name, unit = layout.split_heading(tag)
    rows = [values.rows[place] for place in places]
    for place in places if units else ():
        if units and (given := str(units.cells[place])):
            if unit not in (None, given):
                raise RowError(values.rows[place], f"the unit of {tag!r} changes from {unit} to {given}. Use one.")
            unit = given
    return Column(tag, name, unit or values.unit, rows[0], rows, [values.cells[place] for place in places])


def _is_number(cell: object) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]?\d*", str(cell)))


def _elapsed(clocks: Mapping[int, Clock]) -> dict[int, np.ndarray]:
    """The seconds of each row. Timestamps count from the earliest of them."""
    starts = []
    for clock in clocks.values():
        if clock.dated:
            first = np.nanargmin(clock.base + clock.seconds)
            starts.append((clock.base[first], clock.seconds[first]))
    base, seconds = min(starts, key=sum, default=(0.0, 0.0))
    return {
        place: np.round((clock.base - base) + (clock.seconds - seconds), 9) if clock.dated else clock.seconds
        for place, clock in clocks.items()
    }
