"""Tables going out: CSV in which no spreadsheet finds a formula, aligned text, and data frames."""

from __future__ import annotations

import csv
import importlib
import re
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any

from procnet.errors import ProcnetError
from procnet.files import PathLike, replacing

# A spreadsheet may split a cell at any of the usual delimiters, and ignores spaces and quotes before a formula.
_FORMULA = re.compile(r"""(^|[;,\t\r\n])(?=[\s"']*[=+\-@＝＋－＠])""")
_ESCAPED = re.compile(r"""(^|[;,\t\r\n])'(?=[\s"']*[=+\-@＝＋－＠])""")


def as_text(text: str) -> str:
    """Text with an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\1'", text)


def unescaped(text: str) -> str:
    """The reverse of `as_text`."""
    return _ESCAPED.sub(r"\1", text)


def write_rows(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write text and numbers as CSV, atomically. None and NaN are empty cells."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None or value != value else f"{value + 0.0:.15g}"


def aligned(rows: Sequence[Sequence[str]], left: int = 0, indent: int = 0) -> str:
    """Rows as text in columns, of which the first `left` are flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        for row in rows
    )
    return "\n".join((" " * indent + line).rstrip() for line in lines)


def pandas() -> ModuleType:
    """The pandas module, which is optional."""
    try:
        return importlib.import_module("pandas")
    except ImportError:
        raise ProcnetError("to_pandas needs pandas. Install it with `pip install pandas`.") from None
