"""The measures that a comparison shows when it is not told which."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from procnet.analysis.measures import Course
from procnet.errors import ProcnetError
from procnet.results.access import catalog_of, si_values
from procnet.units.convert import Amount, Q, Values
from procnet.units.display import reading_unit

if TYPE_CHECKING:
    from procnet.results.result import Result

_MOST_SIGNALS, _MOST_CONTROLLERS = 24, 50


def shared_signals(results: Mapping[str, Result], setpoints: Values) -> list[str]:
    """The default signals that most runs have and that change or differ. Controlled ones come first."""
    runs = list(results.values())
    names = dict.fromkeys([*setpoints, *(name for run in runs for name in run.names[: 10 * _MOST_SIGNALS])])
    shared = [name for name in names if 2 * sum(name in run for run in runs) > len(runs)] or list(names)
    lively = [name for name in shared if _varies(np.concatenate([si_values(run, name) for run in runs if name in run]))]
    controlled = {name for name in lively if name in setpoints or any(setpoint_of(run, name) for run in runs)}
    return sorted(lively or shared, key=lambda name: name not in controlled)[:_MOST_SIGNALS]


def _varies(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and np.ptp(values) > 1e-7 * np.abs(values).max())


def setpoint_of(result: Result, name: str) -> str | None:
    """The `setpoint` of the blocks whose `measurement` is this signal, if they agree on it."""
    if name not in result:
        return None
    catalog, entry, values = catalog_of(result), catalog_of(result).entry(name), si_values(result, name)
    sources = {target: source for source, target, _ in catalog.signals if target.endswith(".measurement")}
    wired = [target for target, source in sources.items() if source == entry.path]
    others = list(sources)[:_MOST_CONTROLLERS] if _varies(values) else []  # which may read it through a sensor
    found = [
        path
        for target in wired[:_MOST_CONTROLLERS] or others
        if (path := target.removesuffix("measurement") + "setpoint") in catalog
        and catalog.entry(path).unit.dimension == entry.unit.dimension
        and np.allclose(si_values(result, target), values, rtol=1e-9, atol=0)
    ]
    agreed = all(
        np.allclose(si_values(result, path), si_values(result, found[0]), rtol=1e-9, atol=0) for path in found[1:]
    )
    return found[0] if found and agreed else None


def default_table(
    results: Mapping[str, Result], signals: Sequence[str], setpoints: Values
) -> dict[str, dict[str, Any]]:
    """How much each signal moves, and how well it is held if it has a setpoint."""
    table: dict[str, dict[str, Any]] = {}
    for name in signals:
        runs = {label: run for label, run in results.items() if name in run}
        targets = {label: setpoints.get(name, setpoint_of(run, name)) for label, run in runs.items()}
        controlled = any(target is not None for target in targets.values())
        rows: dict[str, dict[str, Any]] = {
            row: {} for row in ("IAE", "overshoot", "settling time", "total variation", "lowest", "highest", "final")
        }
        for label, run in runs.items():
            if np.isfinite(si_values(run, name)).all():
                for row, value in _scores(run, name, targets[label], controlled).items():
                    rows[row][label] = value
        table |= {f"{name} {row}": values for row, values in rows.items() if values}
    return table


def _scores(result: Result, name: str, setpoint: Amount | None, controlled: bool) -> dict[str, Any]:
    course = Course.of(result, name, setpoint)
    unit = reading_unit(catalog_of(result).entry(name).unit, course.values)
    levels = {"final": course.values[-1]}
    if controlled:
        levels |= {"lowest": course.values.min(), "highest": course.values.max()}
    noise = 1e-9 * np.ptp(course.values)
    scores = {row: Q(float(unit.from_si(value * (abs(value) > noise))), unit.text) for row, value in levels.items()}
    scores["total variation"] = course.total_variation()
    if setpoint is None:
        return scores
    # Overshoot and settling are those of the last scheduled change.
    changes = [event.time for event in result.events if event.kind == "change"]
    last = Course.of(result, name, setpoint, start=changes[-1]) if changes else course
    scores |= {"IAE": course.iae(), "settling time": last.settling_time()}
    stepped = last.step() and (not changes or _varies(last.setpoints) or _ends_elsewhere(course))
    return scores | ({"overshoot": last.overshoot()} if stepped else {})


def _ends_elsewhere(course: Course) -> bool:
    return abs(course.setpoints[-1] - course.values[0]) > 0.5 * np.ptp(course.values)


def own_table(
    results: Mapping[str, Result], measures: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The user's measures, and notes on those that could not be taken."""
    table: dict[str, dict[str, Any]] = {row: {} for row in measures}
    notes = []
    for row, function in measures.items():
        for label, result in results.items():
            try:
                value = function(result)
                if value is not None and np.ndim(value):
                    raise ProcnetError("a measure must give one value, not an array.")
                table[row][label] = None if value is None else Q(value)
            except Exception as error:  # a slip in one measure must not lose the runs
                notes.append(f"{row} could not be measured for {label}: {described(error)}")
    return table, notes


def described(error: Exception) -> str:
    """The message of an error, with its type unless it is one of procnet's."""
    return str(error) if isinstance(error, ProcnetError) else f"{type(error).__name__}: {error}"
