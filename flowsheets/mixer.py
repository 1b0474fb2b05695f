"""Mixing a cold and a hot stream to a given flow and temperature, by transformed inputs alone.

After C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3.
There is no outer controller: the setpoints `Fs` and `Ts` are the transformed inputs.
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import TransformedInputs
from procnet_fluid import FlowSource, Mixer, PressureBoundary
from procnet_media import Liquid

FLOW_RANGE = ("0 kg/s", "10 kg/s")


def mixing_vessel() -> pn.Flowsheet:
    """The equipment and the piping, with both feeds free."""
    water = Liquid()
    plant = pn.Flowsheet()
    plant.cold = FlowSource(medium=water, m_flow="5 kg/s", T="20 degC")
    plant.hot = FlowSource(medium=water, m_flow="5 kg/s", T="50 degC")
    plant.vessel = Mixer(medium=water, M="100 kg", T="35 degC")
    plant.drain = PressureBoundary(medium=water)

    plant.connect(plant.cold >> plant.vessel >> plant.drain, plant.hot >> plant.vessel)

    plant.expose(T=plant.vessel.T, T1=plant.cold.T, T2=plant.hot.T)
    plant.expose(F=plant.vessel.m_flow, F1=plant.cold.m_flow, F2=plant.hot.m_flow)
    return plant


def build(
    structure: Literal["dynamic", "static", "feedback-a", "feedback-b"] = "dynamic",
    A: float = -0.1,
    measure_T1: bool = True,
) -> pn.Flowsheet:
    """The vessel under a model inverse, or under inner loops in which F1 (a) or F2 (b) holds the flow.

    `A`, in 1/s, is the pole that the dynamic form gives the temperature. Without `measure_T1`, the calculation goes on
    taking the cold stream to be at 20 °C.
    """
    plant = mixing_vessel()
    settings: dict[str, Any] = {"form": "static"} if structure == "static" else {"A": pn.Q(A, "1/s")}
    if structure.startswith("feedback"):
        settings |= {"method": "feedback", "closed_loop_time": "2 s", "tracking_time": "1 s"}
    plant.law = TransformedInputs(
        model=plant.compile(),
        outputs=["F", "T"],
        inputs=dict.fromkeys(["F2", "F1"] if structure == "feedback-b" else ["F1", "F2"], FLOW_RANGE),
        measured=["T1", "T2"] if measure_T1 else ["T2"],
        **settings,
    )
    plant.law.wire(plant)
    plant.expose(Fs=plant.law.v[0], Ts=plant.law.v[1])
    return plant


SCENARIOS = {
    "M1": pn.Scenario(
        "250 s",
        "Each setpoint steps, and then each feed temperature",
        changes=[
            ("50 s", "Fs", "11 kg/s"),
            ("100 s", "Ts", "36 degC"),
            ("150 s", "T1", "22 degC"),
            ("200 s", "T2", "55 degC"),
        ],
    ),
    "M2": pn.Scenario(
        "500 s",
        "More flow and warmer feeds, until the cold stream is at its limit",
        changes=[("100 s", "Fs", "15 kg/s"), ("200 s", "T1", "25 degC"), ("300 s", "T2", "70 degC")],
    ),
    "M3": pn.Scenario(
        "600 s",
        "The cold stream gets 5 K colder, unseen; try the option A",
        options={"measure_T1": False},
        changes=[("100 s", "T1", "15 degC")],
    ),
}
