import math

import pytest
from pytest import approx

import procnet as pn
from analysis_plants import Doubted, Heater, Oscillator, Vessel, build, factored, state_space
from procnet_control import DeadTime, TransferFunction


def test_a_first_order_process_in_a_loop_is_found_exactly(tmp_path):
    fit = build("fast").compile().step_test("heater.duty", "T")
    assert fit.kind == "first order"
    assert fit.size.m_as("kW") == approx(0.1)
    assert fit.gain.m_as("K/kW") == approx(2, rel=1e-4)
    assert fit.time_constant.m_as("s") == approx(50, rel=1e-4)
    assert fit.delay.m == 0
    assert fit.error < 1e-4
    simulated, fitted = fit.plot(file=tmp_path / "fit.png").axes[0].lines
    assert simulated.get_ydata()[-1] == approx(0.2, rel=1e-3) == fitted.get_ydata()[-1]
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_dead_time_is_found():
    plant = pn.Flowsheet()
    plant.heater = Heater()
    plant.pipe = DeadTime(input=plant.heater.T, delay="12 s")
    fit = plant.compile().step_test("heater.duty", "pipe.output", size="-10 %")
    assert fit.size.m_as("kW") == approx(-1)
    assert (fit.delay.m_as("s"), fit.time_constant.m_as("s")) == approx((12, 50), rel=0.02)


def test_an_integrator_with_a_lag_and_an_inverse_response():
    fit = state_space(*factored(0.2, [5], [-3], integrators=1)).step_test("u[0]", "y[0]")
    assert fit.kind == "integrating"
    assert fit.slope.m_as("1/s") == approx(0.2, rel=0.01)
    assert fit.delay.m_as("s") == approx(8, rel=0.03)
    assert fit.gain.m == math.inf


def test_a_static_process():
    fit = state_space([[-1]], [[0]], [[0]], [[-4]]).step_test("u[0]", "y[0]")
    assert (fit.kind, fit.gain.m, fit.delay.m) == ("static", approx(-4), 0)
    assert pn.simc(fit, closed_loop_time="5 s")["integral_gain"].m_as("1/s") == approx(-0.05)


def test_drift_is_taken_out_and_a_later_point_serves():
    model = Heater().compile()
    warming = model.simulate("20 s", initial={"T": "0 degC"})
    with pytest.warns(pn.ProcnetWarning, match="before the output settled"):
        fit = model.step_test("duty", "T", at=warming, size="1 kW", until="60 s")
    assert (fit.gain.m_as("K/kW"), fit.time_constant.m_as("s")) == approx((2, 50), rel=1e-3)
    assert "before the output settled" in repr(fit)


def test_a_test_of_default_length_ends_before_the_tank_overflows():
    model = Vessel().compile()
    with pytest.warns(pn.ProcnetWarning, match="before the output settled"):
        assert model.step_test("opening", "level", size=0.5).slope.m_as("m/s") == approx(0.05, rel=0.1)
    with pytest.raises(pn.SolverError, match="overflows"):
        model.step_test("opening", "level", size=0.5, until="1 h")


def test_a_fully_open_valve_is_stepped_shut():
    model = Vessel(opening=1, drain="0.1 m^3/s").compile()
    fit = model.step_test("opening", "level")
    assert fit.size.m == approx(-0.01)
    assert fit.gain.m_as("m") == approx(2, rel=0.01)


def test_a_poor_fit_is_pointed_out():
    with pytest.warns(pn.ProcnetWarning, match="The fit is off"):
        assert "Look at its plot" in Oscillator(damping=0.05).compile().step_test("u", "y", size="1 m").warnings[0]


def test_a_pid_gets_two_lags_from_the_test():
    fit = state_space(*factored(2, [10, 4])).step_test("u[0]", "y[0]")
    tuning = pn.simc(fit, closed_loop_time="5 s", controller="PID")
    assert [value.m for value in tuning.values()] == approx([1.4, 14, 40 / 14], rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("level", "outflow"), {}, "Name a parameter or an input"),
        (("pumped", "level"), {}, "pumped is zero"),
        (("area", "opening"), {}, "no effect"),
        (("area", "opening"), {"until": "1 s"}, "does not respond"),
        (("opening", "level"), {"size": 0}, "zero"),
        (("opening", "level"), {"size": "1 bar"}, "dimensionless"),
        (("opening", "level"), {"until": "0 s"}, "length of the test"),
        (("opening", "level"), {"kind": "second order"}, "'integrating'"),
    ],
)
def test_mistakes(arguments, keywords, message):
    with pytest.raises(pn.ProcnetError, match=message):
        Vessel().compile().step_test(*arguments, **keywords)


def test_an_unstable_process_is_refused():
    with pytest.raises(pn.ProcnetError, match="unstable"):
        state_space([[0.1]], [[1]], [[1]], [[0]]).step_test("u[0]", "y[0]")


class Bowl(pn.Component):
    """A vessel that narrows towards its top, behind a slow valve."""

    valve = pn.Input("1", default=0.5)
    stem = pn.Variable("1", initial=0.5)
    level = pn.Variable("1", initial=0)

    def equations(self):
        yield pn.Q("5 s") * pn.der(self.stem) == self.valve - self.stem
        yield pn.Q("100 s") * (1 - self.level / 2) * pn.der(self.level) == self.stem - 0.5


def test_the_bend_of_a_long_ramp_is_not_taken_for_a_delay():
    fit = Bowl().compile().step_test("valve", "level", until="3 h")
    assert fit.kind == "integrating"
    assert fit.slope.m_as("1/s") == approx(0.01, rel=0.01)
    assert fit.delay.m_as("s") == approx(5, rel=0.2)


def test_a_slow_tail_is_not_taken_for_a_delay():
    plant = pn.Flowsheet()
    plant.process = TransferFunction(input=0.5, numerator=[440, 1], denominator=[1.5e6, 5.045e5, 1503, 1])
    fit = plant.compile().step_test("process.input", "process.output")
    assert fit.gain.m_as("") == approx(1, rel=0.01)
    assert fit.delay.m_as("s") < 4


def test_a_doubt_about_both_runs_is_issued_once():
    with pytest.warns(pn.ProcnetWarning) as caught:
        fit = Doubted(u=2).compile().step_test("u", "y", at="steady")
    assert [(str(item.message), item.filename) for item in caught] == [(fit.warnings[0], __file__)]
    assert "past the range of the law" in repr(fit)
