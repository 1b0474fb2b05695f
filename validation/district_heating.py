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


def rows() -> Iterable[tuple[str, str, str]]:
    end = network_and_tank().compile().simulate("1 s", parameters={"q_EP": "250 m^3/h"}).final
    yield "Pressure ramp at an imbalance of 250 m³/h", "0.2315 bar/s", f"{end['p'].m_as('bar') - 5:.4f} bar/s"
    for structure, pressures, variations in (
        ("SR-update", "5, 5, 5", "1290, 1000, 1022, 1000"),
        ("3C", "5, 4.5, 4", "1444, 1539, 1359, 1897"),
    ):
        result = pn.run("district_heating", "D1", structure=structure)
        settled = ", ".join(f"{result.at(f'{hour} h')['p'].m_as('bar'):.3f}" for hour in (9, 20, 27))
        yield f"{structure}: pressure on waste heat, tank and boiler", f"{pressures} bar", f"{settled} bar"
        moved = ", ".join(f"{pn.total_variation(result, name).m_as('m^3/h'):.0f}" for name in _FLOWS)
        yield f"{structure}: total variation of {', '.join(_FLOWS)}", f"{variations} m³/h", f"{moved} m³/h"
