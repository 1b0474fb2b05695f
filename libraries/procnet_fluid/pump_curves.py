"""A centrifugal pump's datasheet, checked and turned into curves at any speed."""

from __future__ import annotations

from itertools import pairwise

import attrs

import procnet as pn
from procnet_fluid.curves import column, curve_through, slope
from procnet_fluid.equipment import GRAVITY, signed_root

_STANDSTILL = 1e-4  # a share of the speed, which keeps the affinity laws from dividing by zero
_STRAIGHT = 1e-4  # the share of the greatest flow's square within which the flow is linear in the head
_LEAST_SHUTOFF_POWER = 0.3  # of that at the first point, should the points extend to less; radial pumps take 0.3 to 0.6


@attrs.frozen
class PumpCurves:
    """The points at full speed, in SI. `powers` are per density of the liquid, at `power_flows`, and may be empty."""

    flows: list[float]
    heads: list[float]
    power_flows: list[float]
    powers: list[float]

    def flow(self, head: pn.Expr, speed_squared: pn.Expr) -> pn.Expr:
        """The volume flow against a head. Beyond the points, the head falls with the square of the flow."""
        heads, squares = self.heads[::-1], [(flow / self.flows[-1]) ** 2 for flow in self.flows[::-1]]
        scale, metres = speed_squared + _STANDSTILL**2, head / pn.Q(1.0, "m")
        square = speed_squared * curve_through(heads, squares, metres / scale)
        square += slope(heads[:2], squares[:2]) * pn.minimum(metres - speed_squared * heads[0], 0)
        square += slope(heads[-2:], squares[-2:]) * pn.maximum(metres - speed_squared * heads[-1], 0)
        return pn.Q(self.flows[-1], "m^3/s") * signed_root(square, _STRAIGHT)

    def torque(self, flow: pn.Expr, speed: pn.Expr) -> pn.Expr:
        """The power per density and share of the speed. Beyond the points, it stays that of the nearest."""
        at_full_speed = flow / pn.Q(1.0, "m^3/s") / (speed + _STANDSTILL)
        return speed**2 * curve_through(self.power_flows, self.powers, at_full_speed) * pn.Q(1.0, "W m^3/kg")

    def shutoff_head(self) -> float:
        """The head at no flow."""
        return self.heads[0] - slope([flow**2 for flow in self.flows[:2]], self.heads[:2]) * self.flows[0] ** 2

    def useful_powers(self) -> list[float]:
        """The hydraulic power per density at each point."""
        return [GRAVITY.magnitude * flow * head for flow, head in zip(self.flows, self.heads, strict=True)]

    def rated_power(self) -> float:
        """The power per density at the point of best efficiency."""
        useful = dict(zip(self.flows, self.useful_powers(), strict=True))
        return max(zip(self.power_flows, self.powers, strict=True), key=lambda at: useful.get(at[0], 0) / at[1])[1]


def read_curves(flows: object, heads: object, efficiencies: object, powers: object, density: float) -> PumpCurves:
    """The curves of a datasheet whose powers are for a liquid of the given density."""
    curves = PumpCurves(column(flows, "m^3/s", "the pump's flows"), column(heads, "m", "the pump's heads"), [], [])
    _check_heads(curves)
    if efficiencies is not None and powers is not None:
        raise pn.ProcnetError("the pump has both efficiencies and powers, but each follows from the other. Give one.")
    if efficiencies is not None:
        points = _powers_from(curves, _beside(curves, efficiencies, "", "efficiencies"))
    elif powers is not None:
        shaft = [power / density for power in _beside(curves, powers, "W", "powers")]
        points = list(zip(curves.flows, shaft, strict=True))
        for (flow, power), useful in zip(points, curves.useful_powers(), strict=True):
            if power <= useful:
                raise pn.ProcnetError(
                    f"the pump's power at {_hourly(flow)}, {power * density / 1e3:.4g} kW, is not above the "
                    f"{useful * density / 1e3:.4g} kW that it gives the liquid there. Check powers and rho_nominal."
                )
    else:
        return curves
    power_flows, shaft = [flow for flow, _ in points], [power for _, power in points]
    if power_flows[0] > 0:
        extended = shaft[0] - slope(power_flows[:2], shaft[:2]) * power_flows[0] if len(points) > 1 else 0
        power_flows, shaft = [0, *power_flows], [max(extended, _LEAST_SHUTOFF_POWER * shaft[0]), *shaft]
    return attrs.evolve(curves, power_flows=power_flows, powers=shaft)


def _hourly(flow: float) -> str:
    return f"{3600 * flow:.4g} m³/h"


def _check_heads(curves: PumpCurves) -> None:
    if len(curves.flows) != len(curves.heads) or len(curves.flows) < 2:
        raise pn.ProcnetError(
            f"the pump has {len(curves.flows)} flows and {len(curves.heads)} heads. Give a head for each flow, at two "
            "points or more; or, for one point, use a Pump."
        )
    for (flow, head), (next_flow, next_head) in pairwise(zip(curves.flows, curves.heads, strict=True)):
        if next_flow <= flow:
            raise pn.ProcnetError(f"the pump's flows must rise, but {_hourly(next_flow)} follows {_hourly(flow)}.")
        if next_head >= head:
            raise pn.ProcnetError(
                f"the pump's curve {'rises' if next_head > head else 'is flat'}, from {head:.4g} m at {_hourly(flow)} "
                f"to {next_head:.4g} m at {_hourly(next_flow)}, so a head would not decide the flow. Check the heads, "
                "or leave out the points before the curve starts to fall."
            )
    if not any(curves.useful_powers()):
        raise pn.ProcnetError("the pump's curve has no point with both a flow and a head. Add its design point.")


def _beside(curves: PumpCurves, values: object, unit: str, name: str) -> list[float]:
    numbers = column(values, unit, f"the pump's {name}")
    if len(numbers) != len(curves.flows):
        raise pn.ProcnetError(f"the pump has {len(curves.flows)} flows and {len(numbers)} {name}. Give one for each.")
    return numbers


def _powers_from(curves: PumpCurves, efficiencies: list[float]) -> list[tuple[float, float]]:
    """The flow and the power at each point that does useful work, since an efficiency says nothing at the others."""
    points = []
    for flow, useful, efficiency in zip(curves.flows, curves.useful_powers(), efficiencies, strict=True):
        if efficiency > 1 or (useful and not efficiency):
            raise pn.ProcnetError(
                f"the pump's efficiency at {_hourly(flow)} is {efficiency:g}. Give a share above 0 and up to 1, "
                "such as 0.78 or '78 %'."
            )
        if useful:
            points.append((flow, useful / efficiency))
    return points
