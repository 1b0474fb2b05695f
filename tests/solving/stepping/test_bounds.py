import numpy as np
import pytest

import procnet as pn
from parts import BOTH_SOLVERS, S, si, toy

KW = 1e-14
CHARGE_BALANCES = {"quadratic": lambda m: m.H * (m.H - m.acid) == KW, "quotient": lambda m: m.H - KW / m.H == m.acid}


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
@pytest.mark.parametrize("balance", CHARGE_BALANCES)
def test_a_titration_keeps_to_its_positive_root(balance, solver):
    model = toy(
        lambda m: [pn.der(m.acid) * S == -1e-3, CHARGE_BALANCES[balance](m), m.pH == -pn.log10(m.H)],
        acid=0.01, pH=7, H=pn.Variable("1", guess=0.01, min=0),
    )  # fmt: skip
    times = np.array([5, 9.99, 10.01, 20])
    acid = 0.01 - 1e-3 * times
    hydroxide = (np.sqrt(acid**2 + 4 * KW) - acid) / 2
    result = model.simulate("20 s", times=pn.Q(times, "s"), solver=solver)
    assert si(result["pH"]) == pytest.approx(14 + np.log10(hydroxide), abs=1e-3)


def test_a_variable_with_no_solution_within_its_bounds_crosses_them():
    model = toy(lambda m: [m.x**3 + m.x == 2 - pn.time / S], x=pn.Variable("1", guess=1, min=0))
    with pytest.warns(pn.ProcnetWarning, match="x fell below its min of 0 at t = 2 s, and reached -1"):
        assert si(model.simulate("4 s").final["x"]) == pytest.approx(-1)
