"""Merges variables that are equal, opposite or zero, which is what most connection equations say."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from procnet.compiler.algebra import graphs
from procnet.compiler.algebra.rows import ZERO, joined, mask
from procnet.compiler.catalog import Catalog
from procnet.compiler.flat import System

# Which of several equal variables gives its name to the rest, after those that are differentiated.
_PREFERRED = (("variable", "output"), ("port",), ("signal", "expression"))


def merge_aliases(system: System, catalog: Catalog) -> System:
    """The system without its equations of the form a = ±b and a = 0."""
    rank = np.full(system.slots, len(_PREFERRED))
    for place, kinds in enumerate(_PREFERRED):
        rank[np.flatnonzero(catalog.of_kind(*kinds))] = place
    rank[system.rate >= 0] -= 10
    rank[ZERO] = -100
    while True:
        equations, first, second, signs = _independent(system, *_alias_equations(system))
        if not len(equations):
            return system
        root, sign = _classes(first, second, signs, rank)
        moved = np.flatnonzero((root != np.arange(system.slots)) & (system.rate >= 0))
        root[system.rate[moved]] = np.where(root[moved] == ZERO, ZERO, system.rate[root[moved]])
        sign[system.rate[moved]] = sign[moved]
        system = system.keeping(np.flatnonzero(~mask(len(system.equations), equations)))
        system = attrs.evolve(
            system,
            equations=system.equations.renamed(root, sign),
            root=root[system.root],
            sign=sign[system.root] * system.sign,
        )


def _alias_equations(system: System) -> list[np.ndarray]:
    """Each alias equation's number, its two slots, and the sign between them."""
    eligible = system.unknown & ~mask(system.slots, system.rate[system.states])
    found: list[list[np.ndarray]] = [[], [], [], []]
    for form, slots, ids in system.equations.groups:
        if form.width not in (1, 2) or not (usable := eligible[slots].all(axis=1)).any() or not form.affine:
            continue
        a, b = form.coefficients[[0, -1]]
        if a and abs(a) == abs(b) and form(np.zeros(2)) == 0:
            other = slots[usable, 1] if form.width == 2 else np.full(usable.sum(), ZERO)
            parts = (ids[usable], slots[usable, 0], other, np.full(len(other), int(-a / b)))
            for collected, part in zip(found, parts, strict=True):
                collected.append(part)
    return [joined(parts) for parts in found]


def _independent(system: System, *edges: np.ndarray) -> list[np.ndarray]:
    """The aliases that form no cycle. One that closes a cycle stays an equation, and is reported as a surplus."""
    low, high = np.minimum(edges[1], edges[2]), np.maximum(edges[1], edges[2])
    _, once = np.unique(low * system.slots + high, return_index=True)
    numbered = sparse.csr_matrix((once + 1.0, (low[once], high[once])), shape=(system.slots, system.slots))
    kept = csgraph.minimum_spanning_tree(numbered).data.astype(int) - 1
    return [column[kept] for column in edges]


def _classes(first: np.ndarray, second: np.ndarray, signs: np.ndarray, rank: np.ndarray) -> list[np.ndarray]:
    """Each slot's representative and sign, from a graph that has every slot twice: as itself, and negated."""
    count = len(rank)
    across = np.where(signs < 0, count, 0)
    edges = graphs.graph(np.r_[first, first + count], np.r_[second + across, second + count - across], (2 * count,) * 2)
    labels = csgraph.connected_components(edges, directed=False)[1]
    family = np.minimum(labels[:count], labels[count:])
    best, worst_first = np.zeros(2 * count, dtype=int), np.argsort(rank, kind="stable")[::-1]
    best[family[worst_first]] = worst_first
    root = best[family]
    return [root, np.where(labels[:count] == labels[root], 1, -1)]
