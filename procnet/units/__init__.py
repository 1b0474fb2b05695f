"""Quantities at the boundary, dimensions inside."""
