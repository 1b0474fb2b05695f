"""Judges whether a point is a steady state."""

from __future__ import annotations

import numpy as np

from procnet.compiler.algebra.rows import mask
from procnet.compiler.pipeline import cached
from procnet.errors import AT_STEADY_STATE
from procnet.solving.events.assertions import broken_assertions, violation
from procnet.solving.steady.equations import Steady
from procnet.solving.steady.inventories import Settled
from procnet.units.display import show

CREEP = 1e-9  # per second, relative: a slower drift is warned of, and a faster one is no steady state
_STILL = 1e-13  # and one this slow is rounding
_BALANCED = 1e-9  # so is an imbalance of this share of a balance's terms
_LEAK = 1e-5  # a net flow below this share of a port's nominal flow is what shut valves let through
_ABSURD = 1e8  # the growth of a freed parameter, as of a valve's size if only its leakage is left to act


def drift(equations: Steady, settled: Settled) -> np.ndarray:
    """For each open inventory's state that is filled or drained by more than a leak: its relative rate. Else zero."""
    y, modes, scale = settled.y, settled.modes, equations.scale(settled.y)
    rows, columns, slopes = equations.slopes(y)
    rates, terms = -equations.residual(y), np.bincount(rows, np.abs(slopes) * scale[columns], len(y))
    if settled.singular and (np.abs(rates) > _BALANCED * terms)[equations.mass == 0].any():
        return np.where(equations.mass == 0, np.inf, 0.0)
    shares = np.abs(modes.amounts * scale).max(axis=0, initial=0)
    moving = (shares > 1e-3 * shares.max()) | settled.singular
    moving &= (np.abs(rates) > np.maximum(_BALANCED * terms, _STILL * scale)) & (equations.mass > 0)
    if moving.any():
        moving &= ~_only_leaks(equations, equations.in_model(y)) | (np.abs(rates) > 100 * CREEP * scale)
    return np.where(moving, rates / scale, 0.0)


def _only_leaks(equations: Steady, values: np.ndarray) -> np.ndarray:
    """A mask of the unknowns of components that hold a fluid, and into which next to nothing flows on balance."""
    catalog = equations.model.catalog
    share, count = catalog.column("share"), len(catalog.components)
    quiet, flows = mask(count, catalog.owner_of[share == 2]), np.flatnonzero(share == 1)
    sizes = np.nan_to_num(catalog.column("nominal")[flows], nan=1.0)
    dimensions = np.array([str(catalog.unit(slot).dimension) for slot in flows.tolist()])
    shares = equations.model.declared(values)[flows] / sizes
    for dimension in set(dimensions.tolist()):
        quiet &= np.abs(np.bincount(catalog.owner_of[flows], shares * (dimensions == dimension), count)) < _LEAK
    return np.r_[quiet, False][equations.owners]


def beside_kept(equations: Steady, drift: np.ndarray) -> np.ndarray:
    """A mask of the drifting states of components of which something is kept."""
    owner = equations.owners
    return (drift != 0) & np.isin(owner, owner[equations.set_aside()]) & (equations.mass > 0) & ~equations.held


def ran_off(equations: Steady, y: np.ndarray) -> bool:
    """Whether a freed parameter has grown absurdly."""
    given = np.abs(equations.values[list(equations.sought.free)])
    return not (np.abs(y[equations.freed]) < np.where(given > 0, _ABSURD * given, np.inf)).all()


def impossible(equations: Steady, values: np.ndarray) -> str:
    """The message for the first assertion or bound that some values break, if any."""
    model, catalog, values = equations.model, equations.model.catalog, values.copy()
    if any(rule.outcome == "fail" for rule in model.switches.rules):
        values[model.switches.modes] = model.switches.truths(values)
        broken, observed = broken_assertions(model, values)
        if broken:
            return violation(model, broken[0], observed, AT_STEADY_STATE)
    low, high = cached(model, "bounds", lambda: (catalog.column("low"), catalog.column("high")))
    found, margin = model.declared(values), 1e-7 * equations.sizes[model.system.root[: len(catalog)]]
    checked = catalog.of_kind("variable", "output", "port") | mask(
        len(catalog), [*equations.sought.free, *equations.bound]
    )
    for slot in np.flatnonzero(((found < low - margin) | (found > high + margin)) & checked).tolist():
        side, bound = ("below its minimum", low) if found[slot] < low[slot] else ("above its maximum", high)
        return (
            f"the steady state has {model.shown(slot, values)}, {side} of "
            f"{show(bound[slot], catalog.unit(slot))}. Check the parameters and the fixed values."
        )
    return ""
