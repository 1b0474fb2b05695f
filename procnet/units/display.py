"""The units in which an engineer reads a value: bar, °C, MW."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import attrs
import numpy as np

from procnet.units.convert import Unit, unit_named
from procnet.units.dimension import TEMPERATURE, Dimension

# For each dimension, the kind of quantity and its units from small to large, each with the least SI size it suits.
_HABITS: dict[str, tuple[str, dict[str, float]]] = {
    "Pa": ("Pressure", {"Pa": 0, "bar": 1e3}),
    "K": ("Temperature", {"degC": 0}),
    "W": ("Power", {"W": 0, "kW": 1e3, "MW": 1e6}),
    "J": ("Energy", {"J": 0, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9}),
    "J/kg": ("Specific enthalpy", {"kJ/kg": 0}),
    "J/(kg K)": ("Specific heat or entropy", {"kJ/(kg K)": 0}),
    "W/K": ("Conductance", {"W/K": 0, "kW/K": 1e4}),
    "s": ("Time", {"s": 0, "min": 3600, "h": 36000}),
    "kg/s": ("Mass flow", {"kg/s": 0}),
    "mol/s": ("Molar flow", {"mol/s": 0, "kmol/s": 1e3}),
    "m^3/s": ("Volume flow", {"m^3/h": 0}),
    "kg": ("Mass", {"kg": 0}),
    "m": ("Length", {"m": 0}),
    "m^3": ("Volume", {"m^3": 0}),
    "kg/m^3": ("Density", {"kg/m^3": 0}),
}
_WESTERN = str.maketrans(
    {"μ": "µ", "Ω": "ohm", "\u2126": "ohm", "Δ": "", "℃": "°C", "⁻": "^-"}
)  # as cp1252 can print them


@cache
def _habits() -> dict[Dimension, tuple[str, dict[str, float]]]:
    return {unit_named(text).dimension: habit for text, habit in _HABITS.items()}


def kind_of(unit: Unit) -> str:
    """What a unit measures, such as "Pressure"; empty if it has no familiar name."""
    kind = _habits().get(unit.dimension, ("", {}))[0]
    return f"{kind} difference" if kind and unit.difference else kind


def reading_unit(unit: Unit, values: Any = 0.0) -> Unit:
    """The unit in which to show SI `values` declared in `unit`. A declared unit other than plain SI is kept."""
    habit = _habits().get(unit.dimension)
    if habit is None or unit.scale != 1 or unit.offset:
        return unit
    if unit.difference and unit.dimension == TEMPERATURE:
        return attrs.evolve(unit, text="K")
    sizes = np.abs(np.asarray(values, dtype=float))
    size = sizes[np.isfinite(sizes)].max(initial=0.0)
    return unit_named([text for text, least in habit[1].items() if size >= least][-1], unit.difference)


def label(unit: Unit) -> str:
    """A unit as it is printed: °C, m³/h, and nothing for a pure number."""
    text = unit.text.replace("Δ°", "delta_deg").translate(_WESTERN)
    text = text.replace("delta_degC", "K").replace("delta_degF", "delta °F").replace("delta_", "")
    text = text.replace("degC", "°C").replace("degF", "°F").replace("percent", "%").replace("**", "^")
    text = re.sub(r"(?<=[a-z])\^?([23])(?![\d.O])", lambda power: "²³"[int(power[1]) - 2], text)
    return "" if text in ("1", "-", "dimensionless") else text


def show(value: float, unit: Unit) -> str:
    """An SI value for a message. A temperature is given on both scales."""
    shown = unit if unit.text == "s" else reading_unit(unit, value)
    text = f"{shown.from_si(value):.6g} {label(shown)}".strip()
    return f"{text} ({value:.6g} K)" if unit.dimension == TEMPERATURE and shown.offset else text
