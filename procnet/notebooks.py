"""Whether procnet runs under IPython or Jupyter, and what they call a cell. It imports neither."""

from __future__ import annotations

import sys
from typing import Any


def _shell() -> Any:
    ipython = sys.modules.get("IPython")
    return ipython.get_ipython() if ipython is not None else None


def in_notebook() -> bool:
    """Whether output goes to a page that can show HTML, and not to a terminal."""
    return hasattr(_shell(), "kernel")


def cell_name(file: str) -> str | None:
    """Such as "In[3]", if `file` is the name under which a cell was compiled."""
    naming = getattr(getattr(_shell(), "compile", None), "format_code_name", None)
    found = naming(file) if naming is not None else None
    return found[1] if found else None
