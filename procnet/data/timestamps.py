"""Reads dates and times of day in their usual spellings."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from procnet.data.cells import Cell, RowError
from procnet.errors import ProcnetError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY = 86400
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,]))(\d+):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?\s*(?:([AP])\.?M\b\.?)?"
    r"\s*(?:(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?$|(Z|UTC|[A-Z]{1,3}T)\b)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T_ ](\d\d):?(\d\d):?(\d\d)?|$)", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T])(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_MONTH_NAMES = (
    "january januar janvier jan janv",
    "february februar février feb févr fév",
    "march märz mars mar mär mrz mrt",
    "april avril apr avr",
    "may mai mei maj",
    "june juni juin jun",
    "july juli juillet jul juil",
    "august août aug",
    "september septembre sep sept",
    "october oktober octobre oct okt",
    "november novembre nov",
    "december dezember desember décembre dec dez des déc",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLER = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(at|of)\b|(?<=\d)(st|nd|rd|th|t)\b")
# Hours from UTC. Only differences within one file matter, so the American names need not be unique in the world.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {f"{coast}{season}T": -5 - west + (season == "D") for west, coast in enumerate("ECMP") for season in "SD"}


class _Stamp(NamedTuple):
    days: dict[str, int] | None  # the day number under each order in which the date can be read
    seconds: float
    zone: float | str | None  # seconds east of UTC, or a name that is not known
    is_short: bool  # 10:30, which may be hours and minutes, or minutes and seconds


def is_timestamp(cell: Cell) -> bool:
    """Whether a cell holds a date, a time of day or both."""
    return isinstance(cell, str) and not cell.isdigit() and _stamp(cell) is not None


def _stamp(cell: str) -> _Stamp | None:
    if len(cell) > 60:
        return None
    cell = _COMPACT.sub(lambda m: f"{m[1]}-{m[2]}-{m[3]} {m[4] or 0}:{m[5] or 0}:{m[6] or 0}", cell.lstrip("'"))
    if ":" not in cell:
        cell = _DOTTED_CLOCK.sub(lambda m: f"{m[1]}:{m[2]}:{m[3] or 0}", cell)
    clock = _CLOCK.search(cell)
    date = (cell[: clock.start()] + " " + cell[clock.end() :] if clock else cell).strip(" ,_")
    days = _days(date) if date else None
    if (date and not days) or not (clock or days):
        return None
    if not clock:
        return _Stamp(days, 0.0, None, False)
    first, second, third, fraction, half, sign, east_hours, east_minutes, name = clock.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    if fraction and third is None:
        if date or half:
            return None
        hours, minutes, seconds = *divmod(hours, 60), minutes
    if minutes > 59 or seconds > 60 or (half and hours > 12) or (date and hours > 24):
        return None
    if half:
        hours = hours % 12 + 12 * (half.upper() == "P")
    zone: float | str | None = name and name.upper()
    if sign:
        zone = int(f"{sign}1") * (3600 * int(east_hours) + 60 * int(east_minutes or 0))
    elif zone in _ZONES:
        zone = 3600 * _ZONES[name.upper()]
    total = 3600 * hours + 60 * minutes + seconds + float(f"0.{fraction or 0}")
    return _Stamp(days, total, zone, not (date or half or fraction or third))


@lru_cache(maxsize=4096)
def _days(date: str) -> dict[str, int]:
    text = _FILLER.sub(" ", date.lower())
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text.translate(str.maketrans("年月日", "---")))
    if len(parts) != 3 or re.search(r"[^\w\s,./-]", text) or re.fullmatch(r"[-\d]*[.,]\d{3}[.,]\d+", text):
        return {}
    found = {}
    for order in DATE_ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if day.isdigit() and len(day) < 3 and year.isdigit() and len(year) in (2, 4):
            number = int(month) if month.isdigit() else _MONTHS.get(month, 0)
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            try:
                found[order] = datetime.date(century + int(year), number, int(day)).toordinal()
            except (ValueError, OverflowError):
                continue
    return found


def read_timestamps(
    cells: Sequence[str], rows: Sequence[int], name: str, form: str, order: str | None, exact: bool = False
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Whole seconds to the start of each day, and the seconds within it: apart, so that no precision is lost.

    `form` is what the header says of the format or unit, and `order` is the order of day, month and year if known.
    The last item says whether they are in UTC. With `exact`, the dates themselves matter, and not only their steps.
    """
    stamps = []
    for cell, row in zip(cells, rows, strict=True):
        stamp = _stamp(cell)
        if stamp is None:
            raise RowError(row, f"cannot read {cell[:60]!r} as a time. Write it like 2024-03-31 14:05:00.")
        stamps.append(stamp)
        if (stamp.days is None) != (stamps[0].days is None):
            raise RowError(row, f"only one of {cells[0]!r} and {cell!r} has a date. Write all the times alike.")
        if stamp.zone != stamps[0].zone and not all(isinstance(s.zone, int) for s in (stamp, stamps[0])):
            raise RowError(row, f"cannot relate the time zones of {cells[0]!r} and {cell!r}. Write them like +01:00.")
    seconds = np.array([stamp.seconds for stamp in stamps])
    if stamps[0].days is None:
        short = np.array([stamp.is_short for stamp in stamps])
        if short.any() and re.fullmatch(r"m+:s+|min\w*|s(ec\w*)?", form, re.IGNORECASE):
            seconds[short] /= 60
        elif short.all() and not re.match(r"h", form, re.IGNORECASE):
            raise RowError(
                rows[0],
                f"{cells[0]!r} is ambiguous: hours and minutes, or minutes and seconds? "
                f"Say which with units={{{name!r}: 'hh:mm'}} or 'mm:ss' (--unit '{name}=hh:mm').",
            )
        days = np.zeros(len(stamps))
    else:
        days = _day_numbers(stamps, cells, rows, order or _stated_order(form), exact) * float(_DAY)
    if isinstance(stamps[0].zone, int):
        return days - np.array([stamp.zone for stamp in stamps]), seconds, True
    return days, seconds, False


def _stated_order(form: str) -> str | None:
    letters = re.match(r"([dmy])\1*[-/. ]([dmy])\2*[-/. ]([dmy])", form.lower())
    return "".join(letters.groups()) if letters and "".join(letters.groups()) in DATE_ORDERS else None


def _day_numbers(
    stamps: list[_Stamp], cells: Sequence[str], rows: Sequence[int], order: str | None, exact: bool
) -> np.ndarray:
    possible = [order] if order else list(DATE_ORDERS)
    dates = [stamp.days or {} for stamp in stamps]
    # A date that starts with its year or names its month reads one way whatever the others do, unless a year is short.
    plain = [
        len(days) == 1 and not re.match(r"\D*\d\d?[-/. ]+\d\d?[-/. ]", c) for days, c in zip(dates, cells, strict=True)
    ]
    for days, is_plain, cell, row in zip(dates, plain, cells, rows, strict=True):
        if not is_plain and not (left := [item for item in possible if item in days]):
            raise RowError(
                row,
                f"{cell!r} is not a date in the order {' or '.join(possible)}, "
                + ("which was asked for." if order else "which the rows above it have. Write all the dates alike."),
            )
        possible = possible if is_plain else left
    readings = {
        item: np.array(
            [next(iter(days.values())) if flat else days[item] for days, flat in zip(dates, plain, strict=True)]
        )
        for item in possible
    }
    if "dmy" in readings and re.match(r"\d\d?\. ?\d", cells[0]):  # nobody writes the month first with dots
        readings.pop("mdy", None)
    # A reading in which the record leaps by years has taken the day for a short year.
    readings = {item: days for item, days in readings.items() if np.abs(np.diff(days)).max(initial=0) < 360} or readings
    first, *others = readings.values()
    for other in others:
        if len(differ := np.flatnonzero(first != other if exact else first - first[0] != other - other[0])):
            a, b = (
                datetime.date.fromordinal(days[differ[0]]).strftime("%d %B %Y").lstrip("0") for days in (first, other)
            )
            choices = " or ".join(f"date_order={item!r}" for item in readings)
            raise RowError(
                rows[differ[0]],
                f"the date in {cells[differ[0]]!r} is ambiguous: does the day or the month come first? "
                + (f"It may be {a} or {b}. " if a != b else "")
                + f"Give {choices} (--date-order).",
            )
    return first


def zone_offsets(local: np.ndarray, time_zone: str) -> np.ndarray:
    """The seconds east of UTC of each local time. In the hour that comes twice, the record's order decides."""
    try:
        zone = zoneinfo.ZoneInfo(time_zone)
    except (KeyError, ValueError, OSError):
        raise ProcnetError(f"there is no time zone {time_zone!r}. Name one such as 'Europe/Oslo'.") from None
    offsets = np.zeros(len(local))
    for index, seconds in enumerate(local):
        moment = datetime.datetime.min + datetime.timedelta(seconds=seconds - _DAY)
        early, late = (moment.replace(tzinfo=zone, fold=fold).utcoffset() or datetime.timedelta() for fold in (0, 1))
        again = index and seconds - early.total_seconds() <= local[index - 1] - offsets[index - 1]
        offsets[index] = (late if again and late < early else early).total_seconds()
    return offsets
