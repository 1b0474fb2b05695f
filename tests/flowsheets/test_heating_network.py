"""The heating network: its unaided start, its control over a day, and its balances against an independent table."""

import math

import numpy as np
import pytest
from iapws import IAPWS97
from pytest import approx
from scipy.integrate import cumulative_trapezoid

from fluid_rigs import seconds, shipped, si
from procnet_flowsheets.heating_network import ROUTE

UNITS = [f"substation[{i}]" for i in range(10)]


@pytest.fixture(scope="module")
def result():
    return shipped("heating_network", "day").resampled(seconds(86400, 289))


def test_it_starts_steady_with_every_loop_at_its_setpoint(result):
    start = result.at("0 s")
    assert [start["dp_far"].m_as("bar"), start["boiler.T"].m_as("degC")] == approx([1, 95])
    assert start["Q_town"].m_as("MW") == approx(0.7 * 7)


def test_every_house_is_served_through_the_day(result):
    assert result["dp_far"].m_as("bar") == approx(1, abs=0.02)
    for unit in UNITS:
        assert result[f"{unit}.hx.cold.T_out"].m_as("degC") == approx(65, abs=0.2)


def test_the_store_carries_the_peak_and_is_charged_again(result):
    assert si(result, "Q_town").max() > si(result, "Q_boiler").max() + 0.8e6
    charge = result["T_store"].m_as("degC")
    assert charge.min() < 75 and charge[-1] > 94


def test_the_supply_cools_on_its_way_as_the_exponential_law_says(result):
    start, excess = result.at("0 s"), si(result.at("0 s"), "downcomer.T_out") - 278.15
    for i, (metres, bore, _) in enumerate(ROUTE):
        excess *= math.exp(-(0.15 + bore / 800) * metres / (4208 * si(start, f"supply[{i}].m_flow")))
    assert si(start, "T_far") == approx(278.15 + excess, abs=0.1)  # the pump and friction add up to 0.1 K


def test_no_water_is_lost(result):
    town = si(result, "m_town")
    assert sum(si(result, f"{unit}.valve.m_flow") for unit in UNITS) == approx(town, rel=1e-5)
    assert si(result, "back[0].m_flow") == approx(town, rel=1e-5)
    assert si(result, "m_store") + town == approx(25, rel=1e-5)
    assert si(result, "pressurizer.m_flow") == approx(0, abs=1e-5)


def test_the_heat_that_is_put_in_is_delivered_lost_or_stored(result):
    table = [IAPWS97(P=0.5, T=T) for T in np.linspace(303, 373, 15)]
    enthalpies = [1e3 * water.h for water in table]
    per_volume = cumulative_trapezoid([water.rho for water in table], enthalpies, initial=0)

    def heat(path, cells, volume):
        layers = [np.interp(si(result, f"{path}.h[{i}]"), enthalpies, per_volume) for i in range(cells)]
        return volume * np.mean(layers, axis=0)

    stored = heat("store", 15, 300) + 8e3 * si(result, "boiler.h")
    for i, (metres, bore, _) in enumerate(ROUTE):
        cells, steel = round(2 + metres / 250), math.pi * (bore + 4) * 4e-6 * metres * 7850 * 480
        for line in (f"supply[{i}]", f"back[{i}]"):
            stored += heat(line, cells, math.pi / 4 * (bore / 1e3) ** 2 * metres)
            stored += steel * np.mean([si(result, f"{line}.T[{k}]") for k in range(cells)], axis=0)
    put_in = si(result, "Q_boiler") + si(result, "pump.power") + si(result, "boiler_pump.power")
    kept = cumulative_trapezoid(put_in - si(result, "Q_town") - si(result, "Q_loss"), result.time.magnitude, initial=0)
    assert np.ptp(stored) > 20e9
    assert stored - stored[0] == approx(kept, abs=1e-3 * np.ptp(stored))
    assert result.at("6 h").heat_balance().closes
