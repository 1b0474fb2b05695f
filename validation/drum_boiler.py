"""The drum boiler's response to a step in steam, beside the published figure."""

from collections.abc import Iterable

import procnet as pn

SOURCE = (
    "K. J. Åström and R. D. Bell, Drum-boiler dynamics, Automatica 36 (2000) 363-378. The equations and parameters are "
    "as public implementations quote them, and the published values were read off a copy of the paper's figure."
)
DEPARTURES = [
    "The steam table is IF97, where the authors used quadratic fits.",
    "Volumes and masses are those of the program in the authors' report, which fit the figure better than the paper's.",
    "The downcomers' area, the bubbles' free volume and the feed's enthalpy were chosen to meet the figure's start.",
]
PUBLISHED = [
    ("p", "bar", 81.56),
    ("V_wt", "m³", 55.40),
    ("x_r", "%", 5.16),
    ("V_sd", "m³", 5.89),
    ("q_dc", "kg/s", 1231.9),
]


def rows() -> Iterable[tuple[str, str, str]]:
    point = pn.run("drum_boiler", "W1").at("150 s")
    for name, unit, value in PUBLISHED:
        yield f"W1: {name}, 100 s after the step", f"{value:g} {unit}", f"{point[name].m_as(unit):.5g} {unit}"
