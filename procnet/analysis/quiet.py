"""Holds back the warnings of a run that procnet makes for itself, so that the caller can issue each cause once."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from procnet.errors import ProcnetWarning

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)
_FIGURE = re.compile(r"(?<![\w\[.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?")  # but not a digit in a name, as in tank2 or cells[3]


class _Holder:
    """Stands in a warning filter where a pattern would, and matches in a thread that is holding back.

    `warnings.catch_warnings` would swap the filters of all threads, and could leave another's runs silent.
    """

    def match(self, text: str) -> bool:
        """Whether a warning is held back."""
        if (held := _held.get()) is not None and text not in held:
            held.append(text)
        return held is not None


_FILTER: Any = ("ignore", _Holder(), ProcnetWarning, None, 0)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Yield a list that gathers this thread's doubts in place of their being issued."""
    filters: Any = warnings.filters
    held: list[str] = []
    token = _held.set(held)
    filters.insert(0, _FILTER)
    try:
        yield held
    finally:
        _held.reset(token)
        if _FILTER in filters:
            filters.remove(_FILTER)


def by_cause(doubts: Iterable[tuple[str, str]]) -> list[tuple[list[str], str]]:
    """Of pairs of a run's name and a doubt: the runs and the first text of those that differ only in their figures."""
    causes: dict[str, tuple[dict[str, None], str]] = {}
    for run, text in doubts:
        causes.setdefault(_FIGURE.sub("", text), ({}, text))[0][run] = None
    return [(list(runs), text) for runs, text in causes.values()]
