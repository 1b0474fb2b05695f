"""The turbine-driven steam cycle, scenario S3. Each contender returns a run that gives W, p_S, m_g and z."""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.by_scipy import ATOL, in_stages
from benchmarks.shipped import repeater
from procnet_flowsheets import steam_cycle

UNITS = {"W": "kW", "p_S": "bar", "m_g": "kg/s", "z": "dimensionless"}

# By hand, in kg, s, K, bar and kJ
CW, CS, CG, RS, LATENT = 4.18, 3.0, 1.25, 8.314 / 18, 1382.0
UA_E, UA_D, UA_S, T_FEED, T_GAS = 95.12316, 46.40904, 19.93564, 318.0, 1273.0
KV, PHI, P_CONDENSER, W0, P0 = 2.36186, 3.625, 0.0959, 16549.858, 88.0529
START = np.array([576, 3000, 576, 100, 868, 802, 0, 0, 0, 0, 0], dtype=float)
SIZES = np.array([576, 3000, 576, 100, 868, 802, 10, 1, 1, 1, 30], dtype=float)


def by_procnet() -> Callable[..., np.ndarray]:
    """The shipped flowsheet."""
    return repeater(steam_cycle, "S3", "turbine", UNITS)


def _steam_enthalpy(T: float) -> float:
    return CW * (576 - 273) + LATENT + CS * (T - 576)


def _turbine(request: float, p_S: float, T_A: float) -> tuple[float, float, float]:
    """The opening, flow and power at which `z = clip(request - 0.0004 W)`, by Newton's method."""
    z, ratio = 0.3, math.sqrt(T_A) / PHI
    for _ in range(50):
        flow = z * KV * p_S / (1 + z * KV * ratio)
        cooling = (P_CONDENSER / (flow * ratio)) ** (RS / CS)
        power = flow * CS * T_A * (1 - cooling)
        slope = CS * T_A * (1 - cooling * (1 - RS / CS)) * flow / (z * (1 + z * KV * ratio))
        better = min(1, max(0.02, z - (z - request + 0.0004 * power) / (1 + 0.0004 * slope)))
        if abs(better - z) < 1e-12:
            return z, flow, power
        z = better
    raise RuntimeError("the power loop did not converge")


def _plant(state: list[float], demand: float) -> tuple[list[float], list[float]]:
    """The rates of six inventories and temperatures and of five integrals, and the outputs."""
    T_E, M_D, T_D, M_S, T_S, T_A, i_level, i_stack, i_spray, i_valve, i_fuel = state
    p_S = M_S * RS * T_S / (100 * 4.553167)
    m_D = 10 * (10 ** (5.11564 - 1687.537 / (T_D - 42.98)) - p_S)
    z, m_V, W = _turbine(0.9 + 0.0004 * demand + i_valve, p_S, T_A)
    m_P = max(0, 10.630887 + 0.1 * (3000 - M_D) + i_level)
    m_A = max(0, 0.630887 - 0.0008 * (802 - T_A) + i_spray)
    m_g = min(50, max(5, 31.40179 + 1.1574 * (P0 - p_S) + i_fuel))
    m_M, gas = m_P - m_A, m_g * CG

    # Each pass cools the gas by a share of its driving force, so the stack temperature is linear in the bypass flow.
    share_S, share_D, share_E = UA_S / (gas + UA_S / 2), UA_D / (gas + UA_D / 2), UA_E / (gas + UA_E / 2)
    T_gS = T_GAS - share_S * (T_GAS - (T_D + T_S) / 2)
    shut, per_bypass = T_gS - share_D * (T_gS - (T_E + T_D) / 2), share_D * (T_FEED - T_E) / (2 * m_M)
    stack_shut = shut - share_E * (shut - (T_FEED + T_E) / 2)
    m_B = min(5, max(0, (0.05 * (423 - stack_shut) + i_stack) / (1 + 0.05 * (1 - share_E) * per_bypass)))
    T_gD = shut + per_bypass * m_B
    T_gE, T_M = T_gD - share_E * (T_gD - (T_FEED + T_E) / 2), T_E + m_B * (T_FEED - T_E) / m_M

    h_D, h_S, h_A = _steam_enthalpy(T_D), _steam_enthalpy(T_S), _steam_enthalpy(T_A)
    rates = [
        ((m_M - m_B) * CW * (T_FEED - T_E) + gas * (T_gD - T_gE)) / (100 * CW),
        m_M - m_D,
        (m_M * CW * (T_M - T_D) - m_D * (h_D - CW * (T_D - 273)) + gas * (T_gS - T_gD)) / (M_D * CW),
        m_D - m_V + m_A,
        (m_D * (h_D - h_S) + gas * (T_GAS - T_gS)) / (M_S * CS),
        ((m_V - m_A) * h_S + m_A * CW * (T_FEED - 273) - m_V * h_A) / (10 * CS),
        # With the tracking time equal to the integral time, an integral follows the applied output less its bias.
        (m_P - 10.630887 - i_level) / 40,
        (m_B - i_stack) / 10,
        m_A - 0.630887 - i_spray,
        z - 0.9 - i_valve,
        (m_g - 31.40179 - i_fuel) / 50,
    ]
    return rates, [W, p_S, m_g, z]


def by_scipy(method: str = "BDF") -> Callable[[], np.ndarray]:
    """Eleven states in plain floats, with one algebraic loop solved in closed form and the other by iteration."""

    def rates(_: float, state: np.ndarray, demand: float) -> list[float]:
        return _plant(state.tolist(), demand)[0]

    def run() -> np.ndarray:
        states, demands = in_stages(rates, START, [(0, 0.9 * W0), (300, W0)], 600, method=method, atol=ATOL * SIZES)
        return np.transpose([_plant(*given)[1] for given in zip(states.T.tolist(), demands, strict=True)])

    return run
