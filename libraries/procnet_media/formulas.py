"""Lets a formula in CasADi symbols serve a medium, in equations and as a table."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

import procnet as pn
from procnet_media.medium import ARGUMENTS, Value

Formula = Callable[..., Sequence[ca.SX]]  # of symbols in SI, which are named as in `ARGUMENTS`
Properties = Callable[..., list[Value]]


def formula(*units: str) -> Callable[[Formula], Properties]:
    """Make a formula into a function of expressions or quantities, with results in `units`. Built on first use."""

    def decorate(written: Formula) -> Properties:
        names = list(inspect.signature(written).parameters)

        @functools.cache
        def built() -> ca.Function:
            symbols = [ca.SX.sym(name) for name in names]
            return ca.Function(f"IF97{written.__name__}", symbols, ca.cse(list(written(*symbols))))

        def evaluate(*values: Value) -> list[Value]:
            quantities = [value for value in values if not isinstance(value, pn.Expr)]
            if len(quantities) < len(values):
                arguments = [(value, ARGUMENTS[name]) for value, name in zip(values, names, strict=True)]
                return list(pn.external(built(), arguments, units))
            numbers = np.broadcast_arrays(*(quantity.magnitude for quantity in quantities))
            if not numbers[0].size:
                return [pn.Q(numbers[0], unit) for unit in units]
            results = built().call([ca.DM(array.reshape(1, -1)) for array in numbers])
            return [pn.Q(r.full().reshape(numbers[0].shape)[()], unit) for r, unit in zip(results, units, strict=True)]

        return evaluate

    return decorate
