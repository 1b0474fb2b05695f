"""Standard test problems for solvers, and the verification values of the steam table."""

from collections.abc import Iterable

import procnet as pn
from procnet_control import Hysteresis, Ramp
from procnet_media import IF97
from procnet_thermal import Conductor, HeatCapacity, HeatSource, TemperatureBoundary

SOURCE = (
    "Robertson and Akzo Nobel: Test Set for IVP Solvers, University of Bari and CWI, problems ROBER and CHEMAKZO. "
    "Two masses and Controlled temperature: Modelica Standard Library 4.0.0, Thermal.HeatTransfer.Examples, with the "
    "Modelica Association's reference results. Steam: IAPWS R7-97(2012), the verification tables."
)
DEPARTURES = [
    "Robertson runs at `rtol=1e-8, atol=1e-14`, and Akzo Nobel at `rtol=1e-8, atol=1e-10`. The rest use the defaults.",
    "The Modelica reference results were computed at a tolerance of 1e-6. They are up to 0.0007 K from the exact "
    "solution of Two masses, and about 0.001 s from the converged switching times of Controlled temperature.",
]

Row = tuple[str, ...]
_SECOND = pn.Q(1, "s")


class _Reactor(pn.Component):
    """Concentrations `y`, of which the first few have rates."""

    start = pn.Option(description="The concentrations at time 0")

    def build(self) -> None:
        self.y = [pn.Variable("1", initial=value) for value in self.start]

    def _balances(self, *rates: pn.Expr) -> pn.Equations:
        for y, rate in zip(self.y, rates, strict=False):
            yield pn.der(y) * _SECOND == rate


class _Robertson(_Reactor):
    def equations(self) -> pn.Equations:
        y1, y2, y3 = self.y
        slow, fast = 0.04 * y1 - 1e4 * y2 * y3, 3e7 * y2**2
        yield from self._balances(-slow, slow - fast, fast)


class _AkzoNobel(_Reactor):
    def equations(self) -> pn.Equations:
        y1, y2, y3, y4, y5, y6 = self.y
        r1, r5 = 18.7 * y1**4 * pn.sqrt(y2), 0.42 * y6**2 * pn.sqrt(y2)
        net, r3, r4 = r1 - 0.58 * y3 * y4, 0.58 / 34.4 * y1 * y5, 0.09 * y1 * y4**2
        inflow = 3.3 * (0.9 / 737 - y2)
        yield from self._balances(
            -r1 - net - r3 - r4, inflow - (r1 + r5) / 2 - r4, net + r3, net - r1 + r3 - 2 * r4, r1 - net - r3 + r5
        )
        yield y6 == 115.83 * y1 * y4


def _kinetics() -> Iterable[Row]:
    robertson = [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050]
    akzo = [0.1150794920661702, 1.203831471567715e-3, 0.1611562887407974]
    akzo += [3.656156421249283e-4, 1.708010885264404e-2, 4.873531310307455e-3]
    for title, reactor, until, atol, published in (
        ("Robertson", _Robertson(start=(1, 0, 0)), "1e11 s", 1e-14, robertson),
        ("Akzo Nobel", _AkzoNobel(start=(0.444, 0.00123, 0, 0.007, 0, 0.35999964)), "180 s", 1e-10, akzo),
    ):
        end = reactor.compile().simulate(until, rtol=1e-8, atol=atol).final
        for index, figure in enumerate(published):
            yield f"{title}: y{index + 1} at {until}", f"{figure:.8g}", f"{end[f'y[{index}]'].m:.8g}"


def _two_masses() -> Iterable[Row]:
    plant = pn.Flowsheet()
    plant.bodies = [HeatCapacity(capacity="15 J/K", T=T) for T in ("373.15 K", "273.15 K")]
    plant.wall = Conductor(conductance="10 W/K")
    plant.connect(plant.bodies[0].heat, plant.wall.a)
    plant.connect(plant.wall.b, plant.bodies[1].heat)
    result = plant.compile().simulate("1 s")
    for time, figure in (("0.5 s", "348.8204 K"), ("1 s", "336.3296 K")):
        yield f"Two masses: the hot one at {time}", figure, f"{result.at(time)['bodies[0].T'].m:.4f} K"


def _controlled_temperature() -> Iterable[Row]:
    plant = pn.Flowsheet()
    plant.body = HeatCapacity(capacity="1 J/K", T="20 degC")
    plant.loss, plant.room = Conductor(conductance="0.1 W/K"), TemperatureBoundary(T="20 degC")
    plant.setpoint = Ramp(before="25 degC", after="50 degC", start="2 s", duration="6 s")
    low, high = (plant.setpoint.output + pn.Q(offset, "K") for offset in (-1, 1))
    plant.switch = Hysteresis(input=plant.body.T, low=low, high=high, below="1e-5 ohm", above="1e5 ohm")
    resistance = pn.Q("10 ohm") * (1 + (plant.body.T - plant.room.T) / pn.Q("255 K"))
    plant.heater = HeatSource(Q=resistance * (pn.Q("10 V") / (resistance + plant.switch.output)) ** 2)
    plant.connect(plant.body.heat, plant.heater.heat, plant.loss.a)
    plant.connect(plant.loss.b, plant.room.heat)
    result = plant.compile().simulate("10 s")
    switches = [event.time.m for event in result.events if event.kind == "when"]
    yield "Controlled temperature: number of switches", "18", str(len(switches))
    yield "Controlled temperature: first switch", "0.62637 s", f"{switches[0]:.5f} s"
    yield "Controlled temperature: last switch", "9.95529 s", f"{switches[-1]:.5f} s"
    yield "Controlled temperature: at 10 s", "322.4210 K", f"{result.final['body.T'].m:.4f} K"


def _steam() -> Iterable[Row]:
    water = IF97()
    for p, T, figure in (
        ("3 MPa", "300 K", 115.331273),
        ("3 MPa", "500 K", 975.542239),
        ("30 MPa", "700 K", 2631.49474),
    ):
        yield f"IF97: enthalpy at {p} and {T}", f"{figure} kJ/kg", f"{water.enthalpy(p, T).m_as('kJ/kg'):.9g} kJ/kg"
    yield "IF97: boiling point at 10 MPa", "584.149488 K", f"{water.saturation_temperature('10 MPa').m_as('K'):.9g} K"


def rows() -> Iterable[Row]:
    """What is compared, the published figure and the simulated one."""
    for problem in (_kinetics, _two_masses, _controlled_temperature, _steam):
        yield from problem()
