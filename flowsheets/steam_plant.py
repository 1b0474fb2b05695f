"""A 12 MW steam plant on IF97: a drum boiler, closed through its turbine, condenser and feed pump.

The design is our own. The turbine's valve holds the power, the fuel the pressure, the spray the steam temperature,
and the feed valve the drum level. The hotwell takes up whatever water the boiler does not hold.
"""

import procnet as pn
from procnet_control import PI, I, RateLimit
from procnet_fluid import (
    Attemperator,
    Condenser,
    Drum,
    FlowSource,
    HeatExchanger,
    PressureBoundary,
    Pump,
    Resistance,
    Tube,
    Turbine,
    Valve,
)
from procnet_media import IF97, IdealGas, Liquid
from procnet_thermal import Conductor

WATER, GAS, RIVER = IF97(), IdealGas(cp="1.15 kJ/(kg K)"), Liquid()
POWER, FUEL = pn.Q(12, "MW"), pn.Q(40, "kg/s")


def _bundle(**design: str) -> HeatExchanger:
    """A bank of tubes in the flue gas."""
    layout = {"cells": 3, "wall": True, "hot_holdup": False, "cold_friction": "quadratic"}
    return HeatExchanger(hot_medium=GAS, cold_medium=WATER, cold_m_flow_nominal="12 kg/s", **layout, **design)


def build() -> pn.Flowsheet:
    """The plant under turbine-driven control."""
    plant = pn.Flowsheet()

    # Equipment: boiler
    plant.fuel = FlowSource(medium=GAS, T="1000 degC")
    plant.superheater = _bundle(
        hot_UA="22 kW/K", cold_UA="110 kW/K", wall_capacity="2 MJ/K", cold_V="2 m3", cold_dp_nominal="2 bar"
    )
    plant.evaporator = Tube(medium=GAS, cells=3, holdup=False)
    plant.risers = [Conductor(conductance="35 kW/K") for _ in plant.evaporator.cell]
    plant.economizer = _bundle(
        hot_UA="100 kW/K", cold_UA="500 kW/K", wall_capacity="5 MJ/K", cold_V="1.5 m3", cold_dp_nominal="1 bar"
    )
    plant.stack = PressureBoundary(medium=GAS)
    plant.drum = Drum(medium=WATER, shape="horizontal", V="14 m3", height="1.6 m")
    plant.drum.metal_mass = "25 t"
    plant.dryer = Resistance(medium=WATER, m_flow_nominal="12 kg/s", dp_nominal="1 bar")
    plant.attemperator = Attemperator(medium=WATER, M="20 kg")
    plant.feed_valve = Valve(medium=WATER, Kv="18 m3/h", actuator_lag="3 s")
    plant.spray_valve = Valve(medium=WATER, Kv="1.5 m3/h", actuator_lag="3 s")

    # Equipment: turbine hall
    plant.governor = Valve(medium=WATER, Kv="200 m3/h", actuator_lag="0.5 s")
    plant.turbine = Turbine(
        medium=WATER, m_flow_nominal="12 kg/s", p_nominal="55 bar", T_nominal="475 degC", p_out_nominal="0.06 bar"
    )
    plant.condenser = Condenser(
        medium=WATER, coolant_medium=RIVER, V="60 m3", height="4 m", UA="2.5 MW/K", level="0.8 m"
    )
    plant.intake = FlowSource(medium=RIVER, m_flow="600 kg/s", T="18 degC")
    plant.outfall = PressureBoundary(medium=RIVER)
    plant.feed_pump = Pump(medium=WATER, V_flow_nominal="12 L/s", head_nominal="800 m", head_shutoff="920 m")

    # Piping
    plant.connect(plant.fuel >> plant.superheater.hot_inlet, plant.economizer.hot_outlet >> plant.stack)
    plant.connect(plant.superheater.hot_outlet >> plant.evaporator >> plant.economizer.hot_inlet)
    for cell, riser in zip(plant.evaporator.cell, plant.risers, strict=True):
        plant.connect(cell.heat, riser.a)
        plant.connect(riser.b, plant.drum.heat)
    plant.connect(plant.condenser >> plant.feed_pump >> plant.economizer.cold_inlet)
    plant.connect(plant.economizer.cold_outlet >> plant.feed_valve >> plant.drum.feed)
    plant.connect(plant.feed_pump >> plant.spray_valve >> plant.attemperator.spray)
    plant.connect(plant.drum.steam >> plant.dryer >> plant.superheater.cold_inlet)
    plant.connect(plant.superheater.cold_outlet >> plant.attemperator >> plant.governor >> plant.turbine)
    plant.connect(plant.turbine >> plant.condenser)
    plant.connect(plant.intake >> plant.condenser.coolant_inlet, plant.condenser.coolant_outlet >> plant.outfall)

    _control(plant)
    plant.expose(W=plant.turbine.power, p_S=plant.attemperator.p, p_D=plant.drum.p, T_A=plant.attemperator.T)
    plant.expose(level=plant.drum.level, hotwell=plant.condenser.level, m_g=plant.fuel.m_flow)
    plant.expose(m_feed=plant.feed_pump.m_flow, m_steam=plant.turbine.m_flow)
    plant.expose(z=plant.governor.position, z_feed=plant.feed_valve.position, z_spray=plant.spray_valve.position)
    return plant


def _control(plant: pn.Flowsheet) -> None:
    """Power, pressure with feedforward from the demand, steam temperature, and three-element level control."""
    plant.W_sp = pn.Input("MW", "Power demand", default=POWER)
    plant.demand = RateLimit(input=plant.W_sp, rise="1.2 MW/min")
    demand = plant.demand.output
    plant.jc = PI(measurement=plant.turbine.power, setpoint=demand, gain="0.2 1/MW", integral_time="2 s")
    plant.pc = PI(measurement=plant.attemperator.p, setpoint="60 bar", gain="3 kg/(s bar)", integral_time="200 s")
    plant.pc.feedforward, plant.pc.output_min, plant.pc.output_max = FUEL * demand / POWER, 0.1 * FUEL, 1.3 * FUEL
    plant.tc = PI(measurement=plant.attemperator.T, setpoint="480 degC", gain="-0.002 1/K", integral_time="5 s")
    plant.lc = PI(measurement=plant.drum.level, setpoint="0.8 m", gain="60 kg/(s m)", integral_time="600 s")
    plant.lc.feedforward = plant.dryer.m_flow
    plant.fc = I(measurement=plant.feed_valve.m_flow, setpoint=plant.lc.output, integral_gain="0.005 1/kg")
    plant.connect(plant.jc.output, plant.governor.opening)
    plant.connect(plant.pc.output, plant.fuel.m_flow)
    plant.connect(plant.tc.output, plant.spray_valve.opening)
    plant.connect(plant.fc.output, plant.feed_valve.opening)


SCENARIOS = {
    "load": pn.Scenario(
        "1 h",
        "The demand falls to 75 %, and returns after half an hour",
        changes=[("2 min", "W_sp", 0.75 * POWER), ("32 min", "W_sp", POWER)],
        steady=True,
    ),
}
