"""Several runs side by side: a table of measures, one figure and a report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pint

from procnet.analysis.signals import name_list, unit_text
from procnet.data.series import heading
from procnet.data.writer import write_rows
from procnet.errors import ProcnetError, UnknownNameError, by_cause, issue, listing, suggestion, withheld
from procnet.files import PathLike
from procnet.results.access import catalog_of, si_times, si_values
from procnet.studies.scoring import default_table, own_table, shared_signals
from procnet.units.convert import SECOND, Q, Values, measure
from procnet.units.display import reading_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from procnet.results.result import Result

_PLOTTED = 6  # signals in the figure, unless they are named
_DASHES = ("-", "--", "-.", ":")


@attrs.frozen(eq=False, repr=False)
class Comparison:
    """Runs of several structures on one scenario. `pn.compare` makes one, and printing it gives the table.

    `results` has the run of each structure, as does `comparison[label]`. `failures` has the message of each that
    failed, whose partial run is plotted but not measured. `table[measure][label]` is a quantity, or None where the
    measure does not apply; `warnings` has the doubts about the runs, and the measures that could not be taken.
    """

    title: str
    results: dict[str, Result]
    failures: dict[str, str]
    table: dict[str, dict[str, pint.Quantity | None]]
    warnings: tuple[str, ...]
    _labels: tuple[str, ...]
    _signals: tuple[str, ...]
    _plotted: tuple[str, ...]

    def __getitem__(self, label: str) -> Result:
        if label in self.results:
            return self.results[label]
        if label in self.failures:
            raise ProcnetError(f"{label} has no result, because it failed: {self.failures[label]}")
        raise UnknownNameError(f"the comparison has no run {label!r}.{suggestion(str(label), self._labels)}")

    def plot(self, *names: str, file: PathLike | None = None) -> Figure:
        """Draw a panel for each signal, with a line for each structure, and save it if `file` is given."""
        from procnet.views.plotting import finish_panel, save, stacked_figure, titled
        from procnet.views.report.charts import shared_unit

        shown = _known(self.results, names) or self._plotted
        clock = reading_unit(SECOND, [si_times(result)[-1] for result in self.results.values()])
        figure, axes = stacked_figure(len(shown), max(map(len, self._labels)), title=self.title, on_screen=file is None)
        for name, axis in zip(shown, axes, strict=True):
            unit, lines = shared_unit(self.results, name), []
            for index, (label, result) in enumerate(self.results.items()):
                if name in result:
                    style = {"color": f"C{index}", "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.5}
                    lines += axis.plot(
                        clock.from_si(si_times(result)), unit.from_si(si_values(result, name)), label=label, **style
                    )
            finish_panel(axis, titled(name, unit), lines)
        axes[-1].set_xlabel(titled("Time", clock))
        if file is not None:
            save(figure, file)
        return figure

    def report(self, path: PathLike, *names: str, title: str | None = None) -> None:
        """Write one HTML page that works offline, with the table, zoomable plots and the details of each run."""
        from procnet.views.report.page import write_comparison

        shown = _known(self.results, names) or self._signals
        write_comparison(self.results, self._cells(), self._remarks(), path, shown, title or self.title)

    def to_csv(self, path: PathLike) -> None:
        """Write the table, with a row for each measure and a column for each structure."""
        rows = []
        for name, values in self.table.items():
            first = next((value for value in values.values() if value is not None), Q(0))
            numbers = [None if value is None else float(value.magnitude) for value in values.values()]
            rows.append([heading(name, measure(first)[1]), *numbers])
        write_rows(path, ["measure", *self._labels], rows)

    def _cells(self) -> list[list[str]]:
        """The table as text, the header first."""
        rows = [["", "", *self._labels]]
        for name, values in self.table.items():
            unit = next((unit_text(value) for value in values.values() if value is not None), "")
            cells = ["–" if value is None else _number(float(value.magnitude)) for value in values.values()]
            rows.append([name, unit, *cells])
        return rows

    def _remarks(self) -> list[str]:
        stops = [
            f"{label} stopped early, so its measures cover less time: {result.stop_reason}"
            for label, result in self.results.items()
            if result.stop_reason and label not in self.failures
        ]
        return [*(f"{label} failed: {message}" for label, message in self.failures.items()), *stops, *self.warnings]

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join((cell.ljust if i < 2 else cell.rjust)(widths[i]) for i, cell in enumerate(row)) for row in rows
        ]
        return "\n".join([self.title, *lines, *self._remarks()])

    def _repr_html_(self) -> str:
        from procnet.views.report.notebook import comparison_html

        return comparison_html(self.title, self._cells(), self._remarks())


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e9 else f"{value + 0.0:.5g}"


def _known(results: Mapping[str, Result], names: Sequence[Any]) -> tuple[str, ...]:
    """The names, if some run has each of them."""
    flat = name_list([n for item in names for n in (item if isinstance(item, list | tuple) else [item])], "signals")
    for name in flat:
        if not any(name in result for result in results.values()):
            catalog_of(next(iter(results.values()))).entry(name)
    return flat


def compared(
    title: str,
    outcomes: Mapping[str, tuple[Result | None, str]],
    signals: Sequence[str],
    setpoints: Values,
    measures: Mapping[str, Any] | None,
    held: Mapping[str, Sequence[str]] | None,
) -> Comparison:
    """The comparison of runs, each given as its result (if it has one) and its message (if it failed).

    `held` has the warnings that were held back from each run. It is None for runs that have issued their own.
    """
    results = {label: result for label, (result, _) in outcomes.items() if result is not None}
    failures = {label: message for label, (_, message) in outcomes.items() if message}
    whole = {label: result for label, result in results.items() if label not in failures}
    _known(results, list(setpoints))
    shown = _known(results, signals) or tuple(shared_signals(results, setpoints))
    with withheld() as of_measures:
        if measures is None:
            table, notes = default_table(whole, list(dict.fromkeys([*shown, *setpoints])), setpoints), list[str]()
        else:
            table, notes = own_table(whole, measures)
    doubts = [(label, text) for label, result in results.items() for text in result.warnings]
    doubts += [(label, text) for label, texts in (held or {}).items() for text in texts]
    of_runs = [f"{listing(labels)}: {text}" for labels, text in by_cause(doubts)]
    notes += of_measures
    issue(notes if held is None else of_runs + notes)
    table = {name: _in_one_unit(name, [(label, row.get(label)) for label in outcomes]) for name, row in table.items()}
    plotted = shown if signals else shown[:_PLOTTED]
    return Comparison(title, results, failures, table, (*of_runs, *notes), tuple(outcomes), shown, plotted)


def _in_one_unit(name: str, row: list[tuple[str, Any]]) -> dict[str, Any]:
    given = [value for _, value in row if value is not None]
    try:
        unit = max(given, key=lambda value: np.abs(measure(value)[1].scale), default=Q(0)).units
        return {label: None if value is None else value.to(unit) for label, value in row}
    except pint.PintError:
        raise ProcnetError(f"{name} does not have the same dimension in every run, so it cannot be compared.") from None
