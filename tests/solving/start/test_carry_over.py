"""What a run takes over from an earlier point when parameters have changed since."""

import numpy as np
import pytest
from pytest import approx

import procnet as pn
from fluid_rigs import between, si
from procnet_control import PI, PID, Lag
from procnet_fluid import Drum, Valve
from procnet_media import IF97, Liquid


def loop(controller=PI, **settings):
    plant = pn.Flowsheet()
    plant.process = Lag(time_constant="5 s", **settings.pop("process", {}))
    plant.tc = controller(measurement=plant.process.output, setpoint=3, gain=1, integral_time="5 s", **settings)
    plant.connect(plant.tc.output, plant.process.input)
    return plant.compile()


@pytest.mark.parametrize("gain", [0.5, 4])
def test_a_new_gain_acts_from_a_steady_point_and_gives_no_bump(gain):
    """The integral time cancels the lag, so with a setpoint weight of b the output first jumps by gain * b."""
    model = loop(setpoint_weight=0.4)
    changes = [("1 s", "tc.setpoint", 4)]
    result = model.simulate("2 s", start=model.steady_state(), parameters={"tc.gain": gain}, changes=changes)
    assert si(result.at("0.99 s"), "tc.output") == approx(3)
    assert si(result.at("1.000001 s"), "tc.output") == approx(3 + 0.4 * gain, abs=1e-4)


def test_a_new_derivative_weight_leaves_a_loop_at_rest():
    result = loop(PID, derivative_time="1 s").simulate(
        "9 s", start="steady", changes=[("2 s", "tc.derivative_weight", 1)]
    )
    assert si(result, "tc.output") == approx(3)


def test_a_linear_model_at_the_start_has_the_setpoint_weight():
    model = loop(setpoint_weight=0.25, bias=3, process={"output": 3})
    assert model.linearize("tc.setpoint", "tc.output").D[0, 0] == approx(0.25)


def test_a_point_starts_a_loop_whose_bias_has_been_taken_out(tmp_path):
    loop(bias=2).steady_state().save(tmp_path / "biased.json")
    result = loop().simulate("10 s", start=pn.Point.load(tmp_path / "biased.json"))
    assert si(result, "tc.output") == approx(3)


@pytest.mark.parametrize("change", [{"drum.metal_mass": "40 t"}, {"drum.V": "30 m^3"}])
def test_a_resized_drum_keeps_its_readings(change):
    plant = pn.Flowsheet()
    plant.drum = Drum(medium=IF97(), V="20 m^3", height="2 m", metal_mass="25 t", p="70 bar", level="0.9 m")
    model = plant.compile()
    final = model.simulate("1 s", start=model.steady_state(), parameters=change).final
    assert (si(final, "drum.p"), si(final, "drum.level")) == approx((70e5, 0.9))


def test_a_new_cv_replaces_a_kv_that_was_solved_for():
    """Cv = 1.156 Kv, and Kv is the flow of water in m^3/h at a drop of 1 bar (IEC 60534-2-1)."""
    model = between(Valve(medium=Liquid(), Cv=5), p_in="2 bar", p_out="1 bar").compile()
    sized = model.steady_state(fix={"part.m_flow": "3 kg/s"}, free=["part.Kv"])
    flow = si(model.simulate("2 s", start=sized, changes=[("1 s", "part.Cv", 25)]), "part.m_flow")
    assert flow[np.r_[0, -1]] == approx([3, 25 / 1.156 / 3.6], rel=2e-3)
