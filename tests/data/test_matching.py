"""Series and tables drive free inputs."""

import math

import numpy as np
import pint
import pytest

import heated_room
import procnet as pn


@pytest.fixture(scope="module")
def model():
    return heated_room.build(sealed=True).compile()


@pytest.fixture
def table(tmp_path):
    def table(text, **arguments):
        (tmp_path / "log.csv").write_text(text)
        return pn.read_table(tmp_path / "log.csv", **arguments)

    return table


def energy(model, inputs, until="20 s"):
    """The heat put into the sealed room, in kJ."""
    result = model.simulate(until, initial={"T": "0 degC"}, inputs=inputs)
    return 10 * result.final["T"].m_as("degC")


def test_a_series_is_linear_or_held_and_keeps_its_ends():
    times, values = ["10 s", "20 s", "20 s", "0.5 min"], ["0 degC", "283.15 K", "20 degC", "40 degC"]
    at = pn.Q([0, 15, 20, 25, 99], "s")
    assert pn.Series(times, values).at(at).m_as("degC") == pytest.approx([0, 5, 20, 30, 40])
    assert pn.Series(times, values, held=True).at(at).m_as("degC") == pytest.approx([0, 0, 20, 20, 40])


def test_pairs_series_and_tables_give_the_area_under_the_curve(model, table):
    own = pint.UnitRegistry().Quantity
    text = "time [s],ROOM.HEAT [KW]\n0,0\n10,4"
    assert energy(model, {"Q": (own([0, 10], "s"), own([0, 4], "kW"))}) == pytest.approx(60, abs=0.02)
    assert energy(model, {"room.heat": pn.Series(["0 s", "10 s"], ["0 W", "4 kW"], held=True)}) == pytest.approx(
        40, abs=0.02
    )
    assert energy(model, table(text)) == pytest.approx(60, abs=0.02)
    assert energy(model, table(text, held=True)) == pytest.approx(40, abs=0.02)


@pytest.mark.parametrize("held", [False, True])
def test_a_single_row_spike_in_a_long_table_is_not_stepped_over(model, table, held):
    rows = "".join(f"{time},{50 * (time == 7321)}\n" for time in range(10_000))
    assert energy(model, table("t [s],Q [kW]\n" + rows, held=held), "10000 s") == pytest.approx(50, abs=0.02)


def test_measured_columns_are_left_alone_and_strange_ones_remarked_on(model, table):
    with pytest.warns(UserWarning, match=r"log\.csv.*'humidity' is not in the model.*'room.loss' is a parameter"):
        found = energy(model, table("t [s],Q [kW],T [K],humidity,room.loss [W/K]\n0,1,300,0.4,7"))
    assert found == pytest.approx(20, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\nt [s],Q\n0,1", r"row 2.*'Q' has no unit.*units="),
        ("t [s],Q [bar]\n0,1", "row 1.*Q is in W.*bar"),
        ("t [s],Q [kW],room.outsid [K]\n0,1,280", r"row 1.*Did you mean 'room\.outside'"),
        ("t [s],T [K]\n0,300", r"row 1.*none of the columns.*room\.outside and room\.heat"),
        ("t [s],Q [kW],room.heat [kW]\n0,1,1", "both drive room.heat"),
        ("t [s],Q [kW]\n0,1\n5,-1", "Q at 5 s.*below its minimum"),
        ("t [s],T_out [K],Q\n0,280,Bad\n1,281,Bad", "row 2.*'Bad'"),
        ("t [s],T_out [K],Q [kW]\n0,280,", "'Q' has no values"),
    ],
)
def test_mistakes_in_a_table(model, table, text, message):
    with pytest.raises(pn.ProcnetError, match=rf"log\.csv.*{message}"):
        energy(model, table(text))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"room.haet": (["0 s"], ["1 W"])}, "room.heat"),
        ({"T": (["0 s"], ["300 K"])}, "cannot drive T.*equations"),
        ({"room.loss": (["0 s"], ["1 W/K"])}, "parameter.*changes="),
        ({"Q": "1 kW"}, "parameters="),
        ({"Q": (np.arange(2), ["1 W", "2 W"])}, "Q.*needs a unit"),
        ({"Q": (["0 s", "1 s"], ["1 W"])}, "2 times but 1 values"),
        ({"Q": (["1 s", "0 s"], ["1 W", "2 W"])}, "backwards"),
        ({"Q": (["0 s"], pn.Q([math.nan], "W"))}, "index 0.*nan"),
        ({"Q": (["0 s", "1 s"], ["1 W", "2 bar"])}, "mix"),
        ("log.csv", "read_table"),
    ],
)
def test_mistakes_in_a_dict(model, inputs, message):
    with pytest.raises(pn.ProcnetError, match=message):
        energy(model, inputs)
