"""The `procnet` command: its arguments, its subcommands and what they print.

It may use all the rest.
"""

from __future__ import annotations

import gc
import io
import sys
import warnings
from collections.abc import Sequence

from procnet.cli.commands import app
from procnet.cli.mistakes import explain, warning_printer
from procnet.errors import ProcnetWarning


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit: with 0 if all went well, 1 after an error, 2 after misuse, 130 after Ctrl-C."""
    if arguments is None:
        # The process is ours, and most of its objects are modules that live to its end: searching them for garbage
        # again and again, and once more on exit, would take a good part of a short run.
        gc.set_threshold(200_000)
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that cannot show °C must not end the run
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ProcnetWarning)
            warnings.showwarning = warning_printer()
            app(words, prog_name="procnet")
    except Exception as error:
        if "--debug" in words:
            raise
        print(explain(error), file=sys.stderr)
        sys.exit(1)
    finally:
        if arguments is None:
            gc.freeze()
