"""The published findings on the mixer, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn

SOURCE = "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3."
DEPARTURES = [
    "The source shows its results as plots, so its findings are compared and not its figures.",
    "Text and captions disagree on the steps. We take 11 kg/s, a temperature step at 100 s, and an error of 5 K.",
    "The laws are derived from the balances, so they lack the misprints in the energy balance and the static inverse.",
    "The inner loops' closed-loop time of 2 s is ours.",
]


def rows() -> Iterable[tuple[str, ...]]:
    for structure in ("dynamic", "static"):
        result = pn.run("mixer", "M1", structure=structure)
        error = abs(result["F"] - result["Fs"]).max().m_as("kg/s")
        yield f"M1, {structure}: largest error of the flow", "0 kg/s", f"{error:.4f} kg/s"
        moved = result.at("99 s")["T"].m_as("degC") - 35
        yield f"M1, {structure}: effect of the flow step on the temperature", "0 K", f"{abs(moved):.4f} K"
    for structure, kept in (("dynamic", "neither"), ("feedback-a", "35 °C"), ("feedback-b", "15 kg/s")):
        end = pn.run("mixer", "M2", structure=structure).final
        found = f"{end['F'].m_as('kg/s'):.2f} kg/s, {end['T'].m_as('degC'):.2f} °C"
        yield f"M2, {structure}: what is kept of 15 kg/s and 35 °C at the limit", kept, found
    ends = [pn.run("mixer", "M3", A=A).final["T"].m_as("degC") for A in (-0.2, -0.1, -0.05, 0)]
    found = ", ".join(f"{35 - T:.2f}" for T in ends)
    yield "M3: offset for A = −0.2, −0.1, −0.05 and 0 1/s", "rising, and running away at 0", f"{found} K"
