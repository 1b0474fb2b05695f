"""Slopes at and between corners, against one-sided differences."""

import numpy as np
import pytest

import procnet as pn
from parts import si
from procnet_control import Lag, LookupTable, SplitRange

POINTS = [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.filterwarnings("ignore:The point is on a limit")
@pytest.mark.parametrize("seed", range(10))
def test_a_gain_is_that_of_one_side(seed):
    """Two tables and a split range in a row, all with their corners on one grid, and a lag before one of them."""
    random, plant = np.random.default_rng(seed), pn.Flowsheet()
    plant.first = LookupTable(input=0.5, x=POINTS, y=POINTS if seed % 2 else list(random.permutation(POINTS)))
    plant.lag = Lag(input=plant.first.output, time_constant="1 s")
    plant.split = SplitRange(input=plant.lag.output, ranges=[(0, 0.5), (0, 0.5)], splits=[0.5])
    heights = POINTS if seed % 3 == 0 else list(random.uniform(0, 1, 5))
    plant.last = LookupTable(input=plant.split.outputs[0] + plant.split.outputs[1], x=POINTS, y=heights)
    model = plant.compile()

    def steady(value):
        return model.steady_state(parameters={"first.input": value})

    for value in (0.25, 0.5, random.uniform(0.05, 0.95)):
        point = steady(value)
        sides = [si(steady(value + step)["last.output"] - point["last.output"]) / step for step in (-1e-4, 1e-4)]
        linear = model.linearize("first.input", "last.output", at=point)
        assert min(abs(linear.gain().m - side) for side in sides) < 1e-5
        if abs(sides[0] - sides[1]) > 0.05 * max(map(abs, sides)):
            assert "on a limit or a switch" in " ".join(linear.warnings)


def test_a_straight_table_has_one_slope_at_its_points_and_no_warning():
    plant = pn.Flowsheet()
    plant.lag = Lag(input=0.25, time_constant="1 s")
    plant.table = LookupTable(input=plant.lag.output, x=POINTS, y=[3 * x for x in POINTS])
    linear = plant.compile().linearize("lag.input", "table.output", at="steady")
    assert linear.gain().m == pytest.approx(3, rel=1e-12)
    assert not linear.warnings
