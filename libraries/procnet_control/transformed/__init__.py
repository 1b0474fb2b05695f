"""Transformed inputs: the block, and the law that it derives from a model.

Uses `model_based` beside it.
"""

from procnet_control.transformed.block import TransformedInputs

__all__ = ["TransformedInputs"]
