"""How a flow carries its enthalpy along a row of cells without smearing it, as in a pipeline or a layered store.

These are finite volumes with third-order upwind faces and a harmonic limiter, so energy is conserved and a front
all but stays between the values on its two sides.
"""

from __future__ import annotations

from collections.abc import Sequence

import procnet as pn
from procnet_fluid.equipment import ATMOSPHERE, WATER_CRITICAL
from procnet_media import Medium, TwoPhaseMedium

_RIPPLE = pn.Q(400.0, "J/kg")  # 0.1 K of water: smaller steps are not limited, which keeps the equations smooth
_CLEAR_OF_BOILING = 1.5  # times the vapour pressure
_CRITICAL_TEMPERATURE = pn.Q(647.0, "K")


def liquid_pressure(medium: Medium, T: pn.Expr) -> pn.Expr:
    """A pressure to assume where none is given: one at which a medium that can boil is a liquid."""
    if not isinstance(medium, TwoPhaseMedium):
        return medium.p_guess
    boiling = medium.saturation_pressure(pn.minimum(T, _CRITICAL_TEMPERATURE))
    return pn.clip(_CLEAR_OF_BOILING * boiling, ATMOSPHERE, WATER_CRITICAL)


def advection(first: pn.Expr, h: Sequence[pn.Expr], last: pn.Expr, m_flows: Sequence[pn.Expr]) -> list[pn.Expr]:
    """Each cell's mass times the rate of its enthalpy `h`, from the flows through the faces, towards the last cell.

    `first` and `last` would enter at the two ends. What leaves at an end has the enthalpy of the cell there.
    """
    row, count = [first, *h, last], len(h)
    ahead = [first, *(_face(row[i - 1], row[i], row[i + 1]) for i in range(1, count)), h[-1]]
    back = [h[0], *(_face(row[i + 2], row[i + 1], row[i]) for i in range(1, count)), last]

    def brought(face: int, own: pn.Expr) -> pn.Expr:
        flow = m_flows[face]
        return pn.maximum(flow, 0) * (ahead[face] - own) + pn.minimum(flow, 0) * (back[face] - own)

    return [brought(i, own) - brought(i + 1, own) for i, own in enumerate(h)]


def _face(before: pn.Expr, own: pn.Expr, after: pn.Expr) -> pn.Expr:
    """The enthalpy with which the fluid passes from a cell to the one after it."""
    behind, ahead = own - before, after - own
    agreement = pn.maximum(behind * ahead, 0)  # none at a peak, where the cell passes on its own value
    size = 4 * behind**2 + ahead**2 + 4 * agreement
    limited, unlimited = 1.5 * agreement * (2 * behind + ahead), (behind + 2 * ahead) / 6
    return own + (limited + _RIPPLE**2 * unlimited) / (size + _RIPPLE**2)
