"""One record, laid out as historians and loggers lay theirs out."""

import datetime

import pytest

import heated_room
import procnet as pn

SECONDS, RECORD = [0, 30, 90], {"a": [1.5, 2.25, 7.0], "b": [20.0, 19.5, 21.0]}
STAMPS = ["2024-05-20 08:00:00", "2024-05-20 08:00:30", "2024-05-20 08:01:30"]


@pytest.fixture
def read(tmp_path):
    def read(content, **arguments):
        (tmp_path / "log.csv").write_text(content, encoding="utf-8")
        return pn.read_table(tmp_path / "log.csv", **arguments)

    return read


def samples(series):
    return list(series.times.magnitude), list(series.values.magnitude)


def wide(head, row, order=1):
    rows = [row.format(t=t, s=s, a=a, b=b) for t, s, a, b in zip(STAMPS, SECONDS, *RECORD.values(), strict=True)]
    return "\n".join([head, *rows[::order]]).strip()


def long(head, row, by_tag=False, order=1):
    cells = [(k, tag) for k in range(3) for tag in RECORD]
    cells.sort(key=lambda cell: cell[by_tag])
    rows = [row.format(t=STAMPS[k], s=SECONDS[k], tag=tag, v=RECORD[tag][k]) for k, tag in cells]
    return "\n".join([head, *rows[::order]])


LAYOUTS = {
    "tags in turn": (long("Quelle;Zeit;Betrag", "{tag};{t};{v}"), {}),
    "tag after tag": (long("When,Who,How much", "{t},{tag},{v}", by_tag=True), {}),
    "tags, newest first": (long("When,Who,How much", "{t},{tag},{v}", order=-1), {}),
    "tag after tag, newest first": (long("When,Who,How much", "{t},{tag},{v}", by_tag=True, order=-1), {}),
    "tags and elapsed time": (long("t [s],id,x", "{s},{tag},{v}"), {}),
    "tags with descriptions": (long("Text,Time,Tag,Value,Status", "About {tag},{t},{tag},{v},Good"), {}),
    "a column for each type": (long("tagpath,intvalue,floatvalue,dataintegrity,t_stamp", "{tag},NULL,{v},192,{t}"), {}),
    "a panel's own rows": (long("VarName;TimeString;VarValue;Validity", "{tag};{t};{v};1") + "\n$RT_COUNT$;8", {}),
    "stated roles": (long("w,x,y,z", "{t},{tag},3,{v}"), {"tag": "x", "value": "z", "time": "w"}),
    "newest first": (wide("Time,a,b", "{t},{a},{b}", order=-1), {}),
    "time after each value": (wide("a,Time,b,Time", "{a},{t},{b},{t}"), {}),
    "tags above": (wide("a,,,b\nTime,Value,Quality,Time,Value,Quality", "{t},{a},Good,{t},{b},Good"), {}),
    "descriptions below": (wide("Time,a,b\n,Drum pressure (bar),Air (degC)", "{t},{a},{b}"), {}),
    "descriptions that name the time": (wide("Time,a,b\nLocal time,Drum pressure,Room air", "{t},{a},{b}"), {}),
    "labelled rows": (wide("Tag,a,b\nDescription,Drum,Air\nUnits,bar,degC", "{t},{a},{b}"), {}),
    "a logger": (wide("TOA5,Roof,CR6\nTIMESTAMP,a,b\nTS,bar,Deg C\n,Min,Min", "{t},{a},{b}"), {}),
    "stated header": (wide("x,a,b\nwhen,one,two", "{t},{a},{b}"), {"header": 1}),
    "no header": (wide("", "{s},{a},{b}"), {"names": ["t [s]", "a", "b"]}),
    "other names": (wide("Time,Pen 1,Pen 2", "{t},{a},{b}"), {"names": ["t", "a", "b"]}),
    "Modelica": (wide('"time","a","der(a)","x[1,2]","b"', "{s},{a},0,0,{b}"), {}),
    "a mode is no tag": (
        wide("Time,a,Operator,b", "{t},{a},Kim,{b}").replace("2.25,Kim", "2.25,Ola")[:-1],
        {"tag": False},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_record(read, layout):
    table = read(LAYOUTS[layout][0], **LAYOUTS[layout][1])
    assert {tag: samples(table[tag]) for tag in RECORD} == {tag: (SECONDS, RECORD[tag]) for tag in RECORD}


def test_units_are_found_in_descriptions_and_among_settings(read):
    settings = wide("Y_Unit_Label\tbar\tDeg C\nX_Dimension\tTime\tTime\nX0\t0\t0\nX_Value\ta\tb", "{s}\t{a}\t{b}")
    for table in read(LAYOUTS["descriptions below"][0]), read(LAYOUTS["a logger"][0]), read(settings, units="SI"):
        assert table["b"].at("0 s") == pn.Q("20 degC")


def test_numbered_tags_and_several_values_for_each(read):
    table = read("t [s],boiler,p [bar],T [K]\n0,1,5,400\n0,2,6,410\n9,1,7,420\n9,2,8,430")
    assert samples(table["2.p"]) == ([0, 9], [6, 8])


def test_a_lone_tag_answers_to_both_names(read):
    table = read("Source,Time,Value\nTT1,08:00:00,5\nTT1,08:00:09,6", units={"Value": "K"})
    assert table["TT1"] is table["Value"]
    assert table["TT1"].at("9 s") == pn.Q("6 K")


def test_steps_with_a_label_are_not_taken_for_tags(read):
    assert list(read("t [s],shift,Q [kW]\n0,day,1\n5,day,1\n5,night,2\n8,night,2\n8,day,3\n9,day,3")) == ["Q"]


def test_a_column_that_may_hold_tags_is_pointed_out(read):
    with pytest.warns(pn.ProcnetWarning, match="tag='id'.*tag=False"):
        read("t [s],id,x\n0,FT1,1\n1,TT2,300\n3,FT1,2\n4,TT2,301")


@pytest.mark.parametrize("head", ["t1 [s],a,t2 [s],b", "a1 time [s],a1,b1 time [s],b1"])
def test_elapsed_times_for_each_signal(read, head):
    assert [samples(series)[0] for series in read(f"{head}\n0,1,2,3\n4,5,6,7").values()] == [[0, 4], [2, 6]]


def test_milliseconds_join_the_time_but_a_delay_does_not(read):
    rows = "\n08:00:01,250,1\n08:00:01,750,2\n08:00:03,0,3"
    assert samples(read("Time,Millitm,a" + rows)["a"])[0] == [0, 0.5, 1.75]
    assert samples(read("Time,delay [ms],a" + rows)["a"])[0] == [0, 0, 2]


def test_a_count_of_milliseconds_is_not_taken_for_seconds(read):
    content = "ts,a\n1716192000000,1\n1716192030000,2"
    for units in ({}, {"ts": "s"}):
        with pytest.raises(pn.ProcnetError, match="'ts': 'ms'"):
            read(content, units=units)
    assert samples(read(content, units={"ts": "ms"}, origin="2024-05-20T07:59Z")["a"])[0] == [60, 90]


@pytest.mark.parametrize("order", [1, -1])
def test_each_tag_passes_the_hour_that_comes_twice(read, order):
    rows = [f"2024-10-27 {t},{tag},1" for t in ("01:40", "02:20", "02:00", "02:40", "03:20") for tag in "ab"]
    table = read("\n".join(["Time,Tag,Value", *rows[::order]]), time_zone="Europe/Oslo")
    assert samples(table["a"])[0] == samples(table["b"])[0] == [2400 * k for k in range(5)]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Q", "Good", "Bad_CommFailure"),
        ("Status", 192, 24),
        ("QC", 192.0, 0.0),
        ("Validity", 1, 0),
        ("Quality", 0, "0x80050000"),
    ],
)
def test_bad_values_are_skipped(read, name, good, bad):
    for head, row in (("t [s],p [bar],{}", "{0},{1},{2}"), ("Tag,t [s],Value,Unit,{}", "p,{0},{1},bar,{2}")):
        content = "\n".join([head.format(name), row.format(0, 5, good), row.format(1, 0, bad), row.format(2, 7, good)])
        with pytest.warns(pn.ProcnetWarning, match="row 3.*skipped"):
            assert samples(read(content)["p"]) == ([0, 2], [5, 7])
        assert samples(read(content, good=good)["p"]) == ([0, 2], [5, 7])
        assert samples(read(content, columns="p", quality=False, tag="Tag" in head and "Tag")["p"])[1] == [5, 0, 7]


def test_an_unknown_code_is_pointed_out_but_a_measurement_is_no_verdict(read):
    with pytest.warns(pn.ProcnetWarning, match="not known.*good="):
        read("t [s],p,Quality\n0,5,3\n1,0,4")
    assert samples(read("t [s],p,Steam quality,Pump status\n0,5,0.9,1\n1,6,0,0")["p"])[1] == [5, 6]


def test_a_column_with_an_unknown_state_does_not_stop_the_others(read):
    table = read("t [s],pump,p\n0,Running,1\n1,Stopped,2\n2,Tripped,3")
    assert list(table) == ["p"]
    with pytest.raises(pn.ProcnetError, match=r"'Tripped'.*states="):
        table["pump"]


def test_states_are_numbers_and_are_held(read):
    table = read("t [s],pump,mode\n0,Running,Auto\n10,STOPPED,Hand", states={"auto": 2, "hand": 5})
    assert [table[name].at(pn.Q([9, 10], "s")).magnitude.tolist() for name in table] == [[1, 0], [2, 5]]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"origin": datetime.datetime(2024, 5, 20, 7, 59)}, ([60, 90, 150], [20, 19.5, 21])),
        ({"start": "20.05.2024 08:00:30"}, ([0, 60], [19.5, 21])),
        ({"start": "15 s", "end": "2024-05-20 08:01"}, ([15, 30, 60], [19.75, 19.5, 20.25])),
        ({"origin": "30 s", "end": datetime.timedelta(0)}, ([-30, 0], [20, 19.5])),
    ],
)
def test_origin_and_window(read, arguments, expected):
    assert samples(read(wide("Time,a,b", "{t},{a},{b}"), **arguments)["b"]) == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"start": "2024-05-21"}, "no values from start to end"),
        ({"origin": "01/02/2024"}, "two ways"),
        ({"origin": "2024-05-20 08:00Z"}, "likewise a zone"),
        ({"start": "1 min", "end": "1 s"}, "not before"),
    ],
)
def test_a_window_that_cannot_be_meant_is_refused(read, arguments, words):
    with pytest.raises(pn.ProcnetError, match=words):
        read(wide("Time,a,b", "{t},{a},{b}"), **arguments)


def test_files_on_different_clocks_are_pointed_out(read):
    model, outside = heated_room.build().compile(), f"Time,T_out [K]\n{STAMPS[1]},270\n{STAMPS[2]},276"
    heat = read(wide("Time,Q [kW]", "{t},{a}"))
    with pytest.warns(pn.ProcnetWarning, match="30 s apart.*origin="):
        model.simulate("1 min", inputs={**heat, **read(outside)})
    result = model.simulate("1 min", inputs={**heat, **read(outside, origin=heat)})
    assert result.final["T_out"].m_as("K") == pytest.approx(273)
    with pytest.warns(pn.ProcnetWarning, match="measured.*30 s apart"):
        result.plot("T_out", measured=read(outside))


def test_a_modelica_result_drives_a_model_in_si(read):
    table = read('"time","Q","der(x)"\n0,1000,0\n9,4000,0', columns="Q")
    assert heated_room.build().compile().simulate("3 s", inputs=table).final["Q"].m_as("kW") == pytest.approx(2)
