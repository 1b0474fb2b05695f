"""District heating with a storage tank: one pressure, held by the cheapest of three sources.

After C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 6. Waste heat
goes straight to the network, into the tank or to a dump cooler. The tank comes next, and the electric boiler last.
All the water has one temperature, and flow control is ideal.
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import MPC, PI, Bound, DifferentSetpoints, Hysteresis, SplitRange, Track
from procnet_fluid import ElasticHeader, FlowRegulator, FlowSource, PressureBoundary, Tank
from procnet_media import Liquid

NO_FLOW, NOMINAL_FLOW, FULL_FLOW = (pn.Q(flow, "m^3/h") for flow in (0.0, 500.0, 1000.0))
GAIN, INTEGRAL_TIME, TRACKING_TIME = pn.Q(540, "m^3/(h bar)"), pn.Q(8, "s"), pn.Q(4, "s")


def network_and_tank() -> pn.Flowsheet:
    """The equipment and the piping. The four manipulated flows are free, and the tank takes what is left over."""
    water = Liquid()
    plant = pn.Flowsheet()
    plant.waste_heat = FlowSource(medium=water, V_flow=NOMINAL_FLOW)
    plant.electric = FlowSource(medium=water, V_flow=NO_FLOW)
    plant.direct = FlowRegulator(medium=water, V_flow=NOMINAL_FLOW)
    plant.dump = FlowRegulator(medium=water, V_flow=NO_FLOW)
    plant.discharge = FlowRegulator(medium=water, V_flow=NO_FLOW)
    plant.consumers = FlowRegulator(medium=water, V_flow=NOMINAL_FLOW)
    plant.tank = Tank(medium=water, area="250 m^2", height="20 m", level="10 m", energy="isothermal", limits="none")
    plant.network = ElasticHeader(
        medium=water, V="15 m^3", stiffness="50 bar", p_nominal="5 bar", p="5 bar", energy="isothermal"
    )
    plant.return_line = PressureBoundary(medium=water)

    plant.connect(plant.waste_heat.port, plant.direct.inlet, plant.dump.inlet, plant.tank.inlet)
    plant.connect(plant.tank.outlet, plant.discharge.inlet)
    plant.connect(
        plant.network.port, plant.direct.outlet, plant.discharge.outlet, plant.electric.port, plant.consumers.inlet
    )
    plant.connect(plant.return_line.port, plant.consumers.outlet, plant.dump.outlet)

    plant.expose(p=plant.network.p, V=plant.tank.V)
    plant.expose(
        unit="m^3/h",
        q_S=plant.waste_heat.V_flow,
        q=plant.consumers.V_flow,
        q_SP=plant.direct.V_flow,
        q_TP=plant.discharge.V_flow,
        q_EP=plant.electric.V_flow,
        q_ST=plant.tank.inlet.m_flow / plant.tank.rho,
        q_D=plant.dump.V_flow,
    )
    return plant


def add_tank_logic(plant: pn.Flowsheet) -> None:
    """A full tank sends the surplus to the dump, and an empty one has no discharge. Each lets go after 1 m³."""
    plant.full = Hysteresis(input=plant.tank.V, low="4999 m^3", high="5000 m^3")
    plant.stock = Hysteresis(input=plant.tank.V, low="0 m^3", high="1 m^3", below=NO_FLOW, above=FULL_FLOW, is_high=1)
    plant.connect(plant.full.output * (plant.waste_heat.V_flow - plant.direct.V_flow), plant.dump.V_flow)


def add_pressure_control(plant: pn.Flowsheet, structure: str) -> None:
    """Split range over the three sources, or a controller for each."""
    available = [pn.minimum(plant.waste_heat.V_flow, FULL_FLOW), plant.stock.output, FULL_FLOW]
    if structure == "3C":
        offsets = [pn.Q(offset, "bar") for offset in (0, -0.5, -1)]
        tuning: dict[str, Any] = {"gain": GAIN, "integral_time": INTEGRAL_TIME, "tracking_time": TRACKING_TIME}
        at_rest = [GAIN * offset * (TRACKING_TIME / INTEGRAL_TIME - 1) for offset in offsets]
        controllers = [
            PI(**tuning, bias=flow, integral=integral, output_min=NO_FLOW, output_max=most)
            for flow, integral, most in zip([NOMINAL_FLOW, NO_FLOW, NO_FLOW], at_rest, available, strict=True)
        ]
        plant.pc = DifferentSetpoints(controllers, measurement=plant.network.p, setpoint="5 bar", offsets=offsets)
        flows = plant.pc.outputs
    else:
        span = 3 * FULL_FLOW
        plant.pc = PI(
            measurement=plant.network.p,
            setpoint="5 bar",
            gain=GAIN / span,
            integral_time=INTEGRAL_TIME,
            bias=NOMINAL_FLOW / span,
            anti_windup=False,
        )
        plant.split = SplitRange(ranges=[(NO_FLOW, FULL_FLOW)] * 3, available=available, bias_update=structure != "SR")
        plant.connect(plant.pc.output, plant.split.input)
        flows = plant.split.outputs
    for flow, source in zip(flows, [plant.direct, plant.discharge, plant.electric], strict=True):
        plant.connect(flow, source.V_flow)


def add_mpc(plant: pn.Flowsheet) -> None:
    """One controller for all four flows. The weights rank the sources, and the bounds replace the tank logic."""
    weights = {"q_TP": 1e-6, "q_D": 1e-5, "q_EP": 1e-3}
    plant.mpc = MPC(
        model=plant.compile(),
        period="60 s",
        horizon=10,
        inputs=dict.fromkeys(["q_SP", "q_TP", "q_EP", "q_D"], (NO_FLOW, FULL_FLOW)),
        measured=["p", "V", "q_S", "q"],
        terms={
            "pressure": Track("p", "5 bar", weight="1e4 1/bar^2"),
            **{name: Track(name, NO_FLOW, weight=pn.Q(weight, "h^2/m^6")) for name, weight in weights.items()},
            "pressure_range": Bound("p", min="3 bar", max="7 bar"),
            "stock": Bound("V", min="0 m^3", max="5000 m^3"),
            "charging": Bound("q_ST", min=NO_FLOW),
        },
    )
    plant.mpc.wire(plant)


def build(structure: Literal["SR", "SR-update", "3C", "MPC"] = "SR-update") -> pn.Flowsheet:
    """The plant under plain split range, split range with bias update, three controllers or predictive control."""
    plant = network_and_tank()
    if structure == "MPC":
        add_mpc(plant)
    else:
        add_tank_logic(plant)
        add_pressure_control(plant, structure)
    return plant


def _day_and_a_half(last_demand: str) -> pn.Scenario:
    steps = [("1 h", "q_S", FULL_FLOW), ("12 h", "q", FULL_FLOW), ("15 h", "q_S", NOMINAL_FLOW)]
    description = f"The tank fills and runs empty, and then the demand falls to {last_demand}"
    return pn.Scenario("36 h", description, changes=[*steps, ("30 h", "q", last_demand)])


SCENARIOS = {"D1": _day_and_a_half("250 m^3/h"), "D2": _day_and_a_half("750 m^3/h")}
