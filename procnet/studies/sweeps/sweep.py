"""Runs one compiled model over many parameter values and scenarios."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

import attrs

from procnet.errors import Interrupted, ProcnetError
from procnet.files import PathLike
from procnet.language.component import Component
from procnet.model import Model, compiled_of
from procnet.studies.loading import load
from procnet.studies.running import Scenario, check_scenario, choose
from procnet.studies.sweeps.cases import combinations
from procnet.studies.sweeps.cluster import run_on_cluster
from procnet.studies.sweeps.job import Case, Job, Measure, Outcome
from procnet.studies.sweeps.local import available_cores, run_locally
from procnet.studies.sweeps.table import SweepTable, tabulate
from procnet.units.convert import Amount, Amounts, Values, array_to_si

if TYPE_CHECKING:
    from distributed import Client

_MOST_WORKERS = 1024  # more than any one computer has cores
_Plans = dict[str, tuple[Model, Scenario]]


def sweep(
    model: Model | Component | PathLike,
    scenarios: Any = None,
    *,
    measures: Mapping[str, Measure] | Sequence[Measure] | Measure,
    grid: Values | None = None,
    sample: Values | None = None,
    size: int | None = None,
    seed: int = 0,
    cases: Sequence[Values] | None = None,
    options: Mapping[str, object] | None = None,
    workers: int | None = None,
    client: Client | None = None,
    times: Amounts | None = None,
    solver: str = "ida",
    rtol: float | None = None,
    time_limit: Amount | None = None,
    progress: bool | None = None,
) -> SweepTable:
    """Run a model through each scenario with each set of parameter values, and return a table of measures.

    `model` is a compiled model, a plant, or the name or path of a flowsheet file, which is built with `options`.
    `scenarios` is a duration, a `Scenario`, or a list or dict of them; for a file, also ids of its own.
    `measures` maps column names to functions of a result, or to names in the model, which give their final value.

    `grid` maps parameters to their values, and gives every combination. `sample` maps them to ranges (low, high),
    from which `size` cases are drawn as a Latin hypercube with `seed`. `cases` is a list of dicts of values.

    The cases run in `workers` local processes (by default one for each core; 1 means this process), or on the cluster
    of a Dask `client`. A case that fails is recorded, and the others go on. `times`, `solver`, `rtol` and `time_limit`
    apply to each run, as in `Model.simulate`. After Ctrl-C, the `partial` of `pn.Interrupted` is the table so far.
    """
    if workers is not None and (client is not None or not isinstance(workers, int) or workers < 1):
        raise ProcnetError("workers= is a number of local processes, 1 or more, and cannot be given with client=.")
    plans = _file_plans(model, scenarios, options or {}) if isinstance(model, str | os.PathLike) else None
    plans = plans or _model_plans(model, scenarios, options)
    values = combinations(grid, sample, size, seed, cases, len(plans))
    settings = {"times": times, "solver": solver, "rtol": rtol, "time_limit": time_limit}
    job = Job(plans, _named(measures), settings)
    _check(job, values)
    runs = [Case(name, item) for name in plans for item in values]

    count = min(workers or available_cores(), len(runs))
    if count > _MOST_WORKERS and workers and client is None:
        raise ProcnetError(
            f"workers={workers} is past the limit of {_MOST_WORKERS}. Leave it out for one on each core."
        )
    if client is not None:
        source = run_on_cluster(job, runs, client)
    elif count > 1:
        source = run_locally(job, runs, count)
    else:
        source = ((index, job.run(case)) for index, case in enumerate(runs))
    outcomes: dict[int, Outcome] = {}
    try:
        with closing(source), _progress_bar(len(runs), progress) as advance:
            for index, outcome in source:
                outcomes[index] = outcome
                advance(bool(outcome.failure))
    except KeyboardInterrupt:
        partial = tabulate(runs, outcomes, job)
        raise Interrupted(f"the sweep was interrupted after {len(outcomes)} of {len(runs)} cases.", partial) from None
    return tabulate(runs, outcomes, job)


def _labelled(scenarios: Any) -> dict[str, Any]:
    if isinstance(scenarios, list | tuple):
        scenarios = {item if isinstance(item, str) else str(place): item for place, item in enumerate(scenarios)}
    if isinstance(scenarios, Mapping) and not scenarios:
        raise ProcnetError("a sweep needs at least one scenario.")
    return {str(key): item for key, item in scenarios.items()} if isinstance(scenarios, Mapping) else {"": scenarios}


def _file_plans(name_or_path: PathLike, scenarios: Any, options: Mapping[str, object]) -> _Plans:
    """Scenarios with the same build options share one model."""
    file = load(name_or_path)
    plans: _Plans = {}
    for label, given in _labelled(scenarios).items():
        name, scenario = choose(file, given, options)
        same = [model for model, other in plans.values() if other.options == scenario.options]
        plans[label or name] = (same[0] if same else file.build(scenario.options).compile(), scenario)
    return plans


def _model_plans(model: Any, scenarios: Any, options: Mapping[str, object] | None) -> _Plans:
    if not isinstance(model, Model | Component):
        raise ProcnetError(f"sweep takes a model, a plant or a flowsheet's name first, not a {type(model).__name__}.")
    if scenarios is None:
        raise ProcnetError("sweep needs a duration such as '100 s', or a pn.Scenario, after the model.")
    given = {key: item if isinstance(item, Scenario) else Scenario(item) for key, item in _labelled(scenarios).items()}
    first = next(iter(given.values()))
    fields = [value for scenario in given.values() for value in attrs.astuple(scenario, recurse=False)]
    if options or any(map(callable, fields)) or any(item.options != first.options for item in given.values()):
        raise ProcnetError(
            "build options, and scenarios that depend on them, cannot apply to a model that is built already. "
            "Give sweep the flowsheet's name or path instead."
        )
    compiled = model.compile() if isinstance(model, Component) else model
    return {label: (compiled, scenario) for label, scenario in given.items()}


def _named(measures: Any) -> dict[str, Measure]:
    if not isinstance(measures, Mapping):
        items = list(measures) if isinstance(measures, list | tuple) else [measures]
        measures = {item if isinstance(item, str) else getattr(item, "__name__", "<"): item for item in items}
        if len(measures) < len(items):
            measures = {}
    if not measures or not all(
        isinstance(name, str) and not name.startswith("<") and (isinstance(item, str) or callable(item))
        for name, item in measures.items()
    ):
        raise ProcnetError(
            "measures= takes a dict from a column's name to a name in the model or a function of the result, "
            "such as {'level': 'tank.level', 'peak': lambda result: result['tank.level'].max()}."
        )
    return dict(measures)


def _check(job: Job, values: Sequence[Values]) -> None:
    """Refuse at once what would make every case fail."""
    examples = {name: value for case in values for name, value in case.items()}
    if taken := [name for name in job.measures if name in ("scenario", "failure", *examples)]:
        raise ProcnetError(f"the table has a column {taken[0]!r} already. Give the measure another name.")
    for model, scenario in job.plans.values():
        check_scenario(model, scenario)
        for measure in job.measures.values():
            if isinstance(measure, str):
                compiled_of(model).catalog.entry(measure)
        entries = {name: compiled_of(model).catalog.entry(name) for name in examples}
        for name, entry in entries.items():
            if entry.kind not in ("parameter", "input"):
                raise ProcnetError(
                    f"a sweep varies parameters and free inputs, and {name} is neither. "
                    "To vary how a run starts, give several scenarios, each with its own initial=."
                )
            array_to_si(examples[name], entry.unit, name)
        if len({entry.path for entry in entries.values()}) < len(entries) and len(values[0]) == len(entries):
            raise ProcnetError("two of the swept names stand for the same parameter. Keep one.")


@contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[bool], None]]:
    """Yields what to call after each case. The bar is plain text, which a notebook shows as well as a terminal."""
    if wanted is None:
        wanted = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    done = failures = 0
    started = drawn = time.monotonic()

    def draw(end: str = "") -> None:
        spent = time.monotonic() - started
        clock = f"{spent * (total - done) / done:.0f} s left" if 0 < done < total else f"{spent:.0f} s"
        text = f"Sweep [{'#' * (30 * done // total):-<30}] {done}/{total}, {failures} failed, {clock}"
        if wanted:
            print(f"\r{text:<79}", end=end, file=sys.stderr, flush=True)

    def advance(failed: bool) -> None:
        nonlocal done, failures, drawn
        done, failures = done + 1, failures + failed
        if time.monotonic() - drawn > 0.2:
            drawn = time.monotonic()
            draw()

    draw()
    try:
        yield advance
    finally:
        draw("\n")
