"""An exchanger from its design point, against the effectiveness of the ideal exchanger."""

import math

import numpy as np
import pytest
from pytest import approx

import procnet as pn
from fluid_rigs import AIR, STEAM, WATER, Total, si, steady
from procnet_fluid import FlowSource, PressureBoundary, RatedExchanger

# 2 kg/s of water on the hot side and 4 kg/s on the cold
DESIGN = {
    "duty_nominal": "418 kW",
    "hot_T_in_nominal": "95 degC",
    "hot_T_out_nominal": "45 degC",
    "cold_T_in_nominal": "40 degC",
    "cold_T_out_nominal": "65 degC",
}
UA = 418e3 * math.log(30 / 5) / 25


def rig(hot=WATER, cold=WATER, p_hot="5 bar", **keywords):
    plant = pn.Flowsheet()
    plant.hx = hx = RatedExchanger(hot_medium=hot, cold_medium=cold, **DESIGN | keywords)
    plant.hot = FlowSource(medium=hot, m_flow=hx.hot.m_flow_nominal, T=hx.hot_T_in_nominal)
    plant.cold = FlowSource(medium=cold, m_flow=hx.cold.m_flow_nominal, T=hx.cold_T_in_nominal)
    plant.hot_end = PressureBoundary(medium=hot, p=p_hot, T="95 degC")
    plant.cold_end = PressureBoundary(medium=cold, p="5 bar", T="40 degC")
    plant.connect(plant.hot >> hx.hot_inlet, hx.hot_outlet >> plant.hot_end)
    plant.connect(plant.cold >> hx.cold_inlet, hx.cold_outlet >> plant.cold_end)
    return plant


def ideal_duty(conductance, hot, cold):
    least, most = sorted(4180 * abs(flow) for flow in (hot, cold))
    ntu, ratio = conductance / least, least / most
    if hot * cold < 0:
        return 55 * least * (1 - math.exp(-ntu * (1 + ratio))) / (1 + ratio)
    decay = math.exp(-ntu * (1 - ratio))
    return 55 * least * (ntu / (1 + ntu) if ratio == 1 else (1 - decay) / (1 - ratio * decay))


@pytest.mark.parametrize("cells", [1, 4])
def test_the_steady_duty_is_the_ideal_exchangers_at_any_flows_with_films_that_follow_them(cells):
    model = rig(cells=cells, hot_resistance=0.6, wall_resistance=0.1).compile()
    for hot, cold in [(2, 4), (0.3, 4), (3, 3), (4, 1), (-2, -4), (2, -4)]:
        point = steady(model, hot__m_flow=f"{hot} kg/s", cold__m_flow=f"{cold} kg/s")
        films = UA / (0.6 * abs(hot / 2) ** -0.8 + 0.3 * abs(cold / 4) ** -0.8 + 0.1)
        assert si(point, "hx.duty") == approx(ideal_duty(films, hot, cold), rel=1e-4)


@pytest.mark.parametrize(
    ("hot", "keywords"),
    [
        (STEAM, {"hot_T_in_nominal": "140 degC"}),
        (STEAM, {"arrangement": "co", "hot_T_out_nominal": "70 degC"}),
        (STEAM, {"hot_T_in_nominal": "300 degC", "hot_T_out_nominal": "180 degC", "hot_p_nominal": "5 bar"}),
        (AIR, {"hot_T_in_nominal": "70 degC", "hot_T_out_nominal": "45 degC"}),
    ],
)
def test_it_meets_its_datasheet(hot, keywords):
    point = rig(hot, STEAM, cold_dp_nominal="0.3 bar", **keywords).compile().steady_state()
    assert si(point, "hx.duty") == approx(418e3, rel=3e-3)  # the log mean takes heat capacities to be constant
    assert si(point, "hx.hot.T_out") == approx(si(point, "hx.hot_T_out_nominal"), abs=0.3)
    assert si(point, "hx.cold.dp") == approx(3e4)


def test_steam_in_a_side_that_was_sized_for_water_is_warned_of():
    plant = rig(STEAM, hot_T_in_nominal="300 degC", hot_T_out_nominal="250 degC", p_hot="1 bar")
    with pytest.warns(pn.ProcnetWarning) as warned:
        plant.compile().steady_state(parameters={"hot.m_flow": "10 kg/s"})
    assert any("another phase" in str(warning.message) for warning in warned)


def test_stopped_streams_settle_at_their_mixed_temperature_and_no_energy_is_lost():
    plant = rig(hot_V="20 L", cold_V="40 L", wall_capacity="83.6 kJ/K")
    plant.gain = Total(rate=sum(end.H_flow for end in (plant.hot, plant.cold, plant.hot_end, plant.cold_end)))
    changes = [("10 s", "hot.m_flow", "0.5 kg/s"), ("30 s", "hot.m_flow", "0 kg/s"), ("40 s", "cold.m_flow", "0 kg/s")]
    result = plant.compile().simulate("1 h", changes=changes)
    hot, cold = (np.array([si(result, f"hx.{side}.T[{i}]") for i in range(3)]) for side in ("hot", "cold"))
    stored = 4180 * (30 * hot.mean(axis=0) + 50 * cold.mean(axis=0))
    assert stored - stored[0] == approx(si(result, "gain.amount"), abs=100)
    assert result.at("12 s").heat_balance().closes
    assert hot[::-1, -1] == approx(cold[:, -1], abs=1e-3)
    assert min(hot.min(), cold.min()) > 313.149 and max(hot.max(), cold.max()) < 368.151


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"hot_T_out_nominal": "38 degC"}, "cross: in counter-current flow the hot outlet, .* above the cold inlet"),
        ({"arrangement": "co"}, "cross: in co-current flow the hot outlet, .* above the cold outlet"),
        ({"cold_T_out_nominal": "40 degC"}, "the cold side must warm up"),
        ({"hot_T_out_nominal": "99 degC"}, "the hot side must cool"),
        ({"hot_T_in_nominal": "140 degC", "hot_p_nominal": "2 bar"}, "boils or condenses between its design"),
    ],
)
def test_a_bad_datasheet_is_refused_in_its_own_terms(mistake, message):
    model = rig(STEAM, **mistake).compile()
    for attempt in (model.steady_state, lambda: model.simulate("1 s")):
        with pytest.raises(pn.ProcnetError, match=message):
            attempt()
