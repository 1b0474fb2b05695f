"""Writes each library's `__init__.pyi`, which tells editors and type checkers the keywords of its components."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from importlib import import_module
from inspect import Parameter as Argument
from pathlib import Path
from types import ModuleType

import procnet as pn

LIBRARIES = Path(__file__).parents[2] / "libraries"
DECLARATIONS = (pn.Parameter, pn.Input, pn.Variable, pn.Output, pn.Discrete)
HEAD = """\
# Generated from the declarations by docs/generate/stubs.py. Do not edit.
# mypy: ignore-errors
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, dataclass_transform

import procnet as pn
{imports}

# Each type admits Any, since a checker would otherwise refuse `**settings`. Values are checked with their units.
_Value: TypeAlias = pn.Value | Any
_Values: TypeAlias = Sequence[pn.Value] | Any
_Guesses: TypeAlias = Mapping[str, pn.Value] | Any

# A user's subclass may declare more members. With this base, checkers give it a constructor that takes any keyword.
@dataclass_transform(eq_default=False, kw_only_default=True)
class _Extensible(Any): ...

class _Shipped(_Extensible):
    _guesses: Any = ...

__all__ = [
{names}
]
"""


def is_component(item: object) -> bool:
    return inspect.isclass(item) and issubclass(item, pn.Component)


def own_code(cls: type) -> Iterator[ast.AST]:
    """The syntax nodes of a component and of its bases in the libraries."""
    for base in cls.__mro__[: cls.__mro__.index(pn.Component)]:
        yield from ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base))))


def built_members(cls: type) -> Iterator[tuple[str, str]]:
    """The name and type of each member that a method declares, as in `self.inputs = [pn.Input(...), ...]`."""
    kinds = {f"pn.{kind.__name__}" for kind in DECLARATIONS}
    for node in own_code(cls):
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        if any(isinstance(part, ast.Attribute) and ast.unparse(part) in kinds for part in ast.walk(node.value)):
            is_single = isinstance(node.value, ast.Call) and ast.unparse(node.value.func) in kinds
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                for part in ast.walk(target):
                    if isinstance(part, ast.Attribute) and ast.unparse(part.value) == "self":
                        yield part.attr, "_Value" if is_single else "_Values"


def names_members_freely(cls: type) -> bool:
    """Whether the names of some members are only known once the component is built."""
    return any(isinstance(node, ast.Name) and node.id == "setattr" for node in own_code(cls))


def annotation(cls: type, name: str) -> str:
    member = getattr(cls, name, None)
    if isinstance(member, DECLARATIONS):
        return "_Value"
    choices = member.choices if isinstance(member, pn.Option) else None
    if choices and all(isinstance(choice, str | int | None) for choice in choices):
        return f"Literal[{', '.join(map(repr, choices))}] | Any"
    return "_Guesses" if name == "guess" else "Any"


def arguments(cls: type) -> Iterator[str]:
    """The arguments of a component's constructor, as source text."""
    known = {
        name: argument
        for name, argument in inspect.signature(cls).parameters.items()
        if argument.kind is not Argument.VAR_KEYWORD
    }
    texts = {
        name: f"{name}: {annotation(cls, name)}{'' if argument.default is Argument.empty else ' = ...'}"
        for name, argument in known.items()
    }
    yield "self"
    yield from (texts[name] for name in known if known[name].kind is not Argument.KEYWORD_ONLY)
    yield "*"
    yield from (texts[name] for name in known if known[name].kind is Argument.KEYWORD_ONLY)
    yield from (f"{name}: {kind} = ..." for name, kind in dict(built_members(cls)).items() if name not in known)
    if names_members_freely(cls):
        yield "**values: Any"


def documentation(cls: type) -> str:
    """The class's docstring, with the unit and description of each keyword in the form that editors show."""
    lines = [inspect.cleandoc(cls.__doc__ or ""), ""]
    for name in inspect.signature(cls).parameters:
        if isinstance(member := getattr(cls, name, None), (*DECLARATIONS, pn.Option)):
            unit = getattr(member, "unit", None)
            lines.append(f":param {name}: {member.description}{f' [{unit.text}]' if unit else ''}".rstrip())
    return '"""' + "\n".join(lines).replace("\\", "\\\\").replace('"""', "'''") + '\n"""'


def component(cls: type, public: list[type]) -> str:
    """A subclass of the real component that adds only its constructor, and stays a subclass of its public bases."""
    bases = [f"{cls.__module__}.{cls.__name__}", *(base.__name__ for base in cls.__mro__[1:] if base in public)]
    listed = "".join(f"        {argument},\n" for argument in arguments(cls))
    return (
        f"class {cls.__name__}({', '.join(bases)}, _Shipped):\n"
        f"{textwrap.indent(documentation(cls), '    ')}\n\n"
        f"    def __init__(\n{listed}    ) -> None: ...\n"
    )


def imported_from(package: ModuleType) -> dict[str, str]:
    """The module from which a package imports each of its names."""
    nodes = [node for node in ast.parse(inspect.getsource(package)).body if isinstance(node, ast.ImportFrom)]
    return {alias.name: "." * node.level + (node.module or "") for node in nodes for alias in node.names}


def stubs() -> dict[Path, str]:
    """The text of the stub of each library that has components."""
    texts = {}
    for source in sorted(LIBRARIES.glob("*/__init__.py")):
        package = import_module(source.parent.name)
        items = {name: getattr(package, name) for name in package.__all__}
        public = sorted(filter(is_component, items.values()), key=lambda cls: (len(cls.__mro__), cls.__name__))
        if not public:
            continue
        homes = imported_from(package)
        imports = [f"import {module}" for module in sorted({cls.__module__ for cls in public})]
        imports += [f"from {homes[name]} import {name}" for name, item in items.items() if not is_component(item)]
        head = HEAD.format(imports="\n".join(imports), names="\n".join(f'    "{name}",' for name in items))
        texts[source.with_suffix(".pyi")] = "\n".join([head, *(component(cls, public) for cls in public)])
    return texts


def write() -> None:
    for path, text in stubs().items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write()
