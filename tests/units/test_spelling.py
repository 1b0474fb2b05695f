import math
import pickle

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnet as pn
from parts import component, si


def read(value, unit, **declared):
    """The SI value that a parameter declared in `unit` gets."""
    block = component(lambda m: [m.y == m.x], x=pn.Parameter(unit, **declared), y=pn.Variable(unit, **declared))
    block.x = value
    return si(block.compile().start()["y"])


@pytest.mark.parametrize(
    ("typed", "unit", "expected"),
    [
        ("1,5 bar", "Pa", 1.5e5),
        ("1 000 kg", "kg", 1000),
        ("1.234,5 kg", "kg", 1234.5),
        ("20 degC", "K", 293.15),
        ("20 °C", "degC", 293.15),
        ("68 degF", "K", 293.15),
        ("20 degC", "delta_degC", 20),
        ("36 °F", "delta_degC", 20),
        ("4.18 kJ/kg/degC", "J/(kg K)", 4180),
        ("4.18 kJ/kgK", "J/(kg K)", 4180),
        ("4.18 kJ/(kg K)", "J/(kg K)", 4180),
        ("150 W/m2K", "W/(m^2 K)", 150),
        ("5 barg", "Pa", 601325),
        ("10 psig", "bar", 101325 + 68947.57293168),
        ("5 bara", "Pa", 5e5),
        ("3 m3/h", "m^3/s", 3 / 3600),
        ("3 m³/h", "L/s", 3 / 3600),
        ("36 t/h", "kg/s", 10),
        ("3000 rpm", "Hz", 50),
        ("3000 rpm", "rad/s", 100 * math.pi),
        ("50 %", "1", 0.5),
        (pn.Q(4.18, "kJ/kg/degC"), "J/(kg K)", 4180),
        (pint.UnitRegistry().Quantity(20, "degC"), "K", 293.15),
    ],
)
def test_values_are_read_as_an_engineer_means_them(typed, unit, expected):
    assert read(typed, unit) == pytest.approx(expected, rel=1e-12)


def test_gauge_pressure_has_no_offset_in_a_difference():
    assert read("2 barg", "Pa", difference=True) == 2e5


@pytest.mark.parametrize(
    ("typed", "unit", "words"),
    [
        ("1,500 kg", "kg", "ambiguous"),
        ("50 Hz", "rad/s", "2π"),
        ("5 brr", "Pa", "Did you mean 'bar'"),
        (5, "Pa", "needs a unit"),
        ("20 C", "K", "degC"),
        ("3 ton", "kg", "907 kg"),
        ("1.5.2 bar", "Pa", "cannot read"),
        ("nan bar", "Pa", "NaN"),
    ],
)
def test_what_could_be_misread_is_refused(typed, unit, words):
    with pytest.raises(pn.ProcnetError, match=words):
        read(typed, unit)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("0123456789.,-e /^*()kgbarmsK°C%", max_size=14))
def test_any_text_is_read_or_refused_in_words(text):
    try:
        quantity = pn.Q(text)
    except pn.UnitError as error:
        assert str(error)
    else:
        assert isinstance(quantity, pint.Quantity)


def test_quantities_pickle_into_the_same_registry():
    assert pickle.loads(pickle.dumps(pn.Q(2, "barg"))).to("bar") + pn.Q(1, "bar") == pn.Q(4.01325, "bar")


def test_a_result_in_rpm_converts_to_hertz_without_a_factor():
    assert pn.Q(3000, "rpm").to("Hz").magnitude == pytest.approx(50)
