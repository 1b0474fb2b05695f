"""The district heating MPC beside one written by hand in CasADi."""

import time

import casadi as ca
import numpy as np

from procnet_flowsheets import district_heating

HORIZON, HOURS, SAMPLES = 10, 1 / 60, 2160
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-8} | {
    f"warm_start_{name}_push": 1e-9 for name in ("bound", "slack_bound", "mult_bound")
}


def by_hand(tuned: bool = False) -> tuple[float, np.ndarray]:
    """Seconds per step, and the flows in m³/h: multiple shooting on the exact discrete model, and the plant on IDAS.

    Each step starts from the last solution and, if `tuned`, also from its multipliers and a small barrier parameter.
    """
    x, u, known = ca.SX.sym("x", 2, HORIZON), ca.SX.sym("u", 4, HORIZON), ca.SX.sym("known", 4)
    state, (supply, demand), cost, constraints = known[:2], ca.vertsplit(known[2:]), 0, []
    for k in range(HORIZON):
        direct, tank, electric, dump = ca.vertsplit(u[:, k])
        charge = supply - direct - dump
        rates = ca.vertcat(10 / 3 * (direct + tank + electric - demand), charge - tank)
        constraints += [x[:, k] - state - HOURS * rates, charge]
        cost += 1e-6 * tank**2 + 1e-5 * dump**2 + 1e-3 * electric**2 + 1e4 * (x[0, k] - 5) ** 2
        state = x[:, k]
    problem = {"x": ca.vec(ca.vertcat(u, x)), "p": known, "f": cost, "g": ca.vertcat(*constraints)}
    settings = {"print_level": 0, "sb": "yes"} | (WARM if tuned else {})
    solver = ca.nlpsol("mpc", "ipopt", problem, {"print_time": False, "ipopt": settings})
    per_step = {"lbx": [0, 0, 0, 0, 3, 0], "ubx": [1000] * 4 + [7, 5000], "lbg": [0] * 3, "ubg": [0, 0, np.inf]}
    bounds = {name: ca.DM(values * HORIZON) for name, values in per_step.items()}

    pressure, volume, flow = ca.SX.sym("p"), ca.SX.sym("V"), ca.SX.sym("flow", 6)
    ode = ca.vertcat(10 / 3 * (flow[0] + flow[1] + flow[2] - flow[5]), flow[4] - flow[0] - flow[3] - flow[1])
    plant = ca.integrator("plant", "idas", {"x": ca.vertcat(pressure, volume), "p": flow, "ode": ode}, 0, HOURS)

    measured = np.array([5.0, 2500])
    multipliers: dict[str, ca.DM] = {}
    plan, flows, began = np.tile([500.0, 0, 0, 0, 5, 2500], HORIZON), [], time.process_time()
    for hour in np.arange(SAMPLES) / 60:
        disturbances = [1000 if 1 <= hour < 15 else 500, 500 if hour < 12 else 1000 if hour < 30 else 250]
        found = solver(x0=plan, p=[*measured, *disturbances], **bounds, **multipliers)
        plan, multipliers = found["x"].full().ravel(), {"lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        flows.append(plan[:4])
        measured = plant(x0=measured, p=[*plan[:4], *disturbances])["xf"].full().ravel()
    return (time.process_time() - began) / SAMPLES, np.array(flows)


def by_procnet() -> tuple[float, np.ndarray]:
    """The same, from the flowsheet."""
    model = district_heating.build("MPC").compile()
    scenario = district_heating.SCENARIOS["D1"]
    model.simulate("2 min")  # builds the problem
    began = time.process_time()
    result = model.simulate(scenario.until, changes=scenario.changes, progress=False)
    seconds = time.process_time() - began
    middles = result.resampled([f"{60 * k + 30} s" for k in range(SAMPLES)])
    flows = [middles[name].m_as("m^3/h") for name in ("q_SP", "q_TP", "q_EP", "q_D")]
    return seconds / SAMPLES, np.array(flows).T
