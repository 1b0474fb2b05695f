"""The published steady states of the drum steam cycle, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn

SOURCE = (
    "C. Zotică, L. O. Nord, J. Kovács and S. Skogestad, Optimal operation and control of heat to power cycles: A new "
    "perspective from a systematic plantwide control approach, Computers & Chemical Engineering 141, 106995, 2020."
)
DEPARTURES = [
    "The source rounds 0 °C to 273 K, and so do the temperatures in this table.",
    "The valve coefficient, the condenser pressure and further digits of the conductances are fitted to the published "
    "nominal point, which the printed values miss by 0.06 MW and 0.09 bar. So are the latent heat and the "
    "superheater's volume, which are not given.",
    "Signs are corrected in Antoine's law, the drum's gas balance, the turbine's work and the droop law. The drum and "
    "superheater balances use the enthalpy of their contents, and the economizer's driving force the feed temperature.",
    "The attemperator has a holdup, as in the source's text; its appendix has none.",
    "The integral gain of the boiler-driven power loop, the output limits, and the form and settings of sliding "
    "pressure, overrides and droop are our own choice.",
]

_NOMINAL = {"W": "16.55 MW", "m_g": "31.4018 kg/s", "p_S": "88.05 bar", "T_gE": "150 °C", "T_S": "595 °C"}
_FLOATING = {"m_g": "27.79 kg/s", "p_S": "79.9 bar", "T_gE": "128.4 °C", "T_S": "611.4 °C", "m_A": "0.7045 kg/s"}
_CONSTANT = {"m_g": "27.86 kg/s", "T_gE": "130.7 °C", "T_S": "616.5 °C", "m_A": "0.74 kg/s"}
_WORDS = {
    "W": "power",
    "m_g": "flue gas",
    "p_S": "steam pressure",
    "T_gE": "stack temperature",
    "T_S": "superheater temperature",
    "m_A": "spray",
}


def rows() -> Iterable[tuple[str, ...]]:
    """What is compared, the published figure and the simulated one."""
    for title, scenario, structure, published in (
        ("Nominal", "S4", "turbine", _NOMINAL),
        ("90 % load, floating pressure", "S1", "floating", _FLOATING),
        ("90 % load, constant pressure", "S1", "turbine", _CONSTANT),
    ):
        point = pn.run("steam_cycle", scenario, structure=structure, until="1 s").at("0 s", "before")
        for name, figure in published.items():
            number, unit = figure.split()
            value = point[name].m_as("K") - 273 if unit == "°C" else point[name].m_as(unit)
            found = f"{value:.{len(number.partition('.')[2]) + 1}f} {unit}"
            yield f"{title}: {_WORDS[name]}", figure, found, "fitted" if published is _NOMINAL else ""
