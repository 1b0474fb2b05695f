"""The manual's examples run, its links lead somewhere, and its reference is current and complete."""

import inspect
import re
import runpy
import sys
import types
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import procnet as pn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
reference = types.SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "generate" / "reference.py")))


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in read(page)], ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore:mpc at t")
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    """A `text` block straight after an example is what it prints. In it, `...` stands for anything."""
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    text, end = read(page), 0
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            capsys.readouterr()
            exec(compile("\n" * text.count("\n", 0, block.start(2)) + code, str(page), "exec"), vars(script))
            end = block.end()
        elif language == "text" and end and not text[end : block.start()].strip():
            printed = " ".join(capsys.readouterr().out.split())
            expected = ".*".join(re.escape(" ".join(part.split())) for part in code.split("..."))
            assert re.fullmatch(expected, printed), f"{page.name} shows\n{code}but the example prints\n{printed}"
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []


def test_the_reference_is_current():
    current = read(reference.PAGE) == reference.page()
    assert current, "run `make docs`"


def test_the_validation_page_has_every_case():
    cases = {path.stem for path in (ROOT / "validation").glob("[!_]*.py")}
    assert cases - anchors(ROOT / "docs" / "validation.md") == set(), "run `make docs`"


def is_part(item):
    library = item.__module__.startswith("procnet_")
    return library and inspect.isclass(item) and issubclass(item, pn.Component | pn.Port)


def callables():
    """Every public function, class, method and property, by name."""
    for name, item in reference.EXPORTED.items():
        yield name, item
        if inspect.isclass(item) and not is_part(item):
            yield from ((f"{name}.{member}", function) for member, function in reference.public(item).items())


def test_every_public_name_has_a_docstring():
    assert [name for name, item in callables() if not item.__doc__] == []


def test_every_member_of_a_component_has_a_description():
    parts = {name: item for name, item in reference.EXPORTED.items() if is_part(item)}
    members = [(f"{name}.{row[0]}", row[1]) for name, item in parts.items() for row in reference.members(item)]
    assert {"procnet_fluid.Valve.Cv", "procnet_control.SplitRange.outputs[i]"} <= {name for name, _ in members}
    assert [name for name, item in members if not reference.description(item)] == []


def test_the_reference_can_build_each_component_to_find_its_members():
    components = [item for item in reference.EXPORTED.values() if is_part(item) and issubclass(item, pn.Component)]
    assert {item.__name__ for item in components if "" not in dict(reference.variants(item))} == {
        *reference.MODEL_BASED
    }


def test_every_optional_argument_is_documented():
    """Each is named in its docstring, or as code in a written page that also names the function."""
    written = [read(page) for page in PAGES if page != reference.PAGE]
    missing = []
    for name, item in callables():
        short = name.rpartition(".")[2]
        function = item.__init__ if inspect.isclass(item) else item
        if not inspect.isfunction(function) or short in reference.RETURNED:
            continue
        docstrings = " ".join(owner.__doc__ or "" for owner in (*getattr(item, "__mro__", [item]), function))
        pages = " ".join(text for text in written if re.search(rf"\b{short}\b", text))
        for argument in inspect.signature(function).parameters.values():
            named = re.search(rf"\b{argument.name}\b", docstrings) or re.search(
                rf"`{argument.name}[`=]|\b{argument.name}=", pages
            )
            if argument.default is not argument.empty and not named:
                missing.append(f"{name}({argument.name})")
    assert not missing, ", ".join(missing)
