import numpy as np
import pytest

import procnet as pn
from parts import Bath, Body, Feed, Heater, Reservoir, S, Vessel, si, toy


def test_two_heat_capacities_joined_directly_act_as_one():
    plant = pn.Flowsheet()
    plant.a, plant.b, plant.heater = Body(capacity="10 J/K"), Body(capacity="30 J/K"), Heater(power="80 W")
    plant.connect(plant.a.port, plant.b.port, plant.heater.port)
    model = plant.compile()
    end = model.simulate("5 s", initial={"b.T": "300 K"}).final
    assert len(model.states) == 1
    assert [si(end[name]) for name in ("a.T", "a.port.Q", "b.port.Q")] == pytest.approx([310, 20, 60])


def test_a_capacity_on_a_given_temperature_follows_its_series():
    plant = pn.Flowsheet()
    plant.body, plant.bath = Body(capacity="10 J/K"), Bath()
    plant.connect(plant.body.port, plant.bath.port)
    series = (pn.Q([0, 10, 20], "s"), pn.Q([300, 320, 310], "K"))
    result = plant.compile().simulate("30 s", inputs={"bath.T": series}, times=pn.Q([5, 15, 25], "s"))
    assert si(result["body.port.Q"]) == pytest.approx([20, -10, 0])


def test_two_gas_volumes_joined_directly_share_a_pressure():
    plant = pn.Flowsheet()
    plant.a, plant.b, plant.feed = Vessel(), Vessel(V="3 m^3", T="400 K"), Feed(m="0.1 kg/s", h="350 kJ/kg")
    plant.connect(plant.a.port, plant.b.port, plant.feed.port)
    model = plant.compile()
    end = model.simulate("10 s").final
    assert len(model.states) == 3
    assert si(end["b.p"]) == pytest.approx(1e5 + 3 / 7 * 350e3 / 4, rel=1e-6)  # U = p V / (gamma - 1)
    assert si(end["a.M"] + end["b.M"]) == pytest.approx(1e5 / 9e4 + 3e5 / 12e4 + 1, rel=1e-6)


def test_a_volume_on_a_fixed_pressure_is_flushed():
    plant = pn.Flowsheet()
    plant.vessel, plant.feed, plant.vent = Vessel(), Feed(m="1 kg/s", h="400 kJ/kg"), Reservoir()
    plant.connect(plant.vessel.port, plant.feed.port, plant.vent.port)
    result = plant.compile().simulate("1 s")
    # M T is constant, so dT/dt = m T (400 K - T) / (M T): a logistic curve.
    expected = 400 / (1 + np.exp(-400 * si(result.time) / (1e5 / 300)) / 3)
    assert si(result["vessel.T"]) == pytest.approx(expected, rel=1e-5)


def test_der_of_an_expression_and_of_what_follows_from_the_states():
    model = toy(
        lambda m: [
            pn.der(m.x) * S == 1,
            m.y == pn.sin(m.x),
            m.slope == pn.der(m.y) * S,
            m.product == pn.der(m.x * m.y) * S,
            m.curvature == pn.der(pn.der(m.y)) * S**2,
        ],
        x=0, y=0, slope=0, product=0, curvature=0,
    )  # fmt: skip
    result = model.simulate("7 s")
    t = si(result.time)
    assert model.states == ("x",)
    assert si(result["slope"]) == pytest.approx(np.cos(t), abs=1e-6)
    assert si(result["product"]) == pytest.approx(np.sin(t) + t * np.cos(t), abs=1e-5)
    assert si(result["curvature"]) == pytest.approx(-np.sin(t), abs=1e-6)


def test_der_of_a_product_conserves_the_product():
    model = toy(lambda m: [pn.der(m.mass) * S == 1, pn.der(m.mass * m.h) * S == 5], mass=1, h=2)
    assert si(model.simulate("3 s").final["h"]) == pytest.approx((2 + 15) / 4)


@pytest.mark.parametrize(
    "current",
    [
        lambda m: m.C * pn.der(m.a - m.b),
        lambda m: m.C * (pn.der(m.a) - pn.der(m.b)),
        lambda m: m.C * pn.der(m.a) - m.C * pn.der(m.b),
    ],
)
def test_a_capacitor_between_two_nodes(current):
    """1 V, 2 ohm, the capacitor, 3 ohm, ground: each node's balance holds the same combination of derivatives."""
    model = toy(
        lambda m: [(1 - m.a) / 2 == current(m), current(m) == m.b / 3],
        a=0, b=0, C=pn.Parameter("s", default="1 s"),
    )  # fmt: skip
    result = model.simulate("4 s", initial={"b": 0.6}, parameters={"C": "0.4 s"})
    assert len(model.states) == 1
    assert si(result["b"]) == pytest.approx(0.6 * np.exp(-si(result.time) / 2), abs=1e-6)


def test_floating_capacitors_in_parallel_add_up():
    model = toy(
        lambda m: [
            m.u == m.a - m.b,
            m.v == m.a - m.b,
            m.i == 0.1 * pn.der(m.u) * S + 0.3 * pn.der(m.v) * S,
            m.i == (1 - m.a) / 2,
            m.i == m.b / 3,
        ],
        u=0, v=0, a=0, b=0, i=0,
    )  # fmt: skip
    assert si(model.simulate("2 s", initial={"u": 0}).final["v"]) == pytest.approx(1 - np.exp(-1), abs=1e-6)


def test_a_loop_of_floating_capacitors_behind_another():
    """1 V, 1 ohm, two capacitors in parallel, one more in series, 1 ohm: 0.5 F in all."""

    def equations(m):
        yield from (m.u == m.a - m.b, m.v == m.b - m.a, m.w == m.b - m.c)
        yield m.i == (0.25 * pn.der(m.u) - 0.75 * pn.der(m.v)) * S
        yield from (m.i == pn.der(m.w) * S, m.i == 1 - m.a, m.i == m.c)

    model = toy(equations, **dict.fromkeys("uvwabci", 0))
    assert si(model.simulate("1 s").final["i"]) == pytest.approx(0.5 / np.e, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*impulse")
def test_a_jump_that_would_take_an_impulse_is_warned_of():
    model = toy(
        lambda m: [m.a + m.b == m.source, pn.der(m.a) == 3 * pn.der(m.b)], a=0, b=0, source=pn.Input("1", default=0)
    )
    assert "source jumps at t = 1 s" in model.simulate("2 s", changes=[("1 s", "source", 4)]).warnings[0]
    ramped = model.simulate("2 s", inputs={"source": (pn.Q([1, 1.001], "s"), pn.Q([0, 4]))})
    assert (ramped.warnings, si(ramped.final["b"])) == ((), pytest.approx(1))


def pendulum():
    return toy(
        lambda m: [
            pn.der(m.x) * S == m.u,
            pn.der(m.y) * S == m.v,
            pn.der(m.u) * S == -m.force * m.x,
            pn.der(m.v) * S == -m.force * m.y - 9.81,
            m.x**2 + m.y**2 == 1,
        ],
        x=0.6, y=-0.8, u=0, v=0, force=0,
    )  # fmt: skip


def test_a_choice_of_states_that_fails_is_refused_by_name():
    with pytest.raises(pn.SolverError, match=r"(?s)x \*\* 2 \+ y \*\* 2 == 1.*chose x and u as states"):
        pendulum().simulate("5 s", initial={"y": 0, "v": 0})


def test_a_pendulum_keeps_its_length_and_its_energy():
    result = pendulum().simulate("5 s", initial={"x": 0.6, "u": 0}, rtol=1e-9)
    x, y, u, v = (si(result[name]) for name in "xyuv")
    assert x.min() == pytest.approx(-x[0], abs=1e-3)
    assert x**2 + y**2 == pytest.approx(1, abs=1e-6)
    assert (u**2 + v**2) / 2 + 9.81 * y == pytest.approx(9.81 * y[0], abs=1e-4)


def test_a_prescribed_output_is_inverted_through_three_lags():
    model = toy(
        lambda m: [
            pn.der(m.a) * S == m.u - m.a,
            pn.der(m.b) * S == m.a - m.b,
            pn.der(m.c) * S == m.b - m.c,
            m.c == pn.exp(pn.time / S),
        ],
        a=0, b=0, c=0, u=0,
    )  # fmt: skip
    assert si(model.simulate("1 s").final["u"]) == pytest.approx(8 * np.e)
