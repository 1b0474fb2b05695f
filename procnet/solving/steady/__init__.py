"""Steady states: their equations, and the search.

Uses the rest of `solving`.
"""
