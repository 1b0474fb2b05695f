"""Robertson and Akzo Nobel are from the Test Set for IVP Solvers (University of Bari and CWI).

Two masses and Controlled temperature are from the Modelica Standard Library 4.0.0 and its reference results.
"""

import sys

import numpy as np
import pytest

import procnet as pn
from parts import BOTH_SOLVERS, NO_ODES, S, heated_room, si, times_of, toy, two_masses


def digits(point, names, published):
    return -np.log10(np.abs(np.array([si(point[name]) for name in names]) / published - 1).max())


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
@pytest.mark.parametrize("algebraic", [False, True])
def test_robertson(algebraic, solver):
    def equations(m):
        yield pn.der(m.a) * S == -0.04 * m.a + 1e4 * m.b * m.c
        yield pn.der(m.b) * S == 0.04 * m.a - 1e4 * m.b * m.c - 3e7 * m.b**2
        yield m.a + m.b + m.c == 1 if algebraic else pn.der(m.c) * S == 3e7 * m.b**2

    end = toy(equations, a=1, b=0, c=0).simulate("1e11 s", rtol=1e-8, atol=1e-14, solver=solver).final
    assert digits(end, "abc", [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050]) >= 4.5


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
def test_what_fresh_memory_holds_does_not_reach_the_jacobian(solver, monkeypatch):
    model = toy(lambda m: [pn.der(m.a) * S == -m.a, pn.der(m.b) * S == -2 * m.b], a=1, b=1)
    model.simulate("1 s", solver=solver)  # so that all imports are done
    monkeypatch.setattr(np, "empty", lambda shape, dtype=float, **_: np.full(shape, 10**9).astype(dtype))
    assert si(model.simulate("1 s", solver=solver).final["b"]) == pytest.approx(np.exp(-2), rel=1e-5)


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
def test_akzo_nobel(solver):
    def equations(m):
        r1, r2, r3 = 18.7 * m.a**4 * pn.sqrt(m.b), 0.58 * m.c * m.d, 0.58 / 34.4 * m.a * m.e
        r4, r5 = 0.09 * m.a * m.d**2, 0.42 * m.f**2 * pn.sqrt(m.b)
        yield pn.der(m.a) * S == -2 * r1 + r2 - r3 - r4
        yield pn.der(m.b) * S == -r1 / 2 - r4 - r5 / 2 + 3.3 * (0.9 / 737 - m.b)
        yield pn.der(m.c) * S == r1 - r2 + r3
        yield pn.der(m.d) * S == -r2 + r3 - 2 * r4
        yield pn.der(m.e) * S == r2 - r3 + r5
        yield 0 == 115.83 * m.a * m.d - m.f

    model = toy(equations, **dict.fromkeys("abcdef", 0))
    initial = dict(zip("abcdef", [0.444, 0.00123, 0, 0.007, 0, 0.35999964], strict=True))
    end = model.simulate("180 s", initial=initial, rtol=1e-8, atol=1e-10, solver=solver).final
    published = [0.1150794920661702, 1.203831471567715e-3, 0.1611562887407974]
    published += [3.656156421249283e-4, 1.708010885264404e-2, 4.873531310307455e-3]
    assert digits(end, "abcdef", published) >= 6


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
def test_two_masses(solver):
    result = two_masses().compile().simulate("1 s", times=pn.Q(np.arange(1, 11) / 10, "s"), solver=solver)
    hot = [366.9080, 361.4459, 356.6655, 352.4818, 348.8204, 345.6160, 342.8116, 340.3573, 338.2094, 336.3296]
    assert si(result["hot.T"]) == pytest.approx(hot, abs=2e-3)
    assert si(result["cold.T"]) == pytest.approx(323.15 - 50 * np.exp(-4 * si(result.time) / 3), abs=2e-4)


class ControlledTemperature(pn.Component):
    T = pn.Variable("K", initial="293.15 K")
    setpoint = pn.Variable("K")
    on = pn.Discrete("1", initial=1)

    def equations(self):
        rise = self.T - pn.Q("293.15 K")
        resistance = pn.Q("10 ohm") * (1 + rise / pn.Q("255 K"))
        current = pn.Q("10 V") / (resistance + pn.where(self.on, "1e-5 ohm", "1e5 ohm"))
        yield pn.Q("1 J/K") * pn.der(self.T) == resistance * current**2 - pn.Q("0.1 W/K") * rise
        yield self.setpoint == pn.Q("298.15 K") + pn.Q("25 K") * pn.clip((pn.time / S - 2) / 6, 0, 1)

    def events(self):
        yield pn.when(self.T >= self.setpoint + pn.Q("1 K")).set(self.on, 0)
        yield pn.when(self.T < self.setpoint - pn.Q("1 K")).set(self.on, 1)


@pytest.mark.parametrize("solver", BOTH_SOLVERS)
def test_controlled_temperature(solver):
    result = ControlledTemperature().compile().simulate("10 s", times=pn.Q(range(1, 11), "s"), solver=solver)
    switches = [0.62637, 2.26259, 2.67315, 3.07077, 3.52550, 3.89727, 4.40819, 4.75647, 5.34292]
    switches += [5.66932, 6.36627, 6.67163, 7.55612, 7.84017, 8.28526, 8.95210, 9.28842, 9.95529]
    published = [298.9299, 298.3797, 301.6717, 305.9085, 310.5230, 314.8223, 318.8037, 322.4593, 322.4403, 322.4210]
    assert [event.time.magnitude for event in result.events if event.time.magnitude] == pytest.approx(
        switches, abs=3e-3
    )
    assert len([time for time in times_of(result) if time]) == 18
    assert si(result["T"]) == pytest.approx(published, abs=0.02)


@pytest.mark.skipif(NO_ODES, reason="needs the extra 'odes'")
def test_the_two_bindings_agree_through_changes_and_saturation():
    model, times = heated_room().compile(), pn.Q(np.linspace(0, 200, 81), "s")
    changes = [("50 s", "tc.setpoint", "200 degC"), ("120 s", "tc.setpoint", "25 degC")]
    a, b = (model.simulate("200 s", changes=changes, times=times, solver=name) for name in ("ida", "scikits.odes"))
    assert b.statistics.solver == "scikits.odes"
    assert si(a["T"]) == pytest.approx(si(b["T"]), abs=1e-3)


def test_without_scikits_odes_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "scikits_odes_sundials.ida", None)
    with pytest.raises(pn.ProcnetError, match="pip install scikits-odes-sundials"):
        two_masses().compile().simulate("1 s", solver="scikits.odes")
