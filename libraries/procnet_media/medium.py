"""What every medium offers. The same functions serve in equations and, on plain quantities, as a property table."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias

import attrs
import numpy as np
import pint

import procnet as pn

Property: TypeAlias = Any  # an expression if any argument is one, and otherwise a quantity
Constant: TypeAlias = Any  # given as a text or a quantity, and kept as a quantity in SI

ARGUMENTS = {"p": "Pa", "p_out": "Pa", "T": "K", "h": "J/kg", "s": "J/(kg K)"}
_TRANSPORT = {"viscosity": "Pa s", "conductivity": "W/(m K)"}
_RESULTS = {
    **dict.fromkeys(("temperature", "saturation_temperature"), "K"),
    **dict.fromkeys(("density", "stored_density", "liquid_density", "vapor_density"), "kg/m^3"),
    **dict.fromkeys(("enthalpy", "internal_energy", "liquid_enthalpy", "vapor_enthalpy"), "J/kg"),
    **dict.fromkeys(("enthalpy_from_entropy", "isentropic_enthalpy"), "J/kg"),
    **dict.fromkeys(("entropy", "heat_capacity"), "J/(kg K)"),
    **dict.fromkeys(("isentropic_exponent", "quality"), ""),
    "saturation_pressure": "Pa",
    "speed_of_sound": "m/s",
    **_TRANSPORT,
}
_ABSOLUTE = ("K", "kg/m^3")
_ROUNDING = 0.02  # the relative gain in volume over which the onset of boiling is spread


class LackingError(pn.ProcnetError):
    """A medium was asked for a property that it does not have."""


def _quantity(value: object, unit: str, name: str) -> pint.Quantity:
    """A user's text, quantity or list of them as a quantity in `unit`. A bare number is refused."""
    if isinstance(value, list | tuple):
        return pn.Q([_quantity(item, unit, name).magnitude for item in value], unit)
    try:
        given = pn.Q(value)
        if unit and given.unitless:
            raise pn.UnitError(f"{value!r} needs a unit. Write it like '1 {unit}' or pn.Q(values, '{unit}').")
        converted = pn.Q(given, unit)
    except pn.UnitError as error:
        raise pn.UnitError(f"{name}: {error}") from None
    if not np.all(np.isfinite(converted.magnitude)):
        raise pn.ProcnetError(f"{name} is NaN or infinite. Check the calculation or the data that it came from.")
    return converted


def constant(unit: str, default: object = attrs.NOTHING, *, positive: bool = True) -> Constant:
    """A field of a medium that holds one quantity, in SI."""

    def convert(value: object, medium: attrs.AttrsInstance, field: attrs.Attribute) -> pint.Quantity | None:
        name = f"{type(medium).__name__}'s {field.name.lstrip('_')}"
        if value is None and default is None:
            return None
        if isinstance(value, pn.Expr):
            raise pn.ProcnetError(f"{name} is part of an option, so it cannot be `{value}`. Give a quantity.")
        quantity = _quantity(value, unit, name)
        if np.ndim(quantity.magnitude) or (positive and quantity.magnitude <= 0):
            raise pn.ProcnetError(f"{name} must be a single{' positive' * positive} value, not {value}.")
        return quantity

    return attrs.field(
        default=default,
        converter=attrs.Converter(convert, takes_self=True, takes_field=True),
        eq=lambda quantity: getattr(quantity, "magnitude", None),
        repr=lambda quantity: "None" if quantity is None else f"'{quantity.magnitude:.7g} {unit}".strip() + "'",
    )


def _tabulated(method: Callable[..., Property], unit: str) -> Callable[..., Property]:
    """Give a property's formula its arguments as expressions or SI quantities, and tidy a numerical result."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def wrapper(self: Medium, *args: pn.Value, **named: pn.Value) -> Property:
        called = f"{type(self).__name__}.{method.__name__}"
        try:
            _, *given = signature.bind(self, *args, **named).arguments.items()
        except TypeError:
            raise pn.ProcnetError(f"{called} takes ({', '.join(list(signature.parameters)[1:])}).") from None
        values: list[Property] = [
            value if isinstance(value, pn.Expr) else _quantity(value, ARGUMENTS[name], f"{name} of {called}")
            for name, value in given
        ]
        if any(isinstance(value, pn.Expr) for value in values):
            return method(self, *values)
        try:
            shape = np.broadcast_shapes(*(np.shape(value.magnitude) for value in values))
        except ValueError:
            raise pn.ProcnetError(f"the arrays given to {called} differ in length. Give equal lengths.") from None
        with np.errstate(all="ignore"):
            magnitude = pn.Q(pn.Q(method(self, *values)), unit).magnitude + np.zeros(shape)
        if not np.all(np.isfinite(magnitude)) or (unit in _ABSOLUTE and np.any(magnitude <= 0)):
            raise pn.ProcnetError(f"{called} has no value at that state. Check that p and T are absolute and positive.")
        return pn.Q(magnitude if shape else float(magnitude), unit)

    return wrapper


def _tabulate(cls: type) -> None:
    for name, unit in _RESULTS.items():
        method = vars(cls).get(name)
        if not inspect.isfunction(method) or hasattr(method, "__wrapped__"):
            continue
        # A user's medium may have a viscosity or conductivity of other arguments, for its own components.
        if name not in _TRANSPORT or list(inspect.signature(method).parameters)[1:] == ["p", "h"]:
            setattr(cls, name, _tabulated(method, unit))


class Medium:
    """A fluid whose state is its pressure `p` and specific enthalpy `h`.

    Each function takes expressions and gives an expression, or takes quantities, texts or arrays and gives a quantity.
    A medium of your own is a hashable subclass that overrides `temperature`, `density` and `enthalpy`, and whichever
    of the others its components need, keeping the names of the arguments.
    """

    compressible: ClassVar[bool] = True  # False: the density is a constant

    # For molar flows, and the state from which a solver starts when a component has no better guess.
    molar_mass: Constant = pn.Q(18.015268, "g/mol")
    p_guess: Constant = pn.Q(1e5, "Pa")
    T_guess: Constant = pn.Q(293.15, "K")

    def __init_subclass__(cls) -> None:
        _tabulate(cls)

    def __new__(cls, *positional: object, **constants: object) -> Self:
        fields = [field for field in getattr(cls, "__attrs_attrs__", ()) if field.init]
        if "__attrs_attrs__" in vars(cls) and all(field.kw_only for field in fields):
            known = [field.alias for field in fields]
            takes = f"It takes these constants, by name: {', '.join(known)}." if known else "It takes no constants."
            for name in [*positional, *(name for name in constants if name not in known)]:
                raise pn.ProcnetError(f"{cls.__name__} has no {name!r}. {takes}")
        return super().__new__(cls)

    @property
    def h_guess(self) -> Property:
        """The specific enthalpy at `p_guess` and `T_guess`."""
        return self.enthalpy(self.p_guess, self.T_guess)

    def has(self, function: str) -> bool:
        """Whether the medium can give a property, such as `"viscosity"`."""
        if function not in _RESULTS:
            raise pn.ProcnetError(f"media have no property {function!r}. They may have: {', '.join(sorted(_RESULTS))}.")
        if not hasattr(getattr(self, function, None), "__wrapped__"):
            return False
        method = getattr(self, function)
        unknown = [pn.time * pn.Q(1, f"{ARGUMENTS[name]}/s") for name in inspect.signature(method).parameters]
        try:
            method(*unknown)
        except LackingError:
            return False
        return True

    def _lacks(self, what: str, advice: str = "Choose another medium, or define it.") -> pn.ProcnetError:
        return LackingError(f"the medium {type(self).__name__} has no {what}. {advice}")

    def temperature(self, p: pn.Value, h: pn.Value) -> Property:
        """The temperature."""
        raise self._lacks("temperature")

    def density(self, p: pn.Value, h: pn.Value) -> Property:
        """The density."""
        raise self._lacks("density")

    def stored_density(self, p: pn.Value, h: pn.Value) -> Property:
        """The density for a volume's mass balance: the same, with any corner that would stop a solver rounded off."""
        return self.density(p, h)

    def enthalpy(self, p: pn.Value, T: pn.Value) -> Property:
        """The specific enthalpy at a temperature."""
        raise self._lacks("enthalpy")

    def internal_energy(self, p: pn.Value, h: pn.Value) -> Property:
        """The specific internal energy."""
        return h - p / self.density(p, h)

    def entropy(self, p: pn.Value, h: pn.Value) -> Property:
        """The specific entropy."""
        raise self._lacks("entropy")

    def enthalpy_from_entropy(self, p: pn.Value, s: pn.Value) -> Property:
        """The specific enthalpy at a specific entropy."""
        raise self._lacks("enthalpy_from_entropy")

    def isentropic_enthalpy(self, p: pn.Value, h: pn.Value, p_out: pn.Value) -> Property:
        """The specific enthalpy after a reversible adiabatic change of pressure to `p_out`."""
        return self.enthalpy_from_entropy(p_out, self.entropy(p, h))

    def heat_capacity(self, p: pn.Value, h: pn.Value) -> Property:
        """The specific heat capacity at constant pressure. A wet state has the mean of its phases, by mass."""
        raise self._lacks("heat_capacity")

    def isentropic_exponent(self, p: pn.Value, h: pn.Value) -> Property:
        """The k of `p v^k = constant`, which sets where a gas valve chokes. Wet states have the dry vapour's."""
        raise self._lacks("isentropic_exponent")

    def viscosity(self, p: pn.Value, h: pn.Value) -> Property:
        """The dynamic viscosity. For a wet state, its inverse is the mean of those of the phases, by mass."""
        raise self._lacks("viscosity")

    def conductivity(self, p: pn.Value, h: pn.Value) -> Property:
        """The thermal conductivity. A wet state has the mean of its phases, by mass."""
        raise self._lacks("conductivity")


class TwoPhaseMedium(Medium):
    """A medium that boils. Its enthalpy decides the phase, and a wet state is a homogeneous mixture in equilibrium."""

    def saturation_temperature(self, p: pn.Value) -> Property:
        """The boiling point at a pressure."""
        raise self._lacks("saturation_temperature")

    def saturation_pressure(self, T: pn.Value) -> Property:
        """The vapour pressure at a temperature."""
        raise self._lacks("saturation_pressure")

    def liquid_enthalpy(self, p: pn.Value) -> Property:
        """The specific enthalpy of saturated liquid."""
        raise self._lacks("liquid_enthalpy")

    def vapor_enthalpy(self, p: pn.Value) -> Property:
        """The specific enthalpy of saturated vapour."""
        raise self._lacks("vapor_enthalpy")

    def liquid_density(self, p: pn.Value) -> Property:
        """The density of saturated liquid."""
        return self.density(p, self.liquid_enthalpy(p))

    def vapor_density(self, p: pn.Value) -> Property:
        """The density of saturated vapour."""
        return self.density(p, self.vapor_enthalpy(p))

    def quality(self, p: pn.Value, h: pn.Value) -> Property:
        """The mass fraction of vapour: 0 for any liquid and 1 for any dry vapour."""
        liquid = self.liquid_enthalpy(p)
        return pn.clip((h - liquid) / (self.vapor_enthalpy(p) - liquid), 0, 1)

    def stored_density(self, p: pn.Value, h: pn.Value) -> Property:
        """The density, but up to 0.5 % less right at the onset of boiling, where its slope jumps a thousandfold."""
        return self.density(p, h) / (1 + pn.maximum(_ROUNDING - abs(self._swelling(p, h)), 0) ** 2 / (4 * _ROUNDING))

    def _swelling(self, p: pn.Value, h: pn.Value) -> Property:
        """The volume that boiling has added to that of the liquid, relative to it; negative before it boils."""
        liquid = self.liquid_enthalpy(p)
        return (h - liquid) / (self.vapor_enthalpy(p) - liquid) * (self.liquid_density(p) / self.vapor_density(p) - 1)


_tabulate(Medium)
