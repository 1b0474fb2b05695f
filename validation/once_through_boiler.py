"""The published figures of the once-through boiler, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn

SOURCE = (
    "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, doctoral thesis, NTNU 2023:43, section 3.9."
)
DEPARTURES = [
    "The source gives no geometry, exhaust properties or controller gains. The boiler is sized to its nominal point, "
    "so that point is met by design and the transients are not a reproduction.",
    "The source's feed pressure of 0.034 bar is taken as the condenser's. The feed enters at 25 bar.",
    "The return to full load begins 2000 s after the last step down, where the source waits 200 s.",
]


def rows() -> Iterable[tuple[str, ...]]:
    """What is compared, the published figure and the simulated one."""
    result = pn.run("once_through_boiler", scenario="B2")
    nominal = result.at("0 s")
    yield "Nominal steam temperature", "354 °C", f"{nominal['T_s'].m_as('degC'):.2f} °C", "setpoint"
    yield "Nominal steam pressure", "23 bar", f"{nominal['p_s'].m_as('bar'):.3f} bar", "setpoint"
    yield "Nominal feed flow", "21.9 kg/s", f"{nominal['F_f'].m_as('kg/s'):.3f} kg/s", "fitted"
    yield "Nominal stack temperature", "169 °C", f"{nominal['T_g'].m_as('degC'):.2f} °C", "fitted"
    deviation = abs(result["T_s"] - nominal["T_s"]).max().m_as("K")
    yield "Largest error of the steam temperature, 100 to 50 % load and back", "within about 10 K", f"{deviation:.1f} K"
