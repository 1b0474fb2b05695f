"""Where a record's time starts, and which part of it is kept."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from procnet.data.cells import RowError
from procnet.data.clocks import Clock
from procnet.data.series import Origin, Series, Table, interpolate
from procnet.data.timestamps import is_timestamp, read_timestamps, zone_offsets
from procnet.errors import ProcnetError, issue
from procnet.units.convert import SECOND, Q, to_si

_LONG_BEFORE = 27 * 86400  # a day that was taken for the month moves a date by more than this
_APART = "have no time in common. Check that their dates and zones are read alike (--date-order, --time-zone)."


class Window(NamedTuple):
    """The `origin`, `start` and `end` that the user gave, and how to read a timestamp among them."""

    origin: object
    start: object
    end: object
    date_order: str | None
    time_zone: str | None

    def zero(self, clocks: Sequence[Clock]) -> Origin | None:
        """The moment that is time 0: the one asked for, or a start given as a timestamp, or the earliest row."""
        firsts = [clock.earliest for clock in clocks if clock.dated]
        first = min(firsts, key=lambda moment: moment.base + moment.seconds, default=None)
        if self.origin is None:
            return self._moment(self.start, "start", first) or first
        if stated := self._moment(self.origin, "origin", first):
            return stated
        return first and first._replace(seconds=first.seconds + to_si(self.origin, SECOND, "origin"))

    def elapsed(self, clock: Clock, zero: Origin | None) -> np.ndarray:
        """The seconds of each row of a clock."""
        if clock.dated and zero:
            return np.round((clock.base - zero.base) + (clock.seconds - zero.seconds), 9)
        return clock.seconds - (0.0 if zero or self.origin is None else to_si(self.origin, SECOND, "origin"))

    def span(self, zero: Origin | None) -> tuple[float, float]:
        """The start and the end, in seconds."""
        ends = []
        for name, given, default in (("start", self.start, -math.inf), ("end", self.end, math.inf)):
            if (moment := self._moment(given, name, zero)) and zero:
                ends.append(moment.since(zero))
            else:
                ends.append(default if given is None else to_si(given, SECOND, name))
        if ends[0] >= ends[1]:
            raise ProcnetError(f"start={self.start!r} is not before end={self.end!r}. Give the earlier one first.")
        return ends[0], ends[1]

    def _moment(self, given: object, name: str, like: Origin | None) -> Origin | None:
        """A timestamp on the same kind of clock as `like`; None for what is no timestamp."""
        if isinstance(given, Table):
            if not (given._origin and like and given._origin.is_like(like)):
                raise ProcnetError(f"{name}= takes a table whose timestamps are of this one's kind. Give a timestamp.")
            if not -_LONG_BEFORE < like.since(given._origin) <= _length(given):
                issue([f"{given.file} and the file that takes its origin {_APART}"])
            return given._origin
        text = given.isoformat() if isinstance(given, datetime.date | datetime.time) else given
        if not isinstance(text, str) or not is_timestamp(text):
            return None
        if like is None:
            raise ProcnetError(f"{name}={text!r} is a timestamp, and the file has none. Give a time such as '10 min'.")
        try:
            (base,), (seconds,), is_utc = read_timestamps([text], [0], name, "hh:mm", self.date_order, exact=True)
        except RowError:
            raise ProcnetError(f"{name}={text!r} can be read in two ways. Write it like '2024-03-31 14:05'.") from None
        if base and like.has_date and not is_utc and self.time_zone:
            base, is_utc = base - zone_offsets(np.array([base + seconds]), self.time_zone)[0], True
        if not (moment := Origin(base, seconds, is_utc)).is_like(like):
            raise ProcnetError(
                f"{name}={text!r} and the file's times must both have a date or neither, and likewise a zone. "
                "Write it as the file does, or give time_zone= (--time-zone)."
            )
        return moment


def is_moment(given: object) -> bool:
    """Whether an `origin`, a `start` or an `end` is a point in the calendar, and not a length of time."""
    return isinstance(given, Table | datetime.date | datetime.time) or (isinstance(given, str) and is_timestamp(given))


def cut(times: np.ndarray, values: np.ndarray, held: bool, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The samples within a span, and the value at each edge that falls between two samples."""
    inside = (times >= start) & (times <= end)
    before = [start] if times[0] < start and start not in times else []
    after = [end] if times[0] < end < times[-1] and end not in times else []
    first, last = (interpolate(times, values, held, np.array(edge)) for edge in (before, after))
    return np.r_[before, times[inside], after], np.r_[first, values[inside], last]


def on_one_clock(tables: Sequence[Table], leading: int) -> list[Table]:
    """Tables whose timestamps all count from the earliest row of the first few. A stranger keeps its own clock."""
    dated = [(table, table._origin) for table in tables if table._origin]
    if len(dated) < 2:
        return list(tables)
    first, reference = dated[0]
    offsets = {}
    for table, origin in dated:
        offset = origin.since(reference)
        if origin.is_like(reference) and -_length(table) <= offset <= _length(first):
            offsets[id(table)] = offset
        else:
            issue([f"{table.file} and {first.file} {_APART} So each counts from its own first row."])
    zero = min((offsets[id(table)] for table in tables[:leading] if id(table) in offsets), default=0.0)
    origin = reference._replace(seconds=reference.seconds + zero)
    return [_shifted(table, offsets[id(table)] - zero, origin) if id(table) in offsets else table for table in tables]


def _length(table: Mapping[str, Series]) -> float:
    return max(float(series.times.magnitude[-1]) for series in table.values())


def _shifted(table: Table, seconds: float, origin: Origin) -> Table:
    columns = {
        name: Series._of(Q(series.times.magnitude + seconds, "s"), series.values, series.held, origin)
        for name, series in table.items()
    }
    return attrs.evolve(table, columns=columns, origin=origin)
