"""A place in the user's code."""

from __future__ import annotations

import linecache
import os
from typing import NamedTuple

from procnet.notebooks import cell_name


class Source(NamedTuple):
    """A file and a line in it."""

    file: str
    line: int

    def __str__(self) -> str:
        if cell := cell_name(self.file):
            return f"cell {cell}, line {self.line}"
        return f"{os.path.basename(self.file)}:{self.line}"

    def text(self) -> str:
        """The line itself, or nothing if the file cannot be read."""
        return linecache.getline(self.file, self.line).strip()

    def quoted(self) -> str:
        """The line, indented and ended for a message."""
        return f"    {self.text()}\n" if self.text() else ""
