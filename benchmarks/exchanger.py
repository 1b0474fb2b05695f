"""The counter-current cooler from a cold start: from library cells, reduced by hand, and in Modelica.

Each contender takes the number of cells, does all that it can ahead of a run, and returns a function from the hot flow
in kg/s to the hot outlet temperatures in K.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np
from scipy import sparse

import procnet as pn
from benchmarks.by_scipy import ATOL, OUTPUTS, RTOL, in_stages
from procnet_flowsheets import heat_exchanger

Run = Callable[..., np.ndarray]

UNTIL, FLOW, START = 3000.0, 4.0, 293.15
TIMES = np.linspace(0, UNTIL, OUTPUTS)
UA, VOLUME, COOLANT_FLOW, HOT_INLET, COLD_INLET = 13500.0, 0.45, 5.0, 343.15, 293.15
HOT_MASS, HOT_CP, COLD_MASS, COLD_CP = 980 * VOLUME, 1200.0, 890 * VOLUME, 1500.0


def compiled(cells: int) -> pn.Model:
    """The shipped flowsheet, with every cell at 20 °C."""
    plant = heat_exchanger.build("open", cells)
    plant.cooler.hot_T_start = plant.cooler.cold_T_start = pn.Q(START, "K")
    return plant.compile()


def simulated(model: pn.Model, flow: float = FLOW) -> np.ndarray:
    """One run of that model."""
    parameters = {"feed.m_flow": pn.Q(flow, "kg/s")}
    result = model.simulate(pn.Q(UNTIL, "s"), parameters=parameters, times=pn.Q(TIMES, "s"), rtol=RTOL, progress=False)
    return result["T_h"].m_as("K")


def by_procnet(cells: int) -> Run:
    """From library components."""
    model = compiled(cells)
    return lambda flow=FLOW: simulated(model, flow)


def by_casadi(cells: int) -> Run:
    """The floor: two temperatures a cell, on IDAS with an exact sparse Jacobian."""
    hot, cold, flow = ca.SX.sym("hot", cells), ca.SX.sym("cold", cells), ca.SX.sym("flow")
    heat = UA * (hot - cold)
    warming = (cells * flow * (ca.vertcat(HOT_INLET, hot[:-1]) - hot) - heat / HOT_CP) / HOT_MASS
    cooling = (cells * COOLANT_FLOW * (ca.vertcat(cold[1:], COLD_INLET) - cold) + heat / COLD_CP) / COLD_MASS
    problem = {"x": ca.vec(ca.horzcat(hot, cold).T), "p": flow, "ode": ca.vec(ca.horzcat(warming, cooling).T)}
    integrator = ca.integrator("cooler", "idas", problem, 0, TIMES, {"reltol": RTOL, "abstol": ATOL * START})
    return lambda flow=FLOW: integrator(x0=START, p=flow)["xf"][-2, :].full().ravel()


def by_scipy(cells: int, method: str = "BDF") -> Run:
    """Vectorised rates with hot and cold cells alternating. BDF is told the sparsity, and LSODA the band."""

    def rates(_: float, state: np.ndarray, flow: float) -> np.ndarray:
        hot, cold, change = state[::2], state[1::2], np.empty(2 * cells)
        heat = UA * (hot - cold)
        upstream, downstream = np.concatenate(([HOT_INLET], hot[:-1])), np.concatenate((cold[1:], [COLD_INLET]))
        change[::2] = (cells * flow * (upstream - hot) - heat / HOT_CP) / HOT_MASS
        change[1::2] = (cells * COOLANT_FLOW * (downstream - cold) + heat / COLD_CP) / COLD_MASS
        return change

    pattern = sparse.diags([1.0] * 5, range(-2, 3), shape=(2 * cells, 2 * cells), format="csc")
    options = {"method": method, "atol": ATOL * START}
    options |= {"jac_sparsity": pattern} if method == "BDF" else {"lband": 2, "uband": 2}
    return lambda flow=FLOW: in_stages(rates, np.full(2 * cells, START), [(0, flow)], UNTIL, **options)[0][-2]


def by_lsoda(cells: int) -> Run:
    """The same rates on LSODA."""
    return by_scipy(cells, "LSODA")


MODELICA = """
connector Fluid
  Real T;
  flow Real m_flow;
end Fluid;

connector Heat
  Real T;
  flow Real Q;
end Heat;

model Cell
  parameter Real M = 1;
  parameter Real cp = 1;
  Fluid inlet;
  Fluid outlet;
  Heat heat;
  Real T(start = {start}, fixed = true);
equation
  inlet.m_flow + outlet.m_flow = 0;
  outlet.T = T;
  heat.T = T;
  M * cp * der(T) = inlet.m_flow * cp * (inlet.T - T) + heat.Q;
end Cell;

model Film
  parameter Real G = 1;
  Heat a;
  Heat b;
equation
  a.Q + b.Q = 0;
  a.Q = G * (a.T - b.T);
end Film;

model Source
  parameter Real m_flow = 1;
  parameter Real T = 1;
  Fluid port;
equation
  port.m_flow = -m_flow;
  port.T = T;
end Source;

model Sink
  Fluid port;
end Sink;

model Cooler
  constant Integer N = {cells};
  Source feed(m_flow = {flow}, T = {hot_inlet});
  Source coolant(m_flow = {coolant_flow}, T = {cold_inlet});
  Sink product;
  Sink drain;
  Cell hot[N](each M = {hot_mass} / N, each cp = {hot_cp});
  Cell cold[N](each M = {cold_mass} / N, each cp = {cold_cp});
  Film film[N](each G = {ua} / N);
equation
  connect(feed.port, hot[1].inlet);
  connect(hot[N].outlet, product.port);
  connect(coolant.port, cold[N].inlet);
  connect(cold[1].outlet, drain.port);
  for i in 1:N - 1 loop
    connect(hot[i].outlet, hot[i + 1].inlet);
    connect(cold[i + 1].outlet, cold[i].inlet);
  end for;
  for i in 1:N loop
    connect(hot[i].heat, film[i].a);
    connect(film[i].b, cold[i].heat);
  end for;
end Cooler;
"""


def by_rumoca(cells: int) -> Run:
    """Connected cells in Modelica. They are simpler than the library's: no pressure, enthalpy or reversed flow."""
    import rumoca

    source = MODELICA.format(
        cells=cells, start=START, flow=FLOW, coolant_flow=COOLANT_FLOW, hot_inlet=HOT_INLET, cold_inlet=COLD_INLET,
        hot_mass=HOT_MASS, hot_cp=HOT_CP, cold_mass=COLD_MASS, cold_cp=COLD_CP, ua=UA,
    )  # fmt: skip
    model = rumoca.Session().loads(source, model="Cooler")
    config = rumoca.SimConfig(solver="bdf", rtol=RTOL, atol=ATOL * START)

    def run(flow: float = FLOW) -> np.ndarray:
        result = model.simulate(UNTIL, dt=UNTIL / (OUTPUTS - 1), config=config, params={"feed.m_flow": flow})
        return np.asarray(result[f"hot[{cells}].T"])

    return run
