import numpy as np
import pytest

import procnet as pn
from parts import Feed, Pipe, Reservoir, S, Vessel, heated_room, si, toy, two_masses


def filling():
    plant = pn.Flowsheet()
    plant.vessel, plant.feed = Vessel(), Feed(m="0.1 kg/s", h="300 kJ/kg")
    plant.connect(plant.vessel.port, plant.feed.port)
    return plant.compile()


def test_conserved_quantities_start_from_the_guesses_of_their_component():
    result = filling().simulate("1 s", initial={"vessel.T": "400 K"})
    assert si(result["vessel.M"])[0] == pytest.approx(1e5 / (300 * 400))
    assert {name: why for name, (_, why) in result.start_values.items()} == {
        "vessel.T": "initial condition",
        "vessel.p": "guess",
    }


def test_a_condition_may_be_on_any_variable_or_derivative():
    model = heated_room(controlled=False).compile()
    assert si(model.start(initial={"wall.a.Q": "50 W"})["T"]) == pytest.approx(298.15)
    assert si(model.start(initial={"der(room.T)": "0 K/s"})["T"]) == pytest.approx(303.15)


def test_more_conditions_than_states_are_fine_if_they_agree():
    assert si(two_masses().compile().start(initial={"wall.a.Q": "1 kW"})["hot.T"]) == pytest.approx(373.15)


def test_a_declared_condition_can_be_dropped():
    point = two_masses().compile().start(initial={"wall.a.Q": "100 W", "hot.T": None})
    assert si(point["hot.T"]) == pytest.approx(283.15)


def test_a_lag_starts_at_its_input():
    class Lag(pn.Component):
        input = pn.Input()
        output = pn.Output(guess=lambda self: self.input)

        def equations(self):
            yield pn.der(self.output) * S == self.input - self.output

    plant = two_masses()
    plant.lag = Lag(input=plant.wall.a.Q)
    assert si(plant.compile().start()["lag.output"]) == pytest.approx(1000)


@pytest.mark.parametrize("drop", [4.0, 0.0, -9.0])
def test_a_square_law_starts_from_zero_flow(drop):
    model = toy(lambda m: [m.flow * abs(m.flow) == m.dp], flow=0, dp=pn.Input("1", default=0))
    result = model.simulate("2 s", parameters={"dp": drop}, changes=[("1 s", "dp", 16)])
    assert si(result["flow"])[[0, -1]] == pytest.approx([np.sign(drop) * abs(drop) ** 0.5, 4], abs=1e-6)


def test_a_loop_starts_although_its_first_branches_have_no_solution():
    def root(dp):
        return pn.where(dp >= 0, 1, -1) * pn.sqrt(abs(dp))

    model = toy(lambda m: [m.flow == root(10 - m.p), m.flow == 2 * root(m.p - 5)], flow=0, p=1)
    assert si(model.start()["p"]) == pytest.approx(6)


def test_a_guess_picks_among_solutions():
    assert [si(toy(lambda m: [m.x**2 == 4], x=guess).start()["x"]) for guess in (-1, 1)] == pytest.approx([-2, 2])


def test_a_far_guess_is_damped():
    assert si(toy(lambda m: [pn.arctan(m.x) == 0.5], x=50).start()["x"]) == pytest.approx(np.tan(0.5))


def test_a_solution_far_below_its_guess_is_still_accurate():
    assert si(toy(lambda m: [pn.log(m.x) == -20], x=1).start()["x"]) == pytest.approx(np.exp(-20), rel=1e-5, abs=0)


def test_a_long_line_of_pipes_is_one_loop():
    plant = pn.Flowsheet()
    plant.high, plant.low, plant.pipes = Reservoir(p="301 bar", h="5 J/kg"), Reservoir(), [Pipe() for _ in range(300)]
    ends = [plant.high.port, *(port for pipe in plant.pipes for port in (pipe.a, pipe.b)), plant.low.port]
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        plant.connect(a, b)
    end = plant.compile().simulate("2 s", changes=[("1 s", "high.p", "601 bar")]).final
    assert [si(end[name]) for name in ("pipes[150].a.m", "pipes[150].a.p", "low.received")] == pytest.approx(
        [2, 301e5, 5]
    )


def test_a_run_continues_from_another_with_its_changes():
    model, change = heated_room().compile(), ("10 s", "tc.setpoint", "40 degC")
    whole = model.simulate("60 s", changes=[change])
    second = model.simulate("60 s", start=model.simulate("25 s", changes=[change]))
    assert si(second.time)[0] == 25
    assert si(second.final["T"]) == pytest.approx(si(whole.final["T"]), abs=1e-4)


def test_a_condition_on_top_of_a_point_keeps_the_rest_of_it():
    model = filling()
    before = model.simulate("5 s").final
    after = model.simulate("6 s", start=before, initial={"vessel.T": "500 K"}).at("5 s")
    assert [si(after["vessel.T"]), si(after["vessel.p"])] == pytest.approx([500, si(before["vessel.p"])])


def test_a_point_starts_another_model_with_the_same_names():
    point = heated_room(controlled=False).compile().steady_state()
    result = heated_room().compile().simulate("1 s", start=point)
    assert si(result["T"])[0] == pytest.approx(303.15)
    assert result.start_values["tc.integral"][1] == "guess"
