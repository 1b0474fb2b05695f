"""The heat balance of a point: its streams, its duties and powers, and how well mass and energy close."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from procnet.compiler.catalog import Catalog
from procnet.compiler.ledger import RATES
from procnet.data.series import heading
from procnet.data.writer import aligned, pandas, write_rows
from procnet.errors import ProcnetError, UnknownNameError, listing, suggestion
from procnet.files import PathLike
from procnet.results.accounts import Accounts, Reading
from procnet.results.balance_tables import WHOLE, Row, Scope
from procnet.units.convert import Unit
from procnet.units.display import label, reading_unit, show

if TYPE_CHECKING:
    import pandas as pd

Cells = dict[str, Any]  # texts and quantities: the name of the column decides, which a checker cannot know
TITLES = {"streams": "Streams", "duties": "Duties and powers", "closure": "Closure"}
# The relative error above which a balance does not close: well above what interpolating between a run's steps leaves,
# and below any term that matters.
_CLOSES = 1e-4
_DIGITS = 5  # of the greatest number in a printed column
_SMALLEST = 1e-5  # a column of nothing but leaks gets no more decimals than this number would
_MOST_DOUBTS = 5


class Columns(NamedTuple):
    """A table in the units that an engineer reads. A column of text has no unit, and an empty cell is NaN."""

    units: dict[str, Unit | None]
    rows: list[list[str | float]]


class HeatBalance:
    """The streams, duties and closure at a point, as `point.heat_balance()` gives them. Print it to see them.

    `streams`, `duties` and `closure` are lists of rows, each a dict of names and quantities.
    `balance["turbine.outlet"]` is the row of the stream at a port, and `balance["turbine"]` that of a part's closure.
    `warnings` names the parts that do not close.
    """

    warnings: tuple[str, ...]
    _tables: dict[str, list[Row]]
    _title: str

    def __init__(self) -> None:
        raise ProcnetError("a heat balance comes from a point, as in model.steady_state().heat_balance().")

    @property
    def streams(self) -> list[Cells]:
        """Each flow of matter: `from`, `to`, the port's members and properties, and its `energy flow`."""
        return list(map(_with_units, self._tables["streams"]))

    @property
    def duties(self) -> list[Cells]:
        """Each power, heat flow and exchange with the outside: `from`, `to`, `what`, any `m_flow`, and `power`."""
        return list(map(_with_units, self._tables["duties"]))

    @property
    def closure(self) -> list[Cells]:
        """For each `part`, and last for the whole: `mass in`, `out`, `stored` and `error`, and the same of `energy`."""
        return list(map(_with_units, self._tables["closure"]))

    @property
    def closes(self) -> bool:
        """Whether mass and energy close to 0.01 % in each part and in the whole."""
        return not any(map(_unclosed, self._tables["closure"]))

    def __getitem__(self, name: str) -> Cells:
        keyed = [(row[key], row) for row in self._tables["streams"] for key in ("from", "to")]
        keyed += [(row["part"], row) for row in self._tables["closure"]]
        found = [row for key, row in keyed if key == name]
        if not found:
            close = suggestion(str(name), [str(key) for key, _ in keyed])
            raise UnknownNameError(f"the heat balance has no stream at a port, and no part, called {name!r}.{close}")
        if len(found) > 1:
            others = [str(row["to" if row["from"] == name else "from"]) for row in found]
            raise ProcnetError(f"several streams meet at {name}. Name the other end of one: {listing(others, 'or')}.")
        return _with_units(found[0])

    __iter__ = None

    def to_csv(self, path: PathLike, table: str = "streams") -> None:
        """Write the `table` "streams", "duties" or "closure" as a CSV file, with the units in its header."""
        columns = self._columns(table)
        write_rows(path, _headings(columns), columns.rows)

    def to_pandas(self, table: str = "streams") -> pd.DataFrame:
        """The `table` "streams", "duties" or "closure" as a data frame, with the same headings as the CSV file."""
        columns = self._columns(table)
        return pandas().DataFrame(columns.rows, columns=_headings(columns))

    def _columns(self, table: str) -> Columns:
        if not isinstance(table, str) or table not in TITLES:
            raise ProcnetError(f"a heat balance has the tables {listing(list(map(repr, TITLES)))}, not {table!r}.")
        rows, cells = self._tables[table], dict[tuple[str, object], dict[int, str | Reading]]()
        for index, row in enumerate(rows):
            for name, cell in row.items():
                cells.setdefault((name, isinstance(cell, Reading) and cell.unit.dimension), {})[index] = cell
        columns = Columns({}, [[] for _ in rows])
        for (name, _), own in sorted(cells.items(), key=lambda item: item[0][0] in ("power", "energy flow")):
            unit = _unit_for(name, own, rows)
            columns.units[name if name not in columns.units else f"{name} ({len(columns.units)})"] = unit
            for index, line in enumerate(columns.rows):
                line.append(_in_unit(own.get(index), unit))
        return columns

    def __repr__(self) -> str:
        blocks = [title_of(self)]
        for title, cells, texts in printed(self):
            blocks.append(f"{title}\n{aligned(cells, texts, indent=2)}")
        return "\n\n".join([*blocks, *(f"warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        from procnet.views.report.notebook import balance_html

        return balance_html(self)


def has_streams(catalog: Catalog) -> bool:
    """Whether a model has anything to balance."""
    return any(len(junction) > 1 for junction in catalog.ledger.junctions)


def heat_balance(catalog: Catalog, values: np.ndarray, time: float, within: str | None) -> HeatBalance:
    """The balance of the parts inside the component at `within`; by default inside the plant."""
    if not has_streams(catalog):
        raise ProcnetError("this model has no connected ports, so it has no streams to balance.")
    accounts = Accounts(catalog, values)
    scope = Scope(accounts, _component(catalog, within))
    balance = object.__new__(HeatBalance)
    balance._tables = {"streams": scope.streams(), "duties": scope.duties(), "closure": scope.closure()}
    balance._title = f"Heat balance{f' of {within}' if within else ''} at t = {time:.6g} s"
    balance.warnings = _doubts(balance._tables["closure"], catalog)
    return balance


def _component(catalog: Catalog, within: str | None) -> int:
    holders = {catalog.components[part.parent].path: part.parent for part in catalog.components[1:]}
    if within is None:
        return 0
    if not isinstance(within, str) or within not in holders:
        hint = suggestion(str(within), [path for path in holders if path]) or " Leave `within` out."
        raise UnknownNameError(f"`within` is the path of a component that has parts, and {within!r} is none.{hint}")
    return holders[within]


def _unclosed(row: Row) -> list[str]:
    errors = {quantity: row[f"{quantity} error"] for quantity in RATES}
    return [name for name, error in errors.items() if isinstance(error, Reading) and abs(error.value) > _CLOSES]


def _doubts(closure: list[Row], catalog: Catalog) -> tuple[str, ...]:
    """A text for each part that does not close; and for the whole, if no part explains that."""
    holders = {catalog.components[part.parent].path for part in catalog.components[1:]}
    failing = [row for row in closure[:-1] if _unclosed(row)] or closure[-1:]
    texts = []
    for row in failing:
        for quantity in _unclosed(row):
            rates = [row[f"{quantity} {column}"] for column in ("in", "out", "stored")]
            gained, lost, stored = (show(*rate) for rate in rates if isinstance(rate, Reading))
            advice = "Declare what it stores or exchanges with pn.storing or pn.entering, or correct its equations."
            if row["part"] in holders:
                advice = f"heat_balance(within={row['part']!r}) shows where."
            name = "the whole" if row["part"] == WHOLE else f"{row['part']} ({row['type']})"
            texts.append(f"the {quantity} of {name} does not close: {gained} in, {lost} out, {stored} stored. {advice}")
    more = len(texts) - _MOST_DOUBTS
    return (*texts[:_MOST_DOUBTS], *[f"{more} more balances do not close. See the closure table."] * (more > 0))


def _with_units(row: Row) -> Cells:
    return {name: cell if isinstance(cell, str) else cell.unit.quantity(cell.value) for name, cell in row.items()}


def _unit_for(name: str, cells: dict[int, str | Reading], rows: list[Row]) -> Unit | None:
    """The unit of a column. Those that are to be compared, such as `energy in` and `energy stored`, share one."""
    first = next(iter(cells.values()))
    if isinstance(first, str):
        return None
    alike = [cell for row in rows for key, cell in row.items() if key.split()[0] == name.split()[0]]
    sizes = [cell.value for cell in alike if isinstance(cell, Reading) and cell.unit.dimension == first.unit.dimension]
    return reading_unit(first.unit, sizes)


def _in_unit(cell: str | Reading | None, unit: Unit | None) -> str | float:
    if isinstance(cell, Reading):
        return float((unit or cell.unit).from_si(cell.value))
    return math.nan if cell is None else cell


def _headings(columns: Columns) -> list[str]:
    return [heading(name, unit) if unit else name for name, unit in columns.units.items()]


def title_of(balance: HeatBalance) -> str:
    """What the balance is of, and whether it closes."""
    closure, verdicts = balance._tables["closure"], []
    for quantity in RATES:
        errors = [abs(cell.value) for row in closure if isinstance(cell := row[f"{quantity} error"], Reading)]
        if math.isnan(errors[-1]):
            verdicts.append(f"{quantity} cannot be checked in full, since a port does not say what it carries")
        elif any(quantity in _unclosed(row) for row in closure):
            verdicts.append(f"{quantity} DOES NOT CLOSE")
        else:
            verdicts.append(f"{quantity} closes")
    return f"{balance._title}: {', and '.join(verdicts)}."


def printed(balance: HeatBalance) -> list[tuple[str, list[list[str]], int]]:
    """Each table that has rows: its title, its cells as text under two lines of heading, and its columns of text."""
    tables = []
    for table, title in TITLES.items():
        units, rows = balance._columns(table)
        if rows:
            columns = [
                [name, label(unit) if unit else "", *_texts(name, cells)]
                for (name, unit), cells in zip(units.items(), zip(*rows, strict=True), strict=True)
            ]
            tables.append((title, [list(row) for row in zip(*columns, strict=True)], list(units.values()).count(None)))
    return tables


def _texts(name: str, cells: tuple[str | float, ...]) -> list[str]:
    """A column with one number of decimals, so that it can be read down and added up."""
    sizes = [abs(cell) for cell in cells if not isinstance(cell, str) and math.isfinite(cell)]
    largest = max([*sizes, 1.0 if name.endswith("stored") or not any(sizes) else _SMALLEST])
    style = ".0e" if name.endswith("error") else f"z.{max(_DIGITS - 1 - math.floor(math.log10(largest)), 0)}f"
    return [cell if isinstance(cell, str) else "" if math.isnan(cell) else f"{cell:{style}}" for cell in cells]
