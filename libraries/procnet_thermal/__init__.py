"""Lumped heat transfer: capacities, the paths between them, and sources."""

from procnet_thermal.boundaries import HeatSource, TemperatureBoundary, Thermometer
from procnet_thermal.lumps import Conductor, Convection, HeatCapacity, Radiation
from procnet_thermal.port import HeatPort

__all__ = [
    "Conductor",
    "Convection",
    "HeatCapacity",
    "HeatPort",
    "HeatSource",
    "Radiation",
    "TemperatureBoundary",
    "Thermometer",
]
