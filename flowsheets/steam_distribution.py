"""A steam header with six producers and six consumers: balancing supply and demand.

After E. A. K. Vik, Advanced Control Structures for Balancing Supply and Demand in Steam Distribution Networks, MSc
thesis, NTNU (2021). Droop producers (DP) answer first and the swing producer (SP) restores the pressure. Extra
producers (EP) open as that nears its limit, and as a last resort the swing consumer (SC) is cut. Normal consumers (NC)
have flow control, and the rest (DC) a fixed opening.
"""

import math
from typing import Any, Literal

import procnet as pn
from procnet_control import MPC, PI, Bound, DifferentSetpoints, I, P, Parallel, Track, ValvePosition
from procnet_fluid import Header, IsothermalGasValve, PressureBoundary
from procnet_media import IdealGas

HEADER_BAR, SUPPLY_BAR, CONSUMER_BAR = 10, 15, 9
# Each valve's flow when fully open at those pressures, in kmol/s, and its nominal opening.
PRODUCERS = {
    "DP1": (2 / 3, 0.5),
    "DP2": (2 / 3, 0.5),
    "DP3": (2 / 3, 0.5),
    "SP": (2, 0.5),
    "EP1": (2, 0),
    "EP2": (2, 0),
}
CONSUMERS = {"SC": (6, 0.1), "NC1": (5, 0.1), "NC2": (5, 0.1)} | dict.fromkeys(["DC1", "DC2", "DC3"], (4 / 3, 0.1))
VALVES = PRODUCERS | CONSUMERS
NORMAL_CONSUMERS = ["NC1", "NC2"]
# The integral gains of the flow loops, per kmol.
FLOW_GAINS = {"DP1": 0.25, "DP2": 0.25, "DP3": 0.25, "SP": 0.0833, "SC": 0.0278, "NC1": 0.0333, "NC2": 0.0333}


def nominal_flow(name: str) -> Any:
    """The flow through a valve at the nominal point."""
    return pn.Q(math.prod(VALVES[name]), "kmol/s")


def conductance(name: str) -> Any:
    """The size of a valve."""
    bar = SUPPLY_BAR if name in PRODUCERS else CONSUMER_BAR
    return pn.Q(VALVES[name][0] / math.sqrt(abs(bar**2 - HEADER_BAR**2)), "kmol/(s bar)")


def steam_network() -> pn.Flowsheet:
    """The header, and for each name such as SP a valve `SP` to its own `SP_outside`, free at its nominal opening."""
    steam = IdealGas(molar_mass="18 g/mol", gamma=1.33, R="8.314 J/(mol K)")
    plant = pn.Flowsheet()
    plant.header = Header(medium=steam, V="150000 m^3", T="200 degC", p=f"{HEADER_BAR} bar", energy="isothermal")
    plant.expose(P=plant.header.p)
    for name, (_, opening) in VALVES.items():
        bar = SUPPLY_BAR if name in PRODUCERS else CONSUMER_BAR
        valve = IsothermalGasValve(medium=steam, conductance=conductance(name), opening=opening)
        outside = PressureBoundary(medium=steam, p=f"{bar} bar", T="200 degC")
        setattr(plant, name, valve)
        setattr(plant, f"{name}_outside", outside)
        upstream, downstream = (outside, plant.header) if name in PRODUCERS else (plant.header, outside)
        plant.connect(upstream >> valve >> downstream)
        plant.expose(**{f"z_{name}": valve.opening})
        plant.expose(unit="kmol/s", **{f"q_{name}": valve.n_flow})
    return plant


def add_flow_loops(plant: pn.Flowsheet, names: list[str]) -> None:
    """A flow controller such as `SP_fc` on each named valve, with its setpoint free at the nominal flow."""
    for name in names:
        valve = getattr(plant, name)
        controller = I(
            measurement=valve.n_flow,
            setpoint=nominal_flow(name),
            integral_gain=pn.Q(FLOW_GAINS[name], "1/kmol"),
            tracking_time="1 s",
            bias=VALVES[name][1],
            output_min=0,
            output_max=1,
        )
        setattr(plant, f"{name}_fc", controller)
        plant.connect(controller.output, valve.opening)


def add_pressure_loops(plant: pn.Flowsheet) -> None:
    """Pressure controllers such as `SP_pc`, each of which sets the setpoint of a flow loop."""

    def add(name: str, kind: type[pn.Component], setpoint: str, gain: float, **settings: Any) -> None:
        settings |= {"gain": pn.Q(gain, "kmol/(s bar)"), "bias": nominal_flow(name)}
        controller = kind(measurement=plant.header.p, setpoint=setpoint, **settings)
        setattr(plant, f"{name}_pc", controller)
        plant.connect(controller.output, getattr(plant, f"{name}_fc").setpoint)

    for name in ("DP1", "DP2", "DP3"):
        add(name, P, "10 bar", 121)
    add("SP", PI, "10 bar", 65, integral_time=pn.Q(65 / 0.271, "s"), anti_windup=False)
    add("SC", PI, "9.8 bar", -63, integral_time=pn.Q(63 / 0.262, "s"), tracking_time="240 s", output_max="0.6 kmol/s")
    plant.connect(plant.SC_pc.output, plant.SC_pc.tracking)  # it tracks its own limit only, not its flow loop


def add_extra_producers(plant: pn.Flowsheet, structure: str) -> None:
    """Valve position control of the swing producer. The structures differ in how EP2 joins in."""
    proportional: dict[str, Any] = {"gain": -0.45, "output_min": 0, "output_max": 1}
    tuning: dict[str, Any] = proportional | {"integral_time": pn.Q(0.45 / 0.019, "s"), "tracking_time": "24 s"}
    swing: dict[str, Any] = {"measurement": plant.SP.position, "setpoint": 0.9}
    if structure == "chain":
        plant.EP1_vpc = ValvePosition(**swing, **tuning)
        plant.EP2_vpc = ValvePosition(measurement=plant.EP1.position, setpoint=0.9, **tuning)
        openings = [plant.EP1_vpc.output, plant.EP2_vpc.output]
    elif structure == "parallel":
        plant.vpc = Parallel([PI(**tuning), P(**proportional)], **swing)
        openings = plant.vpc.outputs
    else:
        plant.vpc = DifferentSetpoints([PI(**tuning), PI(**tuning)], offsets=[0, -0.05], **swing)
        openings = plant.vpc.outputs
    plant.connect(openings[0], plant.EP1.opening)
    plant.connect(openings[1], plant.EP2.opening)


def prediction_model() -> pn.Model:
    """The network with the normal consumers' flow loops, which here never reach a limit."""
    design = steam_network()
    add_flow_loops(design, NORMAL_CONSUMERS)
    for name in NORMAL_CONSUMERS:
        valve, controller = getattr(design, name), getattr(design, f"{name}_fc")
        # To a valve of 100 times the size, the same flow is a hundredth of the opening, so it is never fully open.
        valve.conductance = 100 * conductance(name)
        controller.integral_gain = pn.Q(FLOW_GAINS[name], "1/kmol") / 100
        controller.bias = VALVES[name][1] / 100
        design.expose(**{f"{name}_request": 100 * controller.request})
    return design.compile()


def add_mpc(plant: pn.Flowsheet) -> None:
    """One controller for the producers and the swing consumer. The weights on the openings rank the producers."""
    weights = {"z_DP1": 1e-4, "z_DP2": 1e-4, "z_DP3": 1e-4, "z_SP": 3e-4, "z_EP1": 0.1, "z_EP2": 1}
    requests = {f"{name}_request": plant[f"{name}_fc.request"] for name in NORMAL_CONSUMERS}
    demands = [f"{name}_fc.setpoint" for name in NORMAL_CONSUMERS]
    plant.mpc = MPC(
        model=prediction_model(),
        period="30 s",
        horizon=4,
        track_cost="mean",
        inputs=dict.fromkeys([*weights, "z_SC"], (0, 1)),
        measured=["P", *requests, *demands, *(f"{name}_outside.p" for name in VALVES)],
        terms={
            "pressure": Track("P", "10 bar", weight="100 1/bar^2"),
            "swing": Track("q_SC", nominal_flow("SC"), weight="10 s^2/kmol^2"),
            **{name: Track(name, 0, weight=weight) for name, weight in weights.items()},
            "floor": Bound("P", min="9.1 bar"),
        },
    )
    plant.mpc.wire(plant, requests)


def build(structure: Literal["setpoints", "parallel", "chain", "MPC"] = "setpoints") -> pn.Flowsheet:
    """The network, with EP2 on a setpoint of its own, in parallel with EP1 or in a chain behind it; or under MPC."""
    plant = steam_network()
    if structure == "MPC":
        add_flow_loops(plant, NORMAL_CONSUMERS)
        add_mpc(plant)
    else:
        add_flow_loops(plant, list(FLOW_GAINS))
        add_pressure_loops(plant)
        add_extra_producers(plant, structure)
    return plant


def _demand(second: int, nc1: float, nc2: float) -> list[tuple[str, str, str]]:
    return [(f"{second} s", f"{name}_fc.setpoint", f"{q} kmol/s") for name, q in (("NC1", nc1), ("NC2", nc2))]


def _outside(name: str, bar: float, start: int = 5000, end: int = 20000) -> list[tuple[str, str, str]]:
    usual = SUPPLY_BAR if name in PRODUCERS else CONSUMER_BAR
    return [(f"{start} s", f"{name}_outside.p", f"{bar} bar"), (f"{end} s", f"{name}_outside.p", f"{usual} bar")]


def _scenario(seconds: int, description: str, changes: list[tuple[str, str, str]]) -> pn.Scenario:
    return pn.Scenario(f"{seconds} s", description, changes=changes, steady=True)


SCENARIOS = {
    "S1": _scenario(45000, "A peak in demand for 1000 s", _demand(1000, 5, 1) + _demand(2000, 0.5, 0.5)),
    "S2": _scenario(6000, "More demand than can be met", _demand(100, 5, 5)),
    "S3": _scenario(40000, "A droop producer loses its pressure", _outside("DP1", 10.5)),
    "S4": _scenario(40000, "The swing producer loses its pressure", _outside("SP", 10.5)),
    "S5": _scenario(40000, "The swing consumer's back pressure rises", _outside("SC", 9.9)),
    "S6": _scenario(45000, "S3, and then S4 as well", _outside("DP1", 10.5) + _outside("SP", 10.5, 15000, 30000)),
}
