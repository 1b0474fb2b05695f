"""Finds the header, the units and the data among a file's rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

import attrs

from procnet.data.cells import Cell, Row, RowError
from procnet.data.headings import is_time_format, is_time_name, is_time_unit, is_unit, split_heading, unbracketed
from procnet.data.timestamps import is_timestamp

TITLE_LIMIT = 500  # rows above the data
_NUMBER = re.compile(r"""['(]?[-+−–]?\s?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?[-)]?(\s?%|\s[^\W\d]{1,3})?""", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]|#{3,}")
_SUMMARY = re.compile(
    r"(grand )?(total|sum|summe|average|avg|mean|min(imum)?|max(imum)?|count|std|end|exported|generated|source|note)",
    re.IGNORECASE,
)


@attrs.frozen(eq=False)
class Column:
    """One column, as the file has it. `unit_row` is where its unit is written, or should be."""

    heading: str
    name: str
    unit: str | None
    unit_row: int
    rows: Sequence[int]
    cells: Sequence[Cell]


@attrs.frozen
class Header:
    """The row of names, any row of units, and the index of the first row after them."""

    names: Row
    units: Row | None
    end: int
    is_certain: bool  # it has a unit, or names the time


def find_header(rows: Sequence[Row]) -> Header | None:
    """The header of the first table in `rows`. Titles may hold dates and numbers too, so the likeliest is taken."""
    rows = rows[:TITLE_LIMIT]
    is_data = [_is_data(row) for row in rows]
    found = []
    for start in range(1, len(rows)):
        if is_data[start] and not is_data[start - 1]:
            above = list(itertools.takewhile(lambda index: not is_data[index], range(start - 1, -1, -1)))[:12]
            if header := _header(rows, [index for index in above if len(rows[index].cells) > 1]):
                found.append((header.is_certain, _is_value(_filled(rows[start])[0]), header))
    return max(found, key=lambda item: item[:2])[2] if found else None


def _header(rows: Sequence[Row], above: list[int]) -> Header | None:
    """The header among the rows `above` some data, which are listed from the nearest."""
    units = next((index for index in above[:-1] if _is_units(rows[index])), None)
    others = [index for index in above if index != units]
    if not others:
        return None
    names = max(others, key=lambda index: _signs(rows[index]))
    if units is not None and units < names:
        units = None
    text = [index for index in above if index in (names, units) or not any(map(_is_value, rows[index].cells))]
    certain = units is not None or any(_signs(rows[names])[:2])
    return Header(rows[names], None if units is None else rows[units], max(text) + 1, certain)


def _signs(row: Row) -> tuple[bool, bool, bool]:
    """Whether a row has a name with a unit, a name for the time, and no number."""
    parts = [split_heading(str(cell).lstrip("# ")) for cell in row.cells]
    has_unit = any(name and unit and is_unit(unit) for name, unit in parts)
    has_time = any(is_time_name(name) for name, _ in parts)
    return (has_unit and not _is_comment(row)) or (has_unit and has_time), has_time, not any(map(_is_value, row.cells))


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith(("#", "//")) and not _SPREADSHEET_ERROR.fullmatch(first)


def _is_value(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell)) or is_timestamp(cell)


def _is_data(row: Row) -> bool:
    cells = _filled(row)
    if len(cells) < 2 or _is_comment(row):
        return False
    if _is_value(cells[0]):
        return not (row.cells[0] == "" and cells[0] in ("1", 1.0) and not any(map(_is_number_or_date, cells)))
    return any(map(is_timestamp, cells)) or (
        sum(map(_is_value, cells)) > 1 and not _is_units(row) and not _signs(row)[1]
    )


def _is_number_or_date(cell: Cell) -> bool:
    return _is_value(cell) and cell not in ("1", 1.0)


def _unit_text(cell: Cell) -> str:
    return unbracketed(f"{cell:g}" if isinstance(cell, float) else cell.lstrip("# "))


def _is_units(row: Row) -> bool:
    texts = [_unit_text(cell) for cell in _filled(row)]
    if any(re.match(r"(?!m?bar|psi|[km]?pa)\w+ ?[\[(]", text, re.IGNORECASE) for text in texts[:1]):
        return False
    if is_time_unit(texts[0]) or is_time_format(texts[0]) or re.fullmatch(r"(eng\.? ?)?units?:?|uom", texts[0], re.I):
        return True
    return 2 * sum(map(is_unit, texts)) > len(texts) and any(text != "1" for text in texts)


def columns(rows: Sequence[Row], header: Header, delimiter: str) -> list[Column]:
    """The columns under a header, less comments, repeated headers and any summary at the foot."""
    repeats = [row.cells for row in (header.names, header.units) if row]
    data = [row for row in rows[header.end :] if not _is_comment(row) and row.cells not in repeats]
    data = [row for row in data if not (isinstance(row.cells[0], str) and row.cells[0].startswith(("---", "===")))]
    while len(data) > 1 and _is_footer(data[-1]):
        data.pop()
    width = len(header.names.cells)
    for row in data:
        if len(row.cells) > width or (delimiter == " " and len(row.cells) < width):
            hint = "If commas are decimal marks too, export with semicolons." if delimiter == "," else "Mend the row."
            raise RowError(
                row.number, f"there are {len(row.cells)} cells, but {width} names in row {header.names.number}. {hint}"
            )
    numbers = [row.number for row in data]
    units = _padded(header.units.cells if header.units else [], width)
    cells = zip(*(_padded(row.cells, width) for row in data), strict=True)
    return [
        _column(heading, unit, header, numbers, column)
        for heading, unit, column in zip(header.names.cells, units, cells, strict=False)
    ]


def _padded(cells: list[Cell], width: int) -> Iterable[Cell]:
    return cells if len(cells) == width else cells + [""] * (width - len(cells))


def _is_footer(row: Row) -> bool:
    first, *others = _filled(row)
    if not isinstance(first, str):
        return False
    if not others:
        return not _is_value(first)
    return bool(_SUMMARY.match(first)) and not any(map(is_timestamp, others[1:]))


def _column(heading: Cell, below: Cell, header: Header, rows: list[int], cells: Sequence[Cell]) -> Column:
    text = f"{heading:g}" if isinstance(heading, float) else heading.removeprefix("#").strip()
    name, unit = split_heading(text)
    if header.units is None or below == "" or (unit and is_unit(unit) and _unit_text(below) in (unit, "-")):
        return Column(text, name, unit, header.names.number, rows, cells)
    if unit is not None and is_unit(unit):
        raise RowError(header.units.number, f"{text!r} has a second unit, {below!r}. Remove one of them.")
    return Column(text, name if unit is None else text, _unit_text(below), header.units.number, rows, cells)
