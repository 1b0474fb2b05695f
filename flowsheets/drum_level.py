"""Boiler drum level with a delayed measurement: one element, three elements, or the inverse of the valve.

After C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3, which
gives the structures but no figures. The drum is its liquid inventory alone, without shrink and swell, and the steam
flow is counted as the volume of that liquid.
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import PI, DeadTime, TransformedInputs
from procnet_fluid import FlowRegulator, PressureBoundary, Tank, Valve
from procnet_media import Liquid

AREA = pn.Q(8, "m^2")


def drum_and_feed() -> pn.Flowsheet:
    """The equipment and the piping, with the feedwater valve free. It has a drop of 5 bar."""
    water = Liquid(rho="800 kg/m^3")
    plant = pn.Flowsheet()
    plant.feed = PressureBoundary(medium=water, p="55 bar")
    plant.valve = Valve(medium=water, Kv="288 m^3/h", characteristic="equal_percentage", rangeability=25, opening=0.5)
    plant.drum = Tank(medium=water, area=AREA, height="2 m", level="1 m", p_ambient="50 bar", energy="isothermal")
    plant.steam = FlowRegulator(medium=water, V_flow="0.04 m^3/s")
    plant.consumer = PressureBoundary(medium=water)

    plant.connect(plant.feed >> plant.valve >> plant.drum >> plant.steam >> plant.consumer)

    plant.expose(H=plant.drum.level, z=plant.valve.opening, qF=plant.valve.V_flow, qS=plant.steam.V_flow)
    return plant


def build(structure: Literal["single", "inverse", "three-element"] = "three-element") -> pn.Flowsheet:
    """The level controller moves the valve itself, or asks for the net inflow v = qF − qS."""
    plant = drum_and_feed()
    plant.gauge = DeadTime(input=plant.drum.level, delay="15 s")
    level_loop: dict[str, Any] = {"measurement": plant.gauge.output, "setpoint": "1 m", "integral_time": "120 s"}
    if structure == "single":
        plant.lc = PI(**level_loop, gain="2.07 1/m", bias=0.5)
        plant.connect(plant.lc.output, plant.valve.opening)
        return plant

    settings: dict[str, Any] = {"measured": ["qS", "feed.p"]}
    if structure == "three-element":
        settings = {"measured": ["qS", "qF"], "method": "feedback", "integral_gain": "3.88 1/m^3"}
    plant.lc = PI(**level_loop, gain="0.267 m^2/s")
    plant.law = TransformedInputs(
        model=drum_and_feed().compile(), outputs=["H"], inputs={"z": (0, 1)}, B=1 / AREA, **settings
    )
    plant.law.wire(plant, {"H": plant.gauge.output})
    plant.connect(plant.lc.output, plant.law.v[0])
    return plant


SCENARIOS = {
    "L1": pn.Scenario(
        "2200 s",
        "More steam, then less feed pressure, then a higher setpoint",
        changes=[("100 s", "qS", "0.06 m^3/s"), ("800 s", "feed.p", "53.2 bar"), ("1500 s", "lc.setpoint", "1.05 m")],
    )
}
