"""Draws the manual's figures by running the examples of their pages."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIGURES = {"README.md": "header.png", "docs/plant-tutorial.md": "trip.png"}

if __name__ == "__main__":
    for page, figure in FIGURES.items():
        example = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            exec("\n".join(example), {})
            shutil.copy(figure, ROOT / "docs" / figure)
