"""The published findings on the process with an unstable zero, beside the simulated ones."""

import math
import warnings
from collections.abc import Iterable

import procnet as pn

SOURCE = "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3."
DEPARTURES: list[str] = []


def rows() -> Iterable[tuple[str, ...]]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        inverse = pn.run("unstable_zero", "Z1", structure="inverse")
    early, late = (inverse.at(time)["u"].m + 1 for time in ("11 s", "21 s"))
    yield "Inverse: output after a unit step of v", "1", f"{inverse.final['y'].m:.4f}", "identity"
    yield "Inverse: pole with which the input diverges", "0.25 1/s", f"{math.log(late / early) / 10:.4f} 1/s"
    for scenario, step, y in (("Z1", "v", "1"), ("Z2", "the disturbance", "0")):
        end = pn.run("unstable_zero", scenario, structure="feedback").final
        yield f"Feedback: output 99 s after a unit step of {step}", f"settles at {y}", f"{end['y'].m:.4f}"
