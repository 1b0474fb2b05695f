"""Cells, tubes and exchangers, against closed forms and balances."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import gamma

import procnet as pn
from fluid_rigs import Total
from procnet_fluid import Cell, FlowSource, HeatExchanger, PressureBoundary, Resistance, Tube
from procnet_media import IF97, IdealGas, Liquid, SimpleSteam
from procnet_thermal import HeatSource

LIQUID, GAS = Liquid(cp="2 kJ/kgK"), IdealGas(cp="2 kJ/kgK")
CELLS, UA = 8, 6000.0
KINDS = {
    "liquid": {},
    "liquid, wall, friction": {"wall": True, "friction": "quadratic"},
    "gas, friction": {"medium": GAS, "friction": "quadratic"},
    "gas at one pressure": {"medium": GAS},
    "no holdup": {"medium": GAS, "holdup": False},
    "no holdup, wall": {"medium": GAS, "holdup": False, "wall": True, "friction": "linear"},
}


def pipe_up(plant, inlet, outlet, medium, name, m_flow, T):
    """A flow source at the inlet and a boundary at the outlet, which both supply fluid at `T`."""
    source, end = FlowSource(medium=medium, m_flow=m_flow, T=T), PressureBoundary(medium=medium, T=T)
    setattr(plant, name, source)
    setattr(plant, f"{name}_end", end)
    plant.connect(source.port, inlet)
    plant.connect(outlet, end.port)


@cache
def exchanger(medium=LIQUID, holdup=True, friction=None, wall=False, arrangement="counter"):
    sizes = {"wall_capacity": "20 kJ/K", "hot_UA": "18 kW/K", "cold_UA": "9 kW/K"} if wall else {"UA": "6 kW/K"}
    for side in ("hot_", "cold_"):
        sizes |= {side + "medium": medium, side + "holdup": holdup, side + "friction": friction}
        sizes |= {side + "V": "0.02 m3"} if holdup else {}
        sizes |= {side + "m_flow_nominal": "2 kg/s", side + "dp_nominal": "0.1 bar"} if friction else {}
    plant = pn.Flowsheet()
    plant.hx = HeatExchanger(cells=CELLS, wall=wall, arrangement=arrangement, **sizes)
    pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, medium, "hot", "1 kg/s", "90 degC")
    pipe_up(plant, plant.hx.cold_inlet, plant.hx.cold_outlet, medium, "cold", "2 kg/s", "10 degC")
    return plant.compile()


def duty(hot, cold, counter):
    """The steady duty of a row of mixed cell pairs, for mass flows in kg/s and inlets 80 K apart."""
    hot, cold = 2000 * abs(hot), 2000 * abs(cold)
    a, b = UA / CELLS / hot, UA / CELLS / cold
    if not counter:
        return 80 * (1 - (1 + a + b) ** -CELLS) / (1 / hot + 1 / cold)
    g = sum(((1 + a) / (1 + b)) ** i for i in range(CELLS)) * a / (1 + b)
    return 80 * hot * g / (1 + g)


def flows(hot, cold):
    return {"hot.m_flow": f"{hot} kg/s", "cold.m_flow": f"{cold} kg/s"}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("hot", "cold"), [(1, 2), (1.5, 1.5), (-1, 2), (-1, -2)])
def test_steady_duty_for_any_direction_and_equal_capacity_rates(kind, hot, cold):
    point = exchanger(**KINDS[kind]).steady_state(parameters=flows(hot, cold))
    expected = duty(hot, cold, counter=hot * cold > 0)
    assert [point["hx.duty"].m, point["hx.cold.H_gain"].m] == pytest.approx([expected, expected], rel=1e-6)
    assert point["hx.UA"].m == pytest.approx(UA)


def test_co_current():
    assert exchanger(arrangement="co").steady_state()["hx.duty"].m == pytest.approx(duty(1, 2, counter=False))


@pytest.mark.parametrize("kind", KINDS)
def test_a_stream_at_rest_takes_the_temperature_of_the_other(kind):
    model = exchanger(**KINDS[kind])
    end = model.simulate("600 s", changes=[("10 s", "hot.m_flow", "0 kg/s")]).final
    assert [end[f"hx.hot.cell[{i}].T"].m for i in range(CELLS)] == pytest.approx([283.15] * CELLS, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_both_flows_stop_and_start_again_backwards(kind):
    changes = [(f"{t} s", *change) for t, pair in ((20, (0, 0)), (100, (-1, -2))) for change in flows(*pair).items()]
    result = exchanger(**KINDS[kind]).simulate("600 s", changes=changes)
    T = np.array([result[f"hx.{side}.cell[{i}].T"].m for side in ("hot", "cold") for i in range(CELLS)])
    assert T.min() > 270 and T.max() < 375  # a gas also cools and warms as its pressure changes
    assert result.final["hx.duty"].m == pytest.approx(duty(1, 2, counter=True), rel=1e-4)


@pytest.mark.parametrize("kind", ["liquid, wall, friction", "gas, friction", "no holdup, wall"])
def test_pressure_drop(kind):
    point = exchanger(**KINDS[kind]).steady_state()
    drops = [(point[f"hx.{side}_inlet.p"] - point[f"hx.{side}_outlet.p"]).m for side in ("hot", "cold")]
    assert drops == pytest.approx([2500 if KINDS[kind]["friction"] == "quadratic" else 5000, 10000], rel=1e-4)


def test_a_liquid_exchanger_is_its_temperatures_and_nothing_else():
    symbolic = exchanger().to_casadi()
    assert set(symbolic.states) == {f"hx.{side}.cell[{i}].T" for side in ("hot", "cold") for i in range(CELLS)}
    assert symbolic.algebraics == ()


def test_a_tube_delays_a_front_like_tanks_in_series():
    plant = pn.Flowsheet()
    plant.tube = Tube(medium=LIQUID, cells=20, V="0.1 m3", T_start="10 degC")
    pipe_up(plant, plant.tube.inlet, plant.tube.outlet, LIQUID, "feed", "2 kg/s", "90 degC")
    result = plant.compile().simulate("100 s")
    assert result["tube.T_out"].m == pytest.approx(283.15 + 80 * gamma.cdf(result.time.m, 20, scale=2.5), abs=0.02)


@pytest.mark.parametrize("water", [IF97(), SimpleSteam()], ids=["IF97", "simple"])
def test_a_cell_boils_dries_out_and_floods_again(water):
    plant = pn.Flowsheet()
    plant.cell = Cell(medium=water, V="0.01 m3")
    plant.vent = Resistance(medium=water, m_flow_nominal="0.1 kg/s", dp_nominal="0.2 bar")
    plant.heater = HeatSource(Q="0 kW")
    plant.connect(plant.heater.heat, plant.cell.heat)
    plant.connect(plant.cell.outlet, plant.vent.inlet)
    pipe_up(plant, plant.cell.inlet, plant.vent.outlet, water, "feed", "0.1 kg/s", "60 degC")
    plant.mass = Total(rate=plant.feed.m_flow + plant.feed_end.m_flow)
    plant.energy = Total(rate=plant.feed.H_flow + plant.feed_end.H_flow + plant.heater.Q)
    changes = [("10 s", "heater.Q", "280 kW"), ("400 s", "heater.Q", "0 kW")]
    with pytest.warns(pn.ProcnetWarning, match="feed.*of boiling"):  # the collapse of the steam draws a vacuum
        result = plant.compile().simulate("2000 s", changes=changes)

    quality = water.quality(result["cell.p"], result["cell.h"]).m
    assert quality[0] == 0 and ((quality > 0.1) & (quality < 0.9)).any() and quality.max() == 1 and quality[-1] == 0
    dry = result.at("399 s")
    assert (dry["cell.h"] - dry["feed.h"]).m == pytest.approx(2.8e6, rel=1e-5)
    assert result.final["cell.T"].m == pytest.approx(333.15, abs=0.01)
    assert result["cell.M"].m - result["cell.M"].m[0] == pytest.approx(result["mass.amount"].m, abs=1e-4)
    assert result["cell.U"].m - result["cell.U"].m[0] == pytest.approx(result["energy.amount"].m, abs=50)


def test_a_tube_boils_dry_when_its_feed_trips_and_recovers():
    water, plant = IF97(), pn.Flowsheet()
    gas = {"hot_medium": GAS, "hot_holdup": False, "hot_UA": "20 kW/K", "wall": True, "wall_capacity": "100 kJ/K"}
    tube = {
        "cold_V": "0.1 m3",
        "cold_friction": "linear",
        "cold_m_flow_nominal": "1 kg/s",
        "cold_dp_nominal": "0.2 bar",
    }
    plant.hx = HeatExchanger(cells=4, cold_medium=water, cold_UA="50 kW/K", **gas, **tube)
    pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, GAS, "gas", "8 kg/s", "500 degC")
    pipe_up(plant, plant.hx.cold_inlet, plant.hx.cold_outlet, water, "feed", "1 kg/s", "20 degC")
    model = plant.compile()
    result = model.simulate("1200 s", changes=[("300 s", "feed.m_flow", "0 kg/s"), ("600 s", "feed.m_flow", "1 kg/s")])
    assert result.at("599 s")["hx.cold.cell[0].T"].m == pytest.approx(773.15, abs=0.5)
    assert result.final["hx.duty"].m == pytest.approx(model.steady_state()["hx.cold.H_gain"].m, rel=1e-4)
    assert water.quality("1 atm", result.final["hx.cold_outlet.h"]) == 1


def test_steam_condenses_in_an_exchanger():
    water, plant = IF97(), pn.Flowsheet()
    sizes = {"hot_V": "0.1 m3", "cold_V": "0.1 m3", "hot_m_flow_nominal": "0.5 kg/s", "hot_dp_nominal": "0.1 bar"}
    plant.hx = HeatExchanger(
        hot_medium=water, cold_medium=LIQUID, cells=6, hot_friction="linear", UA="25 kW/K", **sizes
    )
    pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, water, "steam", "0.5 kg/s", "200 degC")
    pipe_up(plant, plant.hx.cold_inlet, plant.hx.cold_outlet, LIQUID, "coolant", "20 kg/s", "10 degC")
    point = plant.compile().steady_state()
    assert point["hx.hot.cell[0].T"].m > 373.15 > point["hx.hot.T_out"].m
    drop = point["steam.h"] - water.enthalpy("1 atm", point["hx.hot.T_out"])
    assert 20 * 2000 * (point["hx.cold.T_out"].m - 283.15) == pytest.approx(0.5 * drop.m)


LIQUIDS = {"hot_medium": LIQUID, "cold_medium": LIQUID}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Tube(medium=LIQUID, cells=0), "whole number"),
        (lambda: HeatExchanger(**LIQUIDS, cells=2.5), "whole number"),
        (lambda: HeatExchanger(hot_medium=GAS, cold_medium=IF97()), "can boil.*cold_friction"),
        (lambda: Cell(medium=GAS, holdup=False, V="1 m3"), "no volume"),
        (lambda: HeatExchanger(**LIQUIDS, hot_dp_nominal="1 bar", hot_friction=None), "hot_friction"),
        (lambda: HeatExchanger(**LIQUIDS, wall_capacity="1 kJ/K"), "wall=True"),
        (lambda: HeatExchanger(**LIQUIDS, wall=True, UA="1 kW/K"), "hot_UA and cold_UA"),
        (lambda: HeatExchanger(**LIQUIDS, UA="1 kW/K", hot_V="1 m3").compile(), "cold_V"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(pn.ProcnetError, match=message):
        mistake()


def test_swapped_sides_are_refused():
    plant = pn.Flowsheet()
    plant.hx = HeatExchanger(hot_medium=GAS, cold_medium=LIQUID, UA="1 kW/K", hot_holdup=False, cold_holdup=False)
    with pytest.raises(pn.ProcnetError, match=r"hx\.hot_inlet"):
        pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, LIQUID, "water", "1 kg/s", "20 degC")
        pipe_up(plant, plant.hx.cold_inlet, plant.hx.cold_outlet, GAS, "gas", "1 kg/s", "200 degC")
        plant.compile()


def test_a_pressure_drop_without_a_law_is_quadratic():
    plant = pn.Flowsheet()
    plant.hx = HeatExchanger(
        **LIQUIDS, UA="1 kW/K", hot_V="1 L", cold_V="1 L", hot_m_flow_nominal="2 kg/s", hot_dp_nominal="1 bar"
    )
    plant.tube = Tube(medium=LIQUID, V="1 L", m_flow_nominal="2 kg/s", dp_nominal="1 bar")
    pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, LIQUID, "hot", "1 kg/s", "20 degC")
    pipe_up(plant, plant.hx.cold_inlet, plant.hx.cold_outlet, LIQUID, "cold", "1 kg/s", "20 degC")
    pipe_up(plant, plant.tube.inlet, plant.tube.outlet, LIQUID, "coil", "1 kg/s", "20 degC")
    point = plant.compile().start()
    drops = [point[f"{name}.port.p"].m_as("Pa") - 101325 for name in ("hot", "cold", "coil")]
    assert drops == pytest.approx([25000, 0, 25000], abs=1)


def test_swapped_media_are_refused():
    plant = pn.Flowsheet()
    plant.hx = HeatExchanger(hot_medium=LIQUID, cold_medium=GAS, UA="1 kW/K", hot_V="1 L", cold_V="1 L")
    pipe_up(plant, plant.hx.hot_inlet, plant.hx.hot_outlet, GAS, "flue", "1 kg/s", "300 degC")
    with pytest.raises(pn.StructureError, match=r"(?s)hx\.hot_inlet.*IdealGas.*Liquid"):
        plant.compile()


def test_the_pressure_of_a_cell_of_water_is_not_solved_to_its_rounding_error():
    system = Cell(medium=IF97(), V="50 L").compile().to_casadi()
    scales = dict(zip(system.algebraics, system.z_nominal, strict=True))
    assert 1e-9 * scales["p"] == pytest.approx(0.1)
