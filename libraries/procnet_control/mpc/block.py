"""Model predictive control."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

import procnet as pn
from procnet_control.model_based import ModelBased
from procnet_control.mpc_terms import Bound, Move, Term

_MOST_ELEMENTS = 10_000  # over the horizon: a hundred times the usual, and gigabytes for a model of some size


class Settings(pn.Component):
    """The values of one cost or bound of an MPC, as inputs that can be changed or connected."""


class MPC(ModelBased):
    """Every `period`, finds the inputs that minimise the `terms` over `horizon` steps, and applies the first of them.

    The states are worked out from the `measured` variables; one that they do not show follows the model's prediction.
    Measured disturbances, setpoints and weights are held over the horizon. If the hard bounds cannot be met, the inputs
    that miss them least are applied, and if the optimiser fails the inputs are held. Both go into `result.warnings`.

    Per input, in the order of `inputs`: `u`, and its limits `u_min` and `u_max`. `wire(plant)` connects the block.
    """

    terms = pn.Option(description="Track, Move, Price and Bound terms: a list, or a mapping that names them")
    horizon = pn.Option(description="Number of steps that it looks ahead")
    track_cost = pn.Option(
        "samples",
        "Whether Track costs are taken at the end of each step or averaged over it",
        choices=("samples", "mean"),
    )
    substeps = pn.Option(1, "Collocation elements per step; more for a model that is fast beside the period")
    offset_free = pn.Option(
        False, "Whether to learn a drift of the states from errors of prediction", choices=(False, True)
    )
    period = pn.Parameter("s", "Time between samples", min="1e-9 s")

    steps = pn.Discrete("1", "Number of samples so far")
    failures = pn.Discrete("1", "Number of samples that were infeasible or failed")
    iterations = pn.Discrete("1", "Iterations of the optimiser in the last sample")

    def build(self) -> None:
        from procnet_control.mpc.problem import Problem

        for option in ("horizon", "substeps"):
            count = getattr(self, option)
            if not isinstance(count, numbers.Integral) or count < 1:
                raise pn.ProcnetError(f"MPC's {option} is a whole number of steps, at least 1, not {count!r}.")
        if int(self.horizon) * int(self.substeps) > _MOST_ELEMENTS:
            raise pn.ProcnetError(
                f"MPC's horizon times its substeps is {int(self.horizon) * int(self.substeps):,}, past the limit of "
                f"{_MOST_ELEMENTS:,}. Use fewer steps of a longer period."
            )
        terms = self._checked_terms()
        dynamics = self._read_model([term.signal for term in terms])
        for term in terms:
            if isinstance(term, Move):
                self._check_among(term.signal, self._input_names, "sets, so it cannot have a Move")
        disturbances = [dynamics.names[index] for index in dynamics.disturbances]
        self._declare_measurements(dynamics, [*dynamics.measured_variables, *disturbances])
        self.u = [
            pn.Discrete(dynamics.units[name], f"The value for {name}", initial=dynamics.quantity(name))
            for name in self._input_names
        ]
        self._setting_names = self._declare_terms(terms, dynamics.units)
        problem = self._problem = Problem(
            dynamics,
            terms,
            self._setting_names,
            self.horizon,
            self.substeps,
            self.track_cost == "mean",
            self.offset_free,
        )
        self.predicted = [
            pn.Discrete(unit, f"The prediction of {name} for the next sample", initial=pn.Q(value, unit))
            for name, unit, value in problem.remembered
        ]
        self.drift = [
            pn.Discrete(f"({unit})/s", f"What is added to the rate of {name} in the model")
            for name, unit, _ in (problem.remembered if self.offset_free else ())
        ]
        if self.offset_free:
            self.learning = pn.Parameter(
                "1", "Share of an error of prediction that joins the drift", default=0.5, min=0, max=1
            )

    def _checked_terms(self) -> list[Term]:
        given = self.terms.values() if isinstance(self.terms, Mapping) else self.terms
        terms: list[Any] = [given] if isinstance(given, Term | str) else list(given)
        for term in terms:
            if not isinstance(term, Term):
                raise pn.ProcnetError(f"MPC's terms are Track, Move, Price and Bound, not {term!r}.")
            if not isinstance(term.signal, str):
                raise pn.ProcnetError(
                    f"{type(term).__name__} takes a name in the MPC's model. Write {str(term.signal)!r}, in quotes."
                )
        if all(isinstance(term, Bound) and term.penalty is None for term in terms):
            raise pn.ProcnetError("MPC has nothing to minimise. Add a Track, a Move or a Price to its terms.")
        return terms

    def _declare_terms(self, terms: list[Term], units: Mapping[str, str]) -> tuple[tuple[str, ...], ...]:
        """Give each term a component that holds its values, and return their names."""
        holders = [Settings() for _ in terms]
        declared = [term._settings(units[term.signal]) for term in terms]
        for holder, settings in zip(holders, declared, strict=True):
            for name, declaration in settings.items():
                setattr(holder, name, declaration)
        if isinstance(self.terms, Mapping):
            for label, holder in zip(self.terms, holders, strict=True):
                if not str(label).isidentifier() or hasattr(self, label) or label in ("predicted", "drift", "learning"):
                    raise pn.ProcnetError(f"a term of an MPC cannot be called {label!r}. Choose another plain name.")
                setattr(self, label, holder)
        else:
            self.term = holders
        for term, holder, settings in zip(terms, holders, declared, strict=True):
            for name in settings:
                setattr(holder, name, getattr(term, name))
        self._labels = tuple(self.terms) if isinstance(self.terms, Mapping) else ()
        return tuple(tuple(settings) for settings in declared)

    def events(self) -> pn.Events:
        from procnet_control.mpc.sampler import Sampler

        holders = [getattr(self, label) for label in self._labels] if self._labels else self.term
        settings: list[pn.Expr] = []
        for holder, names in zip(holders, self._setting_names, strict=True):
            settings += [getattr(holder, name) for name in names]
            if {"min", "max"} <= set(names):
                message = "a Bound has its min, {low}, above its max, {high}"
                yield pn.require(holder.min <= holder.max, message, low=holder.min, high=holder.max)
        yield from self._ordered_limits()
        kept = [*self.u, *self.predicted, *self.drift, self.steps, self.failures, self.iterations]
        learning = self.learning if self.offset_free else 0
        reads = [self.period, learning, *self.measurement, *self.u_min, *self.u_max, *settings, *kept]
        yield pn.every(self.period).call(partial(Sampler, self._problem), reads, kept).log("sample")
