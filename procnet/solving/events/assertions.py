"""The messages of assertions that do not hold."""

from __future__ import annotations

import numpy as np

from procnet.compiler.flattening.tracing import Rule
from procnet.compiler.pipeline import Compiled
from procnet.units.convert import si_unit
from procnet.units.display import show


def violation(compiled: Compiled, rule: Rule, observed: np.ndarray, when: str) -> str:
    """The message of one assertion, with its values put in."""
    message = rule.message
    for name, value, dimension in rule.shown:
        message = message.replace(f"{{{name}}}", show(observed[value], si_unit(dimension)))
    required = f"\n    it requires `{rule.text}` ({rule.source})" if len(rule.text) < 120 else f" ({rule.source})"
    return f"{compiled.catalog.component_name(rule.owner)} {when}: {message}{required}"


def after_failure(compiled: Compiled, values: np.ndarray, problem: str) -> str:
    """A failed solve's message. An assertion on given values replaces it; one on the last attempt is added to it."""
    switches, known = compiled.switches, compiled.system.known.copy()
    rows, slots = switches.sides.entries
    known[switches.modes[rows[~compiled.system.known[slots]] // 2]] = False
    with np.errstate(all="ignore"):
        observed = switches.observed.evaluate(values)
    broken = [
        rule for rule in switches.rules if rule.outcome == "fail" and rule.test is not None and observed[rule.test]
    ]
    for rule in broken:
        if rule.test is not None and known[switches.observed.row(rule.test)[1]].all():
            return violation(compiled, rule, observed, "cannot work with its values")
    return f"{problem}\n{violation(compiled, broken[0], observed, 'at the last values tried')}" if broken else problem
