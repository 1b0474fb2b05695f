"""A program written for a release keeps working. `helpers/surface.py` recorded each release in `release/`."""

import gzip
import json
from importlib import import_module
from pathlib import Path

import pytest

import procnet as pn
import surface

RELEASES = {
    file.parent: json.loads(gzip.decompress(file.read_bytes()))
    for file in sorted((Path(__file__).parent / "release").glob("*/surface.json.gz"))
}
PLANTS = [
    pytest.param(folder, name, plant, id=f"{folder.name}-{name}")
    for folder, release in RELEASES.items()
    for name, plant in release["plants"].items()
]


def is_importable(entry):
    """Whether an entry such as "procnet_fluid.Valve in procnet_fluid.valves" holds, if only by an import there."""
    name, found, module = entry.partition(" in ")
    return bool(found) and hasattr(import_module(module), name.rpartition(".")[2])


def test_every_name_argument_flag_and_scenario_is_still_there():
    released = {name for release in RELEASES.values() for name in release["names"]}
    assert {"procnet_fluid.Valve.Kv", "procnet.Model.simulate(until=)", "procnet run --scenario"} <= released
    assert [name for name in sorted(released - set(surface.surface())) if not is_importable(name)] == []


@pytest.mark.parametrize(("folder", "name", "plant"), PLANTS)
def test_a_plant_keeps_its_paths_and_runs_on_from_a_stored_point(folder, name, plant, tmp_path):
    model = surface.plants()[name].build(**plant["options"]).compile()
    assert {path: model.unit(path) for path in plant["units"]} == plant["units"]

    file = tmp_path / "point.json"
    file.write_bytes(gzip.decompress((folder / f"{name}.json.gz").read_bytes()))
    end = model.simulate("10 s", start=pn.Point.load(file)).final
    found = {short: end[short].m_as(model.unit(short)) for short in plant["later"]}
    assert found == pytest.approx(plant["later"], rel=1e-4, abs=1e-7)
