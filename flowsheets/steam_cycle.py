"""A drum boiler and turbine, with seven ways to control power and pressure.

After Zotică, Nord, Kovács and Skogestad, "Optimal operation and control of heat to power cycles: A new perspective
from a systematic plantwide control approach", Computers & Chemical Engineering 141, 106995 (2020).
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import PI, I, Lag, MidSelector, P
from procnet_fluid import (
    Attemperator,
    Drum,
    FlowRegulator,
    FlowSource,
    FluidPort,
    Generator,
    Header,
    LinearValve,
    Mixer,
    PressureBoundary,
    Resistance,
    TemperatureSensor,
    Turbine,
)
from procnet_media import IdealGas, SimpleSteam
from procnet_thermal import HeatPort

Structure = Literal["floating", "boiler", "turbine", "vpc", "parallel", "sliding", "override"]

BOILING = SimpleSteam(T_reference="273 K", molar_mass="18 g/mol", R="8.314 J/(mol K)")
WATER, STEAM, GAS = BOILING.liquid, BOILING.vapor, IdealGas(cp="1.25 kJ/(kg K)")

# The nominal point, and the range of the two handles on the load
W0, P0, FEED = pn.Q(16.549858, "MW"), pn.Q(88.0529, "bar"), pn.Q(10.630887, "kg/s")
FUEL_FLOW, OPENING = pn.Q(31.40179, "kg/s"), 0.9
FUEL: dict[str, Any] = {"output_min": "5 kg/s", "output_max": "50 kg/s"}
VALVE: dict[str, Any] = {"output_min": 0.02, "output_max": 1}


class GasPass(pn.Component):
    """Flue gas, without holdup, that heats a surface through the difference of arithmetic mean temperatures."""

    inlet = FluidPort("Hot gas")
    outlet = FluidPort("Cooled gas")
    heat = HeatPort("At the temperature with which the water or steam leaves")
    UA = pn.Parameter("W/K", "Conductance", min=0)
    T_feed = pn.Input("K", "Temperature with which the water or steam arrives")
    Q = pn.Variable("W", "Duty")
    T_out = pn.Output("K", "Temperature of the gas that leaves")

    def equations(self) -> pn.Equations:
        m_flow, h_in = self.inlet.m_flow, pn.in_stream(self.inlet.h)
        drive = GAS.temperature(self.inlet.p, h_in) - (self.T_feed + self.heat.T) / 2
        yield self.Q == self.UA * drive / (1 + self.UA / (2 * m_flow * GAS.cp))
        yield self.heat.Q == -self.Q
        yield self.outlet.p == self.inlet.p
        yield self.outlet.m_flow == -m_flow
        yield self.outlet.h == h_in - self.Q / m_flow
        yield self.inlet.h == pn.in_stream(self.outlet.h)
        yield self.T_out == GAS.temperature(self.outlet.p, self.outlet.h)


def build(structure: Structure = "turbine", load_control: bool = True, droop: bool = False) -> pn.Flowsheet:
    """The cycle. Without `load_control`, fuel and steam valve are in manual. `droop` isolates it with its own load."""
    plant = pn.Flowsheet()

    # Equipment: water and steam. At a floating pressure the published model has a second steady state, at 4 bar with
    # liquid at 1900 °C in the economizer. The two guesses choose the real one.
    plant.feed = PressureBoundary(medium=WATER, T="318 K")
    plant.pump = FlowRegulator(medium=WATER)
    plant.bypass = FlowRegulator(medium=WATER)
    plant.spray = FlowRegulator(medium=WATER)
    plant.economizer = Mixer(medium=WATER, M="100 kg", guess={"T": "576 K"})
    plant.mixed = TemperatureSensor(medium=WATER)
    plant.drum = Drum(medium=BOILING, V="6 m3", height="2 m", storage="liquid", guess={"T": "576 K"})
    plant.line = Resistance(medium=STEAM, law="linear", m_flow_nominal="10 kg/s", dp_nominal="1 bar")
    plant.superheater = Header(medium=STEAM, V="4.553167 m3", energy="enthalpy")
    plant.attemperator = Attemperator(medium=STEAM, M="10 kg")
    plant.valve = LinearValve(medium=STEAM, conductance="2.36186 kg/(s bar)")
    plant.turbine = Turbine(medium=STEAM, law="choked", flow_coefficient="3.625 kg K^0.5/(s bar)", efficiency=1)
    plant.condenser = PressureBoundary(medium=STEAM, p="0.0959 bar")
    power = plant.turbine.power
    plant.generator = Generator(power=power, load=W0 if droop else power, power_nominal=W0)
    plant.generator.starting_time, plant.generator.damping = "7.56 s", 2

    # Equipment: flue gas
    plant.fuel = FlowSource(medium=GAS, T="1273 K")
    plant.superheater_gas = GasPass(UA="19.93564 kW/K", T_feed=plant.drum.T)
    plant.drum_gas = GasPass(UA="46.40904 kW/K", T_feed=plant.mixed.T)
    plant.economizer_gas = GasPass(UA="95.12316 kW/K", T_feed=plant.feed.T)
    plant.stack = PressureBoundary(medium=GAS)

    # Piping
    plant.connect(plant.feed >> plant.pump >> plant.economizer >> plant.mixed >> plant.drum.feed)
    plant.connect(plant.pump >> plant.bypass >> plant.mixed, plant.pump >> plant.spray >> plant.attemperator.spray)
    plant.connect(plant.drum.steam >> plant.line >> plant.superheater >> plant.attemperator >> plant.valve)
    plant.connect(plant.valve >> plant.turbine >> plant.condenser)
    plant.connect(plant.fuel >> plant.superheater_gas >> plant.drum_gas >> plant.economizer_gas >> plant.stack)
    plant.connect(plant.superheater_gas.heat, plant.superheater.heat)
    plant.connect(plant.drum_gas.heat, plant.drum.heat)
    plant.connect(plant.economizer_gas.heat, plant.economizer.heat)

    # Control
    _regulate(plant)
    if load_control:
        plant.W_sp = pn.Input("MW", "Power setpoint", default=W0)
        _control_load(plant, structure, plant.W_sp * (1 + 10 * (1 - plant.generator.speed)) if droop else plant.W_sp)
    else:
        plant.fuel.m_flow, plant.valve.opening = FUEL_FLOW, OPENING

    plant.expose(W=power, p_S=plant.superheater.p, m_g=plant.fuel.m_flow, m_A=plant.spray.m_flow)
    plant.expose(m_B=plant.bypass.m_flow, z=plant.valve.position, M_D=plant.drum.M, T_D=plant.drum.T)
    plant.expose(T_E=plant.economizer.T, T_S=plant.superheater.T, T_A=plant.attemperator.T)
    plant.expose(T_gE=plant.economizer_gas.T_out, f=plant.generator.f)
    return plant


def _pi(measurement: Any, setpoint: Any, gain: str, seconds: float, **output: Any) -> PI:
    return PI(measurement=measurement, setpoint=setpoint, gain=gain, integral_time=pn.Q(seconds, "s"), **output)


def _regulate(plant: pn.Flowsheet) -> None:
    """The loops that every structure has: drum inventory, stack temperature and steam temperature."""
    plant.lc = _pi(plant.drum.M, "3000 kg", "0.1 1/s", 40, output_min=0)
    plant.tc_stack = _pi(plant.economizer_gas.T_out, "423 K", "0.05 kg/(s K)", 10, output_min=0, output_max="5 kg/s")
    plant.tc_steam = _pi(plant.attemperator.T, "802 K", "-0.0008 kg/(s K)", 1, output_min=0)
    plant.connect(plant.lc.output, plant.pump.m_flow)
    plant.connect(plant.tc_stack.output, plant.bypass.m_flow)
    plant.connect(plant.tc_steam.output, plant.spray.m_flow)


def _control_load(plant: pn.Flowsheet, structure: Structure, demand: Any) -> None:
    """Pair the fuel and the steam valve with the power and the pressure."""
    power, pressure = plant.turbine.power, plant.superheater.p

    def pressure_by_fuel(setpoint: Any) -> PI:
        return _pi(pressure, setpoint, "1.1574 kg/(s bar)", 50, **FUEL)

    if structure == "boiler":
        plant.valve_control = _pi(pressure, P0, "-1.48 1/bar", 20, **VALVE)
    elif structure == "parallel":
        plant.valve_control = P(measurement=power, setpoint=demand, gain="0.4 1/MW", bias=OPENING, **VALVE)
    elif structure in ("turbine", "sliding", "vpc"):
        plant.valve_control = _pi(power, demand, "0.4 1/MW", 1, **VALVE)
    plant.valve.opening = OPENING if structure in ("floating", "override") else plant.valve_control.output

    if structure == "floating":
        plant.fuel_control = _pi(power, demand, "2.8 kg/(s MW)", 40, **FUEL)
    elif structure == "boiler":
        gain = "0.07 kg/(s^2 MW)"
        plant.fuel_control = I(measurement=power, setpoint=demand, integral_gain=gain, tracking_time="30 s", **FUEL)
    elif structure == "turbine":
        plant.fuel_control = pressure_by_fuel(P0)
    elif structure == "vpc":
        plant.fuel_control = _pi(plant.valve.position, OPENING, "-2.84 kg/s", 115, **FUEL)
    elif structure == "parallel":
        plant.fuel_control = _pi(power, demand, "4.1 kg/(s MW)", 55, **FUEL)
    elif structure == "sliding":
        plant.steam_flow = Lag(input=plant.valve.m_flow, time_constant="100 s")
        plant.fuel_control = pressure_by_fuel(P0 * pn.minimum(1, plant.steam_flow.output / (0.95 * FEED)))
    else:
        plant.power_control = _pi(power, demand, "2.8 kg/(s MW)", 40, **FUEL)
        plant.low_pressure, plant.high_pressure = pressure_by_fuel("82 bar"), pressure_by_fuel("92 bar")
        loops = (plant.power_control, plant.low_pressure, plant.high_pressure)
        plant.fuel_control = MidSelector(inputs=[loop.output for loop in loops])
    plant.connect(plant.fuel_control.output, plant.fuel.m_flow)


def _step(until: str, description: str, path: str, value: Any, **options: Any) -> pn.Scenario:
    return pn.Scenario(until, description, options=options, changes=[("0 s", path, value)], steady=True)


SCENARIOS = {
    "S3": pn.Scenario(
        "600 s",
        "The power setpoint falls by 10 %, and returns at 300 s",
        changes=[("0 s", "W_sp", 0.9 * W0), ("300 s", "W_sp", W0)],
        steady=True,
    ),
    "S1": pn.Scenario(
        "100 s",
        "The steady state at 90 % load, with the economizer bypass shut",
        parameters={"W_sp": 0.9 * W0, "tc_stack.output_max": "0 kg/s"},
        steady=True,
    ),
    "S2-fuel": _step("1000 s", "Open loop: 1 % more fuel", "fuel.m_flow", 1.01 * FUEL_FLOW, load_control=False),
    "S2-valve": _step("1000 s", "Open loop: the steam valve opens fully", "valve.opening", 1, load_control=False),
    "S4": _step("600 s", "The flue gas comes 50 K hotter", "fuel.T", "1323 K"),
    "S5": _step("600 s", "Droop: an isolated load falls by 5 %", "generator.load", 0.95 * W0, droop=True),
}
