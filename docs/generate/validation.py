"""Writes docs/validation.md by running each comparison in validation/."""

import runpy
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
HEAD = """# Validation

Published figures beside procnet's. `make docs` runs the comparisons in `validation/` and writes this page. The pass
limits are in the tests, which check more than the published figures; `make test-all` runs them all.

Each plant is a shipped flowsheet: `procnet list NAME` gives its scenarios. The plants come from published simulation
studies, so agreement shows that procnet solves the same equations, and not that these describe a real plant.

A row with a word in the last column could not have disagreed, so it shows only that the case is set up as published: a
*setpoint* is held by a controller, a *fitted* figure was used to size the model, and an *identity* follows from the
model's own definition.

| Case | Figure | Published | Simulated | Cannot disagree |
|---|---|---|---|---|"""


def wrapped(text: str, indent: str = "") -> str:
    """A paragraph or a list item."""
    return textwrap.fill(text, 120, subsequent_indent=indent, break_on_hyphens=False)


def page() -> str:
    """The whole page."""
    table, notes = [HEAD], ["## Sources and departures"]
    for path in sorted((ROOT / "validation").glob("[!_]*.py")):
        print(path.stem, flush=True)
        case = runpy.run_path(str(path))
        for number, row in enumerate(case["rows"]()):
            cells = ["" if number else f"[{path.stem}](#{path.stem})", *(cell.replace("|", r"\|") for cell in row)]
            cells += [""] * (5 - len(cells))  # a row may end with the reason why it cannot disagree
            table.append(f"| {' | '.join(cells)} |")
        notes += [f"### {path.stem}", wrapped(case["SOURCE"])]
        notes.append("\n".join(wrapped(f"- {departure}", "  ") for departure in case["DEPARTURES"]))
    return "\n\n".join(["\n".join(table), *filter(None, notes)]) + "\n"


if __name__ == "__main__":
    (ROOT / "docs" / "validation.md").write_text(page(), encoding="utf-8")
