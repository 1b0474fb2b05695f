import pickle

import casadi as ca
import numpy as np
import pytest

import procnet as pn
from parts import PI, Bath, Body, HeatPort, S, Wall, heated_room, si, toy, two_masses


class Rod(pn.Component):
    """Bodies in a row, each behind a wall."""

    count = pn.Option(3)
    capacity = pn.Parameter("J/K", default="30 J/K")
    end = HeatPort()
    mean = pn.Output("K")

    def build(self):
        self.cells = [Body(capacity=self.capacity / self.count) for _ in range(self.count)]
        self.walls = [Wall() for _ in range(self.count)]
        for before, wall, cell in zip([self.end, *(c.port for c in self.cells)], self.walls, self.cells, strict=False):
            self.connect(before, wall.a)
            self.connect(wall.b, cell.port)

    def equations(self):
        yield self.mean == sum(cell.T for cell in self.cells) / self.count


def rod_plant(count):
    plant = pn.Flowsheet()
    plant.bath, plant.rod = Bath(T="80 degC"), Rod(count=count)
    plant.connect(plant.bath.port, plant.rod.end)
    return plant


def test_nested_lists_are_named_by_their_place():
    model = rod_plant(1).compile()
    assert model.states == ("rod.cells[0].T",)
    assert si(model.simulate("3 s").final["rod.mean"]) == pytest.approx(353.15 - 60 * np.exp(-1), abs=1e-4)


def test_a_child_follows_its_parents_parameter_unless_it_is_set_itself():
    model = rod_plant(3).compile()
    point = model.start(parameters={"rod.capacity": "60 J/K", "rod.cells[1].capacity": "1 J/K"})
    assert [si(point[f"rod.cells[{i}].capacity"]) for i in range(3)] == [20, 1, 20]
    result = model.simulate("2 s", changes=[("1 s", "rod.capacity", "90 J/K")])
    assert si(result["rod.cells[2].capacity"])[[0, -1]].tolist() == [10, 30]


def test_children_and_defaults_may_be_written_in_the_class_body():
    class Pair(pn.Component):
        mass = pn.Parameter("kg", default="2 kg")
        capacity = pn.Parameter("J/K", default=pn.Q("5 J/(kg K)") * mass)
        whole = Body(capacity=capacity)
        half = Body(capacity=capacity / 2)
        bath = Bath(T=whole.T)

    plant = pn.Flowsheet()
    plant.pairs = [Pair(), Pair(mass="4 kg")]
    point = plant.compile().start(initial={"pairs[1].whole.T": "300 K"})
    assert [si(point[f"pairs[{i}].{name}.capacity"]) for i in (0, 1) for name in ("whole", "half")] == [10, 5, 20, 10]
    assert [si(point[f"pairs[{i}].bath.T"]) for i in (0, 1)] == pytest.approx([293.15, 300])


def test_a_long_sum_and_a_long_chain_need_no_recursion():
    result = rod_plant(2000).compile().simulate("1 ms", times=pn.Q([1], "ms"))
    assert result.statistics.linear_solver == "band"
    gained = 30 * (si(result["rod.mean"])[0] - 293.15)
    assert 0 < gained < 10 * 60 * 1e-3


def test_equations_are_traced_once_per_class_and_options():
    traced = []

    class Counted(Body):
        size = pn.Option(1)

        def equations(self):
            traced.append(self.size)
            yield from super().equations()

    plant = pn.Flowsheet()
    plant.bodies = [Counted(capacity=pn.Q(n + 1, "J/K"), size=n % 2) for n in range(10)]
    plant.compile().simulate("1 s", parameters={"bodies[3].capacity": "2 J/K"})
    assert sorted(traced) == [0, 1]


def test_an_unconnected_port_carries_no_flow():
    plant = pn.Flowsheet()
    plant.body, plant.wall = Body(capacity="1 J/K", T="50 degC"), Wall()
    plant.connect(plant.body.port, plant.wall.a)
    end = plant.compile().simulate("5 s").final
    assert (si(end["wall.b.Q"]), si(end["wall.b.T"])) == (0, pytest.approx(323.15))


def test_a_block_takes_its_units_from_its_connections():
    model = heated_room().compile()
    assert [model.unit(f"tc.{name}") for name in ("setpoint", "gain", "output", "integral")] == ["K", "W/K", "W", "W"]


def test_two_instances_of_a_block_may_differ_in_units():
    plant = heated_room()
    plant.outer = PI(setpoint="50 W", gain="0.01 K/W", measurement=plant.wall.a.Q)
    plant.connect(plant.outer.output, plant.tc.setpoint)
    assert si(plant.compile().steady_state()["T"]) == pytest.approx(298.15)


def test_a_setpoint_beside_a_difference_is_a_difference():
    class Approach(pn.Component):
        dT = pn.Output("delta_degC")

        def equations(self):
            yield self.dT == pn.Q("3 degC")

    plant = pn.Flowsheet()
    plant.approach = Approach()
    plant.pi = PI(setpoint="5 degC", gain="1 W/K", measurement=plant.approach.dT)
    assert si(plant.compile().start()["pi.output"]) == pytest.approx(2)


def test_short_names_cover_expressions_and_keep_their_unit():
    plant = two_masses()
    plant.expose(gap=plant.hot.T - plant.cold.T)
    plant.expose(flow=plant.wall.a.Q, unit="kW")
    result = plant.compile().simulate("1 s")
    assert result.names == ("gap", "flow")
    assert (result["gap"][0].magnitude, result["flow"][0].magnitude) == pytest.approx((100, 1))
    assert plant["flow"] is plant["flow"] and plant["wall.conductance"] is plant.wall.conductance


def test_an_external_function_is_differentiated_through():
    x = ca.SX.sym("x")
    cube = ca.Function("cube", [x], [x**3])
    model = toy(lambda m: [pn.der(pn.external(cube, [(m.x, "1")], ["1"])[0]) * S == 7], x=1)
    assert si(model.simulate("1 s").final["x"]) == pytest.approx(2, rel=1e-5)


def test_models_results_and_points_pickle_without_their_classes():
    model = pickle.loads(pickle.dumps(toy(lambda m: [pn.der(m.x) * S == -m.x, m.y == 2 * m.x], x=1, y=0)))
    result = pickle.loads(pickle.dumps(model.simulate("1 s")))
    point = pickle.loads(pickle.dumps(result.final))
    assert si(model.simulate("2 s", start=point)["y"])[-1] == pytest.approx(2 * np.exp(-2), rel=1e-5)


def test_the_model_can_be_inspected_in_the_users_names():
    model = two_masses().compile()
    assert (model.size.equations, model.size.states, model.size.algebraics) == (10, 2, 0)
    assert any(line.startswith("wall: a.Q == conductance * (a.T - b.T)  (parts.py:") for line in model.equations())
    assert len(model.equations(reduced=True)) == 3
    assert "hot.T and cold.T" in str(model)


def test_the_rate_of_a_speed_keeps_its_angle():
    class Shaft(pn.Component):
        speed = pn.Variable("rpm")

        def equations(self):
            yield pn.der(self.speed) == -self.speed / pn.Q("4 s")

    model = Shaft().compile()
    for rate in ("-30 rpm/s", f"{-np.pi} rad/s^2"):
        start = model.start(initial={"der(speed)": rate})
        assert (start["speed"].m_as("rpm"), start["der(speed)"].m_as("rad/s^2")) == pytest.approx((120, -np.pi))
