"""The published figures of the counter-current cooler, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn

SOURCE = (
    "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, doctoral thesis, NTNU 2023:43, section 3.8."
)
DEPARTURES = [
    "The hot stream enters at 70 °C and the coolant at 20 °C. The source's table has them the other way round.",
    "The hot cells lose the heat that is transferred. The source's balance adds it.",
    "The exponent in the effectiveness is NTU (1 - C). The printed one lacks its minus sign.",
    "H2 lowers the coolant inlet to 15 °C. The source raises it to 25 °C, above the setpoint of 24.2 °C, which no "
    "flow can then meet; H3 runs that case.",
    "The limits of the coolant flow, 0.1 to 30 kg/s, and the anti-windup are our own choice.",
]


def rows() -> Iterable[tuple[str, ...]]:
    """What is compared, the published figure and the simulated one."""
    runs = {step: pn.run("heat_exchanger", scenario=f"H1-{step}") for step in ("up", "down")}
    yield "Nominal hot outlet", "24.2 °C", f"{runs['up']['T_h'][0].m_as('degC'):.3f} °C"
    for (step, result), published in zip(runs.items(), ("-0.78", "-1.03"), strict=True):
        change = {name: (result[name][-1] - result[name][0]).m for name in ("T_h", "F_c", "v0", "v0w")}
        gain = {name: change["T_h"] / value for name, value in change.items()}
        yield f"Gain from the coolant flow, step {step}", f"{published} K s/kg", f"{gain['F_c']:.3f} K s/kg"
        yield f"Gain from v0, step {step}", "1.04", f"{gain['v0']:.3f}"
        yield f"Gain from v0w, step {step}", "1", f"{gain['v0w']:.3f}", "identity"
