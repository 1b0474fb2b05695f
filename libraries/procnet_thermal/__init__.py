"""Lumped heat transfer: capacities, the paths between them, and sources."""

from procnet_thermal.port import HeatPort

__all__ = ["HeatPort"]
