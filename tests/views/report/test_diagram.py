from itertools import pairwise
from xml.etree import ElementTree

import procnet as pn
from analysis_plants import build
from procnet_control import P
from procnet_thermal import HeatPort

SVG = "{http://www.w3.org/2000/svg}"


class Slab(pn.Component):
    """A lump with a resistance on one side."""

    a = HeatPort()
    b = HeatPort()
    heating = pn.Input("W", default="0 W")
    T = pn.Variable("K", guess="300 K")

    def equations(self):
        yield self.a.Q == pn.Q(1, "W/K") * (self.a.T - self.T)
        yield self.b.T == self.T
        yield pn.Q(1, "J/K") * pn.der(self.T) == self.a.Q + self.b.Q + self.heating


def chain(plant, slabs):
    for one, following in pairwise(slabs):
        plant.connect(one.b, following.a)
    return plant


def groups(plant, kind):
    root = ElementTree.fromstring(plant.compile().to_svg())
    return [group for group in root.iter(SVG + "g") if group.get("class") == kind]


def labels(plant, kind="equipment"):
    return [tuple(text.text for text in group.iter(SVG + "text")) for group in groups(plant, kind)]


def test_piping_is_solid_and_signals_are_dashed():
    plant = pn.Flowsheet()
    plant.first, plant.second, plant.third = Slab(), Slab(), Slab()
    plant.tc = P(measurement=plant.third.T, setpoint="300 K", gain="1 W/K")
    plant.connect(plant.first.b, plant.second.a, plant.third.a)
    plant.connect(plant.tc.output, plant.first.heating)
    assert [group.find(SVG + "path").get("stroke-dasharray") for group in groups(plant, "pipe")] == [None] * 3
    assert len(groups(plant, "junction")) == 1
    signals = groups(plant, "signal")
    assert {group.findtext(SVG + "title") for group in signals} == {
        "third.T → tc.measurement",
        "tc.output → first.heating",
    }
    assert all(group.find(SVG + "path").get("stroke-dasharray") for group in signals)


def test_long_lists_and_subsystems_collapse_and_short_lists_do_not():
    plant, wall = pn.Flowsheet(), pn.Flowsheet()
    wall.layers = [Slab(), Slab()]
    plant.wall = chain(wall, wall.layers)
    plant.few = [Slab(), Slab()]
    plant.cells = [Slab() for _ in range(50)]
    chain(plant, [wall.layers[1], *plant.few, *plant.cells])
    assert labels(plant) == [("wall", "Flowsheet"), ("few[0]", "Slab"), ("few[1]", "Slab"), ("cells[…]", "50 × Slab")]
    assert len(groups(plant, "pipe")) == 3


def test_thousands_of_separately_named_components():
    plant, slabs = pn.Flowsheet(), [Slab() for _ in range(2000)]
    for index, slab in enumerate(slabs):
        setattr(plant, f"slab_{index}", slab)
    assert labels(chain(plant, slabs)) == [("slab_…", "2,000 × Slab")]


def test_names_stay_text():
    plant, names = build(), ["<script>alert(1)</script>", "<b>&amp;\\N\"'", "node"]
    for name in names:
        setattr(plant, name, Slab())
    assert set(names) <= {name for name, _ in labels(plant, "block")}
    assert "<script" not in plant.compile().to_svg()


def test_a_lone_component_and_a_file(tmp_path):
    text = Slab().compile().to_svg(tmp_path / "slab.svg")
    assert (tmp_path / "slab.svg").read_text(encoding="utf-8") == text
    assert ">Slab<" in text
