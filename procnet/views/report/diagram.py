"""The flowsheet as SVG. Graphviz only places numbered boxes: no name passes through its label language."""

from __future__ import annotations

import itertools
import math
import unicodedata
from typing import TYPE_CHECKING

from procnet.views.report.markup import escaped, from_extra
from procnet.views.report.outline import Box, Outline, outermost, outline

if TYPE_CHECKING:
    from pygraphviz import AGraph, Edge

    from procnet.compiler.catalog import Catalog

_INK, _FAINT, _SIGNAL = "#22313f", "#5d6b78", "#b4530a"
_FILLS = {"equipment": "#e6f0f8", "block": "#fff6e9"}
_MARGIN, _LONGEST_TEXT, _POINTS = 12, 40, 72
_MOST_LINKS_TO_RETRY = 120
_Place = tuple[float, float]


def svg(catalog: Catalog, inside: int | None = None) -> str:
    """A diagram of the flowsheet, or of the inside of one component: piping solid, signals dashed."""
    drawing = outline(catalog, outermost(catalog) if inside is None else inside)
    linked = {box for pair in (*drawing.pipes, *drawing.signals) for box in pair}
    boxes = {i: box for i, box in enumerate(drawing.boxes) if i in linked or box.kind in _FILLS}
    graph = _laid_out(drawing, boxes)
    left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))

    def place(text: str) -> _Place:
        x, y = map(float, text.split(",")[-2:])
        return round(x - left + _MARGIN, 1), round(top - y + _MARGIN, 1)

    shapes = []
    for kind, links in (("signal", drawing.signals), ("pipe", drawing.pipes)):
        for (tail, head), hints in links.items():
            points = _course(graph.get_edge(str(tail), str(head), kind))
            tip = place(points.pop(0)) if points[0].startswith("e") else None
            shapes.append(_link(kind, [place(point) for point in points], tip, hints))
    shapes += [_box(box, *place(graph.get_node(str(index)).attr["pos"])) for index, box in boxes.items()]
    width, height = max(right - left, 6 * len(drawing.note)) + 2 * _MARGIN, top - bottom + 2 * _MARGIN
    if drawing.note:
        shapes.append(_text(drawing.note, width / 2, (height := height + 20) - _MARGIN, 11, _FAINT))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="Flowsheet" text-anchor="middle" '
        'font-family="Helvetica, Arial, sans-serif">\n<rect width="100%" height="100%" fill="white"/>\n'
        + "\n".join(shapes)
        + "\n</svg>\n"
    )


def _laid_out(drawing: Outline, boxes: dict[int, Box]) -> AGraph:
    """The tidiest of a few layouts, or just one for a large drawing."""
    trials = list(itertools.product(("LR", "TB"), (True, False), (True, False) if drawing.sideways else (False,)))
    small = len(drawing.pipes) + len(drawing.signals) <= _MOST_LINKS_TO_RETRY
    return min((_layout(drawing, boxes, *trial) for trial in (trials if small else trials[:1])), key=_untidiness)


def _layout(drawing: Outline, boxes: dict[int, Box], direction: str, ahead: bool, loose: bool) -> AGraph:
    """Only piping orders the equipment; if `loose`, only piping with a direction.

    A controller goes `ahead` of what it drives, or else behind what it measures.
    """
    graph = from_extra("pygraphviz").AGraph(directed=True, strict=False)
    graph.graph_attr.update(rankdir=direction, nodesep=0.28, ranksep=0.36, nslimit=20, mclimit=2)
    for index, box in boxes.items():
        width, height = (size / _POINTS for size in _size(box))
        graph.add_node(str(index), label="", shape="box", fixedsize="true", width=width, height=height)
    for tail, head in drawing.pipes:
        free = loose and (tail, head) in drawing.sideways
        graph.add_edge(str(tail), str(head), "pipe", weight=2 if free else 20, dir="none", constraint=not free)
    tails, heads = ({pair[end] for pair in drawing.signals} for end in (0, 1))
    for tail, head in drawing.signals:
        measures, drives = (boxes[end].kind == "equipment" for end in (tail, head))
        free = measures and (drives or head in tails) if ahead else drives and tail in heads
        graph.add_edge(str(tail), str(head), "signal", arrowsize=0.7, constraint=not (free or (measures and drives)))
    graph.layout("dot")
    return graph


def _untidiness(graph: AGraph) -> float:
    """Long lines count against a layout, pipes most, and so does a size that must be shrunk to fit a page."""
    length = 1.0
    for edge in graph.edges():
        points = [tuple(map(float, point.split(",")[-2:])) for point in _course(edge) if point[0] != "e"]
        length += (2 if edge.attr["dir"] == "none" else 1) * sum(map(math.dist, points, points[1:]))
    _, _, width, height = map(float, graph.graph_attr["bb"].split(","))
    length *= 1 if graph.graph_attr["rankdir"] == "LR" else 1.6  # the way that flowsheets are read
    return length * max(1, width / 1400) ** 2 * max(1, height / 500) ** 0.7


def _course(edge: Edge) -> list[str]:
    """The tip of an edge's arrow, marked "e", if it has one; then the control points of its curve."""
    return str(edge.attr["pos"]).split(";")[0].split()


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _length(text: str) -> float:
    """About the width of a text in units of its font size."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" or letter in "mwMW…" for letter in _short(text))
    return 0.57 * len(_short(text)) + 0.4 * wide + 0.12 * sum(map(str.isupper, _short(text)))


def _size(box: Box) -> _Place:
    if box.kind == "junction":
        return 4, 4
    if box.kind == "terminal":
        return 12 * _length(box.name) + 8, 18
    return max(13 * _length(box.name), 10 * _length(box.type), 30) + 16, 38


def _text(text: str, x: float, y: float, size: int, colour: str, more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" font-size="{size}" fill="{colour}"{more}>{escaped(text)}</text>'


def _box(box: Box, x: float, y: float) -> str:
    width, height = _size(box)
    if box.kind == "junction":
        shapes = [f'<circle cx="{x}" cy="{y}" r="4" fill="{_INK}"/>']
    elif box.kind == "terminal":
        shapes = [_text(_short(box.name), x, y + 4, 12, _FAINT, ' font-style="italic"')]
    else:
        corner, line = (3, _INK) if box.kind == "equipment" else (14, _SIGNAL)
        shapes = [
            f'<rect x="{x - width / 2 + shift:.1f}" y="{y - height / 2 - shift:.1f}" width="{width:.1f}" '
            f'height="{height}" rx="{corner}" fill="{_FILLS[box.kind]}" stroke="{line}"/>'
            for shift in ((4, 0) if box.collapsed else (0,))
        ]
        shapes.append(_text(_short(box.name), x, y - 2 if box.type else y + 4, 13, _INK, ' font-weight="bold"'))
        shapes.append(_text(_short(box.type), x, y + 12, 10, _FAINT))
    return f'<g class="{box.kind}"><title>{escaped(box.hint[:300])}</title>{"".join(shapes)}</g>'


def _link(kind: str, points: list[_Place], tip: _Place | None, hints: list[str]) -> str:
    curve = f"M{points[0][0]},{points[0][1]} C" + " ".join(f"{x},{y}" for x, y in points[1:])
    stroke = f'"{_INK}" stroke-width="2.2"' if kind == "pipe" else f'"{_SIGNAL}" stroke-dasharray="5 3"'
    shapes = f'<path d="{curve}" fill="none" stroke={stroke}/>'
    if tip is not None:
        x, y = points[-1]
        dx, dy = (3 * part / (math.dist(tip, (x, y)) or 1) for part in (tip[0] - x, tip[1] - y))
        corners = (tip, (x - dy, y + dx), (x + dy, y - dx))
        shapes += f'<polygon points="{" ".join(f"{a:.1f},{b:.1f}" for a, b in corners)}" fill="{_SIGNAL}"/>'
    hint = "\n".join([hint[:300] for hint in hints[:6]] + [f"and {len(hints) - 6:,} more"] * (len(hints) > 6))
    return f'<g class="{kind}"><title>{escaped(hint)}</title>{shapes}</g>'
