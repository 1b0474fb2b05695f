"""The consistent start: which conditions fix it, and solving for the rest.

Uses `nonlinear`.
"""
