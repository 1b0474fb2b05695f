"""A counter-current liquid cooler, controlled through a static prediction of its outlet temperature.

The coolant flow F_c holds the hot outlet T_h, which is never measured. An integral controller works instead on a
transformed input: `v0`, the outlet of an ideal exchanger, or `v0w`, an energy balance with the measured cold outlet.

After C. Zotică, Optimal Operation and Control of Thermal Energy Systems, doctoral thesis, NTNU 2023:43, section 3.8.
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import I
from procnet_fluid import FlowSource, HeatExchanger, PressureBoundary
from procnet_media import Liquid

PRODUCT = Liquid(rho="980 kg/m3", cp="1200 J/(kg K)")
COOLANT = Liquid(rho="890 kg/m3", cp="1500 J/(kg K)")


class Prediction(pn.Component):
    """The hot outlet temperature at which the cooler would settle, by two static models."""

    UA = pn.Parameter("W/K", "The conductance that the ideal exchanger is taken to have", default="13500 W/K", min=0)
    F_h = pn.Input("kg/s", "Hot flow")
    F_c = pn.Input("kg/s", "Cold flow")
    T_h0 = pn.Input("K", "Hot inlet")
    T_c0 = pn.Input("K", "Cold inlet")
    T_c = pn.Input("K", "Cold outlet")
    v0 = pn.Output("K", "By the effectiveness of an ideal counter-current exchanger")
    v0w = pn.Output("K", "By the energy balance")

    def equations(self) -> pn.Equations:
        hot, cold = self.F_h * PRODUCT.cp, self.F_c * COOLANT.cp
        # The effectiveness is NTU / (NTU + a / (exp(a) - 1)), which has a series at equal capacity rates, a = 0.
        ntu, a = self.UA / hot, self.UA / hot - self.UA / cold
        rest = pn.where(abs(a) < 1e-4, 1 - a / 2 + a**2 / 12, a / (pn.exp(pn.minimum(a, 100)) - 1), event=False)
        yield self.v0 == self.T_h0 + ntu / (ntu + rest) * (self.T_c0 - self.T_h0)
        yield self.v0w == self.T_h0 + cold / hot * (self.T_c0 - self.T_c)


def build(structure: Literal["open", "v0", "v0w"] = "open", cells: int = 100) -> pn.Flowsheet:
    """The cooler, with a fixed coolant flow or under control of one of the two predictions."""
    plant = pn.Flowsheet()
    plant.U = pn.Parameter("W/(m^2 K)", "Overall heat transfer coefficient", default="150 W/(m2 K)", min=0)
    plant.A = pn.Parameter("m^2", "Area", default="90 m2", min=0)

    plant.feed = FlowSource(medium=PRODUCT, m_flow="3 kg/s", T="70 degC")
    plant.coolant = FlowSource(medium=COOLANT, m_flow="5 kg/s" if structure == "open" else None, T="20 degC")
    plant.cooler = HeatExchanger(
        hot_medium=PRODUCT, cold_medium=COOLANT, cells=cells, hot_V="0.45 m3", cold_V="0.45 m3", UA=plant.U * plant.A
    )
    plant.product = PressureBoundary(medium=PRODUCT)
    plant.drain = PressureBoundary(medium=COOLANT)

    plant.connect(plant.feed >> plant.cooler.hot_inlet, plant.cooler.hot_outlet >> plant.product)
    plant.connect(plant.coolant >> plant.cooler.cold_inlet, plant.cooler.cold_outlet >> plant.drain)

    plant.prediction = Prediction(
        F_h=plant.feed.m_flow,
        F_c=plant.coolant.m_flow,
        T_h0=plant.feed.T,
        T_c0=plant.coolant.T,
        T_c=plant.cooler.cold.T_out,
    )
    if structure != "open":
        plant.tc = I(
            measurement=getattr(plant.prediction, structure),
            setpoint="24.2 degC",
            integral_gain={"v0": "-0.125 kg/(s2 K)", "v0w": "-0.01 kg/(s2 K)"}[structure],
            tracking_time="10 s",
            bias="5 kg/s",
            output_min="0.1 kg/s",
            output_max="30 kg/s",
        )
        plant.connect(plant.tc.output, plant.coolant.m_flow)

    plant.expose(T_h=plant.cooler.hot.T_out, T_c=plant.cooler.cold.T_out, F_c=plant.coolant.m_flow)
    plant.expose(v0=plant.prediction.v0, v0w=plant.prediction.v0w)
    return plant


def _open_loop_start(options: dict[str, Any]) -> Any:
    """Steady at 5 kg/s of coolant, with any controller in manual until the run begins."""
    return options["structure"] == "open" or {"parameters": {"tc.manual": 1}}


def _coolant_step(flow: str) -> pn.Scenario:
    changes = [("100 s", "coolant.m_flow", flow)]
    description = f"Open loop: the coolant flow steps to {flow}"
    return pn.Scenario("1500 s", description, options={"structure": "open"}, changes=changes, steady=True)


def _disturbances(coolant: str) -> pn.Scenario:
    def changes(options: dict[str, Any]) -> list[tuple[str, str, str]]:
        setpoint = [] if options["structure"] == "open" else [("10020 s", "tc.setpoint", "29.2 degC")]
        return [
            ("480 s", "feed.m_flow", "4 kg/s"),
            ("4800 s", "coolant.T", coolant),
            ("7020 s", "feed.T", "55 degC"),
            *setpoint,
            ("13020 s", "U", "100 W/(m2 K)"),
        ]

    description = f"Steps in the feed, the coolant (to {coolant}), the setpoint and the heat transfer"
    return pn.Scenario("18000 s", description, changes=changes, steady=_open_loop_start)


SCENARIOS = {
    "H1-up": _coolant_step("5.5 kg/s"),
    "H1-down": _coolant_step("4.5 kg/s"),
    "H2": _disturbances("15 degC"),
    "H3": _disturbances("25 degC"),
}
