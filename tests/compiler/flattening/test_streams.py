import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnet as pn
from parts import Feed, FluidPort, Pipe, Reservoir, Vessel, si


def junction(flows, enthalpies):
    plant = pn.Flowsheet()
    plant.feeds = [Feed(m=pn.Q(m, "kg/s"), h=pn.Q(h, "J/kg")) for m, h in zip(flows, enthalpies, strict=True)]
    plant.sink = Reservoir(h="7 J/kg")
    plant.connect(plant.sink.port, *(feed.port for feed in plant.feeds))
    return plant


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(1, 90), st.integers(0, 1000))
def test_every_branch_receives_the_mixture_of_the_others(count, seed):
    random = np.random.default_rng(seed)
    flows, enthalpies = random.uniform(-1, 2, count), random.uniform(0, 100, count)
    point = junction(flows, enthalpies).compile().start()
    supplies, offered = np.maximum(np.r_[flows, -flows.sum()], 0), np.r_[enthalpies, 7]
    for at, port in enumerate([*(f"feeds[{i}].port" for i in range(count)), "sink.port"]):
        others = np.arange(count + 1) != at
        if supplies[others].sum() > 0:
            arriving = point._values[point._catalog.find(port + ".h:arriving")]
            assert arriving == pytest.approx(np.average(offered[others], weights=supplies[others]))


@pytest.mark.parametrize("count", [2, 20])
def test_a_junction_at_rest_gives_the_plain_mean(count):
    point = junction([0] * count, range(count)).compile().start()
    assert si(point["sink.received"]) == pytest.approx((count - 1) / 2)


class Manifold(pn.Component):
    """Two inlets joined inside."""

    first = FluidPort()
    second = FluidPort()
    outlet = FluidPort()

    def build(self):
        self.pipe = Pipe()
        self.connect(self.first, self.second, self.pipe.a)
        self.connect(self.pipe.b, self.outlet)


@pytest.mark.parametrize(("second", "at_sink", "at_second"), [(3, 40, 10), (-0.5, 10, 10), (-4, 10, 77.5)])
def test_streams_mix_through_nested_ports_in_either_direction(second, at_sink, at_second):
    class Probe(Feed):
        received = pn.Variable("J/kg")

        def equations(self):
            yield from super().equations()
            yield self.received == pn.in_stream(self.port.h)

    plant = pn.Flowsheet()
    plant.a, plant.b = Feed(m="1 kg/s", h="10 J/kg"), Probe(m=pn.Q(second, "kg/s"), h="50 J/kg")
    plant.manifold, plant.sink = Manifold(), Reservoir(h="100 J/kg")
    plant.connect(plant.a.port, plant.manifold.first)
    plant.connect(plant.b.port, plant.manifold.second)
    plant.connect(plant.manifold.outlet, plant.sink.port)
    point = plant.compile().start()
    assert (si(point["sink.received"]), si(point["b.received"])) == pytest.approx((at_sink, at_second))
    assert si(point["manifold.outlet.m"]) == pytest.approx(-1 - second)


@pytest.mark.parametrize("count", [1, 3, 200])
def test_a_stirred_volume_exchanges_with_each_branch(count):
    flows, enthalpies = np.linspace(0.02, -0.01, count), np.linspace(3e5, 5e5, count)
    plant = pn.Flowsheet()
    plant.vessel = Vessel(V="10 m^3")
    plant.feeds = [Feed(m=pn.Q(m, "kg/s"), h=pn.Q(h, "J/kg")) for m, h in zip(flows, enthalpies, strict=True)]
    for feed in plant.feeds:
        plant.connect(plant.vessel.port, feed.port)
    point = plant.compile().start()
    assert si(point["der(vessel.M)"]) == pytest.approx(flows.sum())
    assert si(point["der(vessel.U)"]) == pytest.approx(flows @ np.where(flows > 0, enthalpies, 3e5))


@pytest.mark.parametrize("takers", [2, 12])
@pytest.mark.parametrize(("back", "hot_share"), [(1e-6, 0), (0.5, 1)])
def test_a_leak_back_from_one_inlet_does_not_decide_what_an_idle_one_would_draw(takers, back, hot_share):
    class Taker(pn.Component):
        inlet = FluidPort()
        m, h = pn.Input("kg/s", default="0 kg/s"), pn.Input("J/kg", default="100 J/kg")
        received = pn.Variable("J/kg")

        def equations(self):
            yield self.inlet.m == self.m
            yield self.inlet.h == self.h
            yield self.received == pn.in_stream(self.inlet.h)

    plant = pn.Flowsheet()
    plant.main = Reservoir(h="7 J/kg")
    plant.takers = [Taker(m=pn.Q(-back, "kg/s")), *(Taker() for _ in range(takers - 1))]
    plant.connect(plant.main.port, *(taker.inlet for taker in plant.takers))
    assert si(plant.compile().start()["takers[1].received"]) == pytest.approx(7 + 93 * hot_share)
