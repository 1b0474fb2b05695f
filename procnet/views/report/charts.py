"""The zoomable plots of a report, as a Plotly figure: panels one above the other, on one time axis."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from procnet.data.matching import Measured, measured_beside
from procnet.errors import ProcnetError
from procnet.results.access import catalog_of, si_times, si_values, trajectory_of
from procnet.results.in_charge import Interval
from procnet.results.tabular import chosen_names
from procnet.units.convert import SECOND, Unit, to_si
from procnet.units.display import reading_unit
from procnet.views.plotting import panels, spread, titled

Json: TypeAlias = dict[str, Any]  # a part of a figure, as plotly.js takes it

if TYPE_CHECKING:
    from procnet.results.result import Result

_COLOURS = (
    "#1f77b4",
    "#ff7f0e",
    "#2ca02c",
    "#d62728",
    "#9467bd",
    "#8c564b",
    "#e377c2",
    "#7f7f7f",
    "#bcbd22",
    "#17becf",
)
_PALE = ("#a6cee3", "#fdbf6f", "#b2df8a", "#fb9a99", "#cab2d6", "#ffe680", "#8dd3c7", "#fccde5", "#d9b99b", "#bcc5f0")
_DASHES = ("solid", "dash", "dashdot", "dot")
_PANEL, _GAP, _BAR = 190, 42, 24  # pixels
_MOST_LINES, _MOST_SAMPLES, _MOST_VALVES, _MOST_BARS = 20, 20_000, 30, 2000


class Chart:
    """Collects panels, and gives the figure."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.span = [min(si_times(result)[0] for result in results), max(si_times(result)[-1] for result in results)]
        self.clock = reading_unit(SECOND, self.span)
        self.panels: list[tuple[int, Json, list[Json]]] = []
        self.notes: list[str] = []

    def line(self, name: str, times: np.ndarray, values: np.ndarray, index: int, dash: str = "solid") -> Json:
        """A trace. `times` are in seconds, and `index` chooses the colour."""
        kept = _telling(values)
        if len(values) > _MOST_SAMPLES and not any("peaks" in note for note in self.notes):
            self.notes.append(f"Long signals are thinned to {_MOST_SAMPLES:,} samples, with their peaks kept.")
        return {
            "name": _plain(name),
            "x": _numbers(self.clock.from_si(times[kept]), 11),
            "y": _numbers(values[kept], 8),
            "mode": "lines" if len(times) > 1 else "markers",
            "line": {"color": _COLOURS[index % len(_COLOURS)], "width": 1.7, "dash": dash},
        }

    def add(self, title: str, traces: list[Json]) -> None:
        """A panel of lines. A constant signal is drawn flat, without its rounding noise."""
        axis: Json = {"title": {"text": _plain(title)}, "hoverformat": ".6~g", "exponentformat": "e"}
        values = [value for trace in traces for value in trace["y"] if value is not None]
        if values and max(values) - min(values) < 1e-5 * (size := abs(values[0])):
            axis["range"] = [values[0] - 0.01 * size, values[0] + 0.01 * size]
        self.panels.append((_PANEL, axis, traces))

    def add_charge(self, charge: Mapping[str, Sequence[Interval]]) -> None:
        """A bar for each manipulated input, coloured by who was in control. Those that changed hands go first."""
        names = sorted(charge, key=lambda name: len(charge[name]) < 2)[:_MOST_VALVES]
        names = [name for name in charge if name in names]
        if len(charge) > len(names):
            self.notes.append(f"Who was in control is drawn for {len(names)} of {len(charge):,} inputs.")
        bars: dict[str, list[tuple[int, float, float]]] = {}
        for row, name in enumerate(names):
            if len(charge[name]) > _MOST_BARS:
                self.notes.append(f"Only the first {_MOST_BARS:,} hand-overs of {name} are drawn.")
            for spell in charge[name][:_MOST_BARS]:
                start, end = (self.clock.from_si(to_si(time, SECOND, "time")) for time in (spell.start, spell.end))
                bars.setdefault(spell.controller, []).append((row, start, end - start))
        traces = [
            dict(zip(("y", "base", "x"), zip(*spells, strict=True), strict=True))
            | {"type": "bar", "orientation": "h", "name": _plain(who), "text": [_plain(who)] * len(spells)}
            | {"marker": {"color": _PALE[index % len(_PALE)], "line": {"color": "white", "width": 0.5}}, "width": 0.85}
            | {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0, "hoverinfo": "text"}
            | {"hovertext": [_plain(who)] * len(spells), "showlegend": False}
            for index, (who, spells) in enumerate(bars.items())
        ]
        axis = {"tickvals": list(range(len(names))), "ticktext": list(map(_plain, names)), "side": "right"}
        axis |= {"automargin": True, "ticklabelstandoff": 6}
        axis |= {"range": [len(names) - 0.5, -0.5], "fixedrange": True, "showgrid": False}
        if names:
            self.panels.append((_BAR * len(names), axis, traces))

    def figure(self) -> Json:
        """The traces and the layout, for Plotly.newPlot."""
        total = sum(height + _GAP for height, _, _ in self.panels) - _GAP
        layout: Json = {"height": total + 80, "margin": {"l": 80, "r": 190, "t": 30, "b": 50}}
        layout |= {"barmode": "overlay", "hovermode": "x", "font": {"family": "Helvetica, Arial, sans-serif"}}
        layout |= {"uniformtext": {"mode": "hide", "minsize": 10}, "annotations": []}
        data, top = [], 1.0
        for index, (height, axis, traces) in enumerate(self.panels):
            n = str(index + 1) if index else ""
            grid = {"gridcolor": "#e9edf0", "zeroline": False}
            layout[f"yaxis{n}"] = grid | {"domain": [max(top - height / total, 0), top], "anchor": f"x{n}"} | axis
            layout[f"xaxis{n}"] = grid | {
                "anchor": f"y{n}",
                "title": {"standoff": 8},
                "showline": True,
                "linecolor": "#9aa5ae",
            }
            layout[f"xaxis{n}"] |= {"exponentformat": "none", "range": [self.clock.from_si(t) for t in self.span]}
            layout[f"xaxis{n}"] |= {"matches": "x"} if index else {}
            layout[f"legend{n}"] = {"x": 1.01, "y": top, "yanchor": "top", "maxheight": height, "tracegroupgap": 0}
            if "ticktext" in axis:
                place = {"x": 0, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
                layout["annotations"].append(place | {"text": "In control", "showarrow": False})
            data += [
                {"showlegend": True} | t | {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}"} for t in traces
            ]
            top -= (height + _GAP) / total
        layout[f"xaxis{n}"]["title"]["text"] = titled("Time", self.clock)
        return {"data": data, "layout": layout}


def run_chart(result: Result, names: Sequence[str], measured: Measured | None) -> Chart:
    """A panel for each dimension, with any measured series as dots."""
    catalog, chart = catalog_of(result), Chart([result])
    observed, shown = (
        measured_beside(catalog_of(result), trajectory_of(result).series, measured),
        chosen_names(result, names),
    )
    paths = {catalog.entry(name).path for name in shown}
    for panel in panels(result, shown + [path for path in observed if path not in paths and not names]):
        drawn = set(spread(panel.names, _MOST_LINES))
        lines = [name for name in panel.names if name in drawn or catalog.entry(name).path in observed]
        if len(lines) < len(panel.names):
            chart.notes.append(f"{panel.title}: {len(lines)} of {len(panel.names):,} signals are drawn.")
        traces = []
        for index, name in enumerate(lines):
            dash = _DASHES[index // len(_COLOURS) % len(_DASHES)]
            traces.append(chart.line(name, si_times(result), panel.unit.from_si(si_values(result, name)), index, dash))
            if samples := observed.get(catalog.entry(name).path):
                inside = (samples.times >= chart.span[0]) & (samples.times <= chart.span[1])
                values = panel.unit.from_si(samples.values[inside])
                dots = chart.line(f"{name}, measured", samples.times[inside], values, index)
                marker = {"color": dots["line"]["color"], "size": 5 if len(values) < 300 else 2, "opacity": 0.6}
                traces.append(dots | {"mode": "markers", "marker": marker})
        chart.add(panel.title, traces)
    return chart


def comparison_chart(results: Mapping[str, Result], names: Sequence[str]) -> Chart:
    """A panel for each signal, with a line for each run."""
    chart = Chart(list(results.values()))
    for name in names:
        unit = shared_unit(results, name)
        traces = [
            chart.line(
                label, si_times(result), unit.from_si(si_values(result, name)), index, _DASHES[index % len(_DASHES)]
            )
            for index, (label, result) in enumerate(results.items())
            if name in result
        ]
        chart.add(titled(name, unit), traces)
    return chart


def shared_unit(results: Mapping[str, Result], name: str) -> Unit:
    """The unit in which to show one signal of several runs."""
    units = [panels(result, [name])[0].unit for result in results.values() if name in result]
    if len({unit.dimension for unit in units}) > 1:
        raise ProcnetError(f"{name} does not have the same dimension in every run, so it cannot be compared.")
    return max(units, key=lambda unit: unit.scale)


def _plain(text: str) -> str:
    """Plotly reads a few HTML tags in its labels."""
    return html.escape(text, quote=False)


def _numbers(values: np.ndarray, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()]


def _telling(values: np.ndarray) -> np.ndarray:
    """The indices of the samples to draw: all, or of a long signal the ends and extremes of each stretch."""
    if len(values) <= _MOST_SAMPLES:
        return np.arange(len(values))
    width = math.ceil(len(values) / (_MOST_SAMPLES // 3))
    rows = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(len(rows)) * width
    kept = np.concatenate([starts, starts + rows.argmin(axis=1), starts + rows.argmax(axis=1), [len(values) - 1]])
    return np.unique(kept)
