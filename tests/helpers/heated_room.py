"""A heated room: C dT/dt = Q - G (T - T_outside), with a time constant of 100 s."""

from typing import Literal

import procnet as pn


class Room(pn.Component):
    capacity = pn.Parameter("J/K", "Heat capacity", default="10 kJ/K", min=0)
    loss = pn.Parameter("W/K", "Conductance to the outside", default="100 W/K", min=0)
    outside = pn.Input("K", "Outside temperature", default="0 degC", min=0)
    heat = pn.Input("W", "Heating", default="2 kW", min=0)
    T = pn.Variable("K", "Temperature", guess="20 degC")
    rise = pn.Variable("delta_degC", "Temperature above the outside")

    def equations(self):
        yield self.rise == self.T - self.outside
        yield self.capacity * pn.der(self.T) == self.heat - self.loss * self.rise
        yield pn.require(self.T < pn.Q("100 degC"), "the room is on fire")


def build(structure: Literal["manual", "thermostat"] = "manual", walls: int = 1, sealed: bool = False):
    plant = pn.Flowsheet()
    plant.room = Room(loss=pn.Q(0 if sealed else 100 * walls, "W/K"))
    if structure == "thermostat":
        plant.connect(pn.Q("400 W/K") * (pn.Q("25 degC").to("K") - plant.room.T), plant.room.heat)
    plant.expose(T=plant.room.T, Q=plant.room.heat, T_out=plant.room.outside, rise=plant.room.rise)
    return plant


SCENARIOS = {
    "frost": pn.Scenario("300 s", "It turns cold", steady=True, changes=[("100 s", "T_out", "-10 degC")]),
    "warm-up": pn.Scenario("200 s", "From cold", initial={"T": "0 degC"}),
    "thin": pn.Scenario(lambda options: f"{100 * options['walls']} s", options={"walls": 2}, steady=True),
    "sized": pn.Scenario("50 s", steady={"fix": {"T": "25 degC"}, "free": ["room.loss"]}),
    "boost": pn.Scenario("100 s", steady={"parameters": {"Q": "1 kW"}}),
    "fire": pn.Scenario("300 s", initial={"T": "0 degC"}, parameters={"Q": "20 kW"}),
}
