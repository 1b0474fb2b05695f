"""Lets a formula in CasADi symbols serve a medium, in equations and as a table."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np
import pint

import procnet as pn
from procnet_media.medium import ARGUMENTS, Property

Formula = Callable[..., Sequence[ca.SX]]  # of symbols in SI, which are named as in `ARGUMENTS`
Properties = Callable[..., list[Property]]


@functools.cache
def _function(written: Formula, share: bool = False, inline: bool = True) -> ca.Function:
    """`share` works repeated parts out once. Finding them is most of the time that building takes."""
    symbols = [ca.SX.sym(name) for name in inspect.signature(written).parameters]
    results = list(map(ca.SX, written(*symbols)))
    name = f"IF97_{written.__name__.lstrip('_')}"
    return ca.Function(name, symbols, ca.cse(results) if share else results, {"never_inline": not inline})


def pasted(written: Formula) -> Callable[..., list[ca.SX]]:
    """Write a formula out only once, with its repeated parts shared. Each use pastes it in, which is far quicker."""
    return lambda *arguments: _function(written, True).call(list(map(ca.SX, arguments)))


def called(written: Formula) -> Callable[..., list[ca.SX]]:
    """As `pasted`, but each use stays a call. That keeps the cases of `unless` short, and so quick to build."""
    return lambda *arguments: _function(written, True, False).call(list(map(ca.SX, arguments)))


def unless(usual: Sequence[ca.SX], cases: Sequence[tuple[ca.SX, Formula]], *arguments: ca.SX) -> list[ca.SX]:
    """The `usual` values, or those of a formula whose test holds. At most one may hold, and `usual` must be finite.

    Unlike the branches of `if_else`, such a formula is neither inlined nor worked out until it is needed.
    """
    chosen = sum(number * test for number, (test, _) in enumerate(cases, 1))
    special = _switch(tuple(written for _, written in cases))(chosen, ca.vertcat(*arguments))
    keep = ca.logic_not(chosen)
    return [keep * value + other for value, other in zip(usual, ca.vertsplit(special), strict=True)]


@functools.cache
def _switch(formulas: tuple[Formula, ...]) -> ca.Function:
    """A call that gives zeros, or the results of the formula with a given number."""
    count = _function(formulas[0]).n_in()
    arguments, seeds = ca.SX.sym("arguments", count), ca.SX.sym("seeds", count)
    results = [ca.vertcat(*_function(written).call(ca.vertsplit(arguments))) for written in formulas]
    results.insert(0, ca.SX.zeros(results[0].numel()))

    def switch(name: str, inputs: list[ca.SX], cases: list[ca.SX]) -> ca.Function:
        functions = [ca.Function("case", inputs, [ca.densify(case)]) for case in cases]
        return ca.Function.conditional(name, functions[:-1], functions[-1])

    # A Jacobian calls the derivative once for each colour. The one that CasADi would make takes four times as long.
    unused = [ca.SX(results[0].numel(), 1), ca.SX(1, 1)]  # the results themselves, and the seed of the number
    slopes = [ca.jtimes(result, arguments, seeds) for result in results]
    known = {"fwd1_unless": switch("fwd1_unless", [arguments, *unused, seeds], slopes)}
    inputs = [ca.MX.sym("number"), ca.MX.sym("arguments", count)]  # a bare switch would be inlined, with all its cases
    values = switch("cases", [arguments], results).call(inputs)
    return ca.Function("unless", inputs, values, {"never_inline": True, "cache": known})


def formula(*units: str) -> Callable[[Formula], Properties]:
    """Make a formula into a function of expressions or quantities, with results in `units`. Built on first use."""

    def decorate(written: Formula) -> Properties:
        names = list(inspect.signature(written).parameters)

        def evaluate(*values: pn.Expr | pint.Quantity) -> list[Property]:
            quantities = [value for value in values if not isinstance(value, pn.Expr)]
            if len(quantities) < len(values):
                arguments = [(value, ARGUMENTS[name]) for value, name in zip(values, names, strict=True)]
                return list(pn.external(_function(written), arguments, units))
            numbers = np.broadcast_arrays(*(quantity.magnitude for quantity in quantities))
            if not numbers[0].size:
                return [pn.Q(numbers[0], unit) for unit in units]
            results = _function(written).call([ca.DM(array.reshape(1, -1)) for array in numbers])
            return [pn.Q(r.full().reshape(numbers[0].shape)[()], unit) for r, unit in zip(results, units, strict=True)]

        return evaluate

    return decorate
