"""Turns an exception into a short message that points at the user's own line."""

from __future__ import annotations

import linecache
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path

from procnet.errors import ProcnetError

_PACKAGES = ("procnet", "procnet_control", "procnet_flowsheets", "procnet_fluid", "procnet_media", "procnet_thermal")


def explain(error: BaseException) -> str:
    """What went wrong and, if it happened in the user's code, where."""
    if isinstance(error, KeyboardInterrupt):  # wherever it happened to strike, the line is not at fault
        return f"Stopped by Ctrl-C: {error}".removesuffix(": ")
    kind = next(cls.__name__ for cls in type(error).__mro__ if not cls.__name__.startswith(("_", "Unknown")))
    text = f"{'Error' if kind == 'ProcnetError' else kind}: {error}".removesuffix(": ")
    places = _user_places(error) or _user_places(error.__cause__ or error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        text, places = f"{kind}: {error.msg}", [(error.filename, error.lineno)]
    if not places:
        if isinstance(error, ProcnetError | OSError):
            return text
        if isinstance(error, MemoryError):
            return "Error: the computer ran out of memory. Try a smaller model or a shorter run."
        return f"{text}\nprocnet did not foresee this. Add --debug to see where it happened."
    file, line = places[-1]
    source = linecache.getline(file, line).strip()
    if f"{os.path.basename(file)}:{line}" in text and (source in text or not source):
        return text
    return f"{text}\n  at {_short(file)}:{line}\n    {source}".rstrip()


def _user_places(error: BaseException) -> list[tuple[str, int]]:
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    places = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        ours = str(frame.f_globals.get("__name__")).partition(".")[0] in _PACKAGES
        if not ours and os.path.isfile(file) and not any(Path(file).is_relative_to(folder) for folder in installed):
            places.append((file, line))
    return places


def _short(file: str) -> str:
    return os.path.relpath(file) if Path(file).is_relative_to(Path.cwd()) else file


def warning_printer() -> Callable[..., None]:
    """What prints each warning once, as one line, without the place in the code that it came from."""
    shown = set()

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    return show
