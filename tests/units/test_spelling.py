import datetime
import math
import pickle

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnet as pn
from parts import component, si
from procnet.units.convert import measure
from procnet.units.spelling import unreviewed
from procnet.units.vocabulary import REVIEWED, TRADE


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


@pytest.mark.filterwarnings("ignore:.*reviewed units")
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


POUND, GALLON, AIR = 0.45359237, 231 * 0.0254**3, 101325
# The spellings, an SI unit, and what 2 of them are by their definitions. A mole of ideal gas at 0 °C is 22.41397 L.
TRADE_UNITS = [
    ("bbl|BBL|barrels", "m3", 84 * GALLON),
    ("bbl/day|bpd|BPD", "m3/s", 84 * GALLON / 86400),
    ("mt/h|MT/hr|tph|TPH", "kg/s", 2000 / 3600),
    ("kpph|klb/h|KPPH|KLB/HR", "kg/s", 2000 * POUND / 3600),
    ("Mcal/h|MCAL/H", "W", 2 * 4.184e6 / 3600),
    ("MWth|MW(th)|MWe|MWTH", "W", 2e6),
    ("deg. C|deg.C|degrees Celsius|DEG. C", "K", 275.15),
    ("deg. F", "K", (2 + 459.67) / 1.8),
    ("deg. K", "K", 2),
    ("kg/cm2g|kg/cm2(g)|kgf/cm² g|kg/cm2G|KG/CM2(G)", "Pa", 2 * 98066.5 + AIR),
    ("ata|kg/cm2|kg/cm2(a)|kgf/cm^2|ATA", "Pa", 2 * 98066.5),
    ("mmWC|mm H2O|mmH2O|mm w.c.|MMWC", "Pa", 2 * 9.80665),
    ("mmWG|mmWC(g)|mmH2O(g)", "Pa", 2 * 9.80665 + AIR),
    ("inH2O|in. w.c.|INH2O", "Pa", 2 * 25.4 * 9.80665),
    ("lbmol|lb-mol|LBMOL", "mol", 2000 * POUND),
    ("Nm3/h|nm3/h|Nm³/h|NM3/H", "mol/s", 2 / 0.02241397 / 3600),
    ("kNm3|KNM3", "mol", 2000 / 0.02241397),
    ("Sm3|Sm^3|SM3", "mol", 2 / 0.02241397 * 273.15 / 288.15),
    ("MMscfd|MMscf/d|MMSCFD", "mol/s", 2e6 * 0.3048**3 / 0.02241397 * 491.67 / 519.67 / 86400),
    ("cfm|CFM", "m3/s", 2 * 0.3048**3 / 60),
    ("rpm/s|RPM/S", "Hz/s", 2 / 60),
    ("rpm/s", "rad/s^2", 4 * math.pi / 60),
    ("rpm/bar", "Hz/Pa", 2 / 60e5),
]


@pytest.mark.parametrize(("spellings", "unit", "expected"), TRADE_UNITS)
def test_trade_units_mean_the_same_typed_in_a_heading_and_in_a_result(tmp_path, spellings, unit, expected):
    for spelling in spellings.split("|"):
        (tmp_path / "log.csv").write_text(f"t [s],x [{spelling}]\n0,2\n", encoding="utf-8")
        assert pn.read_table(tmp_path / "log.csv")["x"].values.m_as(unit) == pytest.approx([expected], rel=1e-6)
        if not spelling.isupper():
            assert pn.Q(f"2 {spelling}", unit).magnitude == pytest.approx(expected, rel=1e-6)
            assert pn.Q(expected, unit).m_as(spelling) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("unit", ["Mlb/h", "MBtu/h", "MLB/HR", "mbtu", "Mgal/d", "km3/h", "km³", "Mm3/d"])
def test_a_unit_with_two_readings_is_refused_with_both(tmp_path, unit):
    (tmp_path / "log.csv").write_text(f"t [s],x [{unit}]\n0,2\n", encoding="utf-8")
    for use in (lambda: pn.Q(2, unit), lambda: pn.Q("2 kg/s").to(unit), lambda: pn.read_table(tmp_path / "log.csv")):
        with pytest.raises(pn.UnitError, match=r"ambiguous.*(thousand|million).* and .*Write"):
            use()


def test_every_reviewed_word_is_a_unit():
    assert not [word for word in [*REVIEWED, *TRADE] if unreviewed(word)]


def test_any_other_unit_works_and_says_how_it_was_read():
    for use in (
        lambda: pn.Q("1 furlong").m_as("m"),
        lambda: read("1 furlong", "m"),
        lambda: pn.Q(
            1,
            "furlong",
        ).m_as("m"),
    ):
        with pytest.warns(pn.ProcnetWarning, match=r"'furlong'.*201\.168 m") as caught:
            assert use() == pytest.approx(201.168, rel=1e-5)
        assert caught[0].filename == __file__


def test_a_conversion_that_only_pint_can_read_still_works():
    assert pn.Q("2 kg/m2").m_as("kg/cm**2") == pytest.approx(2e-4)
    assert pn.Q("2 m2").m_as("square meter") == 2


def test_an_amount_of_gas_is_not_a_volume():
    with pytest.raises(pn.UnitError, match="amount of gas"):
        read("100 Nm3/h", "m^3/s")


@pytest.mark.parametrize("unit", ["h^999999999", "((h^20)^20)^20", "Ym^29"])
@pytest.mark.filterwarnings("ignore:'Ym'")
def test_an_absurd_power_is_refused(unit):
    with pytest.raises(pn.UnitError, match="Check its exponents"):
        pn.Q(f"1 {unit}", "s")


@pytest.mark.parametrize("time", [datetime.timedelta(minutes=2), np.timedelta64(120_000, "ms")])
def test_a_timedelta_is_a_time(time):
    assert read(time, "s") == pn.Q(time).m_as("s") == pn.Q(time, "min").magnitude * 60 == 120


def test_what_procnet_writes_for_a_reviewed_unit_reads_back_the_same():
    for word in REVIEWED:
        unit = measure(pn.Q(1.0, word))[1]
        assert measure(f"1 {unit.text}")[1].scale == pytest.approx(unit.scale), word
