"""The process with an unstable zero against closed forms, and figures from a separate model of Zotică (2023), ch. 3."""

import warnings

import numpy as np
import pytest

import procnet as pn


def close(expected):
    return pytest.approx(expected, rel=0.001, abs=0.001)


@pytest.mark.parametrize(("scenario", "y", "sign"), [("Z1", 1, 1), ("Z2", 0, -1)])
def test_the_inverse_holds_the_output_while_the_input_diverges(scenario, y, sign):
    t = np.linspace(1.5, 21, 40)
    with pytest.warns(UserWarning, match=r"unstable zero dynamics, with a pole at \+0.25 1/s"):
        result = pn.run("unstable_zero", scenario, structure="inverse", times=pn.Q(t, "s"))
    assert result["y"].m == close(y)
    assert result["u"].m == close(sign * (2 * np.exp((t - 1) / 4) - 1))
    assert "unstable zero dynamics" in result.events[0].description
    assert not result.warnings  # or the command line would print it twice


def test_feedback_is_stable():
    times = pn.Q(np.linspace(1.05, 100, 1980), "s")
    with warnings.catch_warnings(action="error", category=UserWarning):
        setpoint, disturbance = (pn.run("unstable_zero", s, structure="feedback", times=times) for s in ("Z1", "Z2"))
    y = setpoint["y"].m
    assert [y.min(), setpoint.at("21 s")["y"].m, y.max()] == close([-0.0821, 0.7239, 1.0307])
    assert disturbance["y"].m == close(1 - y)
    assert [setpoint.final[name].m for name in "uw"] == close([-1, 2])
