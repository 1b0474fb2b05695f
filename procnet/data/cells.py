"""A text file or a workbook as rows of cells."""

from __future__ import annotations

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from procnet.errors import ProcnetError, listing, suggestion

SIZE_LIMIT = 100_000_000  # bytes
_UNPACKED_LIMIT = 5 * SIZE_LIMIT
_TRIM = "Export fewer columns or a shorter period"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_UNIT_SIGNS = re.compile(r"[°º] ?[CF]\b|℃|m[²³]|[\[(/]µ[a-zA-Z]|\d\xa0\d")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_SPACED_CELL = re.compile(
    r"""
    "[^"]*"
    | \d+[-/.]\w+[-/.]\d+\ \d+:[\d:.,+Z-]+(?:\ [AaPp][Mm]\b)?
    | \[[^\]]*\] | \((?:[^()]|\([^()]*\))*\)
    | [^\s\[(]+(?:\[\d+\][^\s\[(]*)*(?:\ ?(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))*
    """,
    re.VERBOSE,
)

Cell = str | float


class Row(NamedTuple):
    """The number of a row as an editor or a spreadsheet shows it, and its cells up to the last that is filled."""

    number: int
    cells: list[Cell]


class RowError(ProcnetError):
    """Something wrong in one row. The reader adds the name of the file."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"row {row}: {cause}")


def content(path: str) -> bytes:
    """The bytes of a file that is within the size limit."""
    try:
        with open(path, "rb") as file:
            size = file.seek(0, io.SEEK_END) if file.seekable() else 0
            if size <= SIZE_LIMIT:
                if size:
                    file.seek(0)
                data = file.read(size or SIZE_LIMIT + 1)
                size = len(data)
    except OSError as error:
        raise ProcnetError(f"cannot read the file: {error.strerror}. Check its path.") from None
    if size > SIZE_LIMIT:
        raise ProcnetError(
            f"the file has {size / 1e6:.1f} MB, past the size limit of {SIZE_LIMIT / 1e6:g} MB. {_TRIM}."
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProcnetError("this is an old .xls workbook, or one with a password. Save it as plain .xlsx or as CSV.")
    return data


def decoded(data: bytes, encoding: str | None) -> str:
    """The text of a file. Code pages agree on digits, so the one is taken in which signs such as °C make sense."""
    encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2000].rstrip(b"\0").count(0) > len(data[:2000]) // 4:
        encoding = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ProcnetError(f"there is no encoding {encoding!r}. Name one such as 'cp1252' or 'utf-16'.") from None
    except UnicodeError as error:
        if encoding:
            row = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise RowError(row, f"this is not {encoding} text. Give the right encoding= (--encoding).") from None
        best = max(_CODE_PAGES, key=lambda page: len(_UNIT_SIGNS.findall(data[:20000].decode(page, "replace"))))
        text = data.decode(best, "replace")
    text = _INVISIBLE.sub("", text).rstrip("\0")
    if text.count("\0") > 2 and re.search(r"[\x01-\x08]", text):
        raise ProcnetError("this is neither text nor an .xlsx workbook. Export the data as CSV.")
    text = re.sub("Â(?=[°²³µ])", "", text).replace("\0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def delimiters(text: str) -> list[str]:
    """The delimiters to try, in order. A space stands for any white space."""
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    return [stated[1]] if stated else [mark for mark in "\t;|, " if mark in text[:100000]]


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows of a text that are not empty."""
    lines = io.StringIO(text)
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            if cells := [cell.strip('"') for cell in _SPACED_CELL.findall(re.sub(r"^#\s*", "#", line))]:
                yield Row(number, list(cells))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for record in reader:
            if reader.line_num > number and any(re.search(r"\n[-+\d][^\n]*\d\n", cell) for cell in record):
                raise RowError(number, 'a quotation mark (") is not closed. Remove it, or add its partner.')
            if row := _filled([cell.strip() for cell in record]):
                yield Row(number, row)
            number = reader.line_num + 1
    except csv.Error:
        raise RowError(number, 'a cell is too long. Look for a quotation mark (") that is not closed.') from None


def _filled(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The rows of the wanted sheet of a workbook, or else of each visible one."""
    try:
        import openpyxl
    except ImportError:
        raise ProcnetError("reading a workbook needs openpyxl. Install it with `pip install openpyxl`.") from None
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > _UNPACKED_LIMIT:
            raise ProcnetError(
                f"the workbook unpacks to {size / 1e6:.0f} MB, past the size limit of {_UNPACKED_LIMIT / 1e6:g} MB. "
                f"{_TRIM}."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            chosen = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted is not None and not (chosen := [n for n in names if n.casefold() == str(wanted).casefold()]):
                raise ProcnetError(f"there is no sheet {wanted!r}.{suggestion(str(wanted), names)}")
            found = {name: list(_sheet_rows(book[name])) for name in chosen}
            if _has_unsaved_results(data):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                found = {name: list(_sheet_rows(book[name], formulas[name])) for name in chosen}
            return found
    except ProcnetError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, in zipfile, the XML parser and openpyxl
        cause = listing([str(part) for part in error.args[:1]]) or type(error).__name__
        raise ProcnetError(f"this is not a readable .xlsx workbook ({cause}). Save it again, or as CSV.") from None


def _has_unsaved_results(data: bytes) -> bool:
    """Whether a program wrote formulas without their values, which would otherwise read as empty cells."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    return any(re.search(rb"</f>(<v ?/>|<v></v>|</c>)", part) for part in parts)


def _sheet_rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some exporters state them wrongly
    rows = sheet.iter_rows()
    if formulas is not None:
        formulas.reset_dimensions()
        pairs = (zip(*both, strict=True) for both in zip(rows, formulas.iter_rows(), strict=True))
        rows = ([a if a.value is not None or a.data_type == "str" else b for a, b in row] for row in pairs)
    for number, row in enumerate(rows, 1):
        if cells := _filled([_sheet_cell(cell) for cell in row]):
            yield Row(number, cells)


def _sheet_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A % in quotes or brackets is text, as is one after \, _ (leave room for it) or * (fill with it).
        is_percentage = "%" in re.sub(r'"[^"]*"|\[[^]]*\]|[\\_*].', "", cell.number_format or "")
        return f"{value * 100:.14e} %" if is_percentage else float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else _INVISIBLE.sub("", str(value)).strip()
