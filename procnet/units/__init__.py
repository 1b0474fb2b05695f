"""Units: their spellings, dimensions, conversion to SI, and display.

Uses only `errors`.
"""
