"""Finds and loads flowsheet files: the shipped ones by name, and a user's own by path."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import linecache
import os
import pkgutil
import sys
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from procnet.errors import ProcnetError, listing, suggestion
from procnet.files import PathLike
from procnet.language.component import Component

_SHIPPED = "procnet_flowsheets"
USER_MODULE = "_procnet_file_"  # how the name of a module that was loaded by path starts


@attrs.frozen(eq=False)
class FlowsheetFile:
    """A module that defines `build(**options)` and `SCENARIOS`."""

    name: str
    module: types.ModuleType

    @property
    def description(self) -> str:
        """The first line of the file's docstring."""
        return (self.module.__doc__ or "").strip().partition("\n")[0]

    @property
    def scenarios(self) -> Mapping[str, Any]:
        """The scenarios by their ids."""
        found = getattr(self.module, "SCENARIOS", {})
        if not isinstance(found, Mapping):
            raise ProcnetError(f"SCENARIOS in {self.name} must be a dict, such as {{'step': pn.Scenario('100 s')}}.")
        return found

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        """The named arguments of `build`."""
        arguments = inspect.signature(self.module.build).parameters
        return {
            name: item for name, item in arguments.items() if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)
        }

    def annotation(self, option: str) -> Any:
        """The type of an option, or None if it has none that can be worked out."""
        found = self.options[option].annotation if option in self.options else None
        if isinstance(found, str):
            holder = types.SimpleNamespace(__annotations__={option: found})
            try:
                return typing.get_type_hints(holder, vars(self.module))[option]
            except (NameError, SyntaxError, TypeError, AttributeError):
                return None
        return None if found is inspect.Parameter.empty else found

    def choices(self, option: str) -> tuple[object, ...]:
        """The values of an option that is annotated with `Literal[...]`; otherwise nothing."""
        annotation = self.annotation(option)
        is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
        parts = [part for part in (typing.get_args(annotation) if is_union else [annotation]) if part is not type(None)]
        if any(typing.get_origin(part) is not typing.Literal for part in parts):
            return ()
        return tuple(choice for part in parts for choice in typing.get_args(part))

    def check(self, given: Mapping[str, object]) -> None:
        """Refuse options that `build` does not take."""
        options = self.options
        takes_any = any(
            item.kind is item.VAR_KEYWORD for item in inspect.signature(self.module.build).parameters.values()
        )
        for name, value in given.items():
            if name not in options and not takes_any:
                raise ProcnetError(f"{self.name} has no option {name!r}.{suggestion(name, options) or ' It has none.'}")
            choices = self.choices(name)
            if choices and value not in choices and value is not options[name].default:
                allowed = [str(choice) for choice in choices]
                close = suggestion(str(value), allowed)
                raise ProcnetError(
                    f"the option {name} of {self.name} cannot be {value!r}; it is one of {', '.join(allowed)}."
                    + (close if "?" in close else "")
                )

    def completed(self, given: Mapping[str, object]) -> dict[str, object]:
        """The given options, checked, and the defaults of the rest."""
        self.check(given)
        full = {name: item.default for name, item in self.options.items()} | dict(given)
        if missing := [name for name, value in full.items() if value is inspect.Parameter.empty]:
            raise ProcnetError(f"{self.name} needs a value for {listing(missing)}. Give --option {missing[0]}=VALUE.")
        return full

    def build(self, options: Mapping[str, object]) -> Component:
        """The plant with these options."""
        plant = self.module.build(**self.completed(options))
        if not isinstance(plant, Component):
            raise ProcnetError(
                f"build() in {self.name} gave {plant!r}, not a pn.Flowsheet. End it with `return plant`."
            )
        return plant


def shipped_names() -> list[str]:
    """The names of the flowsheets that come with procnet."""
    modules = pkgutil.iter_modules(importlib.import_module(_SHIPPED).__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def load(name_or_path: PathLike) -> FlowsheetFile:
    """A shipped flowsheet by its name, or any flowsheet file by its path."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise ProcnetError(
            f"expected the name of a shipped flowsheet or the path of a file, not a {type(name_or_path).__name__}. "
            "For a plant that you have built, use plant.compile().simulate(...)."
        )
    text = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and text in shipped_names():
        name, module = text, importlib.import_module(f"{_SHIPPED}.{text}")
    else:
        path = _existing(text)
        name, module = path.stem, _executed(path)
    if not callable(getattr(module, "build", None)):
        raise ProcnetError(f"{text} is not a flowsheet file. It needs a function build() that returns a pn.Flowsheet.")
    return FlowsheetFile(name, module)


def _existing(text: str) -> Path:
    for candidate in (os.path.expanduser(text), os.path.expanduser(text) + ".py"):
        if os.path.isfile(candidate):
            if not candidate.lower().endswith(".py"):
                raise ProcnetError(f"{text} is not a flowsheet file, which is Python and ends in .py.")
            return Path(candidate).resolve()
    folder = os.path.dirname(text)
    near = (
        [os.path.join(folder, file.name) for file in Path(folder).glob("*.py")] if os.path.isdir(folder or ".") else []
    )
    raise ProcnetError(f"there is no flowsheet or file {text!r}.{suggestion(text, [*shipped_names(), *near])}")


def _executed(path: Path) -> types.ModuleType:
    """Run the file afresh, so that an edit always counts. As with a script, it can import the files beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ProcnetError(f"cannot read {path}: {error.strerror}.") from None
    module = types.ModuleType(USER_MODULE + hashlib.sha256(os.fsencode(path)).hexdigest()[:12])
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    sys.modules[module.__name__] = module
    importlib.invalidate_caches()
    linecache.checkcache(str(path))
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module
