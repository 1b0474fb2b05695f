"""The closed steam plant: its setpoints, its balances, and its states against an independent steam table."""

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx
from scipy.integrate import cumulative_trapezoid

from fluid_rigs import seconds, shipped, si

CELLS = [f"{bundle}.cold.cell[{i}]" for bundle in ("economizer", "superheater") for i in range(3)]
WALLS = {f"{bundle}.metal[{i}].T": C / 3 for bundle, C in (("economizer", 5e6), ("superheater", 2e6)) for i in range(3)}


@pytest.fixture(scope="module")
def result():
    return shipped("steam_plant", "load").resampled(seconds(3600, 3601))


@pytest.mark.parametrize(("time", "power"), [("1 min", 12), ("31 min", 9), ("60 min", 12)])
def test_every_loop_settles_at_its_setpoint(result, time, power):
    point = result.at(time)
    assert point["W"].m_as("MW") == approx(power, abs=0.005)
    assert point["p_S"].m_as("bar") == approx(60, abs=0.02)
    assert point["T_A"].m_as("degC") == approx(480, abs=0.1)
    assert si(point, "level") == approx(0.8, abs=0.005)


def test_the_load_change_stays_within_operating_limits(result):
    assert result["p_S"].m_as("bar") == approx(60, abs=1.5)
    assert result["T_A"].m_as("degC") == approx(480, abs=5)
    assert si(result, "level") == approx(0.8, abs=0.05)


def test_no_water_is_lost(result):
    mass = sum(si(result, f"{name}.M") for name in ("drum", "condenser", *CELLS))
    assert mass == approx(mass[0], abs=0.01)
    assert np.ptp(si(result, "drum.M")) > 10


def test_energy_is_conserved(result):
    stored = sum(si(result, f"{name}.U") for name in ("drum", "condenser", *CELLS))
    stored = stored + sum(C * si(result, name) for name, C in WALLS.items()) + 20 * si(result, "attemperator.h")
    net = sum(si(result, f"{name}.H_flow") for name in ("fuel", "stack", "intake", "outfall"))
    net = net + si(result, "feed_pump.power") - si(result, "W")
    assert np.ptp(stored) > 1e8
    assert stored - stored[0] == approx(cumulative_trapezoid(net, result.time.m, initial=0), abs=1e6)


def test_the_turbine_and_drum_agree_with_the_steam_table(result):
    point = result.at("1 min")
    live = IAPWS97(P=point["turbine.inlet.p"].m_as("MPa"), h=IAPWS97(P=6, T=753.15).h)
    drop = 0.85 * (live.h - IAPWS97(P=point["condenser.p"].m_as("MPa"), s=live.s).h)
    assert si(point, "m_steam") == approx(12e3 / drop, rel=1e-5)
    assert si(point, "drum.T") == approx(IAPWS97(P=point["p_D"].m_as("MPa"), x=0).T)
