"""What a worker is sent once, and what it does for each case."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import cloudpickle
import numpy as np
import pint

from procnet.errors import ProcnetError
from procnet.studies.loading import USER_MODULE
from procnet.studies.running import Scenario, play
from procnet.units.convert import Q

if TYPE_CHECKING:
    from procnet.model import Model
    from procnet.results.result import Result

Measure = str | Callable[["Result"], Any]


class Case(NamedTuple):
    """One run: the id of its scenario, and the values that it changes."""

    scenario: str
    values: Mapping[str, Any]


class Outcome(NamedTuple):
    """The measures of a case, as far as they could be taken, and what went wrong if anything did."""

    measures: Mapping[str, pint.Quantity]
    failure: str = ""


@attrs.frozen
class Job:
    """The model and the scenario for each id, the measures, and the settings of every run."""

    plans: Mapping[str, tuple[Model, Scenario]]
    measures: Mapping[str, Measure]
    settings: Mapping[str, Any]

    def run(self, case: Case) -> Outcome:
        """Run one case. Whatever goes wrong in it is recorded, not raised."""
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
        return Outcome(taken, "\n".join(failures))

    def packed(self) -> bytes:
        """The job as bytes. Classes and functions from a script, a notebook or a flowsheet file travel with it."""
        files = [module for name, module in list(sys.modules.items()) if name.startswith(USER_MODULE)]
        for module in files:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self))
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
