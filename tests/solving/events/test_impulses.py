"""Whatever steps the pressure of a volume directly is reported, and a ramp is not."""

import pytest

import procnet as pn
from parts import si
from procnet_control import Pulse, Ramp, Step
from procnet_fluid import Header, PressureBoundary
from procnet_media import IdealGas


def bottle_under(source):
    plant, air = pn.Flowsheet(), IdealGas()
    plant.source, plant.bottle = source, Header(medium=air, V="50 L", T="300 K")
    plant.main = PressureBoundary(medium=air, p=plant.source.output, T="300 K")
    plant.connect(plant.main.port, plant.bottle.port)
    return plant.compile()


@pytest.mark.parametrize(
    "source",
    [
        lambda: Step(before="2 bar", after="3 bar", start="2 s"),
        lambda: Pulse(base="2 bar", peak="3 bar", start="2 s", duration="1 s", period="2 s"),
    ],
)
def test_a_jump_by_a_block_is_reported_once(source):
    with pytest.warns(pn.ProcnetWarning, match=r"source\S* jumps at t = 2 s, and acts on a store"):
        assert len(bottle_under(source()).simulate("9 s").warnings) == 1


def test_a_ramp_heats_the_gas_without_a_warning():
    result = bottle_under(Ramp(before="2 bar", after="3 bar", start="2 s", duration="1 s")).simulate("9 s")
    assert si(result.final["bottle.T"]) == pytest.approx(3 / (2 / 300 + 1 / (1.4 * 300)), rel=1e-4)
