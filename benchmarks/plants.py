"""Seeded plants, as an engineer would type them in: datasheet values and setpoints, with no guess and no bias.

Each is sized from a design balance, so it has a steady state that is known without the solver.
"""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import procnet as pn
from procnet_control import PI, InventoryControl, Lag, RateLimit
from procnet_fluid import (
    Attemperator,
    CheckValve,
    Condenser,
    Drum,
    ElasticHeader,
    FlowSource,
    Header,
    HeatExchanger,
    IdealValve,
    Mixer,
    PressureBoundary,
    Pump,
    Resistance,
    Tank,
    Valve,
)  # fmt: skip
from procnet_media import IF97, Liquid
from procnet_thermal import HeatSource

Q, WATER, BRINE = pn.Q, IF97(), Liquid()
GRAVITY = Q(9.80665, "m/s^2")


class Plant(NamedTuple):
    """A flowsheet, the values that it was designed for, and ordinary upsets within `SPAN`."""

    flowsheet: pn.Flowsheet
    design: dict[str, pn.Value]
    upsets: list[tuple[str, str, pn.Value]]


SPAN = "20 min"


def _valve(flow: pn.Value, p: pn.Value, h: pn.Value, p_out: pn.Value, **more: object) -> Valve:
    """Half open at its duty."""
    duty = {"m_flow_nominal": flow, "p_nominal": p, "h_nominal": h, "dp_nominal": p - p_out}
    return Valve(medium=WATER, opening_nominal=0.5, actuator_lag="2 s", **duty, **more)


def _check(flow: pn.Value, p: pn.Value, h: pn.Value, drop: pn.Value) -> CheckValve:
    return CheckValve(medium=WATER, m_flow_nominal=flow, p_nominal=p, h_nominal=h, dp_nominal=drop)


def _pi(measurement: pn.Expr, setpoint: pn.Value, gain: pn.Value, seconds: float, **more: object) -> PI:
    return PI(measurement=measurement, setpoint=setpoint, gain=gain, integral_time=Q(seconds, "s"), **more)


def boiler_house(draw: random.Random) -> Plant:
    """One to three drum boilers with slow fires, each behind a check valve, share a header under one master."""
    p, feed = Q(draw.uniform(12, 90), "bar"), Q(draw.uniform(375, 410), "K")
    flows = [Q(draw.uniform(5, 50), "kg/s") for _ in range(draw.randint(1, 3))]
    total, h_feed, h_steam = sum(flows), WATER.enthalpy(1.4 * p, feed), WATER.vapor_enthalpy(1.03 * p)
    plant = pn.Flowsheet()
    plant.main = PressureBoundary(medium=WATER, p=1.4 * p, T=feed, well_mixed=True)
    plant.header = Header(medium=WATER, V=total * Q(draw.uniform(10, 40), "s") / WATER.vapor_density(p))
    plant.users = FlowSource(medium=WATER, m_flow=-total, quality=1)
    plant.master = _pi(plant.header.p, p, 2 / p, 400, output_min=0, output_max=1.3)
    plant.ramp = RateLimit(input=plant.master.output, rise=Q(draw.uniform(10, 40), "%/min"), response_time="1 s")
    plant.fire = Lag(input=plant.ramp.output, time_constant=Q(draw.uniform(10, 40), "s"))
    plant.boilers = [pn.Flowsheet() for _ in flows]
    for unit, flow in zip(plant.boilers, flows, strict=True):
        size = {"V": flow * Q(0.8, "m^3 s/kg"), "metal_mass": flow * Q(draw.uniform(500, 2500), "s")}
        unit.drum = Drum(medium=WATER, shape="horizontal", height="1.6 m", **size)
        unit.lc = _pi(unit.drum.level, "0.8 m", "3 1/m", 400)
        unit.feed = _valve(flow, 1.4 * p, h_feed, 1.03 * p, opening=unit.lc.output)
        unit.check = _check(flow, 1.03 * p, h_steam, 0.03 * p)
        unit.burner = HeatSource(Q=plant.fire.output * flow * (h_steam - h_feed))
        unit.connect(unit.burner.heat, unit.drum.heat)
        plant.connect(plant.main >> unit.feed >> unit.drum.feed, unit.drum.steam >> unit.check >> plant.header)
    plant.connect(plant.header >> plant.users)
    design = {"header.p": p, "fire.output": 1, "boilers[0].check.m_flow": flows[0], "boilers[0].drum.p": 1.03 * p}
    return Plant(plant, design, [("1 min", "users.m_flow", -0.85 * total), ("10 min", "users.m_flow", -total)])


def pump_station(draw: random.Random) -> Plant:
    """Feed pumps with check valves and minimum-flow lines, one of them on standby, deliver to a hot vessel."""
    p, count, flow = Q(draw.uniform(20, 140), "bar"), draw.randint(1, 3), Q(draw.uniform(5, 80), "kg/s")
    suction, T = Q(draw.uniform(4, 8), "bar"), Q(draw.uniform(300, 400), "K")
    h, discharge = WATER.enthalpy(suction, T), 1.25 * p
    rho, plant = WATER.density(suction, h), pn.Flowsheet()
    plant.tank = PressureBoundary(medium=WATER, p=suction, T=T, well_mixed=True)
    plant.line = Resistance(medium=WATER, m_flow_nominal=1.1 * count * flow, dp_nominal="0.2 bar")
    plant.motors = [Lag(input=int(n < count), time_constant=Q(draw.uniform(1, 5), "s")) for n in range(count + 1)]
    curve = {"V_flow_nominal": 1.1 * flow / rho, "head_nominal": (discharge - suction) / (rho * GRAVITY)}
    plant.pumps = [Pump(medium=WATER, speed=motor.output, npsh_required="5 m", **curve) for motor in plant.motors]
    plant.checks = [_check(flow, discharge, h, 0.005 * p) for _ in plant.pumps]
    plant.returns = [_valve(0.1 * flow, discharge, h, suction, opening=0.5) for _ in plant.pumps]
    plant.valve = _valve(count * flow, discharge, h, p)
    plant.fc = _pi(plant.valve.m_flow, count * flow, 0.2 / (count * flow), 3)
    plant.vessel = PressureBoundary(medium=WATER, p=p, quality=0)
    plant.connect(plant.fc.output, plant.valve.opening)
    plant.connect(plant.tank >> plant.line, plant.valve >> plant.vessel)
    for pump, check, back in zip(plant.pumps, plant.checks, plant.returns, strict=True):
        plant.connect(plant.line >> pump >> check >> plant.valve, pump >> back >> plant.tank)
    upsets = [("1 min", "motors[0].input", 0), (f"{draw.uniform(62, 200)} s", f"motors[{count}].input", 1)]
    return Plant(plant, {"valve.m_flow": count * flow, "pumps[0].m_flow": 1.1 * flow}, upsets)


def steam_heater(draw: random.Random) -> Plant:
    """A shell under temperature and level control drains through a valve and a check valve."""
    flow, rise, T = Q(draw.uniform(3, 60), "kg/s"), Q(draw.uniform(20, 45), "K"), Q(draw.uniform(300, 340), "K")
    shell = Q(draw.uniform(3, 10), "bar")
    boiling, duty = WATER.saturation_temperature(shell), flow * BRINE.cp * rise
    wet, dry = WATER.liquid_enthalpy(shell), WATER.vapor_enthalpy(2 * shell)
    steam, plant = duty / (dry - wet), pn.Flowsheet()
    UA = -flow * BRINE.cp * math.log(1 - (rise / (boiling - T)).m_as(""))
    plant.main = PressureBoundary(medium=WATER, p=2 * shell, quality=1)
    size = {"V": steam * Q(1.0, "m^3 s/kg"), "height": "1 m", "metal_mass": steam * Q(600, "s")}
    plant.shell = Condenser(medium=WATER, coolant_medium=BRINE, UA=UA, **size)
    plant.cold, plant.warm = FlowSource(medium=BRINE, m_flow=flow, T=T), PressureBoundary(medium=BRINE)
    plant.well = Lag(input=T + plant.shell.duty / (plant.cold.m_flow * BRINE.cp), time_constant="8 s")
    plant.tc, plant.lc = (
        _pi(plant.well.output, T + rise, 0.3 / rise, 30),
        _pi(plant.shell.level, "0.3 m", "-4 1/m", 200),
    )
    plant.admit = _valve(steam, 2 * shell, dry, shell, opening=plant.tc.output)
    plant.drain = _valve(steam, shell, wet, Q(1.3, "bar"), opening=plant.lc.output)
    plant.check = _check(4 * steam, Q(1.3, "bar"), wet, Q(0.1, "bar"))
    plant.condensate = PressureBoundary(medium=WATER, p="1.2 bar", T="95 degC")
    plant.connect(plant.main >> plant.admit >> plant.shell >> plant.drain >> plant.check >> plant.condensate)
    plant.connect(plant.cold >> plant.shell.coolant_inlet, plant.shell.coolant_outlet >> plant.warm)
    upsets = [("1 min", "tc.setpoint", T + 0.4 * rise), ("10 min", "tc.setpoint", T + rise)]  # it stalls, and recovers
    return Plant(plant, {"shell.p": shell, "admit.m_flow": steam, "shell.level": Q(0.3, "m")}, upsets)


def headers(draw: random.Random) -> Plant:
    """A sprayed let-down holds a low-pressure header, beside which an accumulator waits."""
    top, low, flow = Q(draw.uniform(30, 100), "bar"), Q(draw.uniform(3, 8), "bar"), Q(draw.uniform(5, 80), "kg/s")
    hot, T = WATER.enthalpy(top, "470 degC"), WATER.saturation_temperature(low) + Q(draw.uniform(15, 50), "K")
    cold, cooled = WATER.enthalpy(top, "110 degC"), WATER.enthalpy(low, T)
    spray, charged, plant = flow * (hot - cooled) / (hot - cold), draw.uniform(1.5, 2.5) * low, pn.Flowsheet()
    plant.live = PressureBoundary(medium=WATER, p=top, h=hot, well_mixed=True)
    plant.water = PressureBoundary(medium=WATER, p=top, h=cold)
    plant.header = Header(medium=WATER, V=flow * Q(draw.uniform(10, 40), "s") / WATER.vapor_density(low))
    plant.cooler = Attemperator(medium=WATER, M=flow * Q(1, "s"))
    plant.store = Drum(medium=WATER, V=flow * Q(8, "m^3 s/kg"), height="6 m", p=charged, level="4 m")
    plant.pc, plant.tc = _pi(plant.header.p, low, 1.5 / low, 20), _pi(plant.cooler.T, T, "-0.0005 1/K", 4)
    plant.high, plant.low = _pi(plant.header.p, 1.04 * low, -5 / low, 30), _pi(plant.header.p, 0.96 * low, 5 / low, 30)
    plant.letdown = _valve(flow - spray, top, hot, low, opening=plant.pc.output)
    plant.spray = _valve(spray, top, cold, low, opening=plant.tc.output)
    plant.charge = _valve(0.1 * flow, top, hot, charged, opening=plant.high.output)
    plant.discharge = _valve(0.2 * flow, charged, WATER.vapor_enthalpy(charged), low, opening=plant.low.output)
    plant.users = FlowSource(medium=WATER, m_flow=-flow, quality=1)
    plant.connect(plant.live >> plant.letdown >> plant.cooler >> plant.header >> plant.users)
    plant.connect(plant.water >> plant.spray >> plant.cooler.spray, plant.live >> plant.charge >> plant.store.feed)
    plant.connect(plant.store.steam >> plant.discharge >> plant.header)
    design = {"header.p": low, "spray.m_flow": spray, "store.p": charged, "store.level": Q(4, "m")}
    return Plant(plant, design, [("1 min", "users.m_flow", -1.4 * flow), ("10 min", "users.m_flow", -0.7 * flow)])


def heating_loop(draw: random.Random) -> Plant:
    """A closed circuit of real water, with a pump, a heater and substations under temperature control."""
    loads = [Q(draw.uniform(0.3, 3), "MW") for _ in range(draw.randint(1, 3))]
    supply, p = Q(draw.uniform(360, 390), "K"), Q(draw.uniform(5, 9), "bar")
    h, primary, plant = WATER.enthalpy(p, supply), [load / Q(170, "kJ/kg") for load in loads], pn.Flowsheet()
    plant.vessel = ElasticHeader(medium=WATER, V=sum(primary) * Q(0.2, "m^3 s/kg"), stiffness="15 bar", p_nominal=p)
    plant.pump = Pump(medium=WATER, V_flow_nominal=sum(primary) / Q(980, "kg/m^3"), head_nominal="30 m")
    plant.heater = Mixer(medium=WATER, M=sum(primary) * Q(40, "s"))
    limits = {"output_min": Q(0, "W"), "output_max": 1.5 * sum(loads)}
    plant.tc = _pi(plant.heater.T, supply, sum(loads) / Q(10, "K"), 40, **limits)
    plant.burner = HeatSource(Q=plant.tc.output)
    plant.connect(plant.burner.heat, plant.heater.heat)
    plant.connect(plant.vessel >> plant.pump >> plant.heater)
    plant.stations = [pn.Flowsheet() for _ in loads]
    for unit, load, flow in zip(plant.stations, loads, primary, strict=True):
        sizes = {"hot_V": flow * Q(0.01, "m^3 s/kg"), "cold_V": flow * Q(0.01, "m^3 s/kg"), "UA": load / Q(14, "K")}
        sizes |= {"hot_m_flow_nominal": flow, "hot_dp_nominal": "0.4 bar", "cells": draw.randint(2, 5)}
        unit.hx = HeatExchanger(hot_medium=WATER, cold_medium=BRINE, **sizes)
        unit.back = FlowSource(medium=BRINE, m_flow=load / (BRINE.cp * Q(20, "K")), T="35 degC")
        unit.radiators, unit.tc = PressureBoundary(medium=BRINE), _pi(unit.hx.cold.T_out, "55 degC", "0.01 1/K", 20)
        unit.valve = _valve(flow, p + Q(3, "bar"), h, p + Q(0.4, "bar"), opening=unit.tc.output)
        unit.connect(unit.back >> unit.hx.cold_inlet, unit.hx.cold_outlet >> unit.radiators)
        plant.connect(plant.heater >> unit.valve >> unit.hx.hot_inlet, unit.hx.hot_outlet >> plant.vessel)
    upsets = [("1 min", "pump.speed", 0), ("3 min", "pump.speed", 1), ("10 min", "stations[0].tc.setpoint", "45 degC")]
    return Plant(plant, {"heater.T": supply, "stations[0].hx.duty": loads[0]}, upsets)


def tank_line(draw: random.Random) -> Plant:
    """Tanks in series under one of the schemes of inventory control, with the bottleneck anywhere."""
    count, plant = draw.randint(1, 4), pn.Flowsheet()
    scheme = draw.choice(["two setpoints", "split range", "flow handover", "position handover", "baton"])
    sizes = [Q(size, "m^3/min") for size in draw.sample([1.0, 1.25, 1.5, 1.8, 2.1], count + 1)]
    plant.source, plant.sink = PressureBoundary(medium=BRINE), PressureBoundary(medium=BRINE)
    shape = {"area": "1 m^2", "height": "2 m", "energy": "isothermal", "limits": "none"}
    plant.tanks = [Tank(medium=BRINE, **shape) for _ in range(count)]
    levels = {"high": ["1.4 m"] * count, "low": ["0.6 m"] * count}
    plant.control = InventoryControl(
        scheme=scheme,
        levels=[tank.level for tank in plant.tanks],
        inlet_gains=[Q(2, "m^2/min") / size for size in sizes[:-1]],
        outlet_gains=[Q(-2, "m^2/min") / size for size in sizes[1:]],
        integral_time="2 min",
        hold_off=draw.choice(["0 s", "20 s"]),
        **(levels if scheme == "two setpoints" else {"setpoints": ["1 m"] * count}),
    )
    plant.valves = [IdealValve(medium=BRINE, capacity=size) for size in sizes]
    ends = [plant.source, *plant.tanks, plant.sink]
    for before, valve, after, opening in zip(ends, plant.valves, ends[1:], plant.control.openings, strict=False):
        plant.connect(before >> valve >> after)
        plant.connect(opening, valve.opening)
    design = {f"valves[{n}].V_flow": min(sizes) for n in range(count + 1)}
    return Plant(plant, design, [("1 min", f"control.limits[{draw.randint(0, count)}]", 0.4)])


KINDS: tuple[Callable[[random.Random], Plant], ...] = (
    boiler_house, pump_station, steam_heater, headers, heating_loop, tank_line,
)  # fmt: skip


def generated(seed: int) -> Plant:
    """The kinds take turns."""
    return KINDS[seed % len(KINDS)](random.Random(seed))
