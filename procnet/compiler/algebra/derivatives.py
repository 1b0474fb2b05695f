"""Differentiates the steps of a form. A branch that is not taken has no slope, even where its own is NaN."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from procnet.compiler.algebra.operations import LOGIC

if TYPE_CHECKING:
    from procnet.compiler.algebra.forms import Builder


def adjoints(builder: Builder, root: int, leak: float) -> dict[int, int]:
    """The derivative of `root` by each step below it, in one backward sweep."""
    adjoint, masked = {root: builder.one}, set()
    for step in reversed(list(builder.reach([root]))):
        if step not in adjoint:
            continue
        op = builder.nodes[step].op
        for arg, slope in _local_slopes(builder, step, leak):
            if builder.nodes[arg].op != "constant":
                gated = step in masked and builder.value(slope) is None
                term = builder.add("gate" if gated else "*", adjoint[step], slope)
                adjoint[arg] = builder.add("+", adjoint.get(arg, builder.zero), term)
                if step in masked or op in ("where", "minimum", "maximum", "gate"):
                    masked.add(arg)
    return adjoint


def _local_slopes(builder: Builder, step: int, leak: float) -> list[tuple[int, int]]:
    op, args, detail = builder.nodes[step]
    add, number, one, zero = builder.add, builder.constant, builder.one, builder.zero
    if not args or op in LOGIC:
        return []
    if op == "item":
        _, args, function = builder.nodes[args[0]]
        slopes = add("call", *args, detail=function.slopes)
        return [(arg, add("item", slopes, detail=detail * len(args) + index)) for index, arg in enumerate(args)]
    x, y = args[0], args[-1]
    if op in ("where", "minimum", "maximum"):
        first = x if op == "where" else add("<=" if op == "minimum" else ">=", x, y)
        idle = zero if op == "where" else number(leak)
        return [(args[-2], add("where", first, one, idle)), (y, add("where", first, idle, one))]
    rules: dict[str, Callable[[], list[int]]] = {
        "+": lambda: [one, one],
        "-": lambda: [one, number(-1)],
        "*": lambda: [y, x],
        "gate": lambda: [y, x],
        "/": lambda: [add("/", one, y), add("neg", add("/", step, y))],
        "**": lambda: [add("*", y, add("**", x, add("-", y, one))), add("gate", step, add("log", x))],
        "neg": lambda: [number(-1)],
        "abs": lambda: [add("where", add(">=", x, zero), one, number(-1))],
        "sqrt": lambda: [add("/", number(0.5), step)],
        "exp": lambda: [step],
        "log": lambda: [add("/", one, x)],
        "log10": lambda: [add("/", number(1 / math.log(10)), x)],
        "sin": lambda: [add("cos", x)],
        "cos": lambda: [add("neg", add("sin", x))],
        "tan": lambda: [add("+", one, add("*", step, step))],
        "tanh": lambda: [add("-", one, add("*", step, step))],
        "arcsin": lambda: [add("/", one, add("sqrt", add("-", one, add("*", x, x))))],
        "arccos": lambda: [add("/", number(-1), add("sqrt", add("-", one, add("*", x, x))))],
        "arctan": lambda: [add("/", one, add("+", one, add("*", x, x)))],
    }
    return list(zip(args, rules[op](), strict=True))
