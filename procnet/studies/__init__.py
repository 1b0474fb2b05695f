"""Flowsheet files and their scenarios: loading, running, comparing and sweeping them.

Uses `model` and all before it.
"""
