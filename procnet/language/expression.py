"""Expression trees: what operators build when they are applied to a component's variables."""

from __future__ import annotations

import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
import pint
import pint.compat

from procnet.errors import ProcnetError, StructureError, UnitError
from procnet.language.source import Source
from procnet.units.convert import ONE, Amount, Unit, is_duration, measure, turn_factor
from procnet.units.dimension import TEMPERATURE

if TYPE_CHECKING:
    from procnet.language.component import Component
    from procnet.language.declarations import Declaration

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
ORDERINGS = ("<", "<=", ">", ">=")
CONDITIONS = (*ORDERINGS, "==", "!=", "&", "|", "~")
_ALIKE = ("+", "-", "minimum", "maximum", *ORDERINGS, "==", "!=")


def caller() -> Source:
    """The line of the user's code that is running."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
    return Source(frame.f_code.co_filename, frame.f_lineno)


def binary(op: str, reflected: bool = False) -> Callable[[Expr, Value], Expr]:
    """The method for a Python operator."""

    def method(self: Expr, other: Value) -> Expr:
        return operation(op, other, self) if reflected else operation(op, self, other)

    return method


class Expr:
    """An expression of variables, parameters and quantities. `a == b` is an equation, and `a > b` a condition."""

    __slots__ = ("args", "detail", "op", "source")
    __array_priority__ = 1000

    def __init__(self, op: str, args: tuple[Expr, ...] = (), detail: Any = None, source: Source | None = None) -> None:
        self.op = op
        self.args = args
        self.detail = detail
        self.source = source

    __add__, __radd__ = binary("+"), binary("+", True)
    __sub__, __rsub__ = binary("-"), binary("-", True)
    __mul__, __rmul__ = binary("*"), binary("*", True)
    __truediv__, __rtruediv__ = binary("/"), binary("/", True)
    __pow__, __rpow__ = binary("**"), binary("**", True)
    __and__, __rand__ = binary("&"), binary("&", True)
    __or__, __ror__ = binary("|"), binary("|", True)
    __lt__, __le__, __gt__, __ge__ = binary("<"), binary("<="), binary(">"), binary(">=")
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> Expr:  # type: ignore[override]
        return operation("==", self, other)

    def __ne__(self, other: object) -> Expr:  # type: ignore[override]
        return operation("!=", self, other)

    def __neg__(self) -> Expr:
        return operation("neg", self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return operation("abs", self)

    def __invert__(self) -> Expr:
        return operation("~", self)

    def __bool__(self) -> NoReturn:
        raise StructureError(
            f"a Python `if`, `and`, `or`, `min` or `max` cannot test `{self}`, whose value is not known until the "
            f"model runs ({caller()})\n{caller().quoted()}"
            "Use pn.where(condition, a, b), pn.minimum or pn.maximum, and join conditions with &, | and ~. "
            "For a choice that is fixed before the run, declare a pn.Option."
        )

    def __float__(self) -> NoReturn:
        raise StructureError(
            f"`{self}` has no numerical value until the model runs ({caller()})\n{caller().quoted()}"
            "Use procnet's functions (pn.sqrt, pn.exp, ...) in place of those of math or numpy. "
            "For a count, declare a pn.Option."
        )

    __index__ = __int__ = __float__

    def to(self, unit: object = None) -> NoReturn:
        """Refused: an expression has a dimension, but no unit to convert."""
        raise StructureError(
            f"`{self}` needs no conversion, since equations hold in any units ({caller()})\n{caller().quoted()}"
            "For its number in some unit, divide by pn.Q(1, unit)."
        )

    m_as, magnitude = to, property(to)

    def __mod__(self, other: object) -> NoReturn:
        raise StructureError(f"`%` and `//` jump without an event ({caller()}). Use pn.every(period) for what repeats.")

    __rmod__ = __floordiv__ = __rfloordiv__ = __mod__

    def __rshift__(self, other: object) -> NoReturn:
        raise StructureError(
            f"`>>` joins components and ports, not the signal `{self}` ({caller()})\n{caller().quoted()}"
            "For a signal, write connect(output, input)."
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Value, **options: object) -> Expr:
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            self.__float__()
        return operation(_UFUNCS[ufunc.__name__], *args)

    def __repr__(self) -> str:
        return render(self, lambda symbol: symbol.path)


Value: TypeAlias = Expr | Amount
Test: TypeAlias = Value | np.bool_

_UFUNCS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "absolute": "abs", "equal": "=="},
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "not_equal": "!="},
    **{name: name for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "minimum", "maximum")},
}


class Symbol(Expr):
    """A declared quantity of one component. `name` is its path within that component."""

    __slots__ = ("declaration", "name", "owner")

    def __init__(self, owner: Component, name: str, declaration: Declaration) -> None:
        self.op, self.args, self.detail, self.source = "symbol", (), None, None
        self.owner = owner
        self.name = name
        self.declaration = declaration

    @property
    def path(self) -> str:
        """The path from the outermost component that holds this one so far."""
        return self.owner._describe(self.name)


class Pending(Expr):
    """A declaration that is used in its class body. In each instance's copy, it becomes that instance's symbol."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int | str, object]) -> Expr:
        return getattr(memo["owner"], self.detail.name) if "owner" in memo else self


class Constant(Expr):
    """A number in SI. `unit` is the one it was written in, or None for a literal 0, which suits any dimension."""

    __slots__ = ("unit", "value")

    def __init__(self, value: float, unit: Unit | None) -> None:
        self.op, self.args, self.detail, self.source = "constant", (), None, None
        self.value = value
        self.unit = unit


class Operation(Expr):
    """Any other node. As a sibling of `Symbol`, it keeps Python from swapping the two sides of `a + b == c`."""

    __slots__ = ()


time: Expr = Operation("time")

# With this, `quantity * expression` is left to the expression.
pint.compat.upcast_type_map.update(
    {f"{__name__}.{kind.__name__}": kind for kind in (Operation, Symbol, Constant, Pending)}
)


def expression(value: object) -> Expr:
    """An expression for an expression, a number, a quantity or a quantity's text."""
    if isinstance(value, Expr):
        return value
    if pending := getattr(type(value), "_pending", None):
        return pending(value)
    if isinstance(value, numbers.Real | np.bool_):
        magnitude, unit = float(value), ONE
        if magnitude == 0 or math.isinf(magnitude):
            return Constant(magnitude, None)
    elif (
        is_duration(value)
        or isinstance(value, str | pint.Quantity)
        or (isinstance(value, np.ndarray) and value.ndim == 0)
    ):
        magnitude, unit = measure(value)
    else:
        hint = " Name one of its members." if hasattr(value, "_members") or hasattr(value, "_declared") else ""
        raise StructureError(f"{value!r} cannot be part of an expression ({caller()}).{hint}\n{caller().quoted()}")
    if np.ndim(magnitude) or math.isnan(magnitude):
        raise ProcnetError(f"an expression takes single numbers, and no NaN: {value} ({caller()})")
    return Constant(float(magnitude) * unit.scale + unit.offset, unit)


def operation(op: str, *operands: object, detail: object = None) -> Expr:
    """The node that applies `op` to the operands."""
    args = tuple(map(expression, operands))
    if op in _ALIKE:
        args = (beside(args[0], args[1], op), beside(args[1], args[0], op))
    elif op in ("&", "|", "~"):
        args = tuple(map(condition, args))
    return Operation(op, args, detail, caller())


def beside(value: Expr, other: Expr, op: str = "==") -> Expr:
    """Read a constant as the declaration next to it would: 5 °C is 5 K beside a difference, 60 rpm is 1 Hz."""
    if not (isinstance(value, Constant) and value.unit and isinstance(other, Symbol) and other.declaration.unit):
        return value
    given, declared = value.unit, other.declaration.unit
    if given.dimension != declared.dimension:
        return value
    if given.offset and declared.difference and op not in "+-":
        return Constant(value.value - given.offset, declared)
    if given.offset and not declared.difference and op == "+":
        span = "K or delta_degC" if given.dimension == TEMPERATURE else "bar or another absolute unit"
        raise UnitError(
            f"`{other}` plus a value in {given.text} adds two points of a scale ({caller()})\n{caller().quoted()}"
            f"Write the step in {span}."
        )
    return Constant(value.value * turn_factor(given, declared, f"{other.name} ({caller()})"), given)


def condition(value: Test) -> Expr:
    """A condition. A dimensionless value counts as true when it is not 0."""
    node = expression(value)
    if node.op in CONDITIONS:
        return node
    if isinstance(node, Symbol) and node.declaration.continuous:
        return Operation(">", (abs(node), Constant(0.0, None)), "truth", caller())
    return Operation("!=", (node, Constant(0.0, None)), "truth", caller())


def walk(roots: Iterable[Expr], enter: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Each node once, operands first, without recursion. Does not look inside a node for which `enter` is false."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            if node.args and (enter is None or enter(node)):
                stack.extend([(arg, False) for arg in reversed(node.args)])


_BINDING = {"|": 2, "&": 3, "+": 4, "-": 4, "*": 5, "/": 5, "neg": 6, "~": 6, "**": 7} | dict.fromkeys(
    CONDITIONS[:6], 1
)
_LONGEST = 300


def render(root: Expr, name: Callable[[Symbol], str]) -> str:
    """An expression as Python text. Very long parts are cut short."""
    texts: dict[int, tuple[str, int]] = {}

    def operand(node: Expr, least: int) -> str:
        text, binding = texts[id(node)]
        return text if binding >= least else f"({text})"

    for node in walk([root]):
        binding = _BINDING.get(node.op, 9)
        if node.op == "guarded":
            text, binding = texts[id(node.args[0])]
        elif isinstance(node, Symbol):
            text = name(node)
        elif isinstance(node, Constant):
            unit = node.unit or ONE
            text = f"{unit.from_si(node.value):.10g} {unit.text}".removesuffix(" 1")
            binding = 9 if unit.text == "1" and node.value >= 0 else 4
        elif node.op in ("neg", "~"):
            text = ("-" if node.op == "neg" else "~") + operand(node.args[0], binding)
        elif node.op in _BINDING:
            left, right = node.args
            text = f"{operand(left, binding + (node.op == '**'))} {node.op} {operand(right, binding + 1)}"
        else:
            called = node.detail[0].name() if node.op == "call" else node.op
            text = f"{called}({', '.join(operand(arg, 0) for arg in node.args)})" if node.args else called
        texts[id(node)] = (text if len(text) <= _LONGEST else f"{text[:200]} ... {text[-60:]}", binding)
    return texts[id(root)][0]
