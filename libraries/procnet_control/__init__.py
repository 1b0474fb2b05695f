"""Control blocks and structures. Each takes its dimensions from what it is connected to."""

from procnet_control.controllers import PI, PID, I, P
from procnet_control.dynamics import DeadTime, Lag, LeadLag, RateLimit, SampleHold, TransferFunction
from procnet_control.inventory import InventoryControl
from procnet_control.nonlinear import DeadBand, Hysteresis, LookupTable
from procnet_control.selectors import Limit, MaxSelector, MidSelector, MinSelector
from procnet_control.sources import Pulse, Ramp, Sine, Step
from procnet_control.split_range import Baton, HandoverSplitRange, SplitRange, design_split_range
from procnet_control.structures import Cascade, DifferentSetpoints, Droop, Parallel, Ratio, ValvePosition

__all__ = [
    "PI",
    "PID",
    "Baton",
    "Cascade",
    "DeadBand",
    "DeadTime",
    "DifferentSetpoints",
    "Droop",
    "HandoverSplitRange",
    "Hysteresis",
    "I",
    "InventoryControl",
    "Lag",
    "LeadLag",
    "Limit",
    "LookupTable",
    "MaxSelector",
    "MidSelector",
    "MinSelector",
    "P",
    "Parallel",
    "Pulse",
    "Ramp",
    "RateLimit",
    "Ratio",
    "SampleHold",
    "Sine",
    "SplitRange",
    "Step",
    "TransferFunction",
    "ValvePosition",
    "design_split_range",
]
