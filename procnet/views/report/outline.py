"""What a diagram shows: one level of a flowsheet, with subsystems and long lists collapsed into boxes."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Literal

import attrs

if TYPE_CHECKING:
    from procnet.compiler.catalog import Catalog

_LONGEST_LIST = 8
_MOST_BOXES = 80
_MOST_LINKS = 400
_LEAVING = re.compile(r"(^|[._])(out\w*|b|discharge|drain|steam)(\[\d+\])?$")
_ENTERING = re.compile(r"(^|[._])(in\w*|a|suction|feed)(\[\d+\])?$")


@attrs.define
class Box:
    """Equipment, a control block, a junction, or a port or value of the component whose inside is drawn."""

    kind: Literal["equipment", "block", "junction", "terminal"]
    name: str = ""
    type: str = ""
    hint: str = ""
    collapsed: bool = False


@attrs.define
class Outline:
    """Boxes, and for each linked pair of them what the link joins."""

    boxes: list[Box] = attrs.field(factory=list)
    pipes: dict[tuple[int, int], list[str]] = attrs.field(factory=dict)
    signals: dict[tuple[int, int], list[str]] = attrs.field(factory=dict)
    sideways: set[tuple[int, int]] = attrs.field(factory=set)  # the pipes between ports with no direction, as for heat
    note: str = ""


def outermost(catalog: Catalog) -> int:
    """The component whose inside to draw: the root, or what it merely wraps."""
    counts, inside = Counter(part.parent for part in catalog.components), 0
    while counts[inside] == 1:
        child = next(index for index, part in enumerate(catalog.components) if part.parent == inside)
        if not counts[child]:
            break
        inside = child
    return inside


def outline(catalog: Catalog, inside: int) -> Outline:
    """The components directly inside one, and the piping and signals between them."""
    parts, drawing = catalog.components, Outline()
    prefix = len(parts[inside].path) + 1 if inside else 0
    children = {index: part.path[prefix:] for index, part in enumerate(parts) if part.parent == inside}
    if not children:
        drawing.boxes.append(Box("equipment", parts[inside].path or parts[inside].type, hint=parts[inside].doc))
        return drawing
    parents = {part.parent for part in parts}
    places: dict[int, int] = {}
    for name, members in _grouped(children, lambda index: parts[index].type).items():
        types, first = list(dict.fromkeys(parts[index].type for index in members)), parts[members[0]]
        text = " / ".join(types[:2]) + " / …" * (len(types) > 2)
        places |= dict.fromkeys(members, len(drawing.boxes))
        hint = f"{name}: {(first.doc or first.type).strip().splitlines()[0]}"
        count = f"{len(members):,} × " * (len(members) > 1)
        drawing.boxes.append(Box("block", name, count + text, hint, len(members) > 1 or members[0] in parents))
    for index, part in enumerate(parts):  # a parent comes before its children
        if index not in places and part.parent in places:
            places[index] = places[part.parent]
    terminals: dict[str, int] = {}

    def place(path: str, owner: int) -> int | None:
        if owner != inside:
            return places.get(owner)
        name = path[prefix:]
        if re.sub(r"\[\d+\]$", f"[{_LONGEST_LIST}]", path) in catalog or path not in catalog:
            name = re.sub(r"\[\d+\]", "[…]", name)
        if name not in terminals:
            terminals[name] = len(drawing.boxes)
            drawing.boxes.append(Box("terminal", name, hint=path))
        return terminals[name]

    def within(owners: list[int]) -> bool:
        return all(owner == inside or owner in places for owner in owners)

    junctions: dict[tuple[int, ...], int] = {}
    for ports in catalog.pipes:
        if ports[0].startswith(parts[inside].path) and within(owners := [catalog.port_owner(port) for port in ports]):
            ends = {
                box: port for port, owner in zip(ports, owners, strict=True) if (box := place(port, owner)) is not None
            }
            _add_pipe(drawing, ends, junctions)
    for source, target, automatic in catalog.signals:
        if (
            not automatic
            and target.startswith(parts[inside].path)
            and within(owners := [catalog.owner(source), catalog.owner(target)])
        ):
            if owners[0] == inside and inside and catalog.entry(source).kind == "parameter":
                continue
            tail, head = place(source, owners[0]), place(target, owners[1])
            if tail != head and tail is not None and head is not None:
                drawing.signals.setdefault((tail, head), []).append(f"{source} → {target}")
    return _limited(drawing)


def _grouped(children: dict[int, str], type_of: Callable[[int], str]) -> dict[str, list[int]]:
    """The components of each box. Long lists always collapse; look-alikes only while there are too many boxes."""
    lengths = Counter(name.partition("[")[0] for name in children.values())

    def keys() -> Iterator[Callable[[int, str], str]]:
        yield lambda _, name: f"{base}[…]" if lengths[base := name.partition("[")[0]] > _LONGEST_LIST else name
        yield lambda _, name: re.sub(r"\d+", "…", name)
        yield lambda index, _: f"all of {type_of(index)}"

    groups: dict[str, list[int]] = {}
    for key in keys():
        groups = defaultdict(list)
        for index, name in children.items():
            groups[key(index, name)].append(index)
        if len(groups) <= _MOST_BOXES:
            break
    boxes = [(name if len(members) > 1 else children[members[0]], members) for name, members in groups.items()]
    if len(boxes) > _MOST_BOXES:
        boxes[_MOST_BOXES:] = [("the rest", [index for _, members in boxes[_MOST_BOXES:] for index in members])]
    return dict(boxes)


def _add_pipe(drawing: Outline, ends: dict[int, str], junctions: dict[tuple[int, ...], int]) -> None:
    """Pipes have no direction, but the drawing reads best if they run from outlets to inlets."""
    for box in ends:
        if drawing.boxes[box].kind == "block":
            drawing.boxes[box].kind = "equipment"

    def side(box: int) -> int:
        downstream = bool(_ENTERING.search(ends[box])) - bool(_LEAVING.search(ends[box]))
        return -downstream if drawing.boxes[box].kind == "terminal" else downstream

    order, hint = sorted(ends, key=side), " – ".join(ends.values())
    if len(order) == 2:
        tail, head = order[::-1] if (order[1], order[0]) in drawing.pipes else order
        if (tail, head) not in drawing.pipes and not side(tail) and not side(head):
            drawing.sideways.add((tail, head))
        drawing.pipes.setdefault((tail, head), []).append(hint)
    elif len(order) > 2:
        junction = junctions.setdefault(tuple(sorted(order)), len(drawing.boxes))
        if junction == len(drawing.boxes):
            drawing.boxes.append(Box("junction", hint=hint))
        inlet = next((place for place, box in enumerate(ends) if side(box) > 0), int(side(order[0]) == 0))
        for place, box in enumerate(ends):  # a port with no direction is upstream if it is named before any inlet
            upstream = side(box) < 0 or (not side(box) and place < inlet)
            drawing.pipes.setdefault((box, junction) if upstream else (junction, box), []).append(ends[box])


def _limited(drawing: Outline) -> Outline:
    """Beyond a few hundred links, a drawing is unreadable and its layout slow."""
    total = len(drawing.pipes) + len(drawing.signals)
    if total > _MOST_LINKS:
        drawing.pipes = dict(list(drawing.pipes.items())[:_MOST_LINKS])
        drawing.signals = dict(list(drawing.signals.items())[: _MOST_LINKS - len(drawing.pipes)])
        drawing.note = f"{_MOST_LINKS} of {total:,} links are drawn. Group components into subsystems to see them all."
    return drawing
