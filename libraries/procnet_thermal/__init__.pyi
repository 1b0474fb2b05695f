# Generated from the declarations by docs/generate/stubs.py. Do not edit.
# mypy: ignore-errors
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, dataclass_transform

import procnet as pn
import procnet_thermal.boundaries
import procnet_thermal.lumps
from procnet_thermal.port import HeatPort

# Each type admits Any, since a checker would otherwise refuse `**settings`. Values are checked with their units.
_Value: TypeAlias = pn.Value | Any
_Values: TypeAlias = Sequence[pn.Value] | Any
_Guesses: TypeAlias = Mapping[str, pn.Value] | Any

# A user's subclass may declare more members. With this base, checkers give it a constructor that takes any keyword.
@dataclass_transform(eq_default=False, kw_only_default=True)
class _Extensible(Any): ...

class _Shipped(_Extensible):
    _guesses: Any = ...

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

class HeatCapacity(procnet_thermal.lumps.HeatCapacity, _Shipped):
    """A body at one temperature, with a constant heat capacity.

    :param capacity: Mass times specific heat capacity [J/K]
    :param T: Temperature [K]
    """

    def __init__(
        self,
        *,
        capacity: _Value = ...,
        T: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class HeatSource(procnet_thermal.boundaries.HeatSource, _Shipped):
    """A given heat flow, whatever the temperature: a heater or, with a negative flow, a cooler.

    :param Q: Heat flow delivered [W]
    """

    def __init__(
        self,
        *,
        Q: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class TemperatureBoundary(procnet_thermal.boundaries.TemperatureBoundary, _Shipped):
    """A given temperature, whatever the heat flow, such as the surroundings.

    :param T: Temperature [K]
    :param Q: Heat flow delivered [W]
    """

    def __init__(
        self,
        *,
        T: _Value = ...,
        Q: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Thermometer(procnet_thermal.boundaries.Thermometer, _Shipped):
    """The temperature of a heat port, measured at once and without drawing heat.

    :param T: Temperature [K]
    """

    def __init__(
        self,
        *,
        T: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Conductor(procnet_thermal.lumps.Conductor, _Shipped):
    """A constant thermal conductance, such as a wall or a layer of insulation.

    :param conductance: Heat flow per unit of temperature difference: k A / L, or U A [W/K]
    :param Q: Heat flow from a to b [W]
    """

    def __init__(
        self,
        *,
        conductance: _Value = ...,
        Q: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Convection(procnet_thermal.lumps.Convection, _Shipped):
    """A film between a surface and a fluid. Its conductance is an input, so it can follow a flow or a correlation.

    :param conductance: Heat transfer coefficient times area [W/K]
    :param Q: Heat flow from a to b [W]
    """

    def __init__(
        self,
        *,
        conductance: _Value = ...,
        Q: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Radiation(procnet_thermal.lumps.Radiation, _Shipped):
    """Radiation between two grey surfaces.

    :param area: Area of surface a [m^2]
    :param emissivity: Effective emissivity of the pair, view factor included [1]
    :param Q: Heat flow from a to b [W]
    """

    def __init__(
        self,
        *,
        area: _Value = ...,
        emissivity: _Value = ...,
        Q: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...
