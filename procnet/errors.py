"""The errors that procnet raises, and the warnings that it issues."""

from __future__ import annotations

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from procnet.results.result import Result

AT_STEADY_STATE = "at the steady state"  # how a message says when
_withheld: ContextVar[list[str] | None] = ContextVar("withheld", default=None)
_FIGURE = re.compile(r"(?<![\w\[.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?")  # but not a digit in a name, as in tank2 or cells[3]
_OWN_PACKAGES = (
    "procnet",
    "procnet_control",
    "procnet_flowsheets",
    "procnet_fluid",
    "procnet_media",
    "procnet_thermal",
    "functools",
)


class ProcnetError(Exception):
    """Something in a model, or in what was asked of it, is wrong. The message says what to do."""


class UnitError(ProcnetError):
    """A unit is unknown, or has the wrong dimension."""


class StructureError(ProcnetError):
    """The components, connections and equations do not make a solvable model."""


class SolverError(ProcnetError):
    """A start, a steady state or a run failed. `partial` is the result so far, or None if there is none."""

    def __init__(self, message: str, partial: Result | Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `partial` is the result so far."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class UnknownNameError(ProcnetError, KeyError):
    """A path or short name that the model does not have."""

    __str__ = Exception.__str__


class UnknownMemberError(ProcnetError, AttributeError):
    """An attribute that a component or port does not have."""


class ProcnetWarning(UserWarning):
    """A doubt about a result, which is also among its `warnings`. The message says what to check."""


def issue(doubts: Iterable[str]) -> None:
    """Warn of each doubt once, at the line of the user's code that called procnet."""
    if (held := _withheld.get()) is not None:
        held += [doubt for doubt in dict.fromkeys(doubts) if doubt not in held]
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, ProcnetWarning, stacklevel=level)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Gather this thread's doubts in a list in place of issuing them, for a run that procnet makes for itself."""
    held: list[str] = []
    token = _withheld.set(held)
    try:
        yield held
    finally:
        _withheld.reset(token)


def by_cause(doubts: Iterable[tuple[str, str]]) -> list[tuple[list[str], str]]:
    """Of pairs of a run's name and a doubt: the runs and the first text of those that differ only in their figures."""
    causes: dict[str, tuple[dict[str, None], str]] = {}
    for run, text in doubts:
        causes.setdefault(_FIGURE.sub("", text), ({}, text))[0][run] = None
    return [(list(runs), text) for runs, text in causes.values()]


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the closest matches for a mistyped name, to append to a message."""
    names = list(known)
    if len(names) > 5000:  # difflib is slow: keep the names that share the most characters at either end
        names.sort(key=lambda name: -_shared_ends(word, name))
        del names[5000:]
    same_letters = [name for name in names if name.lower() == word.lower() or name.endswith("." + word)]
    close = list(dict.fromkeys(same_letters + difflib.get_close_matches(word, names, n=3, cutoff=0.55)))[:3]
    if close:
        return f" Did you mean {listing([repr(name) for name in close], 'or')}?"
    return f" There is: {listing(names, most=40)}." if names else ""


def _shared_ends(a: str, b: str) -> int:
    return sum(x == y for x, y in zip(a, b, strict=False)) + sum(x == y for x, y in zip(a[::-1], b[::-1], strict=False))


def counted(count: int, noun: str, plural: str = "") -> str:
    """A number with its noun: "1 state", "2 states"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def listing(names: Sequence[str], word: str = "and", most: int = 8) -> str:
    """Names as prose: "a, b and c", cut short after `most`."""
    if len(names) > most:
        return f"{', '.join(names[:most])} {word} {len(names) - most} more"
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)
