"""Let-down stations, users, accumulators and deaerators, against heat balances on the `iapws` steam table."""

import functools

import numpy as np
import pytest
from iapws import IAPWS97
from scipy.integrate import solve_ivp

import procnet as pn
from fluid_rigs import STEAM, WATER, G, between, si, steady
from procnet_fluid import (
    Deaerator,
    FlowControlValve,
    FlowSource,
    LetdownStation,
    PressureBoundary,
    SteamAccumulator,
    SteamUser,
)


def h(bar, celsius):
    return 1e3 * IAPWS97(P=bar / 10, T=celsius + 273.15).h


@pytest.mark.parametrize("lag", [{}, {"response_time": "2 s"}], ids=["perfect", "lagging"])
def test_a_flow_loop_meets_its_demand_within_its_capacity_and_never_reverses(lag):
    valve = FlowControlValve(medium=WATER, demand="3 kg/s", m_flow_nominal="10 kg/s", dp_nominal="8 bar", **lag)
    model = between(valve).compile()
    for changed, flow in (
        ({}, 3),
        ({"part__demand": "9 kg/s"}, 5),
        ({"sink__p": "5 bar"}, 0),
        ({"sink__p": "3 bar"}, 0),
    ):
        assert si(steady(model, **changed), "part.m_flow") == pytest.approx(flow, rel=1e-3, abs=1e-7)
    result = model.simulate("2 s", start="steady", changes=[("0 s", "part.demand", "4 kg/s")])
    assert si(result.final, "part.m_flow") == pytest.approx(4 - np.exp(-1) * bool(lag), rel=1e-4)


@functools.cache
def letdown():
    plant = pn.Flowsheet()
    plant.hp = PressureBoundary(medium=STEAM, p="60 bar", T="480 degC")
    plant.water = PressureBoundary(medium=STEAM, p="30 bar", T="110 degC")
    sizing = {"m_flow_nominal": "20 kg/s", "p_nominal": "60 bar", "T_nominal": "480 degC", "p_out_nominal": "10 bar"}
    plant.station = LetdownStation(medium=STEAM, T_set="200 degC", opening=0.5, **sizing)
    plant.mp = PressureBoundary(medium=STEAM, p="10 bar", T="200 degC")
    plant.connect(plant.hp >> plant.station >> plant.mp, plant.water >> plant.station.water)
    return plant.compile()


def test_a_letdown_sprays_what_the_heat_balance_needs():
    point = steady(letdown())
    spray = 10 * (h(60, 480) - h(10, 200)) / (h(10, 200) - h(30, 110))
    assert [si(point, f"station.{name}") for name in ("m_flow", "m_spray", "T_out")] == pytest.approx(
        [10, spray, 473.15], rel=1e-5
    )
    assert si(point, "mp.H_flow") == pytest.approx(-(10 + spray) * h(10, 200), rel=1e-5)


@pytest.mark.parametrize("changed", [{"station__opening": 0}, {"hp__p": "8 bar"}, {"station__T_set": "470 degC"}])
def test_a_letdown_does_not_spray_when_shut_reversed_or_cool_enough(changed):
    assert si(steady(letdown(), **changed), "station.m_spray") == pytest.approx(0, abs=1e-6)


def test_a_spray_that_cannot_reach_its_setpoint_says_why():
    with pytest.raises(pn.ProcnetError, match=r"no spray can reach T_set.* condenses at"):
        steady(letdown(), station__T_set="170 degC")
    with pytest.warns(pn.ProcnetWarning, match=r"station.* cannot hold .* Raise the water's pressure"):
        assert si(steady(letdown(), water__p="9 bar"), "station.T_out") > 700
    with pytest.warns(pn.ProcnetWarning, match="stops at saturation"):
        steady(letdown(), mp__p="20 bar", mp__T="300 degC")
    with pytest.raises(pn.ProcnetError, match=r"p_out_nominal, .* must be below"):
        steady(letdown(), station__p_out_nominal="70 bar", station__T_set="400 degC")


@functools.cache
def user():
    part = SteamUser(medium=STEAM, demand="10 kg/s", returned=0.6, T_return="80 degC")
    return between(part, "5 bar", "3 bar", "170 degC").compile()


def test_a_user_condenses_its_steam_and_returns_a_share():
    point, condensate = steady(user()), 1e3 * IAPWS97(T=353.15, x=0).h
    assert si(point, "sink.m_flow") == pytest.approx(-6)
    assert si(point, "part.duty") == pytest.approx(10 * (h(5, 170) - condensate), rel=1e-6)
    given = si(point, "supply.H_flow") + si(point, "sink.H_flow")
    assert given == pytest.approx(si(point, "part.duty") + si(point, "part.H_lost"))
    assert si(steady(user(), part__demand="0 kg/s", supply__p="1 bar"), "part.duty") == 0


def test_a_starved_user_draws_no_vacuum_and_says_so():
    with pytest.warns(pn.ProcnetWarning, match=r"part.* gets less than"):
        assert si(steady(user(), supply__p="1 bar"), "part.m_flow") == 0


@pytest.mark.parametrize(
    ("changed", "message"),
    [({"supply__T": "120 degC"}, "fed more water than steam"), ({"part__T_return": "160 degC"}, "below T_return")],
)
def test_a_user_warns_of_a_supply_that_cannot_do_its_work(changed, message):
    with pytest.warns(pn.ProcnetWarning, match=message):
        steady(user(), **changed)


def test_a_user_needs_no_return_line():
    plant = pn.Flowsheet()
    plant.main, plant.user = (
        PressureBoundary(medium=STEAM, p="5 bar", quality=1),
        SteamUser(medium=STEAM, demand="2 kg/s"),
    )
    plant.connect(plant.main >> plant.user)
    assert si(steady(plant.compile()), "user.m_lost") == 2


@functools.cache
def accumulator():
    part = SteamAccumulator(medium=STEAM, V="100 m3", p="10 bar", fill=0.8, m_flow_max="10 kg/s")
    return between(part, "14 bar", "4 bar", "220 degC").compile()


def test_an_idle_accumulator_keeps_its_charge():
    point = steady(accumulator())
    assert [si(point, "part.p"), si(point, "part.fill")] == pytest.approx([10e5, 0.8])


def test_an_accumulator_gives_the_steam_that_its_water_flashes():
    def stored(p, M):
        water, steam = IAPWS97(P=p, x=0), IAPWS97(P=p, x=1)
        x = (100 / M - water.v) / (steam.v - water.v)
        return M * (water.u + x * (steam.u - water.u))

    def mass_per_pressure(p, M):
        by_p, by_M = (stored(p + 1e-4, M[0]) - stored(p - 1e-4, M[0])) / 2e-4, stored(p, M[0] + 1) - stored(p, M[0])
        return by_p / (IAPWS97(P=p, x=1).h - by_M)

    result = accumulator().simulate("1 h", changes=[("0 s", "part.discharge", 1)])
    M = si(result, "part.vessel.M")
    assert si(result.at("100 s"), "sink.m_flow") == pytest.approx(-10, rel=0.005)  # the stem lags a little
    assert si(result.final, "part.p") == pytest.approx(4e5, rel=1e-4)
    assert M[0] - M[-1] == pytest.approx(M[0] - solve_ivp(mass_per_pressure, (1, 0.4), M[:1]).y[0, -1], rel=1e-3)


def test_an_accumulator_charges_up_to_its_supply_and_gives_nothing_back():
    changes = [("0 s", "part.charge", 1), ("30 min", "supply.p", "6 bar")]
    assert si(accumulator().simulate("1 h", changes=changes).final, "part.p") == pytest.approx(14e5, rel=1e-4)


@functools.cache
def deaerator():
    plant = pn.Flowsheet()
    plant.tank = Deaerator(medium=STEAM, V="60 m3", p_set="2 bar", elevation="10 m", m_flow_nominal="40 kg/s")
    plant.returns = FlowSource(medium=STEAM, m_flow="20 kg/s", T="80 degC")
    plant.lp = PressureBoundary(medium=STEAM, p="4 bar", T="160 degC")
    plant.town = PressureBoundary(medium=STEAM, p="5 bar", T="15 degC")
    plant.pumps = FlowSource(medium=STEAM, m_flow="-35 kg/s")
    plant.connect(plant.returns >> plant.tank >> plant.pumps, plant.lp >> plant.tank.steam)
    plant.connect(plant.town >> plant.tank.make_up)
    return plant.compile()


def test_a_deaerator_meets_its_heat_balance_and_gives_the_pumps_their_head():
    point, boiling = steady(deaerator()), IAPWS97(P=0.2, x=0)
    steam = (35e3 * boiling.h - 20 * h(2, 80) - 15 * h(5, 15)) / (h(4, 160) - h(5, 15))
    assert [si(point, "tank.m_steam"), si(point, "tank.m_make_up")] == pytest.approx([steam, 15 - steam], rel=1e-5)
    assert si(point, "tank.level") == pytest.approx(si(point, "tank.level_set"))
    head = boiling.rho * G * (10 + si(point, "tank.level"))
    assert si(point, "pumps.port.p") == pytest.approx(2e5 + head, rel=1e-3)


def test_a_deaerator_rides_out_a_stop_of_all_its_flows():
    changes = [("10 s", "pumps.m_flow", "0 kg/s"), ("10 s", "returns.m_flow", "0 kg/s")]
    result = deaerator().simulate("30 min", start="steady", changes=changes)
    assert si(result, "tank.p") == pytest.approx(2e5, rel=0.01)
    assert si(result.final, "tank.m_steam") == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"lp__p": "1.5 bar"}, "fallen to .* needs steam above p_set"),
        ({"town__T": "110 degC", "tank__p_set": "0.5 bar"}, "risen to .* too hot"),
    ],
)
def test_a_deaerator_says_why_it_cannot_hold_its_pressure(changed, message):
    with pytest.warns(pn.ProcnetWarning, match=message):
        steady(deaerator(), **changed)
