"""The published figures of the district heating network, beside the simulated ones."""

from collections.abc import Iterable

import procnet as pn
from procnet_flowsheets.district_heating import network_and_tank

SOURCE = "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 6."
DEPARTURES = [
    "The gain of 54 is printed without a unit. We read it as per cent of the largest flow per bar.",
    "The last step is printed as a fall to 750 m³/h (our D2), but the published totals need a fall by 750 m³/h (D1).",
    "The source has no rule for leaving a full or an empty tank. Ours lets go after 1 m³.",
    "The total variations agree in their steps and in the ranking of the structures, but not in their overshoots. "
    "The source does not give the sampling or the tank logic behind them.",
]
_FLOWS = ("q_SP", "q_D", "q_TP", "q_EP")


def _variations(structure: str, result: pn.Result, published: str) -> tuple[str, ...]:
    moved = ", ".join(f"{pn.total_variation(result, name).m_as('m^3/h'):.0f}" for name in _FLOWS)
    return f"{structure}: total variation of {', '.join(_FLOWS)}", f"{published} m³/h", f"{moved} m³/h"


def rows() -> Iterable[tuple[str, ...]]:
    end = network_and_tank().compile().simulate("1 s", parameters={"q_EP": "250 m^3/h"}).final
    rise = (end["p"].m_as("bar") - 5) / (250 / 3600)
    yield "Rise of the pressure per volume of surplus water", "3.33 bar/m³", f"{rise:.3f} bar/m³", "identity"
    for structure, pressures, variations in (
        ("SR-update", "5, 5, 5", "1290, 1000, 1022, 1000"),
        ("3C", "5, 4.5, 4", "1444, 1539, 1359, 1897"),
    ):
        result = pn.run("district_heating", "D1", structure=structure)
        settled = ", ".join(f"{result.at(f'{hour} h')['p'].m_as('bar'):.3f}" for hour in (9, 20, 27))
        yield f"{structure}: pressure on waste heat, tank and boiler", f"{pressures} bar", f"{settled} bar", "setpoint"
        yield _variations(structure, result, variations)
    result = pn.run("district_heating", "D1", structure="MPC")
    error = abs(result["p"].m_as("bar") - 5).max()
    yield "MPC: largest error of the pressure", "less than with split range", f"{error:.4f} bar"
    yield _variations("MPC", result, "1281, 1000.1, 1027, 1000")
