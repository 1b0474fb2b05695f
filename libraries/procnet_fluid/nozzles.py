"""An opening in a tank's wall. Liquid may always enter by it, but leaves only while it is covered."""

from __future__ import annotations

import procnet as pn
from procnet_fluid.equipment import GRAVITY
from procnet_fluid.port import FluidPort

_SILL = pn.Q(1.0, "mm")  # the depth over a nozzle within which its outflow dies away
_FLOW, _SUCTION = pn.Q(1.0, "kg/s"), pn.Q(1.0, "bar")  # the units of a nozzle's drive
_WEEP = 1e-9  # what a dry nozzle gives for a unit of drive, so that a shut line on it has a pressure


def nozzle_drive() -> pn.Variable:
    """The one unknown that runs along both legs of a nozzle's law, which keeps its corner well scaled."""
    return pn.Variable("1", "A nozzle's inflow in kg/s or, while it is dry, minus its suction in bar", nominal=1)


def nozzle_law(tank: pn.Component, name: str, port: FluidPort, height: pn.Expr, drive: pn.Expr) -> pn.Equations:
    """The equations of a port at a height above a tank's bottom."""
    depth, drawn = tank.level - height, pn.maximum(-drive, 0)
    dry = pn.clip(1 - depth / _SILL, 0, 1)
    yield port.h == tank.h
    yield port.m_flow == _FLOW * (drive + (1 - _WEEP) * dry * drawn)
    yield port.p == tank.p_ambient + tank.rho * GRAVITY * pn.maximum(depth, 0) - _SUCTION * dry * drawn
    yield pn.limiting(pn.minimum(dry, drawn) > 0, f"has its {name} uncovered")
    yield pn.require(height <= tank.height, f"{name}, at {{z}}, is above the rim. Check its height.", z=height)
    yield pn.require(
        port.p > 0,
        f"{name} is uncovered, at a level of {{level}}, and a flow is still imposed on it. Control the level, or "
        "draw through a Valve or Pump.",
        level=tank.level,
    )
