"""Equations in bulk: their forms, derivatives and rows, and the graphs over them.

Uses nothing else of procnet.
"""
