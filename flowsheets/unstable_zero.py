"""A process with an inverse response, whose exact inverse is unstable while an inner feedback loop is not.

After C. Zotică, Optimal Operation and Control of Thermal Energy Systems, PhD thesis, NTNU (2023), chapter 3. From u to
y it is (4s − 1)/(4s + 1), and the transformed input is v = u + w + d. Building the inverse gives a warning.
"""

from typing import Any, Literal

import procnet as pn
from procnet_control import Lag, TransformedInputs


class Process(pn.Component):
    """A direct path, a slow path of twice the gain and the opposite sign, and a disturbance."""

    u = pn.Input("1", "Manipulated input", default=0)
    d = pn.Input("1", "Disturbance", default=0)
    y = pn.Output("1", "Controlled output")

    def build(self) -> None:
        self.slow = Lag(input=-2 * self.u, time_constant="4 s", output=0)

    def equations(self) -> pn.Equations:
        yield self.y == self.u + self.slow.output + self.d


def build(structure: Literal["inverse", "feedback"] = "feedback") -> pn.Flowsheet:
    """The process under its exact inverse, or under a slow inner loop on v."""
    plant = pn.Flowsheet()
    plant.process = process = Process()
    plant.expose(y=process.y, u=process.u, w=process.slow.output, d=process.d)

    plant.law = TransformedInputs(
        model=plant.compile(),
        outputs=["y"],
        inputs=["u"],
        measured=["w", "d"],
        method=structure,
        integral_gain=pn.Q(-1 / 16, "1/s") if structure == "feedback" else None,
    )
    plant.law.wire(plant)
    plant.expose(vs=plant.law.v[0])
    return plant


def _until(options: dict[str, Any]) -> str:
    return "21 s" if options["structure"] == "inverse" else "100 s"


SCENARIOS = {
    "Z1": pn.Scenario(_until, "The setpoint of v steps", changes=[("1 s", "vs", 1)]),
    "Z2": pn.Scenario(_until, "The disturbance steps", changes=[("1 s", "d", 1)]),
}
