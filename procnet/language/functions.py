"""Functions for equations. Given plain numbers, arrays or quantities, the mathematical ones just compute."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pint

from procnet.errors import StructureError
from procnet.language.declarations import Declaration, Stream
from procnet.language.expression import Expr, Operation, Symbol, beside, caller, condition, expression, operation
from procnet.units.convert import ONE, Q, array_to_si, measure, si_unit, unit_named


def _symbolic(*values: Any) -> bool:
    return any(isinstance(value, Expr | Declaration) for value in values)


def _pure(name: str, value: Any) -> Any:
    if _symbolic(value):
        return operation(name, value)
    return getattr(np, name)(array_to_si(value, ONE, f"the argument of {name}"))


def _alike(function: Any, *values: Any) -> Any:
    """Apply a numpy function to values of one dimension, of which some may be a literal 0."""
    given = [value for value in values if isinstance(value, str | pint.Quantity)]
    if not given:
        return function(*values)
    unit = si_unit(measure(given[0])[1].dimension)
    numbers = [v if isinstance(v, int | float) and v == 0 else array_to_si(v, unit, "a value") for v in values]
    return unit.quantity(function(*numbers)[()])


def sqrt(x: Any) -> Any:
    """The square root."""
    if isinstance(x, str | pint.Quantity):
        return _alike(np.asarray, x) ** 0.5
    return operation("sqrt", x) if _symbolic(x) else np.sqrt(x)


def exp(x: Any) -> Any:
    """e to the power of a dimensionless value."""
    return _pure("exp", x)


def log(x: Any) -> Any:
    """The natural logarithm of a dimensionless value."""
    return _pure("log", x)


def log10(x: Any) -> Any:
    """The logarithm to base 10 of a dimensionless value."""
    return _pure("log10", x)


def sin(x: Any) -> Any:
    """The sine of an angle."""
    return _pure("sin", x)


def cos(x: Any) -> Any:
    """The cosine of an angle."""
    return _pure("cos", x)


def tan(x: Any) -> Any:
    """The tangent of an angle."""
    return _pure("tan", x)


def arcsin(x: Any) -> Any:
    """The angle with this sine, in radians."""
    return _pure("arcsin", x)


def arccos(x: Any) -> Any:
    """The angle with this cosine, in radians."""
    return _pure("arccos", x)


def arctan(x: Any) -> Any:
    """The angle with this tangent, in radians."""
    return _pure("arctan", x)


def tanh(x: Any) -> Any:
    """The hyperbolic tangent of a dimensionless value."""
    return _pure("tanh", x)


def _extreme(name: str, values: Sequence[Any]) -> Any:
    if _symbolic(*values):
        return reduce(lambda a, b: operation(name, a, b), values)
    return _alike(lambda *numbers: reduce(getattr(np, name), numbers, np.asarray(numbers[0]))[()], *values)


def minimum(first: Any, *others: Any) -> Any:
    """The least of the values. It is continuous, so it needs no event."""
    return _extreme("minimum", (first, *others))


def maximum(first: Any, *others: Any) -> Any:
    """The greatest of the values. It is continuous, so it needs no event."""
    return _extreme("maximum", (first, *others))


def clip(x: Any, low: Any, high: Any) -> Any:
    """`x`, kept between `low` and `high`."""
    return minimum(maximum(x, low), high)


def where(test: Any, a: Any, b: Any, *, event: bool = True) -> Any:
    """`a` while `test` holds, and otherwise `b`.

    The solver locates the instant of each switch and restarts there. Where the two branches meet without a jump,
    `event=False` saves that work.
    """
    if not _symbolic(test, a, b):
        return _alike(lambda x, y: np.asarray(np.where(test, x, y))[()], a, b)
    a, b = expression(a), expression(b)
    return operation("where", condition(test), beside(a, b), beside(b, a), detail=event)


def der(x: Any) -> Expr:
    """The rate of change of a variable, or of any expression."""
    return operation("der", x)


def _stream_part(x: Any, function: str, suffix: str) -> Symbol:
    if not isinstance(x, Symbol) or not isinstance(x.declaration, Stream):
        raise StructureError(
            f"pn.{function} takes a port's pn.Stream member, and `{x}` is not one ({caller()})\n{caller().quoted()}"
        )
    return Symbol(x.owner, x.name + suffix, x.declaration)


def in_stream(x: Any) -> Expr:
    """The value of stream member `x` that would enter through its port, whichever way the flow is going."""
    return _stream_part(x, "in_stream", Stream.ARRIVING)


def actual_stream(x: Any) -> Expr:
    """The value of stream member `x` in the fluid that is passing its port: upstream of it, in either direction."""
    arriving = _stream_part(x, "actual_stream", Stream.ARRIVING)
    flow = x.owner._port_at(x.name.rpartition(".")[0])._flow()
    return operation("where", flow > 0, arriving, x, detail=False)


def carried(x: Any) -> Expr:
    """What the flow carries into the component through the port of stream member `x`, such as an enthalpy flow.

    It is the flow times `actual_stream(x)`. At a `well_mixed` port it is the sum of that over all the branches.
    """
    total = _stream_part(x, "carried", Stream.CARRIED)
    port = x.owner._port_at(x.name.rpartition(".")[0])
    if port._well_mixed:
        return Symbol(x.owner, total.name, port._carried(x.declaration))
    return maximum(port._flow(), 0) * in_stream(x) + minimum(port._flow(), 0) * x


def external(function: Any, arguments: Sequence[tuple[Any, str]], units: Sequence[str]) -> list[Expr]:
    """Use a CasADi function of scalar SI values in equations.

    `arguments` pairs each argument with the unit that it is checked against, and `units` gives that of each result.
    """
    if (function.nnz_in(), function.n_out()) != (len(arguments), len(units)):
        raise StructureError(
            f"{function.name()} takes {function.nnz_in()} scalar arguments and gives {function.n_out()} results, but "
            f"{len(arguments)} arguments and {len(units)} units were given ({caller()})"
        )
    values = [expression(Q(value) if isinstance(value, str) else value) for value, _ in arguments]
    wanted = tuple(unit_named(unit).dimension for _, unit in arguments)
    return [
        Operation("call", tuple(values), (function, index, wanted, unit_named(unit).dimension), caller())
        for index, unit in enumerate(units)
    ]
