"""A once-through steam generator on a gas turbine's exhaust, with feedforward control of the steam temperature.

Water is heated, boiled and superheated along one tube of IF97 cells. The feed flow holds the steam temperature T_s.
Feedforward divides the heat that the gas gives up by the enthalpy rise wanted, `v0 - h_feed`, and a PI trims `v0`.

The nominal point, the control law and the load pattern follow C. Zotică, Optimal Operation and Control of Thermal
Energy Systems, doctoral thesis, NTNU 2023:43, section 3.9. The equipment is sized here to meet that point.
"""

from typing import Literal

import procnet as pn
from procnet_control import PI, Lag
from procnet_fluid import FlowSource, HeatExchanger, PressureBoundary, Turbine
from procnet_media import IF97, IdealGas

WATER = IF97()
EXHAUST = IdealGas(cp="1.072133 kJ/(kg K)")
FEED, GAS = pn.Q("21.9 kg/s"), pn.Q("225.5 kg/s")


def build(structure: Literal["manual", "feedforward", "both"] = "both", cells: int = 72) -> pn.Flowsheet:
    """The boiler with a fixed feed flow, with feedforward alone, or with feedforward and feedback."""
    plant = pn.Flowsheet()
    plant.P = pn.Input("MW", "Power of the combined cycle, which sets the exhaust", default="92 MW", min=0)
    load = plant.P / pn.Q("92 MW")

    plant.exhaust = FlowSource(medium=EXHAUST, m_flow=GAS * (1 + load) / 2, T=pn.Q("656.15 K") + pn.Q("60 K") * load)
    plant.feed = FlowSource(medium=WATER, m_flow=FEED if structure == "manual" else None, h="115.498 kJ/kg")
    plant.boiler = HeatExchanger(
        cells=cells,
        hot_medium=EXHAUST,
        hot_holdup=False,
        hot_UA=pn.Q("1011.473 kW/K") * (plant.exhaust.m_flow / GAS) ** 0.6,
        wall=True,
        wall_capacity="40 MJ/K",
        cold_medium=WATER,
        cold_V="12 m3",
        cold_UA="8000 kW/K",
        cold_friction="linear",
        cold_m_flow_nominal=FEED,
        cold_dp_nominal="2 bar",
        end_friction=False,
    )
    plant.turbine = Turbine(medium=WATER, law="choked", flow_coefficient="23.84526 kg K^0.5/(s bar)")
    plant.condenser = PressureBoundary(medium=WATER, p="0.034 bar")
    plant.stack = PressureBoundary(medium=EXHAUST)

    plant.connect(plant.exhaust >> plant.boiler.hot_inlet, plant.boiler.hot_outlet >> plant.stack)
    plant.connect(plant.feed >> plant.boiler.cold_inlet, plant.boiler.cold_outlet >> plant.turbine >> plant.condenser)

    steam = plant.boiler.cold.cell[-1]
    v0 = pn.Q("3140.334 kJ/kg")
    if structure == "both":
        plant.T_sp = pn.Input("K", "Setpoint of the steam temperature", default="354 degC", min=0)
        h_sp = WATER.enthalpy(steam.p, plant.T_sp)
        plant.tc = PI(measurement=steam.h, setpoint=h_sp, feedforward=h_sp, gain=3, integral_time="350 s")
        v0 = plant.tc.output
    if structure != "manual":
        plant.fc = Lag(input=plant.boiler.duty / (v0 - plant.feed.h), time_constant="5 s")
        plant.connect(plant.fc.output, plant.feed.m_flow)

    plant.expose(T_s=steam.T, T_g=plant.boiler.hot.T_out, p_s=steam.p)
    plant.expose(F_f=plant.feed.m_flow, F_s=plant.turbine.m_flow)
    return plant


_DOWN = [(f"{1800 + 1000 * step} s", "P", f"{90 - 2 * step} MW") for step in range(23)]
_UP = [(f"{25800 + 1000 * step} s", "P", f"{48 + 2 * step} MW") for step in range(23)]

SCENARIOS = {
    "B1": pn.Scenario("3000 s", "The load steps from 92 to 86 MW", changes=[("100 s", "P", "86 MW")], steady=True),
    "B2": pn.Scenario("51000 s", "Down to half load and back, in steps of 2 MW", changes=_DOWN + _UP, steady=True),
}
