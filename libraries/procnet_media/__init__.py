"""Media: the properties of fluids, for equations and as tables."""

from procnet_media.medium import Medium, TwoPhaseMedium
from procnet_media.simple import IdealGas, Liquid, SimpleSteam

__all__ = ["IdealGas", "Liquid", "Medium", "SimpleSteam", "TwoPhaseMedium"]
