import math

import pytest
from pytest import approx

import procnet as pn
from analysis_plants import Heater, Oscillator

PEAK = math.exp(-math.pi * 0.3 / math.sqrt(1 - 0.3**2))


@pytest.fixture(scope="module", params=[None, [0, 33, 90]], ids=["default grid", "three outputs"])
def swing(request):
    times = request.param and pn.Q(request.param, "s")
    return Oscillator().compile().simulate("90 s", changes=[("5 s", "u", "2 m")], times=times, rtol=1e-9)


@pytest.fixture(scope="module")
def pulse():
    changes = [("100 s", "duty", "15 kW"), ("1100 s", "duty", "10 kW")]
    return Heater().compile().simulate("2100 s", changes=changes, times=pn.Q([0, 2100], "s"), rtol=1e-9)


def test_second_order_closed_forms(swing):
    assert pn.overshoot(swing, "y").m_as("") == approx(PEAK, rel=1e-5)
    assert pn.total_variation(swing, "y").m_as("m") == approx(2 * (1 + PEAK) / (1 - PEAK), rel=1e-5)
    first_crossing = (math.pi - math.acos(0.3)) / math.sqrt(1 - 0.3**2)
    expected = 2 * (0.6 + 2 * math.exp(-0.3 * first_crossing) / (1 - PEAK))
    assert pn.iae(swing, "y", "u").m_as("m*s") == approx(expected, rel=1e-5)


def test_a_jump_counts_once_and_exactly(pulse):
    assert pn.total_variation(pulse, "duty").m_as("kW") == approx(10, rel=1e-12)
    parts = [{"end": "100 s"}, {"start": "100 s", "end": "1100 s"}, {"start": "1100 s"}]
    assert [pn.total_variation(pulse, "duty", **part).m_as("kW") for part in parts] == approx([0, 5, 5])
    assert pn.iae(pulse, "duty", "10 kW").m_as("kJ") == approx(5000, rel=1e-12)
    assert pn.iae(pulse, "duty", "10 kW", start="99.9 s", end="100.123 s").m_as("kJ") == approx(0.615)


def test_first_order_closed_forms(pulse):
    up = {"start": "100 s", "end": "1100 s"}
    assert pn.iae(pulse, "T", "50 degC", **up).m_as("K*s") == approx(500, rel=1e-5)
    assert pn.overshoot(pulse, "T", **up).m_as("%") == approx(0, abs=1e-4)
    assert pn.settling_time(pulse, "T", **up).m_as("s") == approx(50 * math.log(50), rel=1e-4)
    assert pn.settling_time(pulse, "T", band="1 degC", **up).m_as("s") == approx(50 * math.log(10), rel=1e-4)
    assert pn.settling_time(pulse, "T", tolerance="5 %").m_as("s") == approx(1100 + 50 * math.log(20), rel=1e-4)
    assert pn.settling_time(pulse, "T", "60 degC", **up).m == math.inf
    assert pn.settling_time(pulse, "T", end="50 s").m == 0


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda r: pn.overshoot(r, "T"), "no step"),
        (lambda r: pn.iae(r, "T", "duty"), "its setpoint duty"),
        (lambda r: pn.iae(r, "T", "dutty"), "Did you mean 'duty'"),
        (lambda r: pn.iae(r, "T", 40), "needs a unit"),
        (lambda r: pn.total_variation(r, "T", end="1 h"), "within the run"),
        (lambda r: pn.total_variation(r["T"], "T"), "takes a result"),
        (lambda r: pn.settling_time(r, "T", tolerance=2), "between 0 and 100 %"),
    ],
)
def test_mistakes(pulse, measure, message):
    with pytest.raises(pn.ProcnetError, match=message):
        measure(pulse)


class Wave(pn.Component):
    y = pn.Variable("1")

    def equations(self):
        yield self.y == pn.sin(math.tau * pn.time / pn.Q("1 s"))


@pytest.mark.parametrize("periods", [500, 2000])
def test_a_wave_in_step_with_the_grid_does_not_alias(periods):
    result = Wave().compile().simulate(f"{periods} s")
    assert pn.iae(result, "y", 0).m_as("s") == approx(2 * periods / math.pi, rel=2e-4)
    assert pn.total_variation(result, "y").m == approx(4 * periods, rel=2e-4)


def test_a_wave_too_long_to_follow_is_pointed_out(monkeypatch):
    monkeypatch.setattr("procnet.analysis.measures._MOST_SAMPLES", 5000)
    with pytest.warns(pn.ProcnetWarning, match="y moves too fast.*start= and end="):
        pn.iae(Wave().compile().simulate("2000 s"), "y", 0)
