"""A model's reduced equations as a CasADi function, for analysis and optimisation."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import casadi as ca
import numpy as np

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import TIME, joined, mask
from procnet.compiler.flat import Given
from procnet.compiler.functions.stamping import Stamper, pick
from procnet.compiler.pipeline import Compiled, cached, compile_flat
from procnet.errors import ProcnetError
from procnet.solving.start.given import Request
from procnet.solving.start.start import Start
from procnet.units.convert import si_unit

_NESTED_CONDITIONS = 4


@attrs.frozen(eq=False, repr=False)
class Symbolic:
    """`x' = f`, `0 = g` and the outputs `y`, in SI: `function(t, x, z, u)` gives `(f, g, y)`.

    `time`, `x`, `z`, `u` and `y` are the values at the point where it was made, at which all other parameters and the
    discrete variables are held. `units`, `paths` and the inputs' `bounds` are by name.
    """

    function: ca.Function
    states: tuple[str, ...]
    algebraics: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    time: float
    x: np.ndarray
    z: np.ndarray
    u: np.ndarray
    y: np.ndarray
    x_nominal: np.ndarray
    z_nominal: np.ndarray
    units: dict[str, str]
    paths: dict[str, str]
    bounds: dict[str, tuple[float, float]]

    def __repr__(self) -> str:
        return (
            f"Symbolic({len(self.states)} states, {len(self.algebraics)} algebraics, {self.inputs} to {self.outputs})"
        )


def opened(compiled: Compiled, slots: Sequence[int], values: np.ndarray) -> Compiled:
    """The model with some connected inputs cut and left free, at their place in the declared `values`."""
    if not slots:
        return compiled
    structure = cached(compiled, ("opened", frozenset(slots)), lambda: _cut(compiled, list(slots)))
    numbers = structure.flat.defaults.numbers.copy()
    numbers[list(slots)] = values[list(slots)]
    flat = attrs.evolve(structure.flat, defaults=Given(numbers, structure.flat.defaults.expressions))
    return attrs.evolve(structure, flat=flat, parameters=type(structure.parameters)(flat, structure.system))


def _cut(compiled: Compiled, slots: list[int]) -> Compiled:
    flat, catalog = compiled.flat, compiled.catalog
    kept = np.flatnonzero(~mask(len(flat.system.equations), [flat.drives[slot] for slot in slots]))
    number_of = graphs.inverse(kept, len(flat.system.equations))
    rates = flat.system.rate[slots]
    freed = mask(len(catalog), np.r_[slots, rates[rates >= 0]])
    system = attrs.evolve(flat.system.keeping(kept), origin=np.arange(len(kept)), known=flat.system.known | freed)
    paths = set(map(catalog.name, slots))
    signals = [signal for signal in catalog.signals if signal[1] not in paths]
    guesses = Given(np.where(freed, np.nan, flat.guesses.numbers), flat.guesses.expressions.where(~freed))
    return compile_flat(
        attrs.evolve(
            flat,
            catalog=attrs.evolve(catalog, driven=catalog.driven - set(slots), signals=signals),
            system=system,
            origin_of=flat.origin_of[kept],
            owner_of=flat.owner_of[kept],
            drives={slot: int(number_of[row]) for slot, row in flat.drives.items() if not freed[slot]},
            guesses=guesses,
        )
    )


def symbolic(
    compiled: Compiled, request: Request, start: Start, inputs: Sequence[str], outputs: Sequence[str]
) -> Symbolic:
    """The function of a model whose `inputs` are all parameters or free inputs."""
    catalog, system, plan, switches = compiled.catalog, compiled.system, compiled.schedule, compiled.switches
    entries = {name: catalog.entry(name) for name in (*inputs, *outputs)}
    given, wanted = (np.array([entries[name].slot for name in names], dtype=int) for names in (inputs, outputs))
    if len(set(given.tolist())) < len(given):
        raise ProcnetError(f"the inputs {', '.join(inputs)} name one quantity twice. Name each once.")
    stamper, rates = Stamper(system.slots, sharp=True), system.rate[system.states]
    reads = joined(
        [rates, system.root[wanted], system.equations.take(plan.implicit).entries[1], switches.sides.entries[1]]
    )
    parts = [
        stamper[rates],
        stamper.rows(system.equations, plan.implicit),
        stamper[system.root[wanted]] * ca.DM(system.sign[wanted].astype(float)),
        stamper.rows(switches.sides),
    ]
    *parts, sides = stamper.solved(plan, parts, reads)

    held = stamper[switches.modes]
    left, right = (pick(sides, np.arange(first, sides.numel(), 2)) for first in (0, 1))
    for _ in range(_NESTED_CONDITIONS):
        if held.numel() and ca.depends_on(ca.vertcat(*parts), held):
            parts = ca.substitute(
                parts, [held], [ca.if_else(left == right, ca.DM(start.values[switches.modes]), left > right)]
            )
    for name, slope in zip(inputs, system.rate[given].tolist(), strict=True):
        if slope >= 0 and ca.depends_on(ca.vertcat(*parts), stamper[np.array([slope])]):
            raise ProcnetError(
                f"the model responds to the rate of change of {name}, which a state-space model cannot show. "
                "Put a lag or a resistance after it."
            )

    bindings = compiled.parameters.bindings.where(~mask(system.slots, [*request.overrides, *given.tolist()]))
    following = bindings.where(bindings.downstream(given, system.slots))
    order = joined(group.ids for group in following.in_order(system.slots))
    parts = stamper.substituted(following, order, parts)
    constant = np.setdiff1d(np.flatnonzero(system.known), np.r_[TIME, given, order])
    parts = ca.substitute(parts, [stamper[constant]], [ca.SX(ca.DM(start.values[constant]))])
    arguments = [stamper[slots] for slots in (np.array([TIME]), system.states, plan.algebraics, given)]
    function = ca.Function("model", arguments, list(map(ca.densify, parts)), ["t", "x", "z", "u"], ["xdot", "g", "y"])

    own = {compiled.name(slot): slot for slot in compiled.dae.slots.tolist()}
    units = {name: compiled.unit(slot) for name, slot in own.items()} | {name: e.unit for name, e in entries.items()}
    return Symbolic(
        function=function,
        states=tuple(map(compiled.name, system.states)),
        algebraics=tuple(map(compiled.name, plan.algebraics)),
        inputs=tuple(inputs),
        outputs=tuple(outputs),
        time=request.time,
        x=start.values[system.states],
        z=start.values[plan.algebraics],
        u=start.values[given],
        y=compiled.declared(start.values)[wanted],
        x_nominal=start.scales.nominal[system.states],
        z_nominal=start.scales.nominal[plan.algebraics],
        units={name: si_unit(unit.dimension).text for name, unit in units.items()},
        paths={name: name for name in own} | {name: entry.path for name, entry in entries.items()},
        bounds={name: (entries[name].low, entries[name].high) for name in inputs},
    )
