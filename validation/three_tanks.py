"""The published figures of the three tanks, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn
from procnet_control import design_split_range
from procnet_flowsheets.three_tanks import DESIGNS, tanks_in_series

SOURCE = (
    "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 5; "
    "D. A. L. Skaug, Control structures for consistent inventory control with moving bottleneck, MSc thesis, "
    "NTNU (2020)."
)
DEPARTURES = [
    "Every bottleneck of plant A halves the flow, as Zotică describes them, although two of the printed limits do not.",
    "One low-level gain is printed as +2.4 /m. An outlet needs a negative gain, so we use -2.4 /m.",
    "In A4 the feed is cut well before the published 19 min: at the given flows tank 1 is out of room within 4 min.",
    "In B1 valve 1 does move, late in the bottleneck, since more is held back than tanks 2 and 3 can take.",
    "Neither source has a usable trigger for the jump in split range. We hand over when a request exceeds the opening "
    "by 0.001, and the baton's receiver is reset rather than left to track.",
]


def _cut(scenario: str, valve: int) -> str:
    result = pn.run("three_tanks", scenario)
    reduced = result[f"z_{valve}"].m < 0.999
    return f"{result.time[reduced.argmax()].m_as('min'):.1f} min" if reduced.any() else "never"


def rows() -> Iterable[tuple[str, ...]]:
    model = tanks_in_series(DESIGNS["A"], 3).compile()
    drained = model.simulate("1 min", initial={"h_1": "2.07 m"}, parameters={"z_0": 0.3}).final["h_1"].m_as("m")
    yield "Tank 1 empties from 90 % with half the feed, in", "4.14 min", f"{2.07 / (2.07 - drained):.2f} min"

    linear = model.linearize([f"z_{k}" for k in range(4)], [f"h_{i}" for i in (1, 2, 3)])
    inlets, outlets = (
        [pn.simc(linear.select(f"z_{i + side}", f"h_{i + 1}"), closed_loop_time="0.5 min") for i in range(3)]
        for side in (0, 1)
    )
    for what, published, tunings in (
        ("SIMC gains to the inlets", "1.2, 2.1, 3.2", inlets),
        ("SIMC gains to the outlets", "-1.4, -2.4, -4", outlets),
    ):
        yield what, f"{published} /m", ", ".join(f"{tuning['gain'].m_as('1/m'):.2f}" for tuning in tunings) + " /m"
    common = [design_split_range(pair).tuning["gain"].m_as("1/m") for pair in zip(inlets, outlets, strict=True)]
    yield "Split-range gains", "65, 112, 178 %/m", ", ".join(f"{100 * gain:.0f}" for gain in common) + " %/m"

    for scenario, valve, published in (
        ("A1", 3, "never"),
        ("A2", 3, "about 28 min"),
        ("A3", 3, "about 20 min"),
        ("A4", 0, "about 19 min"),
        ("A9", 1, "never"),
    ):
        yield f"{scenario}: the throughput is cut at", published, _cut(scenario, valve)

    result = pn.run("three_tanks", "B1", structure="MPC", until="30 min")
    moved = max(abs(result[f"h_{i}"] - result[f"h_{i}"][0]).max().m_as("mm") for i in (1, 2, 3))
    yield "MPC, B1: largest move of a level in the 10 min after the step", "the levels hold", f"{moved:.2f} mm"
