"""The published claims for the two-header steam network, beside the simulated figures."""

from collections.abc import Iterable

import procnet as pn

SOURCE = (
    "C. Zotică and S. Skogestad, Input transformation for linearization, decoupling and disturbance rejection with "
    "application to steam networks, 2021."
)
DEPARTURES = [
    "The source gives no flows, valve sizes or ratio of heat capacities. We chose them, so its time scale is not ours.",
    "The transformed system is dp/dt = v + A p, as the source's definition of v implies. It prints v - A p.",
    "The bypass enters the inverse for the HP header without the factor T_H, which belongs to the LP header alone.",
    "The valve law is signed and smoothed, because the published steps bring one valve to rest.",
    "With our sizes the published steps (N3) saturate the bypass. N2 uses milder ones, and really steps the supply.",
]


def rows() -> Iterable[tuple[str, ...]]:
    """What is compared, the published figure and the simulated one."""
    result = pn.run("two_header_network", "N2")
    time, high, low = result.time.m_as("s"), result["p_H"].m_as("bar"), result["p_L"].m_as("bar")
    yield "Nominal HP pressure", "40 bar", f"{high[0]:.4f} bar", "fitted"
    yield "Nominal LP pressure", "7 bar", f"{low[0]:.4f} bar", "fitted"
    yield "Nominal LP temperature", "200 °C", f"{result['T_L'][0].m_as('degC'):.2f} °C", "fitted"
    yield "HP pressure's largest move in four disturbances", "0 bar", f"{abs(high[time < 50] - 40).max():.5f} bar"
    yield "LP pressure's, also in the HP setpoint step", "0 bar", f"{abs(low[time < 60] - 7).max():.5f} bar"
