"""The messages of assertions and assumptions that do not hold."""

from __future__ import annotations

import numpy as np

from procnet.compiler.flattening.tracing import Rule
from procnet.compiler.pipeline import Compiled
from procnet.units.convert import si_unit
from procnet.units.display import show


def filled_in(rule: Rule, observed: np.ndarray) -> str:
    """The message of a check, with its values put in."""
    message = rule.message
    for name, value, dimension in rule.shown:
        message = message.replace(f"{{{name}}}", show(observed[value], si_unit(dimension)))
    return message


def doubt(compiled: Compiled, rule: Rule, observed: np.ndarray, when: str) -> str:
    """The warning of one assumption."""
    return f"{compiled.catalog.component_name(rule.owner)} {when}: {filled_in(rule, observed)}"


def doubts(compiled: Compiled, values: np.ndarray, when: str) -> list[str]:
    """The warnings of all the assumptions that do not hold at some values."""
    rules = [rule for rule in compiled.switches.rules if rule.outcome == "warn"]
    with np.errstate(all="ignore"):
        observed = compiled.switches.observed.evaluate(values) if rules else np.zeros(0)
    return [doubt(compiled, rule, observed, when) for rule in rules if observed[rule.test]]


def violation(compiled: Compiled, rule: Rule, observed: np.ndarray, when: str) -> str:
    """The message of one assertion."""
    required = f"\n    it requires `{rule.text}` ({rule.source})" if len(rule.text) < 120 else f" ({rule.source})"
    return doubt(compiled, rule, observed, when) + required


def broken_assertions(compiled: Compiled, values: np.ndarray) -> tuple[list[Rule], np.ndarray]:
    """The assertions that do not hold, and what their messages read."""
    with np.errstate(all="ignore"):
        observed = compiled.switches.observed.evaluate(values)
    assertions = (rule for rule in compiled.switches.rules if rule.outcome == "fail")
    return [rule for rule in assertions if rule.test is not None and observed[rule.test]], observed


def unfit_data(compiled: Compiled, values: np.ndarray) -> str:
    """The message for an assertion that the given values break, whatever the unknowns are. Empty if there is none."""
    switches, known = compiled.switches, compiled.system.known.copy()
    rows, slots = switches.sides.entries
    known[switches.modes[rows[~compiled.system.known[slots]] // 2]] = False
    broken, observed = broken_assertions(compiled, values)
    for rule in broken:
        if rule.test is not None and known[switches.observed.row(rule.test)[1]].all():
            return violation(compiled, rule, observed, "cannot work with its values")
    return ""


def after_failure(compiled: Compiled, values: np.ndarray, problem: str) -> str:
    """A failed solve's message. An assertion on given values replaces it; one on the last attempt is added to it."""
    broken, observed = broken_assertions(compiled, values)
    if not broken:
        return problem
    tried = violation(compiled, broken[0], observed, "at the last values tried")
    return unfit_data(compiled, values) or f"{problem}\n{tried}"
