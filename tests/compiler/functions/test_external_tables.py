"""CasADi's interpolants, which stay calls within an expression."""

import math

import casadi
import numpy as np
import pytest

import procnet as pn
from parts import si

SECOND = pn.Q(1, "s")
GRID = np.linspace(-1, 4, 6)


def relaxing(law):
    """x' = law(x, u) - x, through a chain of calculated variables."""

    class Relaxing(pn.Component):
        u = pn.Input("1", default=1)
        x = pn.Variable("1", initial=0)
        half, y, gap = pn.Variable("1"), pn.Variable("1"), pn.Variable("1")

        def equations(self):
            yield self.half == self.x / 2
            yield self.y == law(2 * self.half, self.u)
            yield self.gap == self.y - self.x
            yield SECOND * pn.der(self.x) == self.gap

    return Relaxing().compile()


def look_up(table, *arguments):
    return pn.external(table, [(argument, "1") for argument in arguments], ["1"])[0]


@pytest.mark.parametrize("kind", ["linear", "bspline"])
@pytest.mark.parametrize("variables", [1, 2])
def test_a_table_of_a_plane_gives_its_run_and_its_slopes(kind, variables):
    if variables == 1:
        line = casadi.interpolant("line", kind, [GRID], GRID / 2)
        model = relaxing(lambda x, u: look_up(line, x) + 2 * look_up(line, look_up(line, 2 * u)))
    else:
        plane = casadi.interpolant("plane", kind, [GRID, GRID], np.add.outer(GRID, GRID / 2).ravel())
        a, b = casadi.MX.sym("a"), casadi.MX.sym("b")
        plane = casadi.Function("plane", [a, b], [plane(casadi.vertcat(a, b))])
        model = relaxing(lambda x, u: look_up(plane, x, u))
    assert si(model.simulate("3 s").final["x"]) == pytest.approx(2 * (1 - math.exp(-1.5)), rel=1e-5)
    assert si(model.simulate("60 s", changes=[("1 s", "u", 0.6)]).final["y"]) == pytest.approx(1.2, rel=1e-5)
    assert model.linearize("u", "y", at="steady").gain().m == pytest.approx(2)


def test_a_short_batch_in_a_table_of_time_is_not_stepped_over():
    plan = casadi.interpolant("plan", "linear", [[0, 40_000, 40_030, 40_060, 90_000]], [0, 0, 1, 0, 0])
    model = relaxing(lambda x, u: x + look_up(plan, pn.time / SECOND))
    assert si(model.simulate("1 day").final["x"]) == pytest.approx(30, rel=1e-4)
