import inspect
import pickle
import pydoc

import pytest

import procnet as pn
from fluid_rigs import STEAM, WATER, between, si
from procnet_fluid import HeatExchanger, Valve


class Disc(pn.Component):
    _size = pn.OneOf("radius", "diameter")
    coated = pn.Option(False)
    radius = pn.Parameter("m", "Half the width")
    diameter = pn.Parameter("m", only_if="diameter")
    coat = pn.Parameter("m", default="1 m", only_if="coated")
    reach = pn.Variable("m")

    def equations(self):
        radius = self.radius if self._size == "radius" else self.diameter / 2
        yield self.reach == radius + (self.coat if self.coated else 0)

    def build(self):
        if pn.given(self, "diameter"):
            self.radius = self.diameter / 2


class Load(pn.Component):
    driven_by = pn.Option(None, choices=(None, "v", "i"))
    _input = pn.OneOf("v", "i", option="driven_by")
    v = pn.Input("V", default="6 V")
    i = pn.Variable("A")

    def equations(self):
        yield self.v == pn.Q("2 ohm") * self.i


def test_each_instance_has_the_members_that_its_keywords_call_for():
    plant = pn.Flowsheet()
    plant.discs = [Disc(radius="1 m"), Disc(diameter="4 m"), Disc(diameter="6 m", coated=True)]
    model = pickle.loads(pickle.dumps(plant)).compile()
    point = model.steady_state(parameters={"discs[1].diameter": "5 m"})
    assert [si(point, f"discs[{i}].reach") for i in range(3)] == pytest.approx([1, 2.5, 4])
    assert "discs[0].diameter" not in model.paths and "discs[1].coat" not in model.paths


def test_the_alternative_that_is_given_becomes_the_input():
    plant = pn.Flowsheet()
    plant.usual, plant.other, plant.later = Load(), Load(i="5 A"), Load(driven_by="i")
    plant.connect(plant.usual.i, plant.later.i)
    point = plant.compile().steady_state()
    assert [si(point, name) for name in ("usual.i", "other.v", "later.v")] == pytest.approx([3, 10, 6])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Disc(radius="1 m", diameter="2 m"), "both radius and diameter"),
        (lambda: Disc(coat="1 m"), "only if it is made with coated"),
        (lambda: setattr(Disc(), "diameter", "1 m"), "only if it is made with diameter"),
        (lambda: Disc(diametre="1 m"), "diameter"),
        (lambda: pn.given(Disc(), "reach"), r"only build\(\) can ask"),
        (lambda: type("Typo", (Disc,), {"x": pn.Parameter("m", only_if="coted")}), "no such member.*coated"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(pn.ProcnetError, match=message):
        mistake()


def test_a_subclass_keeps_its_own_member_under_the_name_of_an_alternative():
    class Graded(Valve):
        quality_nominal = pn.Parameter("1", "A grade of its own")

    point = {"m_flow_nominal": "2 kg/s", "dp_nominal": "2 bar", "p_nominal": "3 bar", "T_nominal": "20 degC"}
    plant = between(Graded(medium=STEAM, quality_nominal=7, **point))
    assert si(plant.compile().steady_state(), "part.m_flow") == pytest.approx(2)


def test_a_default_size_in_a_subclass_gives_way_to_another_keyword():
    class Stock(Valve):
        Kv = pn.Parameter("m^3/h", default="1 m3/h")

    plant = between(Stock(medium=WATER, Cv=100), p_in="2 bar")
    assert plant.compile().steady_state()["part.V_flow"].m_as("m^3/h") == pytest.approx(86.498)


def test_signature_and_help_show_the_keywords():
    assert list(inspect.signature(Disc).parameters) == ["coated", "radius", "diameter", "coat", "reach", "guess"]
    assert "coat: 'm' = '1 m'" in str(inspect.signature(Disc))
    assert "Half the width" in pydoc.render_doc(Disc)
    assert {"medium", "Cv", "stroke_time", "quality_nominal"} <= set(inspect.signature(Valve).parameters)
    assert {"hot_V", "wall_capacity"} <= set(inspect.signature(HeatExchanger).parameters)
    with pytest.raises(TypeError, match="Kvv"):
        inspect.signature(Valve).bind(medium=WATER, Kvv=1)


def test_a_signature_follows_a_constructor_of_ones_own():
    class Open(Disc):
        def __init__(self, label, **values):
            super().__init__(**values)

    class Closed(Disc):
        def __init__(self, width="1 m"):
            super().__init__(diameter=width)

    assert list(inspect.signature(Open).parameters)[:3] == ["label", "coated", "radius"]
    assert list(inspect.signature(Closed).parameters) == ["width"]
