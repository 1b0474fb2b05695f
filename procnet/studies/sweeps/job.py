"""What a worker is sent once, and what it does for each case."""

from __future__ import annotations

import io
import numbers
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import cloudpickle
import numpy as np
import pint

from procnet.errors import ProcnetError, withheld
from procnet.studies.loading import USER_MODULE
from procnet.studies.running import Scenario, play
from procnet.units.convert import Q, Values, adopted
from procnet.units.registry import registry

if TYPE_CHECKING:
    from procnet.model import Model
    from procnet.results.result import Result

Measure = str | Callable[["Result"], Any]


class Case(NamedTuple):
    """One run: the id of its scenario, and the values that it changes."""

    scenario: str
    values: Values


class Outcome(NamedTuple):
    """The measures of a case, as far as they could be taken, what went wrong if anything did, and its doubts."""

    measures: Mapping[str, pint.Quantity]
    failure: str = ""
    warnings: tuple[str, ...] = ()


class _Pickler(cloudpickle.Pickler):
    """pint would unpickle a quantity of a user's registry into its default one, where it may mean something else."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pint.Quantity) or value._REGISTRY is registry():
            return super().reducer_override(value)
        ours = adopted(value)
        if value._REGISTRY is pint.get_application_registry().get() and ours._units == value._units:
            return NotImplemented  # a measure may add it to other quantities of that registry
        return ours.__reduce__()


def pickled(value: object) -> bytes:
    """Something for a worker, as bytes in which each quantity keeps its meaning."""
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


@attrs.frozen
class Job:
    """The model and the scenario for each id, the measures, and the settings of every run."""

    plans: Mapping[str, tuple[Model, Scenario]]
    measures: Mapping[str, Measure]
    settings: Mapping[str, Any]

    def run(self, case: Case) -> Outcome:
        """Run one case. Whatever goes wrong in it is recorded, not raised, and so are its warnings."""
        with withheld() as doubts:
            outcome = self._measured(case)
        return outcome._replace(warnings=tuple(dict.fromkeys([*outcome.warnings, *doubts])))

    def _measured(self, case: Case) -> Outcome:
        try:
            result = play(*self.plans[case.scenario], parameters=case.values, progress=False, **self.settings)
        except Exception as error:
            return Outcome({}, _message(error))
        taken, failures = {}, []
        for name, measure in self.measures.items():
            try:
                taken[name] = _scalar(result.final[measure] if isinstance(measure, str) else measure(result))
            except Exception as error:
                failures.append(f"the measure {name!r} failed: {_message(error)}")
        return Outcome(taken, "\n".join(failures), result.warnings)

    def packed(self) -> bytes:
        """The job as bytes. Classes and functions from a script, a notebook or a flowsheet file travel with it."""
        files = [module for name, module in list(sys.modules.items()) if name.startswith(USER_MODULE)]
        for module in files:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickled(self)
        except Exception as error:
            raise ProcnetError(
                f"the model or a measure cannot be sent to other processes ({_message(error)}). "
                "Keep open files, locks and connections out of them, or give workers=1."
            ) from None
        finally:
            for module in files:
                cloudpickle.unregister_pickle_by_value(module)


def _scalar(value: Any) -> pint.Quantity:
    magnitude = getattr(value, "magnitude", value)
    if np.ndim(magnitude) or not isinstance(np.asarray(magnitude).item(), numbers.Real):
        shown = f"an array of {np.size(magnitude)} values" if np.ndim(magnitude) else repr(value)
        raise ProcnetError(f"it gave {shown}. A measure gives one number or one quantity.")
    return Q(value) if isinstance(value, pint.Quantity) else Q(float(value))


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, ProcnetError) else f"{type(error).__name__}: {error}"
