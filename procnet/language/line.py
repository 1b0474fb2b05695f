"""Lines of equipment: `a >> b >> c`, and the ports that such a line joins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NoReturn

from procnet.errors import StructureError, listing
from procnet.language.expression import caller

if TYPE_CHECKING:
    from procnet.language.component import Component
    from procnet.language.port import Port

_MAIN_PORTS = ("inlet", "outlet", "port")  # where several kinds of port would do, the line is of their kind


class InLine:
    """What `>>` applies to: a component, a port or a line."""

    def __rshift__(self, other: InLine) -> Line:
        return Line(self, other)

    def __rrshift__(self, other: InLine) -> Line:
        return Line(other, self)

    def _stops(self) -> list[tuple[Component, Port | None]]:
        """The components in order, each with the port that was named, if one was."""
        raise NotImplementedError


class Line(InLine):
    """Components in the order of the flow. It joins nothing until it is given to `connect`."""

    def __init__(self, *parts: InLine) -> None:
        self.source = caller()
        self.stops: list[tuple[Component, Port | None]] = []
        for part in parts:
            if not isinstance(part, InLine):
                self._refuse(
                    f"`>>` joins components and ports, not `{part!r}`",
                    "For a signal, write connect(output, input). For branches, write a line for each.",
                )
            self.stops += part._stops()
            if isinstance(part, Line):
                part.mark_used()
        self.stops[0][0]._idle_lines.append(self)

    def _stops(self) -> list[tuple[Component, Port | None]]:
        return self.stops

    def mark_used(self) -> None:
        """Note that the line was connected, or became part of a longer one."""
        idle = self.stops[0][0]._idle_lines
        idle[:] = [line for line in idle if line is not self]

    def junctions(self) -> Iterator[tuple[Port, ...]]:
        """The ports that meet at each place along the line."""
        kind = self._kind()
        meeting = [self._port(*self.stops[0], kind, "outlet")]
        for component, named in self.stops[1:-1]:
            if named is not None and len(_of_kind(component, kind)) > 1:
                self._refuse(
                    f"the port {named!r} stands in the middle of a line",
                    "End the line there, and start another at the port by which the flow leaves.",
                )
            inlet, outlet = (self._port(component, named, kind, side) for side in ("inlet", "outlet"))
            meeting.append(inlet)
            if outlet is not inlet:
                yield tuple(meeting)
                meeting = [outlet]
        yield (*meeting, self._port(*self.stops[-1], kind, "inlet"))

    def _kind(self) -> Port:
        """A port of the kind that the line runs through."""
        for _, named in self.stops:
            if named is not None:
                return named
        ports = [port for component, _ in self.stops for port in component._ports()]
        kinds = {port._signature(): port for port in ports}.values()
        shared = [kind for kind in kinds if all(_of_kind(component, kind) for component, _ in self.stops)]
        main = {port._signature() for port in ports if port._name in _MAIN_PORTS}
        found = [kind for kind in shared if kind._signature() in main] or shared
        if len(found) != 1:
            held = [f"{part!r} has {', '.join(p._name for p in part._ports()) or 'none'}" for part, _ in self.stops]
            self._refuse(
                f"the parts of this line have {'several kinds' if found else 'no kind'} of port in common",
                f"Name the ports to join: {'; '.join(held)}.",
            )
        return found[0]

    def _port(self, component: Component, named: Port | None, kind: Port, side: str) -> Port:
        """The port by which the line enters ("inlet") or leaves ("outlet") a component."""
        if named is not None:
            return named
        ports = _of_kind(component, kind)
        found = [port for port in ports if port._name == side] or ports
        if not found:
            self._refuse(f"{component!r} has no port that fits {kind!r}", "Check the order, or name the ports to join.")
        if len(found) > 1:
            self._refuse(
                f"{component!r} has no `{side}`, and several ports that would fit",
                f"{'End' if side == 'inlet' else 'Start'} a line at {listing([repr(port) for port in found], 'or')}.",
            )
        return found[0]

    def _refuse(self, problem: str, advice: str) -> NoReturn:
        raise StructureError(f"{problem} ({self.source})\n{self.source.quoted()}{advice}")

    def refuse_idle(self) -> NoReturn:
        """A line that was written but never connected would leave its ports plugged without a word."""
        self._refuse(f"the line `{self!r}` is never connected", "Write plant.connect(a >> b).")

    def __repr__(self) -> str:
        return " >> ".join(part._describe("" if port is None else port._name) for part, port in self.stops)


def _of_kind(component: Component, kind: Port) -> list[Port]:
    return [port for port in component._ports() if port._signature() == kind._signature()]
