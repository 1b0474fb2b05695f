"""Measured series and their files: reading CSV and Excel, matching columns to inputs, and writing tables.

Uses `units`, the language's bounds, and the compiler's catalog.
"""
