"""Three tanks in series with a moving bottleneck: bidirectional inventory control.

Plant A is from C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 5,
and plant B from D. A. L. Skaug, Control structures for consistent inventory control with moving bottleneck, MSc thesis,
NTNU (2020). The valve that sets the throughput at the start is the TPM. A bottleneck is a step in a valve's limit.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import procnet as pn
from procnet_control import MPC, Bound, InventoryControl, Move, Track
from procnet_fluid import FlowSource, IdealValve, PressureBoundary, Tank
from procnet_media import Liquid


class Design(NamedTuple):
    """The figures of one plant, in m, m³ and minutes."""

    areas: tuple[float, ...]
    heights: tuple[float, ...]
    flow: float
    openings: dict[int, tuple[float, ...]]  # at that flow, by TPM
    high: tuple[float, ...]
    low: tuple[float, ...]
    tracking_time: float
    closed_loop_times: tuple[float, float]  # with two setpoints, and with one


DESIGNS = {
    "A": Design(
        areas=(1, 1.5, 2),
        heights=(2.3, 2.8, 3.2),
        flow=1,
        openings={0: (1, 0.8, 0.7, 0.6), 1: (0.8, 1, 0.7, 0.6), 2: (0.8, 0.7, 1, 0.6), 3: (0.6, 0.7, 0.8, 1)},
        high=(2.07, 2.52, 2.88),
        low=(0.23, 0.28, 0.32),
        tracking_time=1,
        closed_loop_times=(0.5, 0.5),
    ),
    "B": Design(
        areas=(5, 5, 5),
        heights=(2.0, 2.4, 1.4),
        flow=0.16,
        openings={0: (0.4, 0.5, 0.7, 0.6)},
        high=(1.7, 2.0, 1.1),
        low=(0.3, 0.3, 0.3),
        tracking_time=0.1,
        closed_loop_times=(8, 30),
    ),
}
# Each structure's scheme, and the least time between two hand-overs of a tank.
SCHEMES = {
    "TS": ("two setpoints", "0 min"),
    "SR": ("split range", "0 min"),
    "SR-flow": ("flow handover", "0 min"),
    "SR-position": ("position handover", "25 min"),
    "baton": ("baton", "0.1 min"),
}


def tanks_in_series(design: Design, tpm: int) -> pn.Flowsheet:
    """The equipment and the piping, half full, with the valves free at their nominal openings."""
    if tpm not in design.openings:
        raise pn.ProcnetError(f"this plant is sized for a tpm of {', '.join(map(str, design.openings))}, not {tpm!r}.")
    water = Liquid()
    plant = pn.Flowsheet()
    plant.source = PressureBoundary(medium=water)
    plant.sink = PressureBoundary(medium=water)
    plant.valves = [
        IdealValve(medium=water, capacity=pn.Q(design.flow / z, "m^3/min"), opening=z) for z in design.openings[tpm]
    ]
    plant.tanks = [
        Tank(medium=water, area=pn.Q(area, "m^2"), height=pn.Q(height, "m"), energy="isothermal", limits="none")
        for area, height in zip(design.areas, design.heights, strict=True)
    ]
    plant.side_flows = [FlowSource(medium=water, V_flow="0 m^3/min") for _ in plant.tanks]

    plant.connect(plant.source.port, plant.valves[0].inlet)
    for i, tank in enumerate(plant.tanks):
        plant.connect(plant.valves[i].outlet, plant.side_flows[i].port, tank.inlet)
        plant.connect(tank.outlet, plant.valves[i + 1].inlet)
    plant.connect(plant.valves[-1].outlet, plant.sink.port)

    plant.expose(**{f"h_{i + 1}": tank.level for i, tank in enumerate(plant.tanks)})
    plant.expose(**{f"z_{k}": valve.opening for k, valve in enumerate(plant.valves)})
    plant.expose(unit="m^3/min", **{f"F_{k}": valve.V_flow for k, valve in enumerate(plant.valves)})
    return plant


def add_inventory_control(plant: pn.Flowsheet, design: Design, tpm: int, structure: str) -> None:
    """Level control, tuned by the SIMC rule for an integrating process."""
    scheme, hold_off = SCHEMES[structure]
    tau_c = pn.Q(design.closed_loop_times[structure != "TS"], "min")
    openings, tanks, valves = design.openings[tpm], plant.tanks, plant.valves
    if structure == "TS":
        setpoints = {"high": pn.Q(design.high, "m"), "low": pn.Q(design.low, "m")}
    else:
        setpoints = {"setpoints": pn.Q(design.heights, "m") / 2}
    plant.control = InventoryControl(
        scheme=scheme,
        levels=[tank.level for tank in tanks],
        limits=[z if k == tpm else 1 for k, z in enumerate(openings)],
        inlet_gains=[tank.area / (valves[i].capacity * tau_c) for i, tank in enumerate(tanks)],
        outlet_gains=[-tank.area / (valves[i + 1].capacity * tau_c) for i, tank in enumerate(tanks)],
        integral_time=4 * tau_c,
        tracking_time=pn.Q(design.tracking_time, "min"),
        anti_windup=False,
        hold_off=hold_off,
        openings_nominal=openings,
        bottleneck=tpm,
        **setpoints,
    )
    for opening, valve in zip(plant.control.openings, valves, strict=True):
        plant.connect(opening, valve.opening)
    if structure == "TS":
        for i, tank in enumerate(tanks):
            tank.level = plant.control.high[i] if i < tpm else plant.control.low[i]


def add_mpc(plant: pn.Flowsheet, design: Design, tpm: int) -> None:
    """One controller for all the valves, which is told the present `tpm` and the opening that is `wanted` of it."""
    model = plant.compile()
    plant.tpm = pn.Parameter("1", "The valve that sets the throughput", default=tpm)
    plant.wanted = pn.Parameter("1", "The opening wanted of that valve", default=design.openings[tpm][tpm])
    levels = {f"h_{i + 1}": pn.Q(height, "m") for i, height in enumerate(design.heights)}
    openings = [f"z_{k}" for k in range(len(plant.valves))]
    plant.mpc = MPC(
        model=model,
        period="10 s",
        horizon=360,
        inputs=dict.fromkeys(openings, (0, 1)),
        measured=[*levels, *(f"side_flows[{i}].V_flow" for i in range(len(levels)))],
        terms=[
            *(Track(h, height / 2, weight="30 1/m^2") for h, height in levels.items()),
            *(Bound(h, min="0 m", max=height) for h, height in levels.items()),
            *(Move(z, weight=20) for z in openings),
            *(Track(z, plant.wanted, weight=pn.where(plant.tpm == k, 0.01, 0)) for k, z in enumerate(openings)),
        ],
    )
    plant.mpc.wire(plant)


def build(
    structure: Literal["TS", "SR", "SR-flow", "SR-position", "baton", "MPC"] = "TS",
    design: Literal["A", "B"] = "A",
    tpm: int = 3,
) -> pn.Flowsheet:
    """The plant under two setpoints (TS), split range (plain, or jumping by flow or position), the baton or MPC."""
    plant = tanks_in_series(DESIGNS[design], tpm)
    if structure == "MPC":
        add_mpc(plant, DESIGNS[design], tpm)
    else:
        add_inventory_control(plant, DESIGNS[design], tpm, structure)
    return plant


def _limits(valve: int, *steps: tuple[int, float]) -> Callable[[dict[str, Any]], list[tuple[str, str, float]]]:
    """Steps of a valve's limit, by minute. The MPC has no limits: it is told which valve now sets the throughput."""

    def changes(options: dict[str, Any]) -> list[tuple[str, str, float]]:
        if options["structure"] != "MPC":
            return [(f"{minute} min", f"control.limits[{valve}]", limit) for minute, limit in steps]
        tpm, nominal = options["tpm"], DESIGNS[options["design"]].openings[options["tpm"]]
        told = []
        for minute, limit in steps:
            setter, wanted = (valve, limit) if valve == tpm or limit < nominal[valve] else (tpm, nominal[tpm])
            told += [(f"{minute} min", "tpm", setter), (f"{minute} min", "wanted", wanted)]
        return told

    return changes


def _passing_bottleneck(tpm: int, valve: int, minutes: int) -> pn.Scenario:
    halved = DESIGNS["A"].openings[tpm][valve] / 2
    return pn.Scenario(
        "100 min",
        f"TPM at valve {tpm}; valve {valve} passes only half the flow for {minutes} min",
        options={"design": "A", "tpm": tpm},
        changes=_limits(valve, (10, halved), (10 + minutes, 1)),
        steady=True,
    )


def _narrow_band(options: dict[str, Any]) -> dict[str, Any]:
    if options["structure"] != "TS":
        return {}
    return {
        f"control.{name}[{i}]": pn.Q(share * height, "m")
        for name, share in (("high", 0.55), ("low", 0.45))
        for i, height in enumerate(DESIGNS["A"].heights)
    }


def _side_flow(tank: int, flow: float, until: int) -> list[tuple[str, str, str]]:
    return [(f"{minute} min", f"side_flows[{tank}].V_flow", f"{q} m^3/min") for minute, q in ((20, flow), (until, 0))]


def _plant_b(description: str, changes: Any) -> pn.Scenario:
    return pn.Scenario("800 min", description, options={"design": "B", "tpm": 0}, changes=changes, steady=True)


SCENARIOS = {
    "A1": _passing_bottleneck(tpm=3, valve=0, minutes=19),
    "A2": _passing_bottleneck(tpm=3, valve=1, minutes=19),
    "A3": _passing_bottleneck(tpm=3, valve=2, minutes=19),
    "A4": _passing_bottleneck(tpm=0, valve=1, minutes=19),
    "A5": _passing_bottleneck(tpm=0, valve=2, minutes=19),
    "A6": _passing_bottleneck(tpm=0, valve=3, minutes=19),
    "A7": _passing_bottleneck(tpm=1, valve=0, minutes=19),
    "A8": _passing_bottleneck(tpm=1, valve=2, minutes=19),
    "A9": _passing_bottleneck(tpm=1, valve=3, minutes=15),
    "A10": _passing_bottleneck(tpm=2, valve=0, minutes=9),
    "A11": _passing_bottleneck(tpm=2, valve=1, minutes=9),
    "A12": _passing_bottleneck(tpm=2, valve=3, minutes=9),
    "A13": pn.Scenario(
        "40 min",
        "TPM at valve 3; the feed is halved for good",
        options={"design": "A", "tpm": 3},
        parameters=_narrow_band,
        changes=_limits(0, (10, 0.3)),
        steady=True,
    ),
    "B1": _plant_b("A bottleneck at valve 3 for 3 h", _limits(3, (20, 0.3), (200, 0.7))),
    "B2": _plant_b("A bottleneck at valve 2 for 1 h", _limits(2, (20, 0.35), (80, 0.8))),
    "B3": _plant_b("The feed is cut for 1 h, and then raised", _limits(0, (20, 0.25), (80, 0.5))),
    "B4": _plant_b("A side flow into tank 1 for 4 h", _side_flow(0, 0.12, until=260)),
    "B5": _plant_b("A side flow out of tank 2 for 2 h", _side_flow(1, -0.12, until=140)),
}
