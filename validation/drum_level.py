"""The drum level structures. The source gives no figures, so these compare the structures with each other."""

from collections.abc import Iterable

import procnet as pn

SOURCE = "C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3."
DEPARTURES = [
    "The source gives the balance, the valve law and the structures. All the figures and the valve's trim are ours.",
    "Its inverse is printed with v − qS. The mass balance needs v + qS, and that is what is derived.",
    "The dead time is a Padé approximation of order 8.",
]


def rows() -> Iterable[tuple[str, ...]]:
    for structure in ("single", "three-element", "inverse"):
        result = pn.run("drum_level", "L1", structure=structure)
        dip = 1 - result["H"].m_as("m").min()
        yield f"{structure}: deepest dip after the two disturbances", "not given", f"{1000 * dip:.1f} mm"
