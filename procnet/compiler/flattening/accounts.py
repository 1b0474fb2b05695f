"""Gathers what the templates say of ports and terms into the model's ledger."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from procnet.compiler.flattening.assembly import stamped
from procnet.compiler.flattening.instances import Instances
from procnet.compiler.ledger import Declared, End, Ledger, PortKind
from procnet.language.contents import is_well_mixed, port_members
from procnet.language.declarations import Flow, Potential, Stream


def make_ledger(instances: Instances, copies: Sequence[np.ndarray], junctions: list[list[End]]) -> Ledger:
    """`copies` has, for each kind of component, the slots of each copy of its template."""
    ports: dict[int, dict[str, PortKind]] = {}
    terms = []
    for kind, slots in zip(instances.kinds, copies, strict=True):
        owners, own = np.array(kind.numbers), ports.setdefault(id(kind), {})
        for label, quantity, row in kind.template.terms:
            terms.append(Declared(label, quantity, kind.numbers, row and stamped(row, slots, owners)))
        for name, port in kind.ports.items():
            potentials, flows, streams = (
                tuple(key for key, member in port_members(port).items() if isinstance(member, role))
                for role in (Potential, Flow, Stream)
            )
            properties = {
                key: (dimension, stamped(row, slots, owners))
                for key, (dimension, row) in kind.template.properties.get(name, {}).items()
            }
            own[name] = PortKind(potentials, flows, streams, is_well_mixed(port), properties)
    return Ledger(junctions, [ports[id(kind)] for kind in instances.kind_of], terms)
