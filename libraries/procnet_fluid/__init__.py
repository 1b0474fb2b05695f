"""Piping, vessels and machines for any medium of procnet_media."""

from procnet_fluid.port import FluidPort

__all__ = ["FluidPort"]
