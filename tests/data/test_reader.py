"""Files as historians and spreadsheets save them give the clean file's numbers, or a message with row and cause."""

import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnet as pn
from procnet.data import cells

CLEAN = "time [s],p [bar],T [°C]\n0,1.5,20\n30,2.25,-3.5\n90,1200.5,21\n"
ROWS = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **arguments):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pn.read_table(path, **arguments)

    return read


def assert_clean(table):
    assert [name.lower() for name in table] == ["p", "t"]
    for name, unit, values in (("p", "bar", [1.5, 2.25, 1200.5]), ("T", "degC", [20, -3.5, 21])):
        assert table[name].times.m_as("s") == pytest.approx([0, 30, 90], abs=1e-4)
        assert table[name].values.m_as(unit) == pytest.approx(values, rel=1e-12)


def stamped(*times, header="Timestamp"):
    rows = (f"{time};{p};{T}" for time, p, T in zip(times, (1.5, 2.25, 1200.5), (20, -3.5, 21), strict=True))
    return "\n".join([f"{header};p [bar];T [°C]", *rows])


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman")
    },
    "Japanese code page": CLEAN.replace("°C", "℃").encode("cp932"),
    "decoded twice": CLEAN.encode().decode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and a commented header": "# " + CLEAN.replace(",", " "),
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.split("\n")),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u202f200"),
    "stated delimiter": "sep=;\n" + EUROPEAN,
    "titles": "Boiler 2; trend, north\nSite,Plant (north)\nExported,2024-01-05 10:00\nInterval,30\n\n" + CLEAN,
    "dated title": "Site,North\n2024-01-05,Daily report\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "comments and a footer": CLEAN.replace("\n30", "\n# pump on\n30") + "Average,401,12.5\nEnd of report\n",
    "repeated header": CLEAN.replace("\n30", "\ntime [s],p [bar],T [°C]\n30"),
    "round brackets": "Time (s),p(bar),T (deg C)\n" + ROWS,
    "row of units": "time,p,T\ns,bar,°C\n" + ROWS,
    "row of bracketed units": "Report,Boiler 2\ntime,p,T\n[s],(bar),[degC]\n" + ROWS,
    "descriptions and units": "Time,p,T\n,Drum pressure,Feed temperature\nsec,bar(a),C\n" + ROWS,
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "title case": "Time [Sec],P [Bar],T [Degc]\n" + ROWS,
    "minutes": CLEAN.replace("[s]", "[min]").replace("\n30", "\n0.5").replace("\n90", "\n1.5"),
    "other minus signs": CLEAN.replace("-3.5", "−3.5"),
    "trailing minus": CLEAN.replace("-3.5", "3.5-"),
    "units in the cells": "time,p,T\n0 s,1.5 bar,20 °C\n30 s,2.25 bar,-3.5 °C\n90 s,1200.5 bar,21 °C",
    "index and text columns": ",time [s],p [bar],Quality,T [°C]\n0,0,1.5,Good,20\n1,30,2.25,Good,-3.5\n"
    "2,90,1200.5,Good,21",
    "time last": "p [bar],T [°C],t [s]\n1.5,20,0\n2.25,-3.5,30\n1200.5,21,90",
    "ISO": stamped("2024-02-29T23:59:30", "2024-03-01T00:00:00", "2024-03-01T00:01:00.000"),
    "offsets": stamped("2024-10-27T02:59:30+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T01:01:00Z"),
    "named zones": stamped("2024-10-27 02:59:30 CEST", "2024-10-27 02:00:00 CET", "2024-10-27 02:01:00 CET"),
    "day first": stamped("31/01/2024 23:59:30", "01/02/2024", "01/02/2024 00:01"),
    "month first": stamped("1/31/2024 11:59:30 PM", "2/1/2024 12:00:00 AM", "2/1/2024 12:01:00 am"),
    "within one day": stamped("01/02/24 10:00:00", "01/02/24 10:00:30", "01/02/24 10:01:30"),
    "dots": stamped("01.02.2024 23:59:30", "02.02.2024 00:00:00,000", "02.02.2024 00.01.00"),
    "month names": stamped("01-Feb-24 23:59:30", "02-FEB-24 00:00:00", "02-feb-24 00:01:00"),
    "prose": stamped("Thu, Feb 1st, 2024 11:59:30 PM", "2 February 2024", "Fri Feb 2 00:01:00 2024"),
    "format in the header": stamped(
        "01/02/2024 23:59:30", "02/02/2024 00:00", "02/02/2024 00:01", header="Time [dd/mm/yyyy hh:mm]"
    ),
    "compact": stamped("20240201T235930", "20240202T000000", "20240202T000100"),
    "digits alone": stamped("20240201235930", "20240202000000", "20240202000100"),
    "date and time apart": stamped("2024-02-01;23:59:30", "2024-02-02;00:00", ";00:01:00", header="Date;Time"),
    "time of day": stamped("08:00:00", "08:00:30", "08:01:30"),
    "minutes and seconds": stamped("0:00", "0:30", "1:30", header="Time [mm:ss]"),
    "seconds since 1970": stamped(1700000000, 1700000030, 1700000090, header="time [s]"),
    "timestamps and spaces": "time p[bar] T[°C]\n2024-02-01 10:00:00 1.5 20\n2024-02-01 10:00:30 2.25 -3.5\n"
    "2024-02-01 10:01:30 1200.5 21",
    "a row for each tag": "Tag,Time,Value,Unit\np,10:00:00,1.5,bar\np,10:00:30,2.25,bar\np,10:01:30,1200.5,bar\n"
    "T,10:00:00,20,degC\nT,10:00:30,-3.5,degC\nT,10:01:30,21,degC",
}


@pytest.mark.parametrize("form", SAME)
def test_same_numbers_as_the_clean_file(read, form):
    assert_clean(read(SAME[form]))


AMBIGUOUS_DATES = stamped("01/02/2024 23:59:30", "02/02/2024 00:00:00", "02/02/2024 00:01:00")
PUT_BACK = stamped("2024-10-27 02:59:30", "2024-10-27 02:00:00", "2024-10-27 02:01:00")
# The file, what the message says, and the arguments that settle it.
REFUSED = {
    "day or month": (AMBIGUOUS_DATES, "row 3.*day or the month.*date_order='dmy'", {"date_order": "dmy"}),
    "no time unit": (CLEAN.replace(" [s]", ""), "row 1.*'time' has no unit", {"units": {"TIME": "s"}}),
    "spreadsheet dates": (
        stamped(*(45000 + seconds / 86400 for seconds in (0, 30, 90))),
        "row 1.*'Timestamp': 'day'",
        {"units": {"Timestamp": "day"}},
    ),
    "unknown unit": (CLEAN.replace("bar", "barr"), "row 1.*'p'.*unknown unit 'barr'", {"units": {"p": "bar"}}),
    "Bad": (CLEAN.replace("\n30", "\n\n10,Bad,Bad\n30"), "row 4.*'Bad'.*'p'.*missing=", {"missing": "bad"}),
    "Bad first": (CLEAN.replace("\n0", "\n-10,Bad,Bad\n0"), "row 2.*'Bad'", {"missing": ["Bad"]}),
    "NaN": (CLEAN + "95,nan,nan\n", "row 5.*'nan'", {"missing": ["NaN"]}),
    "clocks put back": (PUT_BACK, "row 3.*backwards.*time_zone=", {"time_zone": "Europe/Oslo"}),
    "hours or minutes": (stamped("0:00", "0:30", "1:30"), "row 2.*ambiguous", {"units": {"Timestamp": "mm:ss"}}),
    "backwards": (CLEAN.replace("90", "20"), "row 4.*backwards, from 30 to 20", None),
    "past midnight": (stamped("23:59:30", "00:00:00", "00:01:00"), "row 3.*backwards.*midnight", None),
    "seconds cut off": (stamped(*["2024-02-01 10:00"] * 3), "row 4.*third value", None),
    "no such date": (stamped("2024-02-28", "2024-02-29", "2024-02-30"), "row 4.*'2024-02-30'", None),
    "orders mixed": (stamped("13/01/2024", "01/14/2024", "15/01/2024"), "row 3.*'01/14/2024'", None),
    "zones mixed": (stamped("2024-02-01 10:00Z", "2024-02-01 11:00", "2024-02-01 12:00"), "row 3.*zones", None),
    "no time": (CLEAN.replace("30,", ","), "row 3.*no time", None),
    "text for the first time": (CLEAN.replace("\n0,", "\nBad,"), "row 2.*'Bad'", None),
    "spreadsheet error for a time": (CLEAN.replace("30,", "#REF!,"), "row 3.*#REF!", None),
    "bare decimal commas": (CLEAN.replace("2.25", "2,25"), "row 3.*4 cells, but 3 names.*decimal", None),
    "overflow": (CLEAN.replace("2.25", "1e999"), "row 3.*'1e999'", None),
    "another unit in one cell": (CLEAN.replace("2.25", "2.25 psi"), "row 3.*'2.25 psi'", None),
    "two units": (CLEAN.replace("\n", "\ns,kPa,°C\n", 1), "row 2.*second unit", None),
    "open quotation": (CLEAN.replace("1.5", '"1.5'), "row 2.*quotation", None),
    "same name twice": (CLEAN.replace("T [°C]", "p [bar]"), "row 1.*two columns are named 'p'", None),
    "milli or mega": (CLEAN.replace("bar", "mw"), "row 1.*mW or MW", None),
    "no header": (ROWS, "no table", None),
    "no rows": ("time [s],p [bar]\n", "no table", None),
    "empty": ("", "empty", None),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01" + bytes(range(1, 200)), "neither text nor", None),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls workbook", None),
    "damaged workbook": (b"PK\x03\x04 cut short", "not a readable", None),
}


@pytest.mark.parametrize("form", REFUSED)
def test_doubt_is_refused_with_file_row_and_cause(read, form):
    content, cause, remedy = REFUSED[form]
    with pytest.raises(pn.ProcnetError, match=rf"data\.csv.*{cause}"):
        read(content)
    if remedy:
        assert_clean(read(content, **remedy))


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("t [s],Q [kW]\n0,1.500\n1,950", [1.5, 950]),
        ("t [s];Q [kW]\n0;1,500\n1;2,250", [1.5, 2.25]),
        ("t [s];Q [kW]\n0;1.500\n1;2.25", [1.5, 2.25]),
        ("t [s];Q [kW]\n0,5;1.500\n1;950", [1500, 950]),
        ('t [s],Q [kW]\n0.5,"1,500"\n1,950', [1500, 950]),
        ("t [s]\tQ [kW]\n0\t1,500\n1\t1,000,000", [1500, 1e6]),
    ],
)
def test_the_rest_of_the_file_settles_a_mark_before_three_digits(read, content, values):
    assert list(read(content)["Q"].values.m_as("kW")) == values


@pytest.mark.parametrize("row", ["t [s];Q [kW]\n0;1.500", "t [s];Q [kW]\n0;1,500\n1;950", "t [s]\tQ [kW]\n0\t1,500"])
def test_otherwise_it_is_ambiguous(read, row):
    with pytest.raises(pn.ProcnetError, match=r"row 2.*1\.500 or 1500.*decimal="):
        read(row)
    assert {read(row, decimal=mark)["Q"].values[0].m_as("kW") for mark in ".,"} == {1.5, 1500}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *[("KG/S", "kg/s"), ("T/H", "t/h"), ("M3/H", "m^3/h"), ("m³/h", "m^3/h"), ("KW", "kW"), ("MW", "MW")],
        *[("mW", "mW"), ("Mbar", "mbar"), ("MPA", "MPa"), ("mPa s", "mPa s"), ("KJ/(KG K)", "kJ/(kg K)")],
        *[("BARG", "barg"), ("bar (g)", "barg"), ("DEG F", "degF"), ("%", "percent"), ("-", ""), ("W/mK", "W/(m K)")],
        *[("MΩ", "Mohm"), ("µF", "uF")],
    ],
)
def test_units_in_any_letter_case(read, written, meant):
    assert read(f"t [s],x ({written})\n0,1")["x"].values.units == pn.Q(1, meant).units


def test_an_index_is_not_a_unit(read):
    assert list(read("time [s],low.inputs[1],cells[3].T [K],z [1]\n0,1,2,3")) == ["low.inputs[1]", "cells[3].T", "z"]


def test_columns_are_chosen_renamed_and_held(read):
    content = "t [s],FT101.PV,Junk [ppx],TT7 [K]\n0,1,Bad,300\n10,3,2,310"
    table = read(content, columns={"ft101.pv": "feed", "TT7": "T"}, units={"feed": "t/h"}, held=["feed"])
    assert list(table) == ["feed", "T"]
    assert table["feed"].at("9 s") == pn.Q("1 t/h")
    assert table["T"].at("5 s") == pn.Q("305 K")
    with pytest.raises(pn.ProcnetError, match=r"row 1.*no column 'FT10\.PV'.*'FT101\.PV'"):
        read(content, columns=["FT10.PV"])


def test_each_column_keeps_its_own_times(read):
    sparse = read("t [s],a [m],b [m]\n0,1,\n5,,-9999\n7,,2\n10,3", missing=[-9999])
    paired = read("Time,a [m],Time,b [m]\n10:00:00,1,10:00:07,2\n10:00:10,3")
    for table in (sparse, paired):
        assert [list(table[name].times.magnitude) for name in "ab"] == [[0, 10], [7]]


def test_values_that_are_marked_bad(read):
    content = "t [s],p [bar],Quality\n0,5,Good\n1,0,Bad\n2,7,Good"
    with pytest.warns(pn.ProcnetWarning, match="row 3.*'p' is marked 'Bad'.*skipped") as caught:
        assert list(read(content)["p"].values.magnitude) == [5, 7]
    assert caught[0].filename == __file__
    assert list(read(content, missing="Bad")["p"].values.magnitude) == [5, 7]


def test_elapsed_time_keeps_its_start(read):
    assert list(read("t [h],p [bar]\n1,5\n2,6")["p"].times.m_as("s")) == [3600, 7200]


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(cells.SIZE_LIMIT + 1)
    with pytest.raises(pn.ProcnetError, match=r"huge\.csv.*limit of 100 MB"):
        pn.read_table(tmp_path / "huge.csv")
    with pytest.raises(pn.ProcnetError, match=r"absent\.csv.*No such file"):
        pn.read_table(tmp_path / "absent.csv")


@pytest.fixture
def workbook(tmp_path):
    def workbook(percent="", **sheets):
        book = openpyxl.Workbook()
        book.active.append(["Notes on this workbook"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell in sheet[percent] if percent else ():
                cell.number_format = "0.0%"
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return workbook


@pytest.mark.parametrize(
    "time",
    [
        lambda seconds: datetime.datetime(2024, 2, 1, 23, 59, 30) + datetime.timedelta(seconds=seconds),
        lambda seconds: datetime.time(8, *divmod(seconds, 60)),
        lambda seconds: datetime.timedelta(days=1, seconds=seconds),
    ],
)
def test_workbook_with_a_title_and_a_margin(workbook, time):
    rows = [[None, "Trend"], [], [None, "Time", "p", "T"], [None, None, "bar", "°C"]]
    rows += [[None, time(0), 1.5, 20], [None, time(30), "2,25", -3.5], [None, time(90), 1200.5, 21]]
    assert_clean(pn.read_table(workbook(data=rows)))


def test_a_cell_shown_as_a_percentage_is_not_divided_twice(workbook):
    table = pn.read_table(workbook("B", data=[["t [s]", "z [%]"], [0, 0.5], [1, 0.01234]]))
    assert table["z"].values.m_as("") == pytest.approx([0.5, 0.01234])


@pytest.mark.parametrize("form", ["0.0_%", '0.0"%"', "0.0*%", "0.0\\%"])
def test_a_percent_sign_that_only_pads_or_labels_a_cell_does_not_scale_it(workbook, form):
    book = openpyxl.load_workbook(path := workbook(data=[["t [s]", "z [%]"], [0, 40]]))
    book["data"]["B2"].number_format = form
    book.save(path)
    assert pn.read_table(path)["z"].values.m_as("%") == [40]


def test_workbook_doubts(workbook):
    path = workbook(a=[["t [s]", "p [bar]"], [0, 1], [1, "=B2*2"]], b=[["t [s]", "p [bar]"], [0, 7]])
    with pytest.raises(pn.ProcnetError, match=r"'a' and 'b' each hold a table.*sheet="):
        pn.read_table(path)
    with pytest.raises(pn.ProcnetError, match=r"data\.xlsx, sheet 'a', row 3.*no saved result"):
        pn.read_table(path, sheet="a")
    assert pn.read_table(path, sheet="B")["p"].at("0 s") == pn.Q("7 bar")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    values=st.lists(st.integers(-3_000_000, 3_000_000), min_size=1, max_size=5),
    digits=st.integers(0, 4),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    grouped=st.booleans(),
)
def test_any_spelling_of_numbers_is_right_or_refused(tmp_path_factory, values, digits, delimiter, decimal, grouped):
    numbers = np.array(values) / 10**digits
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    texts = [f"{number:{',' * grouped}.{digits}f}".translate(marks) for number in numbers]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(f"t [s]{delimiter}x [m]\n" + "".join(f'{i}{delimiter}"{text}"\n' for i, text in enumerate(texts)))
    assert list(pn.read_table(path, decimal=decimal)["x"].values.magnitude) == list(numbers)
    if grouped and not digits:
        return  # a column of nothing but 1.500 and the like is taken by the habit that goes with its delimiter
    try:
        assert list(pn.read_table(path)["x"].values.magnitude) == list(numbers)
    except pn.ProcnetError as error:
        assert "ambiguous" in str(error)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from([text for text in SAME.values() if isinstance(text, str)]), st.data())
def test_a_damaged_file_never_escapes_as_another_exception(tmp_path_factory, text, data):
    start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 12))
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(
        (text[:start] + data.draw(st.text('019,;.:-/"[( \neT²', max_size=4)) + text[start + length :]).encode()
    )
    try:
        table = pn.read_table(path)
    except pn.ProcnetError as error:
        assert "damaged.csv" in str(error)
    else:
        assert all(np.isfinite(series.values.magnitude).all() for series in table.values())
