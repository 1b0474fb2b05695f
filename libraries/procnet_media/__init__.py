"""Media: the properties of fluids, for equations and as tables."""

from procnet_media.if97 import IF97
from procnet_media.medium import Medium, TwoPhaseMedium
from procnet_media.simple import IdealGas, Liquid, SimpleSteam

__all__ = ["IF97", "IdealGas", "Liquid", "Medium", "SimpleSteam", "TwoPhaseMedium"]
