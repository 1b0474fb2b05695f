"""What a heat balance needs to know of a model: its junctions, its ports, and the terms that components declare."""

from __future__ import annotations

from typing import NamedTuple

from procnet.compiler.algebra.rows import Group
from procnet.units.convert import unit_named
from procnet.units.dimension import Dimension

# The rates that are balanced.
RATES = {"mass": unit_named("kg/s"), "energy": unit_named("W")}


class End(NamedTuple):
    """A port of a component. Seen from within that component, as its own connections see it, `sign` is -1."""

    number: int
    name: str
    sign: int


class PortKind(NamedTuple):
    """A port of like components: its members' names, and its further properties with a row for each component."""

    potentials: tuple[str, ...]
    flows: tuple[str, ...]
    streams: tuple[str, ...]
    well_mixed: bool
    properties: dict[str, tuple[Dimension, Group]]


class Declared(NamedTuple):
    """A term of like components. Without `rows`, it is whatever closes their balance."""

    label: str
    quantity: str  # a key of RATES
    owners: list[int]
    rows: Group | None


class Ledger(NamedTuple):
    """`ports` has an item for each component."""

    junctions: list[list[End]]
    ports: list[dict[str, PortKind]]
    terms: list[Declared]
