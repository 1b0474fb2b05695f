"""The keywords of a component class, as `inspect.signature` and `help()` show them."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from inspect import Parameter as Argument
from typing import TYPE_CHECKING

from procnet.language.declarations import Declaration, Input, Option, Parameter
from procnet.language.expression import Expr

if TYPE_CHECKING:
    from procnet.language.component import Component


class Keywords:
    """The `__signature__` of every component class, worked out when it is asked for."""

    def __set_name__(self, owner: type[Component], name: str) -> None:
        self._root = owner

    def __get__(self, instance: Component | None, owner: type[Component]) -> inspect.Signature:
        if instance is not None:
            raise AttributeError("__signature__")
        found: dict[str, Argument] = {}
        for argument in _arguments(owner, self._root):
            found.setdefault(argument.name, argument)
        arguments = sorted(found.values(), key=lambda argument: argument.kind)
        return inspect.Signature(arguments)


def _arguments(cls: type[Component], root: type[Component]) -> Iterator[Argument]:
    """Those of the class's own constructors, as far as each passes the rest on; and then its members."""
    bases = cls.__mro__[: cls.__mro__.index(root)]
    constructors = [vars(base)["__init__"] for base in bases if "__init__" in vars(base)]
    for number, constructor in enumerate(constructors):
        _, *arguments = inspect.signature(constructor).parameters.values()
        for argument in arguments:
            if argument.kind is Argument.VAR_POSITIONAL or (number and argument.kind is Argument.VAR_KEYWORD):
                continue
            yield argument.replace(kind=Argument.KEYWORD_ONLY) if number else argument
        if not any(argument.kind is Argument.VAR_KEYWORD for argument in arguments):
            return
    members = {name: getattr(cls, name) for name in _in_order(cls)}
    for kinds in (Option, Parameter | Input, Declaration):
        yield from (_keyword(name, item) for name, item in members.items() if isinstance(item, kinds))
    yield Argument("guess", Argument.KEYWORD_ONLY, default=None)


def _in_order(cls: type[Component]) -> list[str]:
    return [name for base in reversed(cls.__mro__) for name in vars(base) if name in cls._declared | cls._only_ifs]


def _keyword(name: str, member: Option | Declaration) -> Argument:
    """A member as a keyword. Its annotation is its unit, and None stands for a default that is derived or lacking."""
    if isinstance(member, Option):
        return Argument(name, Argument.KEYWORD_ONLY, default=Argument.empty if member.required else member.default)
    default = None if callable(member.default) or isinstance(member.default, Expr) else member.default
    unit = member.unit.text if member.unit and member.unit.text != "1" else Argument.empty
    return Argument(name, Argument.KEYWORD_ONLY, default=default, annotation=unit)
