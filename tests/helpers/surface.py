"""What a user's program can depend on: public names, arguments, members, flags, and the paths of the shipped plants.

Run this file against a release, with a new folder in tests/release/ as its argument, to record that release.
"""

import gzip
import inspect
import json
import pkgutil
import runpy
import sys
import tempfile
import types
import typing
import warnings
from importlib import import_module
from pathlib import Path

import typer.main

import procnet as pn
import procnet_flowsheets
from procnet.cli.commands import app

ROOT = Path(pn.__file__).parents[1]
FEW_CELLS = {"heat_exchanger": {"cells": 10}}  # keeps its record small


def arguments(label, function):
    """Each argument by name; and by place, if it can be given so."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        yield f"{label}({argument.name}=)"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{label}({place}: {argument.name})"
        if argument.default is not argument.empty:
            yield f"{label}({argument.name} is optional)"


def names(reference):
    """The public names of procnet and its libraries, with their members and arguments."""
    for package in reference.PACKAGES:
        yield from (f"{package}.{name}" for name in import_module(package).__all__)
    for label, item in reference.EXPORTED.items():
        if not inspect.isclass(item):
            yield from arguments(label, item)
            continue
        if not label.startswith("procnet."):
            yield f"{label} in {item.__module__}"
        if inspect.isfunction(item.__init__) and item.__name__ not in reference.RETURNED:
            yield from arguments(label, item.__init__)
        if issubclass(item, pn.Component | pn.Port):
            yield from (f"{label}.{member}" for member, _, _ in reference.members(item))
        fields = [field.name for field in getattr(item, "__attrs_attrs__", ())]
        for member in [name for name in [*dir(item), *fields] if not name.startswith("_")]:
            yield f"{label}.{member}"
            if inspect.isroutine(found := getattr(item, member, None)) and not inspect.ismethoddescriptor(found):
                yield from arguments(f"{label}.{member}", found) if not inspect.isbuiltin(found) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"procnet {name} {flag}" for option in command.params for flag in option.opts + option.secondary_opts
        )


def plants():
    return {
        found.name: import_module(f"procnet_flowsheets.{found.name}")
        for found in pkgutil.iter_modules(procnet_flowsheets.__path__)
        if not found.name.startswith("_")
    }


def choices():
    """The scenarios of each plant, and the options of its `build`."""
    for name, module in plants().items():
        yield from (f"{name} scenario {scenario}" for scenario in module.SCENARIOS)
        yield from arguments(f"{name}.build", module.build)
        for option, kind in typing.get_type_hints(module.build).items():
            if typing.get_origin(kind) is typing.Literal:
                yield from (f"{name}.build({option}={value!r})" for value in typing.get_args(kind))


def surface():
    reference = types.SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "generate" / "reference.py")))
    return sorted({*names(reference), *flags(), *choices()})


def record(folder):
    """Store the surface; and of each plant its paths, a point, and its short names a while after that point."""

    def store(name, text):
        (folder / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))

    folder.mkdir(parents=True, exist_ok=True)
    shipped = {}
    for name, module in plants().items():
        options = {**next(iter(module.SCENARIOS.values())).options, **FEW_CELLS.get(name, {})}
        model = module.build(**options).compile()
        result = pn.run(name, next(iter(module.SCENARIOS)), until="5 s", **options)
        with tempfile.TemporaryDirectory() as scratch:
            result.final.save(file := Path(scratch, "point.json"))
            store(name, file.read_text(encoding="utf-8"))
            end = model.simulate("10 s", start=pn.Point.load(file)).final
        later = {short: end[short].m_as(model.unit(short)) for short in result.names}
        units = {path: model.unit(path) for path in [*model.paths, *result.names]}
        shipped[name] = {"options": options, "units": units, "later": later}
    store("surface", json.dumps({"names": surface(), "plants": shipped}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
