"""Control blocks and structures. Each takes its dimensions from what it is connected to."""

from procnet_control.controllers import PI, PID, I, P
from procnet_control.dynamics import DeadTime, Lag, LeadLag, RateLimit, SampleHold, TransferFunction
from procnet_control.selectors import Limit, MaxSelector, MidSelector, MinSelector
from procnet_control.sources import Pulse, Ramp, Sine, Step

__all__ = [
    "PI",
    "PID",
    "DeadTime",
    "I",
    "Lag",
    "LeadLag",
    "Limit",
    "MaxSelector",
    "MidSelector",
    "MinSelector",
    "P",
    "Pulse",
    "Ramp",
    "RateLimit",
    "SampleHold",
    "Sine",
    "Step",
    "TransferFunction",
]
