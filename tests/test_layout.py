"""The rules of the layout that import-linter cannot see."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
OF_PINT = {"_units"}  # a member of pint's quantities, whose name is in use here too
TREES = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for top in ("procnet", "libraries", "flowsheets")
    for path in (ROOT / top).rglob("*.py")
}


def home(path):
    """The folder that a file is in. Each file at the top of procnet stands alone, and a library is one whole."""
    if path.parts[0] == "libraries":
        return Path(*path.parts[:2])
    return path if path.parent.name == "procnet" else path.parent


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def is_own(node):
    return ast.unparse(node.value) in ("self", "cls", "super()")


def defined(tree):
    """The private members of the classes in a file."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_own(node):
            yield node.attr
        elif isinstance(node, ast.ClassDef):
            for line in node.body:
                targets = getattr(line, "targets", [getattr(line, "target", line)])
                yield from (getattr(target, "id", getattr(target, "name", "")) for target in targets)


def trespasses(trees):
    homes = defaultdict(set)
    for path, tree in trees.items():
        for name in filter(is_private, defined(tree)):
            homes[name].add(home(path))
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr in homes and not is_own(node):
                if home(path) not in homes[node.attr] and node.attr not in OF_PINT:
                    yield f"{path.as_posix()}:{node.lineno} {node.attr}"
            elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("procnet"):
                yield from (f"{path.as_posix()}:{node.lineno} {a.name}" for a in node.names if is_private(a.name))


def test_no_folder_reaches_into_the_underscored_names_of_another():
    found = list(trespasses(TREES))
    assert found == [], "use results/access.py, language/contents.py or model.compiled_of"


def test_the_rule_sees_a_trespass():
    trees = TREES | {Path("procnet/views/new.py"): ast.parse("result._si('p')")}
    assert "procnet/views/new.py:1 _si" in trespasses(trees)


def test_analysis_does_not_know_the_model_even_as_a_type():
    imports = [
        str(path)
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if "analysis" in path.parts and isinstance(node, ast.ImportFrom) and node.module == "procnet.model"
    ]
    assert imports == []
