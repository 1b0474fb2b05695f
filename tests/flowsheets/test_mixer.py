"""The mixer against closed forms, and figures from a separate model of Zotică (2023), chapter 3."""

from functools import cache

import numpy as np
import pytest

import procnet as pn


@cache
def run(scenario, structure, **options):
    return pn.run("mixer", scenario, structure=structure, **options)


def read(result, second, name):
    return result.at(f"{second} s")[name].m_as("degC" if name.startswith("T") else "kg/s")


def series(result, *names):
    return [result[name].m_as("degC" if name.startswith("T") else "kg/s") for name in names]


@pytest.mark.parametrize(("structure", "rate", "first_move"), [("dynamic", 0.1, 5.1667), ("static", 0.11, 5.1333)])
def test_an_inverse_decouples_and_rejects_the_feed_temperatures(structure, rate, first_move):
    result = run("M1", structure)
    t, (F, Fs, T) = result.time.m_as("s"), series(result, "F", "Fs", "T")
    assert F == pytest.approx(Fs, abs=0.001)
    assert T == pytest.approx(np.where(t < 100, 35, 36 - np.exp(-rate * (t - 100))), abs=0.002)
    assert read(result, 100, "F1") == pytest.approx(first_move, abs=0.001)
    assert read(result, 250, "F1") == pytest.approx(6.3333, abs=0.001)


@pytest.mark.parametrize("scenario", ["M1", "M2"])
@pytest.mark.parametrize("structure", ["dynamic", "static"])
def test_the_derived_law_is_the_one_found_by_hand(scenario, structure):
    F1, F2, Fs, T, Ts, T1, T2 = series(run(scenario, structure), "F1", "F2", "Fs", "T", "Ts", "T1", "T2")
    request = (Fs * (T - T2) + 0.1 * 100 * (Ts - T) if structure == "dynamic" else Fs * (Ts - T2)) / (T1 - T2)
    assert F1 == pytest.approx(np.clip(request, 0, 10), abs=0.001)
    assert F2 == pytest.approx(np.clip(Fs - request, 0, 10), abs=0.001)


@pytest.mark.parametrize(
    ("structure", "T_310", "F_end", "T_end"),
    [("dynamic", 36.0743, 13.5255, 36.7295), ("feedback-a", 35.3746, 12.857, 35), ("feedback-b", 39.1065, 15, 40)],
)
def test_what_is_given_up_at_the_limit(structure, T_310, F_end, T_end):
    result = run("M2", structure)
    assert [read(result, 299, name) for name in ("F1", "F2", "T")] == pytest.approx([9, 6, 35], abs=0.001)
    assert [read(result, second, "T") for second in (310, 500)] == pytest.approx([T_310, T_end], abs=0.002)
    assert [read(result, 500, name) for name in ("F1", "F")] == pytest.approx([10, F_end], abs=0.001)


@pytest.mark.parametrize(("A", "T_end"), [(-0.1, 32.5), (-0.2, 33.846), (-0.05, 29.0)])
def test_a_faster_pole_hides_more_of_a_bad_measurement(A, T_end):
    result = run("M3", "dynamic", A=A)
    assert read(result, 600, "T") == pytest.approx(T_end, abs=0.002)
    assert series(result, "F")[0] == pytest.approx(10, abs=0.001)


def test_without_a_pole_the_temperature_runs_away():
    result = pn.run("mixer", "M3", parameters={"law.A[1]": "0 1/s"})
    assert [read(result, second, "T") for second in (120, 600)] == pytest.approx([29.066, 15], abs=0.002)
    assert [read(result, 600, name) for name in ("F1", "F2")] == pytest.approx([10, 0], abs=0.001)
