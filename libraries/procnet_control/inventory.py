"""Bidirectional inventory control of tanks in series."""

from collections.abc import Sequence
from typing import Any

import procnet as pn
from procnet_control._common import SHORTEST, counted, pick, several, whole_number
from procnet_control.controllers import PI
from procnet_control.selectors import MinSelector
from procnet_control.split_range import Baton, HandoverSplitRange, SplitRange

_SCHEMES = ("two setpoints", "split range", "flow handover", "position handover", "baton")
_INLET_THEN_OUTLET = [(0, 1), (1, 0)]  # as a level falls, its inlet opens and then its outlet closes


class InventoryControl(pn.Component):
    """Holds the levels of tanks in series, wherever the bottleneck is, at the greatest throughput.

    Tank `i` lies between valves `i` and `i + 1`. Each of the `openings` is the least of its own limit and of what the
    tanks on either side ask for. Tanks ahead of the bottleneck thus work with their inlets, and the others with their
    outlets. The `scheme` says how a tank changes from one to the other:

    - "two setpoints": a PI holds `high` with the inlet, and one holds `low` with the outlet. The room in between
      rides out a passing bottleneck.
    - "split range": one PI holds its `setpoints` entry through a plain split range, across a dead zone.
    - "flow handover" and "position handover": the split range jumps that zone. The other valve takes over at the
      flow of the one that was lost, or from its own present opening.
    - "baton": a PI for each valve, which pass a baton.
    """

    count = pn.Option(1, "Number of tanks; taken from the lists that are given")
    scheme = pn.Option("two setpoints", "How a tank changes between its inlet and its outlet", choices=_SCHEMES)
    anti_windup = pn.Option(
        True, "With one setpoint: whether the integral stops at a shut valve", choices=(False, True)
    )
    integral_time = pn.Parameter("s", "Integral time of the level controllers", min=SHORTEST)
    tracking_time = pn.Parameter("s", "Time constant of their anti-windup", default=integral_time, min=SHORTEST)
    hold_off = pn.Parameter("s", "Least time between two hand-overs of one tank", default="0 s", min=0)
    bottleneck = pn.Parameter("1", "With one setpoint: the valve that sets the flow at the start", default=0, min=0)

    def __init__(self, *positional: object, **values: Any) -> None:
        super().__init__(*positional, **counted(values, "count", ["levels", "inlet_gains"]))

    def build(self) -> None:
        n = whole_number(self, "count", 1)
        self.levels = several(n, pn.Input, None, "The level, or another measure of the inventory")
        self.limits = several(n + 1, pn.Input, "1", "The greatest opening of a valve", default=1, min=0, max=1)
        self.openings_nominal = several(n + 1, pn.Parameter, "1", "The opening at the start", default=0.5, min=0, max=1)
        self.inlet_gains = several(n, pn.Parameter, None, "Gain to the inlet valve: positive", min=0)
        self.outlet_gains = several(n, pn.Parameter, None, "Gain to the outlet valve: negative", max=0)
        if self.scheme == "two setpoints":
            requests = self._two_setpoints()
        else:
            self.setpoints = several(n, pn.Input, None, "The level to hold")
            requests = self._batons() if self.scheme == "baton" else self._split_ranges()
        inlets, outlets = zip(*requests, strict=True)
        self.selectors = [
            MinSelector(inputs=[limit, *outlets[max(k - 1, 0) : k], *inlets[k : k + 1]])
            for k, limit in enumerate(self.limits)
        ]

    @property
    def openings(self) -> list[pn.Expr]:
        """The signals for the valves, from the first to the last."""
        return [selector.output for selector in self.selectors]

    def _controller(self, tank: int, **settings: Any) -> PI:
        times = {"integral_time": self.integral_time, "tracking_time": self.tracking_time}
        return PI(measurement=self.levels[tank], **times, **settings)

    def _two_setpoints(self) -> Sequence[Sequence[pn.Expr]]:
        self.high = several(self.count, pn.Input, None, "The level that the inlet holds")
        self.low = several(self.count, pn.Input, None, "The level that the outlet holds")
        self.inlet_controllers, self.outlet_controllers = (
            [
                self._controller(i, setpoint=setpoints[i], gain=gains[i], bias=biases[i], output_min=0, output_max=1)
                for i in range(self.count)
            ]
            for setpoints, gains, biases in (
                (self.high, self.inlet_gains, self.openings_nominal),
                (self.low, self.outlet_gains, self.openings_nominal[1:]),
            )
        )
        return [(a.output, b.output) for a, b in zip(self.inlet_controllers, self.outlet_controllers, strict=True)]

    def _at_start(self, tank: int, with_inlet: pn.Value, with_outlet: pn.Value) -> pn.Expr:
        return pick(self.bottleneck > tank + 0.5, with_inlet, with_outlet)

    def _handover(self, tank: int) -> dict[str, Any]:
        return {"ranges": _INLET_THEN_OUTLET, "hold_off": self.hold_off, "first_holder": self._at_start(tank, 0, 1)}

    def _batons(self) -> Sequence[Sequence[pn.Expr]]:
        self.controllers: list[pn.Component] = [
            Baton(
                measurement=self.levels[i],
                setpoint=self.setpoints[i],
                gains=[self.inlet_gains[i], self.outlet_gains[i]],
                integral_times=[self.integral_time] * 2,
                anti_windup=self.anti_windup,
                integral=self._at_start(i, self.openings_nominal[i], 1 - self.openings_nominal[i + 1]),
                **self._handover(i),
            )
            for i in range(self.count)
        ]
        return [baton.outputs for baton in self.controllers]

    def _split_ranges(self) -> Sequence[Sequence[pn.Expr]]:
        self.controllers = []
        self.split_ranges: list[pn.Component] = []
        for i, (inlet, outlet) in enumerate(zip(self.inlet_gains, self.outlet_gains, strict=True)):
            split = outlet / (outlet - inlet)  # as design_split_range has it: each valve gets its own gain
            bias = self._at_start(i, split * self.openings_nominal[i], 1 - (1 - split) * self.openings_nominal[i + 1])
            settings = {"gain": inlet * split, "bias": bias, "anti_windup": self.anti_windup}
            self.controllers.append(self._controller(i, setpoint=self.setpoints[i], **settings))
            if self.scheme == "split range":
                block: pn.Component = SplitRange(ranges=_INLET_THEN_OUTLET, splits=[split])
            else:
                block = HandoverSplitRange(splits=[split], **self._handover(i))
            self.split_ranges.append(block)
            self.connect(self.controllers[i].output, block.input)
            if self.scheme == "flow handover":  # a valve's gain is inversely proportional to its size
                self.connect(-inlet / outlet * block.tracking[1], block.targets[0])
                self.connect(-outlet / inlet * block.tracking[0], block.targets[1])
        return [block.outputs for block in self.split_ranges]

    def equations(self) -> pn.Equations:
        if self.scheme == "two setpoints":
            for i, (low, high) in enumerate(zip(self.low, self.high, strict=True)):
                yield pn.require(low < high, f"low[{i}] ({{a}}) must be below high[{i}] ({{b}}).", a=low, b=high)
