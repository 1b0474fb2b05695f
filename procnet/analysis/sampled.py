"""Finds the sampled blocks between some inputs and outputs, which a linear model in continuous time cannot hold."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import maximum_bipartite_matching

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import joined
from procnet.compiler.flattening.tracing import Rule
from procnet.compiler.pipeline import Compiled


def sampled_blocks(compiled: Compiled, inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """The components with a periodic event that reads what the inputs move, and sets what moves the outputs."""
    system, catalog = compiled.system, compiled.catalog
    rules = [rule for rule in compiled.switches.rules if rule.period is not None]
    if not rules:
        return []
    # Each link is a pair of arrays: what depends, and on what. The rules are numbered on from the slots.
    rows, slots = system.equations.entries
    solved = maximum_bipartite_matching(system.equations.incidence(system.instant), perm_type="column")
    links = [(solved[rows], slots), (system.states, system.rate[system.states]), compiled.parameters.bindings.entries]
    for node, rule in enumerate(rules, system.slots):
        reads, writes = (system.root[part] for part in _reads_and_writes(compiled, rule))
        links += [(np.full(len(reads), node), reads), (writes, np.full(len(writes), node))]
    size = system.slots + len(rules)
    needs = graphs.graph(joined(link[0] for link in links), joined(link[1] for link in links), (size, size))
    first, last = (system.root[[catalog.entry(name).slot for name in names]] for names in (inputs, outputs))
    between = (graphs.reachable(needs.T.tocsr(), first) & graphs.reachable(needs, last))[system.slots :]
    return list(dict.fromkeys(catalog.component_name(rules[index].owner) for index in np.flatnonzero(between)))


def _reads_and_writes(compiled: Compiled, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    observed = [*rule.reads, *(value for _, value in rule.sets)]
    reads = joined(compiled.switches.observed.row(number)[1] for number in observed)
    return reads, np.array([*rule.writes, *(target for target, _ in rule.sets)], dtype=int)
