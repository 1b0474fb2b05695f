"""Scenarios, and running a flowsheet file through one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import attrs

from procnet.data.frames import is_pandas
from procnet.data.matching import Measured, match_inputs
from procnet.errors import AT_STEADY_STATE, ProcnetError, issue, suggestion, withheld
from procnet.files import PathLike
from procnet.model import compiled_of
from procnet.results.access import with_changed
from procnet.studies.loading import FlowsheetFile, load
from procnet.units.convert import SECOND, Amount, Amounts, Changes, Values, to_si

if TYPE_CHECKING:
    from procnet.model import Model
    from procnet.results.result import Result

_T = TypeVar("_T")
_ByOptions: TypeAlias = _T | Callable[[dict[str, Any]], _T]
_STEADY_KEYS = ("fix", "free", "keep", "initial", "parameters")


@attrs.frozen
class Scenario:
    """What is done to a plant in one run.

    `until`, `parameters`, `initial`, `changes` and `inputs` are as in `Model.simulate`. `options` go to the file's
    `build`. Every other field may be a function of the dict of all build options, where it differs by structure.

    `steady=True` starts from the steady state. A dict instead gives `fix`, `free`, `keep`, `initial` and
    `parameters` to `Model.steady_state`: those `parameters` hold for that solve only, while freed ones carry on.
    """

    until: _ByOptions[Amount]
    description: _ByOptions[str] = ""
    options: Mapping[str, object] = attrs.field(factory=dict, kw_only=True)
    parameters: _ByOptions[Values] = attrs.field(factory=dict, kw_only=True)
    initial: _ByOptions[Values] = attrs.field(factory=dict, kw_only=True)
    changes: _ByOptions[Changes] = attrs.field(factory=list, kw_only=True)
    inputs: _ByOptions[Measured] = attrs.field(factory=dict, kw_only=True)
    steady: _ByOptions[bool | Mapping[str, Any]] = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not callable(self.until):
            to_si(self.until, SECOND, "the scenario's `until`")
        for name in ("options", "parameters", "initial", "inputs"):
            value = getattr(self, name)
            if name == "inputs" and is_pandas(value):
                continue
            if not isinstance(value, Mapping) and (name == "options" or not callable(value)):
                raise ProcnetError(f"a scenario's `{name}` is a dict from name to value, not {value!r}.")
        for change in () if callable(self.changes) else self.changes:
            if not isinstance(change, tuple | list) or len(change) != 3:
                raise ProcnetError(
                    f"a scenario's `changes` is a list such as [('10 s', 'valve.opening', 0.5)]; {change!r} is not "
                    "(time, name, value)."
                )
        for key in self.steady if isinstance(self.steady, Mapping) else ():
            if key not in _STEADY_KEYS:
                raise ProcnetError(f"a scenario's `steady` has no key {key!r}.{suggestion(key, _STEADY_KEYS)}")


def run(
    name_or_path: PathLike,
    scenario: str | Scenario | None = None,
    *,
    times: Amounts | None = None,
    until: Amount | None = None,
    parameters: Values | None = None,
    inputs: Measured | None = None,
    solver: str = "ida",
    rtol: float | None = None,
    time_limit: Amount | None = None,
    progress: bool | None = None,
    **options: object,
) -> Result:
    """Build a shipped flowsheet, or the one in a file, and run it through a scenario: by default its first.

    `until`, `parameters` and `inputs` override the scenario's, and `options` go to the file's `build`. The other
    arguments are as in `Model.simulate`.
    """
    file = load(name_or_path)
    chosen = choose(file, scenario, options, until)[1]
    model = file.build(chosen.options).compile()
    settings = {"times": times, "solver": solver, "rtol": rtol, "time_limit": time_limit, "progress": progress}
    return play(model, chosen, parameters=parameters, inputs=inputs, **settings)


def choose(
    file: FlowsheetFile, scenario: str | Scenario | None, options: Mapping[str, object], until: Amount | None = None
) -> tuple[str, Scenario]:
    """The id of a scenario, and the scenario itself with every build option in it and no function left."""
    name, found = "", scenario
    if scenario is None and not file.scenarios:
        if until is None:
            raise ProcnetError(
                f"{file.name} has no scenarios. Add SCENARIOS = {{'step': pn.Scenario('100 s')}} to it, "
                "or give until= (--until)."
            )
        found = Scenario(until)
    elif not isinstance(scenario, Scenario):
        name = next(iter(file.scenarios)) if scenario is None else scenario
        if name not in file.scenarios:
            raise ProcnetError(
                f"{file.name} has no scenario {name!r}.{suggestion(str(name), map(str, file.scenarios))}"
            )
        found = file.scenarios[name]
    if not isinstance(found, Scenario):
        raise ProcnetError(f"the scenario {name!r} of {file.name} must be a pn.Scenario, not {found!r}.")
    full = file.completed({**found.options, **options})
    fields: dict[str, Any] = attrs.asdict(found, recurse=False) | {"options": full}
    fields |= {} if until is None else {"until": until}
    return name, Scenario(**{key: value(dict(full)) if callable(value) else value for key, value in fields.items()})


def play(
    model: Model,
    scenario: Scenario,
    *,
    parameters: Values | None = None,
    inputs: Measured | None = None,
    **settings: Any,
) -> Result:
    """Run a model through a scenario that has no function left. `settings` other than None go to `simulate`."""
    plan: Any = scenario
    catalog = compiled_of(model).catalog
    given, driven = by_path(model, parameters or {}), match_inputs(inputs, catalog)
    if both := [path for path in given if path in driven]:
        raise ProcnetError(f"{both[0]} is given both a value and a time series. Keep one of them.")
    series = {path: item for path, item in match_inputs(plan.inputs, catalog).items() if path not in given} | driven
    values = {path: value for path, value in by_path(model, plan.parameters).items() if path not in driven} | given
    changes = [change for change in plan.changes if catalog.entry(change[1]).path not in driven]
    settings = {name: value for name, value in settings.items() if value is not None}
    if plan.steady is False or plan.steady is None:
        return model.simulate(
            plan.until, initial=plan.initial, parameters=values, changes=changes, inputs=series, **settings
        )
    steady = dict(plan.steady) if isinstance(plan.steady, Mapping) else {}
    freed = [catalog.entry(name).path for name in _free(steady)]
    if both := [path for path in given if path in freed]:
        raise ProcnetError(
            f"{both[0]} cannot be set, because this scenario's steady start solves for it. Use another scenario."
        )
    first = {path: catalog.entry(path).unit.quantity(float(item.at(0.0))) for path, item in series.items()}
    steady["parameters"] = values | by_path(model, steady.get("parameters", {})) | first
    steady["initial"] = by_path(model, plan.initial) | by_path(model, steady.get("initial", {}))
    patience = {name: settings[name] for name in ("time_limit", "progress") if name in settings}
    with withheld():
        point = model.steady_state(**steady, **patience)
    # The run checks the components' assumptions anew. What is in doubt about the search itself stays with it.
    issue(doubts := [doubt for doubt in point.warnings if AT_STEADY_STATE not in doubt])
    point = with_changed(point, freed)  # the only parameters that the point brings into the run
    values = {path: value for path, value in values.items() if path not in freed}
    result = model.simulate(plan.until, start=point, parameters=values, changes=changes, inputs=series, **settings)
    return attrs.evolve(result, warnings=tuple(dict.fromkeys([*doubts, *result.warnings]))) if doubts else result


def _free(steady: Mapping[str, Any]) -> Sequence[str]:
    names = steady.get("free", ())
    return [names] if isinstance(names, str) else names


def check_scenario(model: Model, scenario: Scenario) -> None:
    """Check the names, units and bounds in a scenario that has no function left, without running it."""
    from procnet.solving.requests import read_changes, read_parameters, read_variables, settable

    plan: Any = scenario
    steady = plan.steady if isinstance(plan.steady, Mapping) else {}
    for given in (plan.parameters, steady.get("parameters")):
        read_parameters(compiled_of(model), given)
    for argument, given in (("initial", plan.initial), ("initial", steady.get("initial")), ("fix", steady.get("fix"))):
        read_variables(compiled_of(model).catalog, given, argument)
    kept = steady.get("keep", ())
    read_variables(compiled_of(model).catalog, dict.fromkeys([kept] if isinstance(kept, str) else kept), "keep")
    read_changes(compiled_of(model), plan.changes, 0.0, ())
    for name in _free(steady):
        settable(compiled_of(model).catalog, name, "free")
    match_inputs(plan.inputs, compiled_of(model).catalog)


def by_path(model: Model, values: Values) -> dict[str, Amount]:
    """The same values under their full paths, so that a short name overrides the path that it stands for."""
    return {compiled_of(model).catalog.entry(name).path: value for name, value in values.items()}
