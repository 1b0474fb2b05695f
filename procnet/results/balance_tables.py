"""The rows of a heat balance, for the parts that lie directly inside one component."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from procnet.compiler.ledger import RATES, End
from procnet.results.accounts import ENERGY, MASS, Accounts, Reading
from procnet.units.convert import ONE

Row = dict[str, str | Reading]
OUTSIDE, WHOLE = "(outside)", "(whole)"
# An error is measured against what passes through a part, but at least against this share of the greatest
# flow, and these rates. Otherwise the solver's noise would count as a fault in a part that is idle.
_IDLE_SHARE = 1e-2
_IDLE_RATES = np.array([1e-6, 1e-3])  # kg/s and W
_NIL = 1e-8  # a rate below this share of the greatest is only the leak of a shut valve, or rounding


class Scope:
    """One component of a model at a point. Its parts are its children, each with all that is inside it."""

    def __init__(self, accounts: Accounts, number: int) -> None:
        self._accounts, self._number, self._components = accounts, number, accounts.catalog.components
        self._depth = len(accounts.lineage(number))
        self._part_of = {
            other: line[min(self._depth, len(line) - 1)]
            for other in range(len(self._components))
            if number in (line := accounts.lineage(other))
        }
        outer = accounts.lineage(number)
        self._junctions = [
            (junction, holder == number)
            for junction in accounts.junctions
            if (holder := accounts.holder(junction)) in outer and any(end.number in self._part_of for end in junction)
        ]
        self._greatest = np.fmax.reduce(
            [np.zeros(2), *(abs(accounts.crossing[end]) for junction, _ in self._junctions for end in junction)]
        )
        self._parts = sorted({self._part_of[n] for n in self._part_of if accounts.ledger.ports[n]} - {number})

    def _name(self, number: int) -> str:
        return self._accounts.catalog.component_name(number)

    def _links(self) -> Iterator[tuple[End, list[End], str, str]]:
        """Each line at a junction: the port that measures it, the rest there, and where it comes from and goes."""
        accounts = self._accounts
        for junction, _ in self._junctions:
            if not accounts.port(junction[0]).flows:
                continue
            if len(junction) == 2:
                first, second = junction if junction[0].sign * accounts.flow(junction[0]) <= 0 else junction[::-1]
                yield first, [second], accounts.path(first), accounts.path(second)
                continue
            hub = self._hub(junction)
            centre = accounts.path(hub) if hub else f"(tee at {accounts.path(junction[0])})"
            for end in junction:
                if end != hub and any(own and own.number in self._part_of for own in (end, hub)):
                    names = (accounts.path(end), centre)
                    source, sink = names if end.sign * accounts.flow(end) <= 0 else names[::-1]
                    yield end, junction, source, sink

    def _hub(self, junction: list[End]) -> End | None:
        """The port that all the others exchange with: a stirred volume's, or the only one that gives or takes heat."""
        accounts = self._accounts
        if not self._accounts.is_heat(junction[0]):
            return next((end for end in junction if accounts.port(end).well_mixed and end.sign > 0), None)
        sides = ([end for end in junction if way * end.sign * accounts.flow(end) > 0] for way in (1, -1))
        return next((side[0] for side in sides if len(side) == 1), None)

    def streams(self) -> list[Row]:
        """Each flow of matter, in the direction that it has. Where nothing flows, there is only a pressure."""
        accounts, rows = self._accounts, list[Row]()
        for end, others, source, sink in self._links():
            if self._accounts.is_heat(end):
                continue
            along = -1 if accounts.flow(end) < 0 else 1
            flows = {name: accounts.read(end, name) for name in accounts.port(end).flows}
            row: Row = {"from": source, "to": sink}
            row |= {name: Reading(along * value + 0.0, unit) for name, (value, unit) in flows.items()}
            shut = abs(accounts.crossing[end][MASS]) < _NIL * self._greatest[MASS] and accounts.carries_mass(end)
            for name, reading in accounts.state(end, others).items():
                blank = shut and name not in accounts.port(end).potentials
                row[name] = reading._replace(value=math.nan) if blank else reading
            if not math.isnan(energy := along * end.sign * accounts.crossing[end][ENERGY]):
                row["energy flow"] = Reading(float(energy) + 0.0, RATES["energy"])
            rows.append(row)
        return rows

    def duties(self) -> list[Row]:
        """What enters and leaves the model, the heat that passes between parts, and the duties that parts report."""
        sums: dict[tuple[str, str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
        for (owner, label), rates in sorted(self._accounts.entering.items()):
            if owner in self._part_of:
                sums[OUTSIDE, self._merged(self._name(owner)), label] += rates
        for end, _, source, sink in self._links():
            if self._accounts.is_heat(end):
                heat = abs(self._accounts.crossing[end])
                ends = self._merged(source), self._merged(sink)
                sums[min(ends), max(ends), "heat"] += heat if ends[0] <= ends[1] else -heat
        rows = []
        for (source, sink, what), rates in sums.items():
            if (abs(rates) <= _NIL * self._greatest).all():
                continue
            backwards = (rates[MASS] or rates[ENERGY]) < 0
            rows.append(_duty(*((sink, source, what, -rates) if backwards else (source, sink, what, rates))))
        return rows + self._reported()

    def _reported(self) -> list[Row]:
        """The duties that parts give as outputs. For a part that gives none, such as a subsystem, those inside it."""
        sums, reporting = defaultdict[tuple[str, str], float](float), set[int]()
        for number in self._part_of:  # each comes after the one that holds it
            if self._components[number].parent in reporting:
                reporting.add(number)
            elif number != self._number and self._accounts.ledger.ports[number]:
                for name, power in self._accounts.duties(number).items():
                    sums[self._merged(self._name(number)), name] += power
                    reporting.add(number)
        return [_duty(part, part, name, np.array([0, power])) for (part, name), power in sums.items()]

    def _merged(self, path: str) -> str:
        """A path with a star for each index below a part's own name, so that a row of cells makes one line."""
        names = path.split(".")
        return ".".join([*names[: self._depth], *(re.sub(r"\[\d+\]", "[*]", name) for name in names[self._depth :])])

    def closure(self) -> list[Row]:
        """What goes in, goes out and is stored, for each part and last for the whole."""
        accounts, whole = self._accounts, -1
        passing: dict[int, list[np.ndarray]] = defaultdict(list)
        stored: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for junction, inside in self._junctions:
            for end in junction:
                if end.number not in self._part_of:
                    continue
                passing[self._part_of[end.number]] += self._branches(end, junction)
                if not inside:
                    passing[whole] += self._branches(end, junction)
                elif end.number == self._number and end.sign > 0:
                    passing[whole].append(-accounts.crossing[end])
        for (owner, _), rates in accounts.entering.items():
            if owner in self._part_of:
                passing[self._part_of[owner]].append(rates)
                passing[whole].append(rates)
        for owner, rates in accounts.stored.items():
            if owner in self._part_of:
                stored[self._part_of[owner]] += rates
                stored[whole] += rates
        least = np.maximum(_IDLE_RATES, _IDLE_SHARE * self._greatest)
        if any(math.isnan(rates[ENERGY]) for own in passing.values() for rates in own):
            stored[whole][ENERGY] = math.nan
        names = {part: (self._name(part), self._components[part].type) for part in self._parts} | {whole: (WHOLE, "")}
        return [_closure(name, kind, passing[part], stored[part], least) for part, (name, kind) in names.items()]

    def _branches(self, end: End, junction: list[End]) -> list[np.ndarray]:
        """What crosses an end. At a stirred volume that is a net rate, which is split into its ways in and out."""
        accounts, net = self._accounts, self._accounts.crossing[end]
        if not (accounts.port(end).well_mixed and end.sign > 0):
            return [net]
        brought = sum((-accounts.crossing[e] for e in junction if e != end and e.sign * accounts.flow(e) < 0), 0 * net)
        return [brought, net - brought]


def _duty(source: str, sink: str, what: str, rates: np.ndarray) -> Row:
    row: Row = {"from": source, "to": sink, "what": what}
    if rates[MASS]:
        row["m_flow"] = Reading(float(rates[MASS]), RATES["mass"])
    return row | {"power": Reading(float(rates[ENERGY]) + 0.0, RATES["energy"])}


def _closure(name: str, kind: str, passing: list[np.ndarray], stored: np.ndarray, least: np.ndarray) -> Row:
    rates = np.reshape(passing, (-1, 2))
    gained, lost = np.maximum(rates, 0).sum(axis=0), np.maximum(-rates, 0).sum(axis=0)
    error = (gained - lost - stored) / np.max([gained, lost, abs(stored), least], axis=0)
    row: Row = {"part": name, "type": kind}
    for place, (quantity, unit) in enumerate(RATES.items()):
        for column, values in (("in", gained), ("out", lost), ("stored", stored)):
            row[f"{quantity} {column}"] = Reading(float(values[place]) + 0.0, unit)
        row[f"{quantity} error"] = Reading(float(error[place]) + 0.0, ONE)
    return row
