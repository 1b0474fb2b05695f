"""The tables of a datasheet: reading their columns, and drawing a curve through their points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

import procnet as pn


def column(values: object, unit: str, name: str) -> list[float]:
    """A list of quantities or texts, or an array with a unit, as numbers in `unit`. None is negative."""
    if isinstance(values, str) or not isinstance(values, Iterable) or np.isscalar(getattr(values, "magnitude", None)):
        raise pn.ProcnetError(f"{name} is a list with a value for each point, not {values!r}.")
    numbers = []
    for value in values:
        if isinstance(value, pn.Expr):
            raise pn.ProcnetError(f"{name} is a fixed table, so it cannot hold `{value}`. Give quantities.")
        try:
            given = pn.Q(value)
            if unit and given.unitless and given.magnitude != 0:
                raise pn.UnitError(f"{value!r} needs a unit. Write it like '{value} {unit}'.")
            numbers.append(float(pn.Q(given, unit).magnitude) if given.magnitude != 0 else 0.0)
        except pn.UnitError as error:
            raise pn.UnitError(f"{name}: {error}") from None
        if not 0 <= numbers[-1] < np.inf:
            raise pn.ProcnetError(f"{name} holds {value}, but each value must be zero or positive. Correct it.")
    return numbers


def curve_through(xs: Sequence[float], ys: Sequence[float], x: pn.Expr) -> pn.Expr:
    """The value at `x` of a smooth curve through the points, which never overshoots them. The end values hold."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and most plants have no table

    value: pn.Expr = 0 * x + ys[0]
    for (start, end), (a, b, c, _) in zip(pairwise(xs), PchipInterpolator(xs, ys).c.T.tolist(), strict=True):
        along = pn.clip(x - start, 0, end - start)
        value += ((a * along + b) * along + c) * along
    return value


def slope(xs: Sequence[float], ys: Sequence[float]) -> float:
    """That of the straight line from the first point to the last."""
    return (ys[-1] - ys[0]) / (xs[-1] - xs[0])
