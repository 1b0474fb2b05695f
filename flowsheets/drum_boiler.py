"""A natural-circulation drum boiler, whose level shrinks and swells: the 160 MW unit P16-G16 at Öresundsverket.

After K. J. Åström and R. D. Bell, Drum-boiler dynamics, Automatica 36 (2000) 363-378. Steam leaves through a choked
valve. The source controls nothing; the level loops are our own.
"""

from typing import Literal

import procnet as pn
from procnet_control import PI, Lag
from procnet_fluid import CirculationDrum, FlowSource
from procnet_media import IF97
from procnet_thermal import HeatSource

WATER, H_FEED, LEVEL = IF97(), pn.Q(1030, "kJ/kg"), pn.Q(1.05, "m")


def build(structure: Literal["open", "one-element", "three-element"] = "open") -> pn.Flowsheet:
    """The feed is free, or follows the level alone, or the level and the steam flow."""
    plant = pn.Flowsheet()
    plant.p_0 = pn.Parameter("bar", "Pressure at the start", default="85 bar")
    plant.q_0 = pn.Parameter("kg/s", "Steam flow at the start", default="50 kg/s")
    plant.demand = pn.Input("kg/s", "What the steam valve passes at p_0", default=plant.q_0)

    plant.feed = FlowSource(medium=WATER, m_flow=plant.q_0, h=H_FEED)
    plant.drum = drum = CirculationDrum(medium=WATER, V="85 m3", metal_mass="300 t", p=plant.p_0, level=LEVEL)
    plant.fire = HeatSource(Q=plant.q_0 * (WATER.vapor_enthalpy(plant.p_0) - H_FEED))
    plant.valve = FlowSource(medium=WATER, m_flow=-plant.demand * drum.p / plant.p_0, quality=1)
    plant.connect(plant.feed >> drum.feed, drum.steam >> plant.valve, plant.fire.heat >> drum.heat)

    if structure != "open":
        plant.lc = PI(measurement=drum.level, setpoint=LEVEL, gain="100 kg/(s m)", integral_time="600 s", output_min=0)
        if structure == "three-element":
            plant.lc.feedforward = -plant.valve.m_flow
        plant.flow_loop = Lag(input=plant.lc.output, time_constant="10 s")
        plant.feed.m_flow = plant.flow_loop.output

    plant.expose(p=drum.p, level=drum.level, V_wt=drum.V_liquid, x_r=drum.quality, V_sd=drum.V_bubbles)
    plant.expose(q_dc=drum.m_downcomers, q_r=drum.m_risers, q_f=plant.feed.m_flow, q_s=-plant.valve.m_flow)
    plant.expose(Q=plant.fire.Q)
    return plant


def _step(description: str, name: str, value: str, **parameters: str) -> pn.Scenario:
    changes = [("50 s", name, value)]
    return pn.Scenario("300 s", description, parameters=parameters, changes=changes, steady={"keep": ["level"]})


SCENARIOS = {
    "W1": _step("10 kg/s more steam is drawn, at medium load", "demand", "60 kg/s"),
    "W2": _step("10 MW more heat", "Q", "96.04801 MW"),
    "W3": _step("10 kg/s more feed", "q_f", "60 kg/s"),
    "W4": _step("10 kg/s more steam is drawn, at high load", "demand", "110 kg/s", p_0="105 bar", q_0="100 kg/s"),
    "load": pn.Scenario(
        "1 h",
        "Steam and heat rise by a fifth, under level control",
        options={"structure": "three-element"},
        changes=[("50 s", "demand", "60 kg/s"), ("50 s", "Q", "103.2576 MW")],
        steady=True,
    ),
}
