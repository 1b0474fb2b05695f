"""CSV files and data frames carry their units, and read back."""

import csv
import re

import pytest

import heated_room
import procnet as pn


@pytest.fixture(scope="module")
def result():
    return pn.run(heated_room.__file__)


def test_csv_reads_back_with_its_jumps(result, tmp_path):
    result.to_csv(tmp_path / "room.csv")
    lines = (tmp_path / "room.csv").read_text().splitlines()
    assert lines[0] == "time [s],T [degC],Q [kW],T_out [degC],rise [K]"
    table = pn.read_table(tmp_path / "room.csv")
    for name in result.names:
        assert table[name].times.magnitude == pytest.approx(result.time.magnitude, rel=1e-14)
        assert table[name].values.m_as(result[name].units) == pytest.approx(result[name].magnitude, rel=1e-13)
    again = pn.run(heated_room.__file__, pn.Scenario("300 s", steady=True), inputs=table)
    assert again.final["T"].m_as("K") == pytest.approx(result.final["T"].m_as("K"), abs=2e-3)


def test_data_frame(result):
    frame = result.to_pandas("room.T", "room.loss")
    assert (frame.index.name, *frame.columns) == ("time [s]", "room.T [degC]", "room.loss [W/K]")
    assert list(frame.iloc[0]) == pytest.approx([20, 100])


def test_no_formula_gets_through(tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)x", "a;=1+1", 'b,"=1+1']
    plant = heated_room.build()
    plant.expose(**dict.fromkeys(names, plant.room.outside))
    plant.compile().simulate("1 s", parameters={"T_out": "-5 degC"}).to_csv(tmp_path / "room.csv", *names)
    header, first, *_ = csv.reader((tmp_path / "room.csv").read_text().splitlines())
    assert not any(re.search(r'(^|[;,])"?[-=+@]', cell) for cell in header)
    assert first[1] == "-5"
    assert list(pn.read_table(tmp_path / "room.csv")) == names


def test_a_failure_leaves_the_old_file(result, tmp_path):
    (tmp_path / "room.csv").write_text("old")
    with pytest.raises(pn.ProcnetError, match="'rise'"):
        result.to_csv(tmp_path / "room.csv", "T", "rize")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("room.csv", "old")]
