import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnet as pn
from control_loops import Heater, sheet
from procnet_control import PI, Lag, Limit, MaxSelector, MidSelector, MinSelector


@pytest.fixture(scope="module")
def selectors():
    kinds = {"low": MinSelector, "mid": MidSelector, "high": MaxSelector}
    return sheet(**{name: kind(inputs=["0 bar"] * 5) for name, kind in kinds.items()}).compile()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=5, max_size=5))
def test_selectors_agree_with_numpy(selectors, values):
    given = {f"{name}.inputs[{i}]": pn.Q(v, "bar") for name in ("low", "mid", "high") for i, v in enumerate(values)}
    point = selectors.start(parameters=given)
    for name, expected in (("low", min(values)), ("mid", np.median(values)), ("high", max(values))):
        assert point[f"{name}.output"].m_as("bar") == pytest.approx(expected)
        assert point[f"{name}.selected"].m == values.index(expected)


def test_tracking_reaches_back_through_a_chain_of_blocks():
    heater = Heater()
    tc = PI(measurement=heater.T, setpoint="320 K", gain="1 kW/K", integral_time="10 s")
    low = MinSelector(inputs=[tc.output, "8 kW"])
    lag = Lag(input=low.output, time_constant="1 s")
    limit = Limit(input=lag.output, output_max="3 kW")
    plant = sheet(heater=heater, tc=tc, low=low, lag=lag, limit=limit)
    plant.connect(limit.output, heater.power)
    model = plant.compile()
    result = model.simulate("400 s", parameters={"low.inputs[1]": "50 kW"})
    for point in (result.final, model.steady_state(parameters={"low.inputs[1]": "50 kW"})):
        assert point["tc.tracking"].m_as("kW") == pytest.approx(3, rel=1e-4)
        assert point["tc.integral"].m_as("kW") == pytest.approx(3, rel=1e-3)


def test_inputs_must_share_a_dimension():
    with pytest.raises(pn.UnitError, match="pick"):
        sheet(pick=MinSelector(inputs=["1 bar", "1 K"])).compile()


def test_a_median_needs_an_odd_count():
    with pytest.raises(pn.ProcnetError, match="odd number"):
        MidSelector(inputs=[1, 2])
