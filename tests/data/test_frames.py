"""pandas objects drive free inputs, and a timedelta is a time."""

from datetime import timedelta

import pandas as pd
import pytest

import heated_room
import procnet as pn

MINUTES, POWER = pd.to_timedelta([0, 1, 2], unit="min"), [0, None, 4]
STAMPS = pd.Timestamp("2024-10-27 00:59", tz="UTC").tz_convert("Europe/Oslo") + MINUTES
RAMPS = {
    "timedeltas": pd.DataFrame({"Q [kW]": POWER}, MINUTES),
    "timestamps": pd.DataFrame({"Q [kW]": POWER}, STAMPS),
    "a named index": pd.DataFrame({"Q [kW]": POWER}).rename_axis("t [min]"),
    "a column of times": pd.DataFrame({"Q [kW]": POWER, "when": STAMPS, "note": list("abc")}),
    "a series": pd.Series(POWER, MINUTES, name="Q [kW]"),
    "the unit in its name": {"Q": pd.Series(POWER, MINUTES, name="JY101 [kW]")},
    "the unit in its key": {"Q [kW]": pd.Series(POWER, MINUTES)},
    "a pair": {"Q": (MINUTES[::2], ["0 kW", "4 kW"])},
    "a list of timedeltas": {"Q": ([timedelta(0), timedelta(minutes=2)], ["0 kW", "4 kW"])},
}


@pytest.fixture(scope="module")
def model():
    return heated_room.build(sealed=True).compile()


@pytest.mark.parametrize("form", RAMPS)
def test_a_ramp_gives_the_area_under_it(model, form):
    scenario = pn.Scenario(timedelta(minutes=2), initial={"T": "0 degC"}, inputs=RAMPS[form])
    table = pn.sweep(model, scenario, measures="T", workers=1)
    result = model.simulate(MINUTES[2], initial={"T": "0 degC"}, inputs=RAMPS[form], times=MINUTES)
    assert [table["T"][0].m_as("degC"), result["T"][-1].m_as("degC")] == pytest.approx([24, 24], rel=1e-5)


def test_a_result_drives_the_same_run_again(model):
    changes = [(timedelta(seconds=5), "Q", "7 kW")]
    first = model.simulate("9 s", changes=changes, time_limit=timedelta(minutes=1), max_step=timedelta(seconds=1))
    again = model.simulate("9 s", inputs=first.to_pandas())
    assert again.at(timedelta(seconds=9))["T"].m_as("degC") == pytest.approx(20 + (10 + 28) / 10, rel=1e-6)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (pd.DataFrame({"Q [kW]": [1, 2]}), "has no times"),
        (pd.DataFrame({"Q": POWER}, MINUTES), r"'Q \[W\]'"),
        (pd.DataFrame({"Q [kW]": list("abc")}, MINUTES), "does not hold numbers"),
        (pd.Series(POWER, MINUTES), "has no name"),
        (pd.DataFrame({"Q [kW]": POWER}, STAMPS[::-1]), "backwards"),
    ],
)
def test_what_a_frame_leaves_open_is_refused(model, inputs, words):
    with pytest.raises(pn.ProcnetError, match=words):
        model.simulate("1 s", inputs=inputs)
